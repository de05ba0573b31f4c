"""A candidate of the search as the plan of a true flight."""

import math
from collections.abc import Sequence
from dataclasses import replace

from perilune.astro.bodies import DAY
from perilune.plan.constraints import Constraint
from perilune.plan.nodes import Node
from perilune.plan.paths import Ballistic
from perilune.plan.phases import Coast, Stay
from perilune.plan.plan import Plan
from perilune.plan.quantities import Cutoff, Distance, Duration, Ignition, Time
from perilune.search.multi_pass import descending_nodes
from perilune.studies.route.passes import descent
from perilune.studies.route.problem import Problem
from perilune.studies.route.request import WELL_WITHIN, Request, within_reach
from perilune.studies.route.wait import Waits, lift_nodes, true_departure

_NEEDLESS_KM_S = 1e-3  # A smaller burn is tried without.
_LONGEST_SEGMENT_S, _MOST_TURNS_IN_A_SEGMENT = 12 * DAY, 20


def _distance_constraints(request: Request, nodes: Sequence[Node]) -> list[Constraint]:
    return [
        Constraint("max_distance_km", Distance(), index, high=WELL_WITHIN * request.farthest_km)
        for index, node in enumerate(nodes)
        if node.body == "earth" and math.hypot(*node.state[:3]) > 0.5 * request.farthest_km
    ]


def _with_burns(nodes: Sequence[Node], most: float, least_km_s: float = 0.0) -> tuple[Node, ...]:
    """With only the largest burns. The first and the last are always kept."""
    inner = sorted(range(1, len(nodes) - 1), key=lambda index: -nodes[index].dv)
    dropped = {i for rank, i in enumerate(inner) if rank >= most - 2 or nodes[i].dv <= least_km_s}
    return tuple(_coasting(node) if i in dropped else node for i, node in enumerate(nodes))


def _coasting(node: Node) -> Node:
    """Away from a pass, its time matters only to its burn."""
    return node.coasting() if node.is_pass else node.coasting().holding("time")


def _plan(problem: Problem, wait: Ballistic, nodes: Sequence[Node], deadline: float) -> Plan:
    request, parking, waiting = problem.request, problem.parking, lift_nodes(wait)
    nodes, first = (*waiting, *nodes), len(waiting)
    soonest = max(parking.ready, waiting[0].time if waiting else -math.inf)
    if request.craft.has_engine and waiting:
        soonest += request.craft.seconds(waiting[0].dv)
    constraints = [
        Constraint("checkout_days", Ignition(), first, soonest),
        Constraint("the coast of the drop-off", Time(), first, high=min(wait.end, wait.until)),
        Constraint("within_days", Cutoff(), len(nodes) - 1, high=deadline + request.descent_s),
        *problem.destination.constraints(len(nodes) - 1),
        *_distance_constraints(request, nodes),
    ]
    if request.longest_burn_s:
        longest, burning = (
            request.longest_burn_s,
            (i for i, n in enumerate(nodes) if "along" in n.free),
        )
        constraints += [Constraint("max_burn_s", Duration(), i, high=longest) for i in burning]
    return Plan(
        name=parking.name,
        model=wait.model,
        nodes=tuple(nodes),
        phases=(*[Stay()] * first, *[Coast()] * (len(nodes) - first - 1)),
        constraints=tuple(constraints),
        floors=replace(problem.floors, since_s=max(parking.first_chance, parking.time + 1)),
        path_constraints=within_reach(request.farthest_km),
        craft=request.craft,
        lead_in_s=math.inf,
        earliest=parking.time,
        lead_out_s=problem.destination.shown_s,
        longest_segment_s=min(_LONGEST_SEGMENT_S, _MOST_TURNS_IN_A_SEGMENT * parking.period_s),
    )


def draft(waits: Waits, nodes: Sequence[Node], deadline: float) -> Plan:
    problem, request = waits.problem, waits.problem.request
    lifts = problem.parking.shortfall_km(nodes[0].time) > 0
    departure, *inner, arrival = _with_burns(nodes, request.most_burns - lifts, _NEEDLESS_KM_S)
    burns = 2 + lifts + sum(node.dv > 0 for node in inner)
    wait, leaving = true_departure(waits, departure, burns < request.most_burns)
    arrival = problem.destination.made_real(request.flight_model, arrival)
    arriving = [arrival]
    if request.craft.has_engine:
        spent = sum(node.dv for node in nodes) - arrival.dv / 2
        arriving = descending_nodes(arrival, descent(request, arrival, spent))
        inner = [n.freeing("steering") if n.dv > 0.02 else n for n in inner]
    inner = [node for node in inner if leaving[-1].time < node.time < arriving[0].time]
    return _plan(problem, wait, [*leaving, *inner, *arriving], deadline)


def pruned(plan: Plan, most_burns: float, least_km_s: float) -> Plan:
    """Without its needless burns."""
    first = sum(isinstance(arc, Stay) for arc in plan.phases)
    opening, *rest = _with_burns(plan.nodes[first:], most_burns - first, least_km_s)
    if opening.dv <= least_km_s and sum(node.dv > 0 for node in rest) > 1:
        opening = _coasting(opening)
    return replace(plan, nodes=(*plan.nodes[:first], opening, *rest))
