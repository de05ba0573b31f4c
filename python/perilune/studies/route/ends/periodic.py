"""A periodic orbit as a destination, or as a start, at whichever phase suits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.conics import escape_velocity
from perilune.astro.orientation import norm, orbital_axes, turned, turned_back, unit
from perilune.checks import Floats
from perilune.files.records import Json
from perilune.flight.quasi_periodic import on_a_true_path, real_span_s
from perilune.plan.constraints import Constraint
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node
from perilune.plan.paths import Path
from perilune.plan.plan import Plan
from perilune.plan.pulsating import Pulsating
from perilune.plan.quantities import Ignition
from perilune.search.chains import Chains
from perilune.search.selection import drawn
from perilune.solvers.shooting import Records
from perilune.studies.route.ends.end import (
    DESTINATION_PATH,
    LONGEST_ARC_S,
    START_PATH,
    Catchment,
    Destination,
    Start,
    Wait,
    arrival_times,
    early_times,
    library_size,
)
from perilune.studies.route.ends.on_a_path import path_nodes, path_points
from perilune.studies.route.library import CLEAR_KM, Arcs, Library, Origin
from perilune.studies.route.mesh import point_nodes
from perilune.studies.route.request import Request

_ARRIVALS, _FLYBY_SOURCES, _FLYBYS = 30_000, 20_000, 5000
_LEAST_INSERTION_KM_S, _MOST_INSERTION_KM_S = 0.004, 0.5
_LONGEST_ENDGAME_S = 12 * DAY
_LOW_PERILUNE_KM = 8000.0  # From the centre.


class Endgames(NamedTuple):
    """Ways from a low perilune to the orbit. They are in the Moon's axes, to serve on any date."""

    perilune: Floats  # Just after any burn there.
    seconds: Floats
    phase: Floats
    insertion: Floats


class _Inbound(Library):
    endgames: Endgames


def _points(
    request: Request, ideal: Pulsating, first: float, rng: np.random.Generator, count: int
) -> Arcs:
    times = early_times(first, request.deadline, rng.random(2 * count))
    return path_points(
        request.model, ideal, times, rng.uniform(0, ideal.orbit.period, 2 * count), rng
    )


@dataclass(frozen=True)
class FromPeriodic(Start):
    name: str
    ideal: Pulsating
    ready: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "body", self.ideal.body)

    @property
    def paths(self) -> Mapping[int, Path]:
        return {START_PATH: self.ideal}

    def points(self, request: Request, rng: np.random.Generator, count: int) -> Arcs:
        return _points(request, self.ideal, self.ready, rng, count)

    def nodes(self, request: Request, arcs: Arcs) -> Records:
        return path_nodes(request.model, self.ideal, arcs, self.sense, "phase")

    def window(self, request: Request, chains: Chains) -> Floats:
        return np.tile([self.ready, np.inf], (len(chains), 1))

    def waits(self, request: Request) -> Callable[[Node], Wait]:
        return lambda _: _OnPeriodic(request, self)

    def facts(self, request: Request) -> dict[str, Json]:
        return {"periodic": {"period_days": self.ideal.period_s / DAY, "phase": None}}


@dataclass(eq=False)
class _OnPeriodic(Wait):
    request: Request
    start: FromPeriodic

    def opening(self, departure: Node, may_loop: bool) -> Plan:
        request, ideal, ready = self.request, self.start.ideal, self.start.ready
        node = on_a_true_path(request.flight_model, departure, real_span_s(ideal), ideal.period_s)
        return Plan(
            name=self.start.name,
            model=request.flight_model,
            nodes=(replace(node, place="departure"),),
            constraints=(Constraint("checkout_days", Ignition(), 0, ready),),
            lead_in_s=ideal.period_s,
            earliest=request.start,
            longest_segment_s=ideal.period_s,
        )


@dataclass(frozen=True)
class ToPeriodic(Destination):
    ideal: Pulsating

    def __post_init__(self) -> None:
        object.__setattr__(self, "body", self.ideal.body)

    @property
    def shown_s(self) -> float:
        return self.ideal.period_s

    @property
    def paths(self) -> Mapping[int, Path]:
        return {DESTINATION_PATH: self.ideal}

    def points(self, request: Request, rng: np.random.Generator, count: int) -> Arcs:
        return _points(request, self.ideal, request.start, rng, count)

    def nodes(self, request: Request, arcs: Arcs) -> Records:
        return path_nodes(request.model, self.ideal, arcs, self.sense, "phase")

    def made_real(self, model: FlightModel, arrival: Node) -> Node:
        spans = self.ideal.period_s, real_span_s(self.ideal)
        return replace(on_a_true_path(model, arrival, *spans), place="insertion")


class LunarPeriodic(ToPeriodic, Catchment):
    """One about the Moon."""

    def _insertions(
        self, request: Request, rng: np.random.Generator, count: int, least: float
    ) -> Arcs:
        model, orbit = request.model, self.ideal.orbit
        times, phases = (
            arrival_times(request, rng.random(count)),
            rng.uniform(0, orbit.period, 4 * count),
        )
        # A burn does the most where the craft is quick.
        phases = phases[drawn(rng, norm(orbit.states(phases)[:, 3:]), count)]
        lunar = self.ideal.states(model, times, rng.permuted(phases, out=phases))
        sizes = least * (_MOST_INSERTION_KM_S / least) ** rng.random((count, 1))
        lean = rng.normal(size=(count, 1)) * unit(lunar[:, 3:])
        changes = sizes * unit(lean + rng.random((count, 1)) * rng.normal(size=(count, 3)))
        states = lunar + model.body("moon", "earth", times)
        return Arcs.roots(Origin.END, times, states, changes, phase=phases)

    def inbound(self, request: Request, rng: np.random.Generator) -> Library:
        model, library = request.model, _Inbound(request, -1, LONGEST_ARC_S["moon"], self.nodes)
        arcs = self._insertions(
            request, rng, library_size(request, _ARRIVALS), _LEAST_INSERTION_KM_S
        )
        is_far = norm(arcs.state - model.body("moon", "earth", arcs.time)) > CLEAR_KM
        library.fly(arcs.at(is_far))
        library.fly(library.escaping(arcs.at(~is_far), 30 * DAY))

        short = Library(request, -1, _LONGEST_ENDGAME_S)
        short.bound = -np.inf
        sources = self._insertions(request, rng, _FLYBY_SOURCES, 10 * _LEAST_INSERTION_KM_S)
        passes = short.fly(sources, "moon")
        passes = passes.at(np.unique(passes.arc, return_index=True)[1])
        # A large orbit may have few low passes, so the lowest few are always kept.
        passes = passes.at(np.argsort(norm(passes.state)))
        passes = passes.at(slice(max(50, np.sum(norm(passes.state) < _LOW_PERILUNE_KM))))
        ends = short.arcs.at(passes.arc)
        then, now = (orbital_axes(model.body("moon", "earth", t)) for t in (passes.time, ends.time))
        library.endgames = Endgames(
            turned(then, passes.state),
            ends.time - passes.time,
            ends.phase,
            -turned(now, ends.change),
        )
        which = drawn(
            rng,
            np.exp(-ends.cost / 0.1) * (passes.time > request.start),
            library_size(request, _FLYBYS),
        )
        first, passes = library.add(ends.at(which)), passes.at(which)
        states = passes.state + model.body("moon", "earth", passes.time)
        changes = rng.uniform(0, 0.3, (len(which), 1)) * unit(passes.state[:, 3:])
        parents = first + np.arange(len(which))
        library.fly(library.arcs.branches(Origin.PERILUNE, parents, passes.time, states, changes))
        return library

    def capture_km_s(self, inbound: Library, excess_speeds: Floats) -> Floats:
        assert isinstance(inbound, _Inbound)
        games, speeds = inbound.endgames, np.linspace(0, 4, 41)
        arriving = np.sqrt(speeds[:, None] ** 2 + 2 * MOON.gm / norm(games.perilune))
        costs = abs(arriving - norm(games.perilune[:, 3:])) + norm(games.insertion)
        return np.asarray(np.interp(excess_speeds, speeds, costs.min(axis=1)))

    def from_hyperbolas(
        self, inbound: Library, times: Floats, vinf: Floats, rng: np.random.Generator
    ) -> list[Records]:
        assert isinstance(inbound, _Inbound)
        request, model, games = inbound.request, inbound.request.model, inbound.endgames
        moon = model.body("moon", "earth", times)
        axes, chosen, burns = orbital_axes(moon), [], []
        # Each seed puts its own price on time, so that quick and cheap endings are both tried.
        prices = rng.choice([0.002, 0.02, 0.2], len(times))
        places, velocities = games.perilune[:, :3], games.perilune[:, 3:]
        for time, approach, price in zip(times, turned(axes, vinf), prices, strict=True):
            each = velocities + escape_velocity(places, -approach, MOON.gm)
            delay = price * games.seconds + np.maximum(time + games.seconds - request.deadline, 0)
            chosen.append(np.nanargmin(norm(each) + norm(games.insertion) + delay / DAY))
            burns.append(each[chosen[-1]])
        after, burn = turned_back(axes, games.perilune[chosen]), turned_back(axes, np.array(burns))
        arrivals = times + games.seconds[chosen]
        then = orbital_axes(model.body("moon", "earth", arrivals))
        insertions = turned_back(then, games.insertion[chosen])
        ends = Arcs.roots(Origin.END, arrivals, after, -insertions, phase=games.phase[chosen])
        return [
            point_nodes(model, times, moon + after - np.pad(burn, ((0, 0), (3, 0))), burn),
            self.nodes(request, ends),
        ]
