"""Lagrange and Hermite polynomials through the rows of a file."""

import numpy as np

from perilune.checks import Floats
from perilune.files.contents import Samples


def newton(nodes: Floats, table: Floats, first_order: int) -> tuple[Floats, Floats]:
    """The value and slope at zero. `table` holds divided differences below `first_order`."""
    for order in range(first_order, len(nodes)):
        table[order:] = (table[order:] - table[order - 1 : -1]) / (nodes[order:] - nodes[:-order])
    value, slope = table[-1], np.zeros_like(table[-1])
    for node, coefficient in zip(nodes[-2::-1], table[-2::-1], strict=True):
        value, slope = coefficient - node * value, value - node * slope
    return value, slope


def rows_used(samples: Samples) -> int:
    wanted = (samples.degree + 1) // 2 if samples.hermite else samples.degree + 1
    return min(max(2, wanted), len(samples.tdb))


def interpolate(samples: Samples, tdb: Floats) -> Floats:
    count = rows_used(samples)
    first = np.clip(np.searchsorted(samples.tdb, tdb) - count // 2, 0, len(samples.tdb) - count)
    window = first + np.arange(count)[:, None]
    nodes, states = (samples.tdb[window] - tdb)[..., None], samples.states[window]
    if not samples.hermite:
        return newton(nodes, states, 1)[0]
    table = np.empty((2 * count, len(tdb), 3))
    table[0], table[1::2] = states[0, :, :3], states[..., 3:]
    table[2::2] = np.diff(states[..., :3], axis=0) / np.diff(nodes, axis=0)
    return np.concatenate(newton(nodes.repeat(2, axis=0), table, 2), axis=-1)
