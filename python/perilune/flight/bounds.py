"""The limits of plans, as the optimiser takes them."""

from collections.abc import Iterator, Sequence

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.plan.nodes import Waypoint
from perilune.plan.plan import Limit, Measure, Plan
from perilune.solvers.shooting.problem import Spans

_MARGIN = 2e-6  # Inside a limit, in large changes: twice what the optimiser may overstep.


def _floors(plan: Plan) -> Iterator[tuple[int, float]]:
    """For each node that could sink. One that cannot rise is not asked to."""
    for index, node in enumerate(plan.nodes):
        can_rise, can_dip = "radius" in node.free, "outward" in node.free
        if (can_rise or can_dip) and node.body != "sun" and not isinstance(node, Waypoint):
            floor = plan.floors_km.get(node.body, 0.0)
            own = np.inf if can_rise else float(norm(node.state)) - BODIES[node.body].radius_km
            yield index, min(floor, own)


def _is_fixed(plan: Plan, limit: Limit) -> bool:
    involved = (plan.nodes[index] for index in (limit.node, limit.since) if index is not None)
    is_a_node_time = limit.measure is Measure.TIME or (limit.measure.is_a_date and not plan.engine)
    return is_a_node_time and not any("time" in node.free for node in involved)


def _scaled(limit: Limit) -> tuple[float, float]:
    low, high = limit.low / limit.measure.scale, limit.high / limit.measure.scale
    margin = min(_MARGIN, (high - low) / 2)
    return low + margin, max(high - margin, low + margin)


def bounds(plans: Sequence[Plan], measures: Sequence[Measure]) -> tuple[Floats, Floats, Spans]:
    """The least and the greatest of each measure at each node, and the limits between nodes."""
    shape = sum(len(plan.nodes) for plan in plans), len(measures)
    lows, highs = np.full(shape, -np.inf), np.full(shape, np.inf)
    most = max(sum(limit.since is not None for limit in plan.limits) for plan in plans)
    firsts, lasts = np.zeros((2, len(plans), most), np.intp)
    unbounded = np.full(firsts.shape, np.inf)
    spans = Spans(measures.index(Measure.TIME), firsts, lasts, -unbounded, unbounded)
    first, height = 0, measures.index(Measure.HEIGHT)
    for number, plan in enumerate(plans):
        for index, floor in _floors(plan):
            lows[first + index, height] = floor / Measure.HEIGHT.scale
        slot = 0
        for limit in plan.limits:
            if _is_fixed(plan, limit):
                continue
            low, high = _scaled(limit)
            if limit.since is None:
                where = first + limit.node, measures.index(limit.measure)
                lows[where], highs[where] = max(lows[where], low), min(highs[where], high)
            else:
                where, slot = (number, slot), slot + 1
                spans.first[where], spans.last[where] = first + limit.since, first + limit.node
                spans.low[where], spans.high[where] = low, high
        first += len(plan.nodes)
    return lows, highs, spans
