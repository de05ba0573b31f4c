"""Libraries of arcs, flown forward from the start or backward from the destination.

A library is a tree: an arc may branch from another by a burn, at a periapsis or anywhere.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from perilune.astro.bodies import BODIES, DAY, EARTH, MOON
from perilune.astro.orientation import norm
from perilune.checks import Floats, Indices
from perilune.plan.model import tolerances_of
from perilune.search.chains import Chains
from perilune.search.selection import stacked
from perilune.solvers.events import EventLike, Periapsis, Surface
from perilune.solvers.integration import Outcome, Tolerances
from perilune.solvers.shooting import Records
from perilune.studies.route.request import ESCAPE_KM, Request

MEET_EVERY_S = 4 * DAY
# An arc that takes more steps has gone round a body many times, and is not worth following.
_ROUGH = tolerances_of(1e-5, max_steps=160)
_LINGERING = tolerances_of(1e-4, max_steps=50)
# An arc that dips this far into a body is still a good seed: the optimiser lifts it.
_DEEPEST = 0.6
_AT_ONCE_S = 1800.0
CLEAR_KM = 1.2e5  # Of the Moon.


class Origin(IntEnum):
    """Where an arc's burn is."""

    COAST = 0  # On a drop-off's own coast.
    ENVELOPE = 1
    END = 2  # At any other start, or at the destination.
    PERIGEE = 3
    PERILUNE = 4
    DEEP_SPACE = 5
    KNOWN = 6  # The first nodes, or the last, of a route that is already optimised.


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

    def burning(self, changes: Floats) -> Self:
        """In place of their own."""
        return self._replace(change=changes, cost=self.cost - norm(self.change) + norm(changes))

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


EndNodes = Callable[[Request, Arcs], Records]


class Library:
    def __init__(
        self, request: Request, sense: int, longest_s: float, end_nodes: EndNodes | None = None
    ) -> None:
        """Arcs run for `longest_s` at most, in the `sense` of time, within the request's days."""
        self.request, self.sense, self._longest_s = request, sense, longest_s
        self.bound = request.deadline if sense > 0 else request.start
        self.end_nodes = end_nodes  # Of its roots, unless those are known.
        self.known: Chains  # The nodes of the first arcs, if that is their origin.
        self.arcs = Arcs.roots(Origin.KNOWN, np.empty(0), np.empty((0, 6)), np.empty((0, 3)))
        self.samples = Marks(np.empty(0, np.intp), np.empty(0), np.empty((0, 6)))

    def escaping(self, arcs: Arcs, within_s: float) -> Arcs:
        """Those that get clear of the Moon soon."""
        events = Surface("moon", CLEAR_KM, direction=1), Surface("moon")
        ends = arcs.time + self.sense * within_s
        return arcs.at(self._run(arcs, ends, events, _LINGERING).endings["event"] == 0)

    def add(self, arcs: Arcs) -> int:
        """Unflown, to serve only as parents. It returns the number of the first."""
        first = len(self.arcs.time)
        self.arcs = stacked([self.arcs, arcs])
        return first

    def fly(self, arcs: Arcs, passing: str | None = None) -> Marks:
        """Adds them with their samples. It returns their periapses about the body `passing`."""
        request, sense, first = self.request, self.sense, self.add(arcs)
        ends = sense * np.minimum(sense * arcs.time + self._longest_s, sense * self.bound)
        ends = sense * np.maximum(sense * ends, sense * arcs.time)
        # Lambert arcs start from an outbound library's samples too.
        every_s = MEET_EVERY_S / (1 if sense < 0 else 8 if request.is_hurried else 2)
        steps = np.floor(sense * arcs.time / every_s)[:, None] + 1
        steps = steps + np.arange(int(abs(ends - arcs.time).max(initial=0) // every_s) + 1)
        times = sense * every_s * steps
        stops: list[EventLike] = [
            Surface("earth", _DEEPEST * EARTH.radius_km),
            Surface("moon", _DEEPEST * MOON.radius_km),
            Surface("earth", min(1.1 * request.farthest_km, ESCAPE_KM), direction=1),
        ]
        events = [*stops, Periapsis(passing)] if passing else stops
        outcome = self._run(arcs, ends, events, _ROUGH, times)
        states = np.asarray(outcome.samples)
        which, step = np.nonzero(np.isfinite(states[..., 0]))
        samples = Marks(first + which, times[which, step], states[which, step])
        self.samples = stacked([self.samples, samples])
        passes = outcome.events[outcome.events["event"] == len(stops)]
        # An arc that starts on a periapsis may meet it again at once, by rounding.
        passes = passes[abs(passes["t"] - arcs.time[passes["case"]]) > _AT_ONCE_S]
        place = request.model.body(passing or "earth", "earth", passes["t"])
        return Marks(first + passes["case"], passes["t"], passes["state"] - place)

    def apsides(self, arcs: Arcs, body: str, within_s: float) -> tuple[Marks, Marks]:
        """Adds them with no samples. It returns the first periapsis of each, and any apoapsis
        before that, about the body."""
        first, ends = self.add(arcs), arcs.time + self.sense * within_s
        events = (
            Periapsis(body, terminal=2),  # An arc that starts on one may meet it again at once.
            Periapsis(body, direction=-1),
            Surface(body, _DEEPEST * BODIES[body].radius_km),
        )
        ends = self.sense * np.minimum(self.sense * ends, self.sense * self.bound)
        found = self._run(arcs, ends, events, _ROUGH).events
        found = found[abs(found["t"] - arcs.time[found["case"]]) > _AT_ONCE_S]
        marks = []
        for event in range(2):
            own = found[found["event"] == event]
            own = own[np.unique(own["case"], return_index=True)[1]]
            place = self.request.model.body(body, "earth", own["t"])
            marks.append(Marks(first + own["case"], own["t"], own["state"] - place))
        return marks[0], marks[1]

    def _run(
        self,
        arcs: Arcs,
        ends: Floats,
        events: Sequence[EventLike],
        tolerances: Tolerances,
        samples: Floats | None = None,
    ) -> Outcome:
        return self.request.model.run(
            "earth",
            arcs.starts,
            arcs.time,
            ends,
            samples=samples,
            events=events,
            tolerances=tolerances,
            threads=self.request.threads,
        )
