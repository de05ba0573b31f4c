"""Trades of a cost against time."""

import numpy as np

from perilune.checks import Floats, Indices


def front(times: Floats, costs: Floats, gain: float = 0.0) -> Indices:
    """The Pareto front: from the quickest on, each that is cheaper by `gain` than all before; and
    the cheapest. One whose time or cost is not finite is left out."""
    order = np.lexsort((costs, times))
    order = order[np.isfinite(times[order] + costs[order])]
    least_before = np.minimum.accumulate(np.append(np.inf, costs[order]))[:-1]
    order = order[costs[order] < least_before]
    kept: list[int] = []
    for index in order.tolist():
        if not kept or costs[index] < costs[kept[-1]] - gain or index == order[-1]:
            kept.append(index)
    return np.array(kept, np.intp)


def regret(arrivals: Floats, costs: Floats, leeway_s: float = 0.0) -> Floats:
    """How much dearer each is than the cheapest that arrives sooner by `leeway_s`, or no later."""
    order = np.argsort(arrivals)
    least = np.minimum.accumulate(costs[order])
    # Only those that set a new least need be searched, and they are few.
    is_new = np.diff(least, prepend=np.inf) < 0
    order, least = order[is_new], least[is_new]
    leeway = np.minimum(leeway_s, (arrivals - arrivals.min(initial=np.inf)) / 8)
    sooner = np.searchsorted(arrivals[order], arrivals - leeway, "right") - 1
    return np.asarray(costs - least[sooner])
