"""Ways to pick a few of many."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from perilune.checks import Floats, Indices

Columns = TypeVar("Columns", bound=tuple[Any, ...])


def stacked(parts: Sequence[Columns]) -> Columns:
    """Named tuples of arrays, end to end."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def drawn(rng: np.random.Generator, weights: Floats, count: int) -> Indices:
    """Indices in proportion to the weights, as evenly as can be."""
    if not weights.sum() > 0:
        return np.empty(0, np.intp)
    totals = np.cumsum(weights)
    marks = (np.arange(count) + rng.random()) / count * totals[-1]
    return np.asarray(np.searchsorted(totals, marks))


def evenly_spread(rng: np.random.Generator, count: int, dimensions: int) -> Floats:
    """In the unit cube: Kronecker's sequence on Roberts' (2018) ratios, from a random point."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    strides = ratio ** -np.arange(1.0, dimensions + 1)
    return np.asarray((rng.random(dimensions) + np.arange(count)[:, None] * strides) % 1)


def key_of(*columns: NDArray[Any]) -> Indices:
    """One number for each row of whole numbers under a few thousand."""
    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        key = key * 8191 + column.astype(np.int64)
    return key


def best_of_each(niches: Indices, cost: Floats, count: int = 1) -> Indices:
    """The `count` cheapest of each niche, in the order of the niches."""
    order = np.lexsort((cost, niches))
    sorted_niches = niches[order]
    return order[
        np.r_[
            np.ones(min(count, len(order)), bool), sorted_niches[count:] != sorted_niches[:-count]
        ]
    ]


def ranges(firsts: Indices, lasts: Indices) -> tuple[Indices, Indices]:
    """For all the ranges laid end to end: which each entry is of, and the entry."""
    counts = np.maximum(lasts - firsts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - firsts, counts)
