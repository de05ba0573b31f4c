"""Libraries of arcs, flown forward from the drop-off or backward from the destination.

A library is a tree: an arc may branch from another by a burn, at a periapsis or anywhere.
"""

from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from perilune.astro.bodies import DAY, EARTH, MOON
from perilune.astro.orientation import norm
from perilune.checks import Floats, Indices
from perilune.plan.model import tolerances_of
from perilune.plan.nodes import Node
from perilune.search.selection import stacked
from perilune.solvers.events import Periapsis, Surface
from perilune.studies.route.request import ESCAPE_KM, Request

SAMPLE_EVERY_S = 2 * DAY
_ROUGH = tolerances_of(1e-7)
# An arc that dips this far into a body is still a good seed: the optimiser lifts it.
_DEEPEST = 0.6
CLEAR_KM = 1.2e5  # Of the Moon.
_LINGERING = tolerances_of(1e-7, max_steps=200)


class Origin(IntEnum):
    """Where an arc's burn is."""

    COAST = 0  # On the drop-off's own coast.
    ENVELOPE = 1
    ARRIVAL = 2
    PERIGEE = 3
    PERILUNE = 4
    DEEP_SPACE = 5
    BEGINNING = 6  # The first nodes of a route that is already optimised.


class Arcs(NamedTuple):
    origin: Indices
    parent: Indices  # -1 for a root.
    time: Floats
    state: Floats  # About the Earth, on the parent's side of the burn.
    change: Floats  # From that side to this arc's. Flown backward, it is minus the burn.
    cost: Floats  # With all that came before.
    root_time: Floats
    phase: Floats
    node_offset: Floats

    @classmethod
    def roots(
        cls, origin: Origin, time: Floats, state: Floats, change: Floats, **more: Any
    ) -> Self:
        zeros = np.zeros(len(time))
        return cls(
            np.full(len(time), origin),
            np.full(len(time), -1),
            time,
            state,
            change,
            norm(change) + more.get("cost", 0),
            time,
            zeros + more.get("phase", 0),
            zeros + more.get("node_offset", 0),
        )

    def at(self, which: Any) -> Self:
        return type(self)(*(values[which] for values in self))

    def branches(
        self, origin: Origin, parents: Indices, time: Floats, state: Floats, change: Floats
    ) -> Self:
        return self.at(parents)._replace(
            origin=np.full(len(time), origin),
            parent=parents,
            time=time,
            state=state,
            change=change,
            cost=self.cost[parents] + norm(change),
        )

    @property
    def starts(self) -> Floats:
        return self.state + np.pad(self.change, ((0, 0), (3, 0)))


class Marks(NamedTuple):
    """Points of arcs. States are about the Earth, or for perilunes about the Moon."""

    arc: Indices
    time: Floats
    state: Floats

    def at(self, which: Any) -> Self:
        return type(self)(*(values[which] for values in self))


class Library:
    def __init__(self, request: Request, sense: int, longest_s: float, bound: float) -> None:
        """Arcs run for `longest_s` at most, in the `sense` of time, up to `bound`."""
        self.request, self._sense, self._longest_s, self._bound = request, sense, longest_s, bound
        self.beginnings: list[tuple[Node, ...]] = []  # Of the first arcs, if that is their origin.
        self._parts: list[tuple[Arcs, Marks, Marks, Marks]] = []

    def escaping(self, arcs: Arcs, within_s: float) -> Arcs:
        """Those that get clear of the Moon soon."""
        events = Surface("moon", CLEAR_KM, direction=1), Surface("moon")
        ends = arcs.time + self._sense * within_s
        flown = self.request.model.run(
            "earth", arcs.starts, arcs.time, ends, events=events, tolerances=_LINGERING
        )
        return arcs.at(flown.endings["event"] == 0)

    def add(self, arcs: Arcs, flown: bool = True) -> None:
        """Arcs that are not `flown` serve only as parents."""
        request, sense = self.request, self._sense
        first = sum(len(part[0].time) for part in self._parts)
        ends = sense * np.minimum(sense * arcs.time + self._longest_s, sense * self._bound)
        ends = sense * np.maximum(sense * ends, sense * arcs.time) if flown else arcs.time
        steps = np.floor(sense * arcs.time / SAMPLE_EVERY_S)[:, None] + 1
        steps = steps + np.arange(int(abs(ends - arcs.time).max(initial=0) // SAMPLE_EVERY_S) + 1)
        times = sense * SAMPLE_EVERY_S * steps
        events = (
            Periapsis("earth"),
            Periapsis("moon"),
            Surface("earth", _DEEPEST * EARTH.radius_km),
            Surface("moon", _DEEPEST * MOON.radius_km),
            Surface("earth", min(1.1 * request.farthest_km, ESCAPE_KM), direction=1),
        )
        outcome = request.model.run(
            "earth", arcs.starts, arcs.time, ends, samples=times, events=events, tolerances=_ROUGH
        )
        states = np.asarray(outcome.samples)
        which, step = np.nonzero(np.isfinite(states[..., 0]))
        samples = Marks(first + which, times[which, step], states[which, step])
        # An arc that starts on a periapsis may meet it again at once, by rounding.
        later = outcome.events[abs(outcome.events["t"] - arcs.time[outcome.events["case"]]) > 1800]
        perigees, perilunes = (
            Marks(first + found["case"], found["t"], found["state"])
            for found in (later[later["event"] == number] for number in (0, 1))
        )
        about_moon = perilunes.state - request.model.body("moon", "earth", perilunes.time)
        self._parts.append((arcs, samples, perigees, perilunes._replace(state=about_moon)))
        self.arcs: Arcs = stacked([part[0] for part in self._parts])

    @property
    def samples(self) -> Marks:
        return stacked([part[1] for part in self._parts])

    @property
    def perigees(self) -> Marks:
        return stacked([part[2] for part in self._parts])

    @property
    def perilunes(self) -> Marks:
        return stacked([part[3] for part in self._parts])

    def lineage(self, arc: int) -> list[int]:
        """From its root to itself."""
        line = [arc]
        while (parent := self.arcs.parent[line[0]]) >= 0:
            line.insert(0, int(parent))
        return line
