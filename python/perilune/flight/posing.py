"""Plans as the optimiser takes them: their nodes, their constraints and their objectives."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from perilune.astro.bodies import BODIES
from perilune.checks import Floats
from perilune.flight.node_records import records_of
from perilune.flight.shooting import BUILT_IN, Shooting
from perilune.plan.constraints import Constraint
from perilune.plan.nodes import Node
from perilune.plan.plan import Plan
from perilune.plan.quantities import Height, Quantity
from perilune.solvers.integration import Tolerances
from perilune.solvers.shooting import BOUND, CHAIN, FIRST_DAMPING, Problem

_MARGIN = 2e-6  # Inside a constraint, in large changes: twice what the optimiser may overstep.


def _is_fixed(plan: Plan, constraint: Constraint) -> bool:
    involved = (plan.nodes[i] for i in (constraint.node, constraint.since) if i is not None)
    is_a_time = constraint.quantity.is_only_a_time(plan.craft)
    return is_a_time and not any("time" in node.free for node in involved)


def scaled_ends(low: ArrayLike, high: ArrayLike, scale: float) -> tuple[Floats, Floats]:
    low, high = np.divide(low, scale), np.divide(high, scale)
    margin = np.minimum(_MARGIN, (high - low) / 2)
    return low + margin, np.maximum(high - margin, low + margin)


def _is_past_its_drop_off(plan: Plan, node: Node) -> bool:
    """It climbs, above the floor, from a periapsis at which that did not hold yet. A plan that is
    only joined must not be moved for that periapsis."""
    floors, place, speed = plan.floors, node.state[:3], node.state[3:]
    if floors.since_s is None or node.time >= floors.since_s:
        return False
    height_km = math.hypot(*place) - BODIES[node.body].radius_km
    is_climbing = min(place @ speed, place @ (speed + node.burn)) > 0
    return bool(is_climbing and height_km >= floors.over(node.body))


def _bounds(plan: Plan, first: int, quantities: Sequence[Quantity]) -> Iterator[tuple[float, ...]]:
    """As rows of `BOUND`. Those on one quantity at one place are made one."""
    ends: dict[tuple[Quantity, int, int | None], tuple[float, float]] = {
        (Height(), node, None): (floor / Height.scale, math.inf)
        for node, floor in plan.floors.at_nodes(plan.nodes)
        if plan.optimise or not _is_past_its_drop_off(plan, plan.nodes[node])
    }
    for each in plan.constraints:
        if not _is_fixed(plan, each):
            key = each.quantity, each.node, each.since
            low, high = map(float, scaled_ends(each.low, each.high, each.quantity.scale))
            known_low, known_high = ends.get(key, (low, high))
            ends[key] = max(low, known_low), min(high, known_high)
    for (quantity, node, since), (low, high) in ends.items():
        number, origin = quantities.index(quantity), -1 if since is None else first + since
        yield low, high, quantity.scale, 0.0, first + node, number, origin
    for quantity, node, km_s_per_unit in plan.objective.terms(plan.nodes):
        weight, number = km_s_per_unit * quantity.scale, quantities.index(quantity)
        yield -math.inf, math.inf, quantity.scale, weight, first + node, number, -1


def posed(plans: Sequence[Plan], tolerances: Tolerances, exact: bool) -> Problem:
    """The plans share a model and a craft. If `exact`, they are only joined, under every force.
    Otherwise the model's slight forces are left out."""
    asked = [each.quantity for plan in plans for each in plan.constraints]
    asked += [term.quantity for plan in plans for term in plan.objective.terms(plan.nodes)]
    quantities = list(dict.fromkeys((*BUILT_IN, *asked)))
    nodes = [node for plan in plans for node in plan.nodes]
    paths = list(dict.fromkeys(node.path for node in nodes if node.path))
    phases = [phase for plan in plans for phase in (*plan.phases, None)]
    chains, bounds, first = [], list[tuple[float, ...]](), 0
    for plan in plans:
        optimise = plan.optimise and not exact
        chains.append((plan.objective.dv_weight, FIRST_DAMPING, len(plan.nodes), optimise))
        bounds += _bounds(plan, first, quantities)
        first += len(plan.nodes)
    model = plans[0].model if exact or plans[0].keeps_low else plans[0].model.smooth
    craft, numbered = plans[0].craft, dict(enumerate(paths))
    return Shooting(model, craft, numbered, quantities, tolerances, plans[0].time_unit_s).problem(
        np.array(chains, CHAIN), records_of(nodes, phases, paths), np.array(bounds, BOUND)
    )
