"""A candidate of the search as the plan of a true flight."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY
from perilune.errors import ConvergenceError
from perilune.plan.constraints import Constraint
from perilune.plan.nodes import Node
from perilune.plan.phases import Coast, Stay
from perilune.plan.plan import Plan
from perilune.plan.quantities import Cutoff, Distance, Duration, Time
from perilune.search.multi_pass import descending_nodes
from perilune.studies.route.ends.end import Wait
from perilune.studies.route.passes import descent, passes_of
from perilune.studies.route.problem import WORTH_A_BURN_KM_S, Problem
from perilune.studies.route.request import WELL_WITHIN, Request, within_reach

_NEEDLESS_KM_S = 1e-3  # A smaller burn is tried without.
_MOMENT_S = 1.0
_LONGEST_SEGMENT_S = 12 * DAY


def _distance_constraints(request: Request, nodes: Sequence[Node]) -> list[Constraint]:
    return [
        Constraint("max_distance_km", Distance(), index, high=WELL_WITHIN * request.farthest_km)
        for index, node in enumerate(nodes)
        if node.body == "earth" and math.hypot(*node.state[:3]) > 0.5 * request.farthest_km
    ]


def _checkout_constraints(problem: Problem, nodes: Sequence[Node]) -> list[Constraint]:
    """A node is at the middle of its burn, which may yet grow."""
    craft, quiet_s = problem.request.craft, problem.start.quiet_s + _MOMENT_S
    leads_s = [craft.seconds(node.dv) if craft.has_engine else 0.0 for node in nodes]
    return [
        Constraint("checkout_days", Time(), index, quiet_s + leads_s[index], since=0)
        for index, node in enumerate(nodes)
        if "along" in node.free
    ]


def _with_burns(nodes: Sequence[Node], most: float, least_km_s: float = 0.0) -> tuple[Node, ...]:
    """With only the largest burns. The first and the last are always kept."""
    inner = sorted(range(1, len(nodes) - 1), key=lambda index: -nodes[index].dv)
    dropped = {i for rank, i in enumerate(inner) if rank >= most - 2 or nodes[i].dv <= least_km_s}
    return tuple(_coasting(node) if i in dropped else node for i, node in enumerate(nodes))


def _coasting(node: Node) -> Node:
    """Away from a pass, its time matters only to its burn."""
    return node.coasting() if node.is_pass else node.coasting().holding("time")


def _lowest_perilune(nodes: Sequence[Node]) -> int:
    passes = [i for i, node in enumerate(nodes[:-1]) if node.body == "moon" and node.is_pass]
    if not passes:
        raise ConvergenceError("the free return does not pass the Moon")
    return min(passes, key=lambda index: math.hypot(*nodes[index].state[:3]))


def _plan(problem: Problem, opening: Plan, later: Sequence[Node], deadline: float) -> Plan:
    request, destination = problem.request, problem.destination
    nodes = [*opening.nodes, *later]
    last = len(nodes) - 1
    constraints = [
        *opening.constraints,
        Constraint("within_days", Cutoff(), last, high=deadline + request.descent_s),
        *destination.constraints(last),
        *_distance_constraints(request, nodes),
    ]
    if request.is_free_return:
        flyby = _lowest_perilune(nodes)
        nodes[flyby] = replace(nodes[flyby], place="flyby")
        constraints += problem.flyby_constraints(flyby)
    if problem.start.quiet_s:
        constraints += _checkout_constraints(problem, nodes)
    if request.longest_burn_s:
        longest, burning = (
            request.longest_burn_s,
            (i for i, n in enumerate(nodes) if "along" in n.free),
        )
        constraints += [Constraint("max_burn_s", Duration(), i, high=longest) for i in burning]
    return replace(
        opening,
        nodes=tuple(nodes),
        phases=(*opening.phases, *[Coast()] * len(later)),
        constraints=tuple(constraints),
        floors=replace(problem.floors, since_s=opening.floors.since_s),
        path_constraints=within_reach(request.farthest_km),
        craft=request.craft,
        lead_out_s=destination.shown_s,
        impact=destination.surface,
        longest_segment_s=min(_LONGEST_SEGMENT_S, opening.longest_segment_s),
    )


def _with_one_burn_less(problem: Problem, nodes: Sequence[Node]) -> list[Node] | None:
    """Up to the burn before the arrival, if that one can do the work of both."""
    request, arrival = problem.request, nodes[-1]
    index = max((i for i, node in enumerate(nodes[:-1]) if node.dv), default=0)
    single = problem.destination.at_once(request.model, nodes[index])
    if single and len(
        passes_of(request, single.body, single.after, -single.burn, 0, math.inf).shares
    ):
        return None  # A weak engine spreads that burn as it does a capture.
    is_as_cheap = single and single.dv < nodes[index].dv + arrival.dv + WORTH_A_BURN_KM_S
    return [*nodes[:index], single] if single and is_as_cheap and problem.start.has_burn else None


def _ending_at_once(problem: Problem, opening: Plan, inner: list[Node], deadline: float) -> Plan:
    craft, burning = problem.request.craft, [*opening.nodes, *inner][-1]
    lapse_s = _MOMENT_S + (0.55 * craft.seconds(burning.dv) if craft.has_engine else 0)
    end = problem.destination.just_after(burning, lapse_s)
    plan = _plan(problem, opening, [*inner, end], deadline)
    last = len(plan.nodes) - 1
    plan = plan.replacing(last - 1, replace(burning, place="capture" if inner else "insertion"))
    return plan.requiring(Constraint("the last burn", Time(), last, lapse_s, lapse_s, last - 1))


def draft(problem: Problem, wait: Wait, nodes: Sequence[Node], deadline: float) -> Plan:
    request, leaves = problem.request, np.array([nodes[0].time])
    nodes = _with_burns(nodes, 2 + problem.most_inner_burns(leaves)[0], _NEEDLESS_KM_S)
    burns = problem.fixed_burns(leaves)[0] + sum(node.dv > 0 for node in nodes[1:-1])
    if shorter := _with_one_burn_less(problem, nodes):
        opening = wait.opening(shorter[0], may_loop=len(shorter) > 1 and burns < request.most_burns)
        return _ending_at_once(problem, opening, shorter[1:], deadline)
    departure, *inner, arrival = nodes
    opening = wait.opening(departure, burns < request.most_burns)
    arrival = problem.destination.made_real(request.flight_model, arrival)
    arriving = [arrival]
    if request.craft.has_engine:
        spent = sum(node.dv for node in nodes) - arrival.dv / 2
        within_s = math.inf if request.descent_s else deadline - arrival.time
        if arrival.dv:
            arriving = descending_nodes(arrival, descent(request, arrival, spent, within_s))
        inner = [n.freeing("steering") if n.dv > 0.02 else n for n in inner]
    inner = [node for node in inner if opening.nodes[-1].time < node.time < arriving[0].time]
    return _plan(problem, opening, [*inner, *arriving], deadline)


def pruned(plan: Plan, most_burns: float, least_km_s: float) -> Plan:
    """Without its needless burns."""
    first = sum(isinstance(arc, Stay) for arc in plan.phases)
    idle_ends = sum("along" not in node.free for node in (plan.nodes[first], plan.nodes[-1]))
    opening, *rest = _with_burns(plan.nodes[first:], most_burns - first + idle_ends, least_km_s)
    # One burn cannot both find another body and stop there.
    enough = 1 if opening.body == rest[-1].body or rest[-1].is_flown_through else 2
    if opening.path and opening.dv <= least_km_s and sum(node.dv > 0 for node in rest) >= enough:
        opening = _coasting(opening)
    return replace(plan, nodes=(*plan.nodes[:first], opening, *rest))
