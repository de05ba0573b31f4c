"""One offer's whole trade: the search, and then the flights that make its points."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY
from perilune.search.pareto import front
from perilune.studies.route import search
from perilune.studies.route.candidates import Candidate
from perilune.studies.route.flights import Finished, finished
from perilune.studies.route.problem import Problem
from perilune.studies.route.seeds import Meetings

_ATTEMPTS = 3  # At filling the places of routes that could not be flown.
STAGES = 1 + len(search.ROUNDS)
_WORTH_A_WAIT_KM_S = 0.002
_LARGE_STEP_KM_S = 0.02  # A route that saves so much is shown, whatever its day.
_FINITE_SURPRISE_KM_S = 0.08  # By which the guess of a gravity loss may well be off.
_RIVALS = 2  # Of the cheapest, which may overtake it when they are flown.
_MOST_FINITE_ROUTES = 7
_BATCH = 6
_SAME_ARRIVAL_S = DAY / 2
# Unless a limit is given, routes that are dearer than the best by more are left out.
_DEAREST_KM_S = 1.5


class Trade(NamedTuple):
    routes: list[Finished]  # From the quickest.
    candidates: int
    failures: Counter[str]
    least_km_s: float  # Of any route that was found, within the limit on dv or not.


def _others(candidates: Sequence[Candidate], known: Sequence[Candidate]) -> list[Candidate]:
    return [candidate for candidate in candidates if all(candidate is not one for one in known)]


def _shortlist(
    problem: Problem, candidates: list[Candidate], most_km_s: float | None
) -> list[Candidate]:
    if not candidates:
        return []
    ranked = sorted(
        search.leaders(problem.request, candidates, len(candidates)), key=lambda c: c.cost
    )
    most = ranked[0].cost + _DEAREST_KM_S if most_km_s is None else most_km_s + _LARGE_STEP_KM_S
    times, costs = np.array([(c.arrival, c.cost) for c in ranked]).T
    best = [ranked[i] for i in front(times, costs, _WORTH_A_WAIT_KM_S) if costs[i] < most]
    arrivals, costs = np.array([(c.arrival, c.cost) for c in best]).reshape(-1, 2).T
    is_step = -np.diff(costs, prepend=np.inf) > _LARGE_STEP_KM_S
    is_step &= np.diff(arrivals, append=np.inf) > DAY
    by_marks = np.searchsorted(arrivals, search.deadlines(problem.request) + 60, "right") - 1
    chosen = np.union1d(np.flatnonzero(is_step), by_marks[by_marks >= 0])
    if problem.request.craft.has_engine and len(chosen) > _MOST_FINITE_ROUTES:
        chosen = chosen[np.linspace(0, len(chosen) - 1, _MOST_FINITE_ROUTES).round().astype(int)]
    listed = [best[i] for i in chosen]
    rivals = [
        c for c in ranked[: 1 + _RIVALS] if c.cost < min(most, ranked[0].cost + _LARGE_STEP_KM_S)
    ]
    return listed + _others(rivals, listed)


def _without_twins(problem: Problem, routes: list[Finished]) -> list[Finished]:
    """Those of the trade. Of two that arrive within hours, and by one deadline, the cheaper."""
    times, costs = np.array([(r.arrival, r.flight.dv_km_s) for r in routes]).reshape(-1, 2).T
    best = [routes[i] for i in front(times, costs, _WORTH_A_WAIT_KM_S)]
    arrivals, costs = np.array([(r.arrival, r.flight.dv_km_s) for r in best]).reshape(-1, 2).T
    marks = np.searchsorted(
        search.deadlines(problem.request) + problem.request.descent_s + 60, arrivals
    )
    is_twin = np.diff(arrivals, append=np.inf) < _SAME_ARRIVAL_S
    is_twin &= (np.diff(marks, append=-1) == 0) | (-np.diff(costs, append=0) < _WORTH_A_WAIT_KM_S)
    return [route for route, drop in zip(best, is_twin, strict=True) if not drop]


def _fly_the_best(
    problem: Problem, candidates: list[Candidate], most_km_s: float | None, each: search.Mapper
) -> tuple[list[Finished], Counter[str]]:
    """Where one fails, or costs much more than was thought, the next best gets its turn."""
    is_finite = problem.request.craft.has_engine
    tolerated = _FINITE_SURPRISE_KM_S if is_finite else _LARGE_STEP_KM_S
    done: list[Candidate] = []
    flown: list[Finished] = []
    failures: Counter[str] = Counter()
    for _ in range(_ATTEMPTS):
        new = _others(_shortlist(problem, [*candidates, *done], most_km_s), done)
        batches = [new[i : i + _BATCH] for i in range(0, len(new), _BATCH)]
        outcomes = chain.from_iterable(each(partial(finished, problem), batches))
        candidates, had_setback = _others(candidates, new), False
        for candidate, outcome in zip(new, outcomes, strict=True):
            if isinstance(outcome, str):
                failures[outcome] += 1
                had_setback = True
                continue
            had_setback |= outcome.flight.dv_km_s > candidate.cost + tolerated
            # A weak engine's costs are guessed only roughly, so like is kept with like.
            done.append(candidate if is_finite else candidate._replace(cost=outcome.flight.dv_km_s))
            flown.append(outcome)
        if not had_setback:
            break
    return flown, failures


def trade_of(
    problem: Problem,
    meetings: Meetings,
    most_km_s: float | None,
    each: search.Mapper,
    advance: Callable[[int], None],
) -> Trade:
    """`advance` is called after each of the `STAGES`, with the number of candidates it took."""
    candidates: list[Candidate] = []
    count = 0
    for stage in search.ROUNDS:
        candidates = search.advanced(problem, meetings, candidates, stage, each)
        count += len(candidates)
        advance(len(candidates))
    least = min((candidate.cost for candidate in candidates), default=np.inf)
    flown, failures = _fly_the_best(problem, candidates, most_km_s, each)
    advance(len(flown))
    routes = [route for route in flown if most_km_s is None or route.flight.dv_km_s <= most_km_s]
    least = min((route.flight.dv_km_s for route in flown), default=least)
    return Trade(_without_twins(problem, routes), count, failures, least)
