"""A periodic orbit as a destination."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.conics import escape_velocity
from perilune.astro.orientation import norm, orbital_axes, turned, turned_back, unit
from perilune.checks import Floats
from perilune.flight.quasi_periodic import real_orbit
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, Node, OnPath
from perilune.plan.pulsating import Pulsating
from perilune.search.selection import drawn
from perilune.studies.route.destinations import (
    LONGEST_INBOUND_S,
    Destination,
    arrival_times,
    library_size,
)
from perilune.studies.route.library import CLEAR_KM, Arcs, Library, Origin
from perilune.studies.route.mesh import point_node
from perilune.studies.route.request import Request

_ARRIVALS, _FLYBY_SOURCES, _FLYBYS = 30_000, 20_000, 5000
_LEAST_INSERTION_KM_S, _MOST_INSERTION_KM_S = 0.004, 0.5
_LONGEST_ENDGAME_S = 12 * DAY
_LOW_PERILUNE_KM = 8000.0  # From the centre.
_SHORTEST_REAL_S = 30 * DAY  # A true path must last so long to be the orbit and no mere arc of it.


class Endgames(NamedTuple):
    """Ways from a low perilune to the orbit. They are in the Moon's axes, to serve on any date."""

    perilune: Floats  # Just after any burn there.
    seconds: Floats
    phase: Floats
    insertion: Floats


class _Inbound(Library):
    endgames: Endgames


@dataclass(frozen=True)
class Periodic(Destination):
    ideal: Pulsating

    @property
    def shown_s(self) -> float:
        return self.ideal.period_s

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
        return Arcs.roots(Origin.ARRIVAL, times, states, changes, phase=phases)

    def inbound(self, request: Request, rng: np.random.Generator) -> Library:
        model, library = request.model, _Inbound(request, -1, LONGEST_INBOUND_S, request.start)
        arcs = self._insertions(
            request, rng, library_size(request, _ARRIVALS), _LEAST_INSERTION_KM_S
        )
        is_far = norm(arcs.state - model.body("moon", "earth", arcs.time)) > CLEAR_KM
        library.add(arcs.at(is_far))
        library.add(library.escaping(arcs.at(~is_far), 30 * DAY))

        short = Library(request, -1, _LONGEST_ENDGAME_S, -np.inf)
        short.add(self._insertions(request, rng, _FLYBY_SOURCES, 10 * _LEAST_INSERTION_KM_S))
        passes = short.perilunes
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
        first, passes = len(library.arcs.time), passes.at(which)
        library.add(ends.at(which), flown=False)
        states = passes.state + model.body("moon", "earth", passes.time)
        changes = rng.uniform(0, 0.3, (len(which), 1)) * unit(passes.state[:, 3:])
        parents = first + np.arange(len(which))
        library.add(library.arcs.branches(Origin.PERILUNE, parents, passes.time, states, changes))
        return library

    def _insertion(self, model: FlightModel, time: float, phase: float, burn: Floats) -> Node:
        free = (*BURN, "time", "phase")
        return OnPath.at(
            model, self.ideal, time, phase, place="insertion", burn=burn, arrives=True, free=free
        )

    def arrival(self, model: FlightModel, arc: Arcs) -> Node:
        return self._insertion(model, float(arc.time), float(arc.phase), -arc.change)

    def capture_km_s(self, inbound: Library, excess_speeds: Floats) -> Floats:
        assert isinstance(inbound, _Inbound)
        games, speeds = inbound.endgames, np.linspace(0, 4, 41)
        arriving = np.sqrt(speeds[:, None] ** 2 + 2 * MOON.gm / norm(games.perilune))
        costs = abs(arriving - norm(games.perilune[:, 3:])) + norm(games.insertion)
        return np.asarray(np.interp(excess_speeds, speeds, costs.min(axis=1)))

    def from_hyperbola(
        self, inbound: Library, time: float, vinf: Floats, rng: np.random.Generator
    ) -> list[Node]:
        assert isinstance(inbound, _Inbound)
        request, games = inbound.request, inbound.endgames
        moon = request.model.body("moon", "earth", time)
        axes = orbital_axes(moon)
        burns = games.perilune[:, 3:] + escape_velocity(
            games.perilune[:, :3], -axes @ vinf, MOON.gm
        )
        # Each seed puts its own price on time, so that quick and cheap endings are both tried.
        haste = games.seconds / DAY * rng.choice([0.002, 0.02, 0.2])
        lateness = np.maximum(time + games.seconds - request.deadline, 0) / DAY
        best = int(np.nanargmin(norm(burns) + norm(games.insertion) + haste + lateness))
        burn, arrival = burns[best] @ axes, time + float(games.seconds[best])
        before = turned_back(axes, games.perilune[best]) - np.append(np.zeros(3), burn)
        insertion = games.insertion[best] @ orbital_axes(
            request.model.body("moon", "earth", arrival)
        )
        return [
            point_node(time, before + moon, moon, burn),
            self._insertion(request.model, arrival, float(games.phase[best]), insertion),
        ]

    def made_real(self, model: FlightModel, arrival: Node) -> Node:
        period = self.ideal.period_s
        path = real_orbit(arrival, model, period, max(2.5 * period, _SHORTEST_REAL_S))
        # The true path may run a little early or late, which matters near a perilune.
        times = arrival.time + period * np.linspace(-0.05, 0.05, 201)
        states = path.states(model, times, 0 * times)
        nearest = int(np.argmin(norm(states - arrival.state)))
        free = (*BURN, "time")
        return replace(
            arrival, path=path, time=float(times[nearest]), state=states[nearest], free=free
        )
