"""Grows the seeds of routes between any two ends, by pairing the arcs of the one with the other's.

Two ends at one body are joined by a conic. One at the Moon meets a conic about the Earth by its
excess velocity, and two about the Earth may be joined by a flyby. Arcs that go far are joined where
they come near each other.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES, DAY, MOON
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats, Indices
from perilune.search.chains import MOON_NUMBER, Chains
from perilune.search.pareto import regret
from perilune.search.selection import drawn, key_of
from perilune.studies.route.candidates import Candidates
from perilune.studies.route.ends.end import End, early_times
from perilune.studies.route.flybys import turn
from perilune.studies.route.gates import Gates, Survey
from perilune.studies.route.library import Arcs, Origin
from perilune.studies.route.lineages import lineages
from perilune.studies.route.links import Approaches, approaches, links_to, on_hyperbolas
from perilune.studies.route.mesh import meshed, periapsis_nodes
from perilune.studies.route.nursery import Brood, Nursery
from perilune.studies.route.problem import Problem
from perilune.studies.route.seeds import Meetings
from perilune.sweeps.best_rows import cheapest
from perilune.sweeps.executors import together

_POINTS, _MOON_POINTS, _HYPERBOLAS, _WAYS_ON = 20_000, 60_000, 6000, 30
_FIRST_SEEDS, _LATER_SEEDS = 600, 240
_OUT_OF_REACH_KM_S = 0.4  # Behind the best of all the seeds.
_CROWDING_KM_S = 0.3  # What it would cost a seed to have all the others of its family before it.
_HYPERBOLA_HOLDS_S = 1.5 * DAY
_USUAL_SHARE_OF_VINF = 0.4  # What an excess speed costs at a low perilune.


class Pairs(NamedTuple):
    """A family of seeds."""

    first: Arcs
    last: Arcs
    cost: Floats
    flyby_time: Floats | None = None
    flyby: Floats | None = None  # Its perilune.
    is_at_a_point: bool = False  # Whether the last arc runs back to where the first begins.

    def at(self, which: Indices) -> "Pairs":
        time, flyby = (
            None if each is None else each[which] for each in (self.flyby_time, self.flyby)
        )
        arcs = self.first.at(which), self.last.at(which)
        return Pairs(*arcs, self.cost[which], time, flyby, self.is_at_a_point)


class Side(NamedTuple):
    end: End
    survey: Survey


def _paired(one: Side, own: Arcs, other: Arcs) -> Pairs:
    first, last = (own, other)[:: one.end.sense]
    return Pairs(first, last, own.cost + other.cost)


def _by_conics(one: Side, gates: Gates, other: Side, rng: np.random.Generator) -> Iterator[Pairs]:
    """From some gates of the one to the other. Their velocities are varied, a little or a lot."""
    which = drawn(rng, np.exp((gates.spent.min() - gates.spent) / 0.3), _POINTS)
    times, states = gates.marks.time[which], gates.marks.state[which]
    spreads = np.sqrt(BODIES[gates.body].gm / norm(states)) * 1e-3 ** rng.random(len(which))
    varied = states + np.pad(spreads[:, None] * rng.normal(size=(len(which), 3)), ((0, 0), (3, 0)))
    for point, arcs, velocity in links_to(*other, gates.body, times, varied, rng):
        yield _paired(one, gates.burning(which[point], velocity - states[point, 3:]), arcs)


def _likeliest(found: Approaches, sense: int, rng: np.random.Generator) -> Approaches:
    costs = found.arcs.cost + _USUAL_SHARE_OF_VINF * norm(found.vinf)
    arrivals = found.time if sense > 0 else found.arcs.root_time
    return found.at(np.unique(drawn(rng, np.exp(-regret(arrivals, costs) / 0.12), _HYPERBOLAS)))


def _moon_times(side: Side, rng: np.random.Generator) -> Floats:
    request = side.survey.library.request
    return early_times(request.start, request.deadline, rng.random(_MOON_POINTS))


def _across(earthly: Side, lunar: Side, rng: np.random.Generator) -> Iterator[Pairs]:
    times, own = _moon_times(earthly, rng), lunar.survey.near[0].marks.time
    if len(own):  # It may be there for only some of the days.
        times = np.where(rng.random(len(times)) < 0.5, times, rng.choice(own, len(times)))
    for every in approaches(*earthly, times, rng):
        found = _likeliest(every, earthly.end.sense, rng)
        for arcs in on_hyperbolas(*lunar, found.time, found.vinf, rng):
            yield _paired(earthly, found.arcs, arcs)


def _by_a_flyby(start: Side, destination: Side, rng: np.random.Generator) -> Iterator[Pairs]:
    request = start.survey.library.request
    for every in approaches(*start, _moon_times(start, rng), rng):
        is_allowed = (every.arcs.parent < 0) | (not request.is_free_return)
        if not is_allowed.any():
            continue
        inward = _likeliest(every.at(np.flatnonzero(is_allowed)), 1, rng)
        inward = inward.at(np.arange(len(inward.time)).repeat(_WAYS_ON))
        moon = request.model.body("moon", "earth", inward.time)
        outward = norm(inward.vinf)[:, None] * unit(rng.normal(size=inward.vinf.shape))
        states = moon + np.pad(outward, ((0, 0), (3, 0)))
        for point, arcs, velocity in links_to(*destination, "earth", inward.time, states, rng):
            own = inward.at(point)
            passes = turn(request, own.vinf, velocity - moon[point, 3:])
            cost = own.arcs.cost + arcs.cost + passes.shortfall_km_s / 2
            if request.flyby_km is not None:
                cost += 0.1 * abs(
                    np.log(norm(passes.perilune) / (MOON.radius_km + request.flyby_km))
                )
            if request.is_free_return:
                cost[np.vecdot(passes.perilune[:, :3], moon[point, :3]) < 0] = np.nan
            yield Pairs(own.arcs, arcs, cost, own.time, passes.perilune)


def _where_they_meet(start: Side, destination: Side) -> Iterator[Pairs]:
    outbound, inbound = start.survey.library, destination.survey.library
    if not (start.survey.far.size and destination.survey.far.size):
        return
    if len((met := Meetings(inbound).with_outbound(outbound)).time):
        first = outbound.arcs.branches(
            Origin.DEEP_SPACE, met.outbound, met.time, met.state, met.burn
        )
        yield Pairs(first, inbound.arcs.at(met.inbound), met.cost, is_at_a_point=True)


def families(start: Side, destination: Side, rng: np.random.Generator) -> Iterator[Pairs]:
    bodies = start.end.body, destination.end.body
    if bodies == ("earth", "earth"):
        yield from _by_a_flyby(start, destination, rng)
    if start.survey.library.request.is_free_return:
        return
    if bodies[0] != bodies[1]:
        earthly, lunar = (start, destination) if bodies[0] == "earth" else (destination, start)
        yield from _across(earthly, lunar, rng)
    # The points are those of the start, unless it alone is free to suit the other's.
    one, other = (start, destination)[:: 1 if start.end.has_burn else -1]
    if not one.survey.near[0].size:
        one, other = other, one
    for gates in (*one.survey.near, one.survey.far):
        if gates.size and (gates.body == other.end.body or gates is one.survey.far):
            yield from _by_conics(one, gates, other, rng)
    yield from _where_they_meet(start, destination)


def _distinct(problem: Problem, pairs: Pairs, count: int) -> Pairs:
    """Of those that leave, turn and arrive at about the same times, only the best."""
    request, leaves, arrives = problem.request, pairs.first.root_time, pairs.last.root_time
    is_sound = np.isfinite(pairs.cost) & (pairs.first.time < pairs.last.time)
    which = np.flatnonzero(is_sound & (arrives < request.deadline + DAY / 2))
    which = which[np.argsort(regret(arrives[which], pairs.cost[which]))[: 50 * count]]
    spans = (leaves, 3 * DAY), (arrives, 3 * DAY), (pairs.first.time, 8 * DAY)
    keys = key_of(*(request.era(times[which], length) for times, length in spans))
    return pairs.at(which[cheapest(pairs.cost[which], len(which), keys)])


def most_promising(problem: Problem, found: Iterator[Pairs], count: int) -> list[Pairs]:
    """Each family keeps a few of its own, since their guesses err in different ways."""
    parts = [pairs for each in found if len((pairs := _distinct(problem, each, count)).cost)]
    if not parts:
        return []
    arrivals = np.concatenate([pairs.last.root_time for pairs in parts])
    behind = regret(arrivals, np.concatenate([pairs.cost for pairs in parts]), 4 * DAY)
    each = np.split(behind, np.cumsum([len(pairs.cost) for pairs in parts])[:-1])
    ranks = [own + _CROWDING_KM_S * np.argsort(np.argsort(own)) / count for own in each]
    worst = np.sort(np.concatenate(ranks))[:count][-1]
    return [
        pairs.at(which)
        for pairs, own, rank in zip(parts, each, ranks, strict=True)
        if len(which := np.flatnonzero((rank <= worst) & (own < _OUT_OF_REACH_KM_S)))
    ]


def chains_of(start: Side, destination: Side, pairs: Pairs) -> Chains:
    every, request = np.arange(len(pairs.cost)), start.survey.library.request
    early, late = (
        Chains.of(lineages(library, library.add(arcs) + every, every), len(every))
        for library, arcs in (
            (start.survey.library, pairs.first),
            (destination.survey.library, pairs.last),
        )
    )
    parts = [(early.nodes, early.owner), (late.nodes, late.owner)]
    if pairs.flyby_time is not None and pairs.flyby is not None:
        parts.insert(
            1, (periapsis_nodes(pairs.flyby_time, pairs.flyby, MOON_NUMBER, np.zeros(3)), every)
        )
    chains = Chains.of(parts, len(every))

    # Each node's path holds as far as its arc was flown. A conic between two holds from both ends.
    times, is_lunar = chains.nodes["time"], chains.nodes["body"] == MOON_NUMBER
    later, is_next_lunar = np.roll(times, -1), np.roll(is_lunar, -1)
    place = np.arange(len(times)) - chains.firsts[chains.owner]
    is_early = place < (early.sizes - 1)[chains.owner]
    is_late = place >= (chains.sizes - late.sizes - pairs.is_at_a_point)[chains.owner]
    meets = (times + later) / 2
    meets = np.where(
        is_lunar & ~is_next_lunar, np.minimum(meets, times + _HYPERBOLA_HOLDS_S), meets
    )
    meets = np.where(
        is_next_lunar & ~is_lunar, np.maximum(meets, later - _HYPERBOLA_HOLDS_S), meets
    )
    meets = np.where(is_early & ~(is_next_lunar & ~is_lunar), later, meets)
    return meshed(request, chains, np.where(is_late, times, meets))


class PairingNursery(Nursery):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._sides: tuple[Side, Side]

    def _surveyed(self) -> tuple[Side, Side]:
        problem, (one, other) = self._problem, self._rng.spawn(2)
        return together(
            lambda: Side(problem.start, problem.start.survey(problem.request, one)),
            lambda: Side(problem.destination, problem.destination.survey(problem.request, other)),
            problem.request.threads,
        )

    def _brood(self, brood: Brood, routes: Candidates) -> Candidates:
        if brood is Brood.ENDINGS:
            return Candidates.none()
        if brood is Brood.DEPARTURES:
            self._sides = self._surveyed()
        count = self._problem.request.scaled(
            _FIRST_SEEDS if brood is Brood.DEPARTURES else _LATER_SEEDS
        )
        chosen = most_promising(self._problem, families(*self._sides, self._rng), count)
        parts = [self._numbered(chains_of(*self._sides, pairs)) for pairs in chosen]
        return Candidates.joined([Candidates.none(), *parts])
