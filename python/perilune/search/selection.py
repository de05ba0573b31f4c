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


def best_of_each(keys: NDArray[Any], scores: Floats) -> Indices:
    """The index of the least score for each key, from the best."""
    order = np.argsort(scores, kind="stable")
    return np.asarray(order[np.sort(np.unique(keys[order], return_index=True)[1])])


def regret(arrivals: Floats, costs: Floats, leeway_s: float = 0.0) -> Floats:
    """How much dearer each is than the cheapest that arrives sooner by `leeway_s`, or no later."""
    order = np.argsort(arrivals, kind="stable")
    least = np.minimum.accumulate(costs[order])
    leeway = np.minimum(leeway_s, (arrivals - arrivals.min(initial=np.inf)) / 8)
    sooner = np.searchsorted(arrivals[order], arrivals - leeway, "right") - 1
    return np.asarray(costs - least[sooner])
