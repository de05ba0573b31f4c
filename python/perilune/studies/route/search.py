"""From seeds to the best routes: all are improved a little, and the promising ones more."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.flight.solve import correct
from perilune.plan.model import tolerances_of
from perilune.search.pareto import regret
from perilune.search.selection import key_of
from perilune.solvers.shooting import Effort
from perilune.studies.route.candidates import Candidate, plan_of, remeshed, sketches_of, with_burns
from perilune.studies.route.eclipses import longest_eclipse_s
from perilune.studies.route.encounters import Encounters
from perilune.studies.route.library import Library
from perilune.studies.route.mesh import meshed
from perilune.studies.route.outbound import onward, outbound
from perilune.studies.route.passes import gravity_loss_km_s
from perilune.studies.route.problem import Problem
from perilune.studies.route.request import Request
from perilune.studies.route.seeds import Meetings, most_promising, straight_in
from perilune.sweeps.best_rows import cheapest

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # As `map`, or on threads.


class Round(NamedTuple):
    candidates: int
    steps: int
    rounding_km_s: float
    seeding: bool = False


# How many seeds are Lambert arcs to the Moon, and how many meet an inbound arc.
_FIRST_SEEDS, _LATER_SEEDS = (300, 520), (60, 220)
ROUNDS = (
    Round(0, 8, 3e-3, seeding=True),
    Round(320, 10, 3e-3),
    Round(120, 9, 3e-3, seeding=True),
    Round(220, 12, 2e-3),
    Round(110, 15, 1e-3),
    Round(70, 20, 5e-4),
)
_SECOND_STREAM = 1  # Of random numbers, so that the later seeds do not repeat the first.
_SOUND_KM_S = 0.03  # A cost that is more than its burns by so much has wide defects.
_BATCH = 60  # Its arrays fit the cache. No candidate's result depends on it.
_ROUGH = tolerances_of(1e-6, max_steps=200)
_CROWDING_KM_S = 0.45  # What it would cost a candidate to have all the others before it.
_LAST_DEADLINE_SHARE = 2.5  # Times another's, since it holds the answer that most people read.
_LEEWAY_S = 8 * DAY
# The trade has the best route that arrives by each of these days, and by every fifteenth after.
_EARLY_MARKS_DAYS = (2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60)


def deadlines(request: Request) -> Floats:
    span = (request.deadline - request.start) / DAY
    marks = request.start + DAY * np.append(_EARLY_MARKS_DAYS, np.arange(75, span, 15))
    marks -= request.descent_s
    return np.append(marks[marks < request.deadline - 0.03 * span * DAY], request.deadline)


def _improved(problem: Problem, effort: Effort, candidates: Sequence[Candidate]) -> list[Candidate]:
    parking, kept, most = problem.parking, [], problem.request.most_burns
    if most < np.inf:
        candidates = [
            c._replace(
                nodes=with_burns(c.nodes, most - (parking.shortfall_km(c.nodes[0].time) > 0))
            )
            for c in candidates
        ]
    plans = [plan_of(problem, candidate) for candidate in candidates]
    for old, found in zip(candidates, correct(plans, effort, _ROUGH), strict=True):
        if not np.isfinite(found.outlook_km_s):
            continue
        nodes = found.plan.nodes
        # A defect that is still open may hide a cost that its multiplier does not show.
        defect = float(norm(found.defects[:, 3:]).sum() + norm(found.defects).sum() / (5 * DAY))
        doubt = 0.1 * defect + 8 * defect**2
        waiting = float(parking.lift_km_s(parking.shortfall_km(nodes[0].time)))
        cost = max(found.outlook_km_s, found.plan.dv - defect / 2) + doubt + waiting
        cost += gravity_loss_km_s(problem.request, nodes)
        kept.append(Candidate(nodes, old.deadline, cost))
    return remeshed(problem, kept)


def _kind(request: Request, candidate: Candidate) -> tuple[float, ...]:
    """Candidates of one kind are on their way to the same route."""
    first, *inner, last = candidate.nodes
    passes = [node for node in inner if node.is_pass and last.time - node.time > 10 * DAY]
    flybys = [node.time for node in passes if node.body == "moon"]
    return (
        request.era(first.time, 3 * DAY),
        request.era(last.time, 1.5 * DAY),
        candidate.deadline // DAY * (candidate.deadline - last.time < 0.1 * DAY),
        len(passes),
        sum(flybys) // (3 * DAY),
        first.node_offset // 0.5,
    )


def leaders(request: Request, candidates: Sequence[Candidate], count: int) -> list[Candidate]:
    if not candidates:
        return []
    arrivals, costs = np.array([(c.arrival, c.cost) for c in candidates]).T
    distinct = cheapest(
        costs, len(costs), key_of(*np.array([_kind(request, c) for c in candidates]).T)
    )
    behind = regret(arrivals[distinct], costs[distinct], _LEEWAY_S)
    # Each deadline keeps its own few best, however many good routes another has.
    rank = np.zeros(len(distinct))
    marks = np.array([candidates[i].deadline for i in distinct])
    for mark in np.unique(marks):
        rank[marks == mark] = np.argsort(np.argsort(behind[marks == mark]))
    rank[marks == request.deadline] /= _LAST_DEADLINE_SHARE
    order = np.argsort(behind + _CROWDING_KM_S * rank / count)
    return [candidates[i] for i in distinct[order[:count]]]


def _offspring(request: Request, candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those at their deadline get more time, and the best of those just past one get less."""
    marks, found = deadlines(request), []
    for candidate in candidates:
        if candidate.deadline - candidate.arrival < 0.1 * DAY and candidate.deadline < marks[-1]:
            found.append(candidate._replace(deadline=marks[marks > candidate.deadline][0]))
    arrivals, costs = np.array([(c.arrival, c.cost) for c in candidates]).reshape(-1, 2).T
    for mark in marks[:-1]:
        in_time = costs[arrivals <= mark + 1].min(initial=np.inf)
        late = (arrivals > mark + 1) & (arrivals - mark < 0.1 * (mark - request.start) + DAY)
        for i in np.flatnonzero(late & (costs < in_time - 0.003))[:2]:
            found.append(candidates[i]._replace(deadline=mark))
    return found


def _from_library(
    problem: Problem,
    meetings: Meetings,
    found: tuple[Library, Encounters],
    rng: np.random.Generator,
    counts: tuple[int, int],
) -> list[Candidate]:
    request, (library, encounters) = problem.request, found
    sketches = [
        sketch
        for seeds, count in (
            (straight_in(problem.destination, meetings.inbound, encounters), counts[0]),
            (meetings.with_outbound(library), counts[1]),
        )
        for chosen in [most_promising(seeds, library, count)]
        for sketch in sketches_of(problem, library, meetings.inbound, chosen, rng)
    ]
    marks = deadlines(request)
    chains = meshed(request, sketches) if sketches else []
    which = np.searchsorted(marks[:-1], [nodes[-1].time - DAY / 4 for nodes in chains])
    return [Candidate(nodes, marks[i]) for nodes, i in zip(chains, which, strict=True)]


def seeded(problem: Problem, meetings: Meetings) -> list[Candidate]:
    rng = np.random.default_rng(problem.request.seed)
    return _from_library(problem, meetings, outbound(problem, rng), rng, _FIRST_SEEDS)


def reseeded(problem: Problem, meetings: Meetings, candidates: list[Candidate]) -> list[Candidate]:
    rng = np.random.default_rng([problem.request.seed, _SECOND_STREAM])
    sound = [c.nodes for c in candidates if c.cost < sum(n.dv for n in c.nodes) + _SOUND_KM_S]
    found = onward(problem, sound, rng)
    return _from_library(problem, meetings, found, rng, _LATER_SEEDS) if found else []


def _sunlit(problem: Problem, candidates: list[Candidate], count: int) -> list[Candidate]:
    """The leaders among those that keep the limit on an eclipse."""
    request = problem.request
    if request.longest_eclipse_s < np.inf:
        candidates = [
            candidate
            for candidate in leaders(request, candidates, 2 * count)
            if longest_eclipse_s(request.model, candidate.nodes) <= request.longest_eclipse_s
        ]
    return leaders(request, candidates, count)


def advanced(
    problem: Problem, meetings: Meetings, candidates: list[Candidate], stage: Round, each: Mapper
) -> list[Candidate]:
    """`candidates` is empty at first."""
    fresh = []
    if stage.seeding:
        fresh = (
            seeded(problem, meetings)
            if stage is ROUNDS[0]
            else reseeded(problem, meetings, candidates)
        )
    candidates = _sunlit(problem, candidates, stage.candidates)
    candidates += _offspring(problem.request, candidates[: stage.candidates // 3]) + fresh
    rounding = stage.rounding_km_s
    effort = Effort(stage.steps, 0, 1e-5, rounding, rounding, passes=1, memory=1)
    batches = [candidates[i : i + _BATCH] for i in range(0, len(candidates), _BATCH)]
    return [
        c for done in each(lambda batch: _improved(problem, effort, batch), batches) for c in done
    ]
