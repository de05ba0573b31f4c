"""Which candidates go on to the next round, and under what deadlines."""

import numpy as np

from perilune.astro.bodies import DAY
from perilune.checks import Floats, Indices
from perilune.search.chains import MOON_NUMBER
from perilune.search.pareto import regret
from perilune.search.selection import key_of
from perilune.solvers.shooting import Kind
from perilune.studies.route.candidates import Candidates
from perilune.studies.route.deadlines import PRESSED_S, first_deadlines
from perilune.studies.route.request import Request
from perilune.sweeps.best_rows import cheapest

_CROWDING_KM_S = 0.45  # What it would cost a candidate to have all the others before it.
_LAST_DEADLINE_SHARE = 2.5  # Times another's, since it holds the answer that most people read.
_LEEWAY_S = 8 * DAY
_SETTLED_KM_S = 3e-4  # A round that gains less, with no more doubt, has found its optimum.
_MOST_HOPE_KM_S = 0.04
_TWIN_KM_S = 0.01
_OUT_OF_REACH_KM_S = 0.25  # Behind the front.


def kinds(request: Request, candidates: Candidates) -> Indices:
    """Candidates of one kind are on their way to the same route."""
    chains, arrival = candidates.chains, candidates.arrival
    nodes = chains.nodes
    passes = chains.is_inner & (nodes["kind"] == Kind.PASS)
    passes &= arrival[chains.owner] - nodes["time"] > 10 * DAY
    return key_of(
        request.era(candidates.departure, 3 * DAY),
        request.era(arrival, 1.5 * DAY),
        candidates.deadline // DAY * (candidates.deadline - arrival < PRESSED_S),
        chains.total(passes),
        chains.total(nodes["time"] * (passes & (nodes["body"] == MOON_NUMBER))) // (3 * DAY),
        nodes["node_offset"][chains.firsts] // 0.5,
    )


def _ranked(
    request: Request, candidates: Candidates, which: Indices, costs: Floats, count: int
) -> Indices:
    """The first few, by how far these costs of theirs are behind the front."""
    arrivals = np.append(candidates.arrival[which], candidates.arrival)
    behind = regret(arrivals, np.append(costs[which], candidates.cost), _LEEWAY_S)[: len(which)]
    # Each deadline keeps its own few best, however many good routes another has.
    rank, marks = np.zeros(len(which)), first_deadlines(request, candidates.deadline[which])
    for mark in np.unique(marks):
        rank[marks == mark] = np.argsort(np.argsort(behind[marks == mark]))
    rank[marks == request.deadline] /= _LAST_DEADLINE_SHARE
    order = np.argsort(behind + _CROWDING_KM_S * rank / max(count, 1))[:count]
    return which[order[behind[order] < _OUT_OF_REACH_KM_S]]


def distinct(request: Request, candidates: Candidates) -> Indices:
    """The cheapest of each kind."""
    return cheapest(candidates.cost, candidates.size, kinds(request, candidates))


def leaders(request: Request, candidates: Candidates, count: int) -> Indices:
    return _ranked(request, candidates, distinct(request, candidates), candidates.cost, count)


def split(
    request: Request, known: Candidates, count: int, with_the_front: bool
) -> tuple[Candidates, Candidates]:
    """Those that are most worth another round, and the rest that are worth keeping.
    `with_the_front`, any that may yet be a row has its round, however many those are."""
    _, kind = np.unique(kinds(request, known), return_inverse=True)
    least, first_seen = np.full(known.size, np.inf), np.full(known.size, np.iinfo(np.intp).max)
    np.minimum.at(least, kind, known.cost)
    is_twin = known.cost < least[kind] + _TWIN_KM_S
    np.minimum.at(first_seen, kind[is_twin], known.first_seen[is_twin])
    known = known._replace(first_seen=np.where(is_twin, first_seen[kind], known.first_seen))

    hope = known.cost - np.minimum(abs(known.gain) + known.doubt / 2, _MOST_HOPE_KM_S)
    hopeful, best = (cheapest(costs, known.size, kind) for costs in (hope, known.cost))
    hopeful = np.union1d(hopeful, best)
    is_open = abs(known.gain[hopeful]) + known.doubt[hopeful] > _SETTLED_KM_S
    chosen = _ranked(request, known, hopeful[is_open], hope, count)
    if with_the_front:
        open_ones = hopeful[is_open]
        behind = regret(
            np.append(known.arrival[open_ones], known.arrival),
            np.append(hope[open_ones], known.cost),
        )
        chosen = np.union1d(chosen, open_ones[behind[: len(open_ones)] <= 0])
    return known.at(chosen), known.at(np.setdiff1d(best, chosen))
