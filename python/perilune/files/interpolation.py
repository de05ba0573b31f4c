"""States between the samples of a file, by the method that the file states."""

import numpy as np

from perilune.astro.ephemeris import Ephemeris, require_span
from perilune.astro.time import dates_of_tdb
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.contents import Samples, Track

_SLACK = 1e-5  # Seconds: dates in a file are rounded.


def _newton(nodes: Floats, table: Floats, first_order: int) -> tuple[Floats, Floats]:
    """The value and slope at zero. `table` holds divided differences below `first_order`."""
    for order in range(first_order, len(nodes)):
        table[order:] = (table[order:] - table[order - 1 : -1]) / (nodes[order:] - nodes[:-order])
    value, slope = table[-1], np.zeros_like(table[-1])
    for node, coefficient in zip(nodes[-2::-1], table[-2::-1], strict=True):
        value, slope = coefficient - node * value, value - node * slope
    return value, slope


def interpolate(samples: Samples, tdb: Floats) -> Floats:
    count = min(
        max(2, (samples.degree + 1) // 2 if samples.hermite else samples.degree + 1),
        len(samples.tdb),
    )
    first = np.clip(np.searchsorted(samples.tdb, tdb) - count // 2, 0, len(samples.tdb) - count)
    window = first + np.arange(count)[:, None]
    nodes, states = (samples.tdb[window] - tdb)[..., None], samples.states[window]
    if not samples.hermite:
        return _newton(nodes, states, 1)[0]
    table = np.empty((2 * count, len(tdb), 3))
    table[0], table[1::2] = states[0, :, :3], states[..., 3:]
    table[2::2] = np.diff(states[..., :3], axis=0) / np.diff(nodes, axis=0)
    return np.concatenate(_newton(nodes.repeat(2, axis=0), table, 2), axis=-1)


def span(track: Track) -> tuple[float, float]:
    return min(s.usable[0] for s in track.segments), max(s.usable[1] for s in track.segments)


def segment_indices(track: Track, tdb: Floats) -> Floats:
    """Where two segments meet, the later one holds: its state is that after the burn."""
    first, last = span(track)
    require_span(f"the file of {track.name}", (first - _SLACK, last + _SLACK), tdb.min(), tdb.max())
    indices = np.full(tdb.shape, -1)
    for i, segment in enumerate(track.segments):
        indices[(tdb >= segment.usable[0] - _SLACK) & (tdb <= segment.usable[1] + _SLACK)] = i
    if (indices < 0).any():
        raise InputError(
            f"the file of {track.name} has a gap at {dates_of_tdb(tdb[indices < 0][0])}"
        )
    return indices


def track_states(track: Track, tdb: Floats, center: str, ephemeris: Ephemeris) -> Floats:
    indices, states = segment_indices(track, tdb), np.empty((len(tdb), 6))
    for i, segment in enumerate(track.segments):
        if (inside := indices == i).any():
            states[inside] = interpolate(segment, tdb[inside]) + ephemeris.vectors(
                segment.center, center, tdb[inside]
            )
    return states
