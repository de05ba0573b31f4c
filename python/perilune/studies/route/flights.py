"""Makes the search's best candidates true flights, with no needless burn, and checks each."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from perilune.astro.bodies import DAY
from perilune.errors import ConvergenceError, InputError
from perilune.flight.solve import correct, solve
from perilune.flight.trajectory import Trajectory
from perilune.operations.eclipses import eclipses_of, longest_s
from perilune.plan.constraints import Constraint
from perilune.plan.model import tolerances_of
from perilune.plan.nodes import Node
from perilune.plan.paths import Ballistic
from perilune.plan.phases import Coast, Stay
from perilune.plan.plan import Plan
from perilune.plan.quantities import Cutoff, Duration, Ignition, Time
from perilune.search.multi_pass import descending_nodes
from perilune.solvers.shooting import Effort
from perilune.studies.route.candidates import Candidate, coasting, distance_constraints, with_burns
from perilune.studies.route.passes import descent
from perilune.studies.route.problem import Problem
from perilune.studies.route.request import within_reach
from perilune.studies.route.wait import lift_nodes, true_departure

_NEEDLESS_KM_S = 1e-3  # A smaller burn is tried without.
_TINY_KM_S = 4e-4
_CLOSING = Effort(closing_steps=25)
_FINE = tolerances_of(1e-9, max_steps=1000)
_SETTLING = Effort(25, 0, 1e-6, 1e-3, 2e-4, passes=3, memory=2)
_POLISHING = Effort(50, 12, 5e-6, 1e-4, 1e-4, memory=4, looseness=1e3)
# A weak engine is approached through stronger ones, since its burns are far from impulses.
_THRUST_FACTORS = (3.0, 1.0)
# Its burns are so many that each step is dear, and the gain is small.
_FINITE_POLISHING = _POLISHING._replace(closing_steps=20, gain=5e-5)
_LONGEST_SEGMENT_S, _MOST_TURNS_IN_A_SEGMENT = 12 * DAY, 20


class Finished(NamedTuple):
    flight: Trajectory
    node_offset: float

    @property
    def arrival(self) -> float:
        """When the last burn ends."""
        return self.flight.span_of(self.flight.burns[-1])[1]


class _Draft(NamedTuple):
    candidate: Candidate
    plan: Plan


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
        *distance_constraints(request, nodes),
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


def _draft(problem: Problem, candidate: Candidate) -> _Draft:
    request = problem.request
    lifts = problem.parking.shortfall_km(candidate.nodes[0].time) > 0
    departure, *inner, arrival = with_burns(
        candidate.nodes, request.most_burns - lifts, _NEEDLESS_KM_S
    )
    burns = 2 + lifts + sum(node.dv > 0 for node in inner)
    wait, leaving = true_departure(problem, departure, burns < request.most_burns)
    arrival = problem.destination.made_real(request.flight_model, arrival)
    arriving = [arrival]
    if request.craft.has_engine:
        spent = sum(node.dv for node in candidate.nodes) - arrival.dv / 2
        arriving = descending_nodes(arrival, descent(request, arrival, spent))
        inner = [n.freeing("steering") if n.dv > 0.02 else n for n in inner]
    inner = [node for node in inner if leaving[-1].time < node.time < arriving[0].time]
    return _Draft(
        candidate, _plan(problem, wait, [*leaving, *inner, *arriving], candidate.deadline)
    )


def _pruned(plan: Plan, most_burns: float, least_km_s: float) -> Plan:
    """Without its needless burns."""
    first = sum(isinstance(arc, Stay) for arc in plan.phases)
    opening, *rest = with_burns(plan.nodes[first:], most_burns - first, least_km_s)
    if opening.dv <= least_km_s and sum(node.dv > 0 for node in rest) > 1:
        opening = coasting(opening)
    return replace(plan, nodes=(*plan.nodes[:first], opening, *rest))


def _flown(plan: Plan, most_burns: float) -> Trajectory:
    """Its defects closed and its limits checked, if it can be without the burns that are left
    tiny."""
    plan = replace(plan, optimise=False)
    tidy = _pruned(plan, most_burns, _TINY_KM_S)
    with suppress(ConvergenceError):
        if tidy.dv < plan.dv and (flight := solve(tidy, _CLOSING)).dv_km_s < plan.dv + _TINY_KM_S:
            return flight
    return solve(plan, _CLOSING)


def _with_thrust(plan: Plan, factor: float) -> Plan:
    return replace(plan, craft=plan.craft.given(thrust_n=factor * plan.craft.thrust_n))


def finished(problem: Problem, candidates: Sequence[Candidate]) -> list[Finished | str]:
    """For each, a flight or the reason that there is none."""
    request = problem.request
    outcomes: dict[int, Finished | str] = {}
    drafts: dict[int, _Draft] = {}
    for number, candidate in enumerate(candidates):
        try:
            drafts[number] = _draft(problem, candidate)
        except (ConvergenceError, InputError) as error:
            outcomes[number] = str(error)
    plans = [draft.plan for draft in drafts.values()]
    for factor in (_THRUST_FACTORS if request.craft.has_engine else (1.0,)) if plans else ():
        settled = correct([_with_thrust(plan, factor) for plan in plans], _SETTLING, _FINE)
        plans = [replace(found.plan, craft=request.craft) for found in settled]
    effort = _FINITE_POLISHING if request.craft.has_engine else _POLISHING
    pruned = [_pruned(plan, request.most_burns, _TINY_KM_S) for plan in plans]
    polished = correct(pruned, effort, _FINE) if pruned else []
    for (number, draft), found in zip(drafts.items(), polished, strict=True):
        try:
            flight = _flown(found.plan, request.most_burns)
            flight.converged = found.optimal
            if len(flight.burns) > request.most_burns:
                raise ConvergenceError("the flight has more burns than max_burns")
            if (
                request.longest_eclipse_s < math.inf
                and (dark_s := longest_s(eclipses_of(flight))) > request.longest_eclipse_s
            ):
                raise ConvergenceError(
                    f"an eclipse of {dark_s:,.0f} s is longer than max_eclipse_s"
                )
            route = Finished(flight, draft.candidate.nodes[0].node_offset)
            if route.arrival > request.deadline + request.descent_s:
                raise ConvergenceError("the last burn ends after within_days")
            outcomes[number] = route
        except (ConvergenceError, InputError) as error:
            outcomes[number] = str(error)
    return [outcomes[number] for number in range(len(candidates))]
