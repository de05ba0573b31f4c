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
