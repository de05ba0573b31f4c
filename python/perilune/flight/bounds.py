"""The constraints of plans, as the optimiser takes them."""

from collections.abc import Sequence

import numpy as np

from perilune.checks import Floats
from perilune.plan.constraints import Constraint
from perilune.plan.plan import Plan
from perilune.plan.quantities import Height, Quantity, Time
from perilune.solvers.shooting.problem import Spans

_MARGIN = 2e-6  # Inside a constraint, in large changes: twice what the optimiser may overstep.


def _is_fixed(plan: Plan, constraint: Constraint) -> bool:
    involved = (plan.nodes[i] for i in (constraint.node, constraint.since) if i is not None)
    is_a_time = constraint.quantity.is_only_a_time(plan.craft)
    return is_a_time and not any("time" in node.free for node in involved)


def _scaled(constraint: Constraint) -> tuple[float, float]:
    low, high = (
        constraint.low / constraint.quantity.scale,
        constraint.high / constraint.quantity.scale,
    )
    margin = min(_MARGIN, (high - low) / 2)
    return low + margin, max(high - margin, low + margin)


def bounds(plans: Sequence[Plan], quantities: Sequence[Quantity]) -> tuple[Floats, Floats, Spans]:
    """The least and the greatest of each quantity at each node, and the constraints between
    nodes."""
    shape = sum(len(plan.nodes) for plan in plans), len(quantities)
    lows, highs = np.full(shape, -np.inf), np.full(shape, np.inf)
    most = max(
        sum(constraint.since is not None for constraint in plan.constraints) for plan in plans
    )
    firsts, lasts = np.zeros((2, len(plans), most), np.intp)
    unbounded = np.full(firsts.shape, np.inf)
    spans = Spans(quantities.index(Time()), firsts, lasts, -unbounded, unbounded)
    first, height = 0, quantities.index(Height())
    for number, plan in enumerate(plans):
        for index, floor in plan.floors.at_nodes(plan.nodes):
            lows[first + index, height] = floor / Height.scale
        slot = 0
        for constraint in plan.constraints:
            if _is_fixed(plan, constraint):
                continue
            low, high = _scaled(constraint)
            if constraint.since is None:
                where = first + constraint.node, quantities.index(constraint.quantity)
                lows[where], highs[where] = max(lows[where], low), min(highs[where], high)
            else:
                where, slot = (number, slot), slot + 1
                spans.first[where], spans.last[where] = (
                    first + constraint.since,
                    first + constraint.node,
                )
                spans.low[where], spans.high[where] = low, high
        first += len(plan.nodes)
    return lows, highs, spans


def objective_weights(plans: Sequence[Plan], quantities: Sequence[Quantity]) -> Floats | None:
    """In km/s for each large change of each quantity at each node. None, if only dv counts."""
    weights = [np.zeros((len(plan.nodes), len(quantities))) for plan in plans]
    for plan, own in zip(plans, weights, strict=True):
        for quantity, node, km_s_per_unit in plan.objective.terms(plan.nodes):
            own[node, quantities.index(quantity)] += km_s_per_unit * quantity.scale
    return every if (every := np.vstack(weights)).any() else None
