"""One offer's whole trade: the search, and then the flights that make its points."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perilune.checks import Floats, Indices
from perilune.search.pareto import front
from perilune.studies.route import selection
from perilune.studies.route.candidates import Candidates, remeshed
from perilune.studies.route.deadlines import marks
from perilune.studies.route.flights import Finished, Finisher
from perilune.studies.route.nursery import Nursery
from perilune.studies.route.problem import Problem
from perilune.studies.route.request import Request
from perilune.studies.route.search import Search

_ATTEMPTS = 4  # At filling the places of routes that could not be flown.
# A row saves so much over the one before; or on a round number of days, the second.
_WORTH_A_ROW_KM_S, _WORTH_A_WAIT_KM_S = 0.012, 0.002
_SURPRISE_KM_S = 0.005  # A flight that costs so much more than was thought gives others a turn.
_RIVALS, _RIVALRY_KM_S = 2, 0.005  # Of the cheapest, which may overtake it when they are flown.
_NOISE_KM_S = 1e-4
_SLACK_S = 60.0
# Unless a limit is given, routes that are dearer than the best by more are left out.
_DEAREST_KM_S = 1.5
_MOST_LAUNCHER_KM_S = 4.0


class Route(NamedTuple):
    finished: Finished
    late_gain_km_s: float  # Of the last part of the search, to arrive by then.


class Trade(NamedTuple):
    routes: list[Route]  # From the quickest.
    candidates: int
    failures: Counter[str]
    least_km_s: float  # Of any route that was found, within the limit on dv or not.


def _rows(request: Request, arrivals: Floats, costs: Floats) -> Indices:
    """The best by each day, where that saves enough; and the best of all."""
    best, wide, chosen = front(arrivals, costs), marks(request), list[int]()
    days = np.union1d(marks(request, is_daily=True), wide)
    lasts = np.searchsorted(arrivals[best], days + _SLACK_S, "right") - 1
    for day, index in zip(days[lasts >= 0], best[lasts[lasts >= 0]].tolist(), strict=True):
        enough = _WORTH_A_WAIT_KM_S if day in wide else _WORTH_A_ROW_KM_S
        if not chosen or costs[index] < costs[chosen[-1]] - (
            enough if day < days[-1] else _NOISE_KM_S
        ):
            chosen.append(index)
    return np.array(chosen, np.intp)


def _shortlist(
    request: Request, arrivals: Floats, costs: Floats, most_km_s: float | None
) -> Indices:
    ranked = np.argsort(costs)[: 1 + _RIVALS]
    least = costs.min(initial=np.inf)
    most = least + _DEAREST_KM_S if most_km_s is None else most_km_s + _WORTH_A_ROW_KM_S
    wanted = np.union1d(
        _rows(request, arrivals, costs), ranked[costs[ranked] < least + _RIVALRY_KM_S]
    )
    return wanted[costs[wanted] < most]


def _fly_the_best(
    problem: Problem, candidates: Candidates, most_km_s: float | None
) -> tuple[dict[int, Finished], Counter[str]]:
    """Where one fails, or costs more than was thought, the next best gets its turn."""
    request, finisher = problem.request, Finisher(problem)
    arrivals, costs, done = (
        candidates.arrival,
        candidates.cost.copy(),
        np.zeros(candidates.size, bool),
    )
    flown: dict[int, Finished] = {}
    failures: Counter[str] = Counter()
    for _ in range(_ATTEMPTS):
        new = _shortlist(request, arrivals, costs, most_km_s)
        if not len(new := new[~done[new]]):
            break
        done[new] = True
        outcomes = finisher.finished(remeshed(problem, candidates.at(new)))
        surprises = {}
        for index, outcome in zip(new.tolist(), outcomes, strict=True):
            if isinstance(outcome, str):
                failures[outcome] += 1
                costs[index] = np.inf
            else:
                flown[index], surprises[index] = outcome, outcome.cost_km_s - costs[index]
        # A weak engine's costs are guessed only roughly, so like is kept with like.
        usual = float(np.median([*surprises.values()])) if surprises else 0.0
        for index, surprise in surprises.items():
            costs[index] += (surprise - usual) * (surprise - usual > _SURPRISE_KM_S)
            # It may have slipped past the day for which it was chosen.
            arrivals[index] = max(arrivals[index], flown[index].arrival - request.descent_s)
    return flown, failures


def trade_of(
    problem: Problem,
    nursery: Nursery,
    most_km_s: float | None,
    advance: Callable[[int], None],
) -> Trade:
    """`advance` is called after each round and after the flights, with their candidates."""
    request, search = problem.request, Search(problem, nursery)
    known = search.run(advance)
    known = known.at(selection.distinct(request, known))
    # The limit is on the craft's own dv, and a candidate's cost has its launcher's too.
    launchers = 0.0 if problem.start.has_burn else _MOST_LAUNCHER_KM_S
    flown, failures = _fly_the_best(problem, known, most_km_s and most_km_s + launchers)
    advance(len(flown))
    least = min(
        (each.flight.dv_km_s for each in flown.values()), default=known.cost.min(initial=np.inf)
    )
    within = [
        i for i, each in flown.items() if most_km_s is None or each.flight.dv_km_s <= most_km_s
    ]
    figures = [(flown[i].arrival - request.descent_s, flown[i].cost_km_s) for i in within]
    chosen = [within[i] for i in _rows(request, *np.reshape(figures, (-1, 2)).T)]
    # A row that has paid for fewer burns is still never dearer than the one before it.
    dv = np.array([flown[i].dv_km_s for i in chosen])
    chosen = [chosen[i] for i in front(np.arange(len(chosen), dtype=float), dv)]
    routes = [Route(flown[i], search.late_gain_km_s(known, i)) for i in chosen]
    return Trade(routes, search.count, failures, least)
