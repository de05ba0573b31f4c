"""What the search asks of a place, as a start and as a destination."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perilune.astro.bodies import DAY
from perilune.checks import Floats, Indices
from perilune.files.records import Json
from perilune.flight.node_records import BODY_NUMBERS
from perilune.plan.constraints import Constraint
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node
from perilune.plan.paths import Path
from perilune.plan.plan import Plan
from perilune.plan.quantities import Quantity
from perilune.search.chains import Chains, new_nodes
from perilune.solvers.shooting import Kind, Records
from perilune.studies.route.gates import Survey, far_gates, fly_far, near_gates
from perilune.studies.route.library import Arcs, Library, Origin
from perilune.studies.route.request import Request

START_PATH, DESTINATION_PATH = 0, 2  # Their numbers. A drop-off has the one between too.
LONGEST_ARC_S = {"moon": 70 * DAY, "earth": 130 * DAY}  # From an end at that body.
_POINTS = 20_000


class Links(NamedTuple):
    """Arcs of an end that pass through some points. They are in no library yet."""

    point: Indices
    arcs: Arcs
    velocity: Floats  # At the point, about the end's body.

    def at(self, which: Indices) -> "Links":
        return Links(self.point[which], self.arcs.at(which), self.velocity[which])


class End(ABC):
    body: str
    sense: ClassVar[int]  # Of time, going away from it.
    has_burn: ClassVar[bool] = True

    @abstractmethod
    def nodes(self, request: Request, arcs: Arcs) -> Records:
        """Of roots of its library."""

    def points(self, request: Request, rng: np.random.Generator, count: int) -> Arcs:
        """Places on it at which a burn may be, as roots with none."""
        return Arcs.roots(Origin.END, np.empty(0), np.empty((0, 6)), np.empty((0, 3)))

    def through(
        self, request: Request, times: Floats, states: Floats, rng: np.random.Generator
    ) -> Links | None:
        """For an end that is free to suit them: conics near these states about its body."""
        return None

    def on_hyperbolas(
        self, request: Request, times: Floats, vinf: Floats, rng: np.random.Generator
    ) -> Arcs | None:
        """Likewise at the Moon, for each of these excess velocities. A cost may be NaN."""
        return None

    def survey(self, request: Request, rng: np.random.Generator) -> Survey:
        library = Library(request, self.sense, LONGEST_ARC_S[self.body], self.nodes)
        near = near_gates(library, self.body, self.points(request, rng, _POINTS), rng)
        if not request.is_free_return:
            fly_far(near, rng)
        return Survey(library, near, far_gates(library))

    @property
    def paths(self) -> Mapping[int, Path]:
        """Any that its nodes are on, by their numbers."""
        return {}

    def constraints(self, node: int) -> tuple[Constraint, ...]:
        return ()

    def obstacle(self, request: Request) -> str | None:
        """The limit that leaves no route, if that is plain without a search."""
        return None


class Unflown(NamedTuple):
    """The part of a long wait that a route's flight leaves out, as it is checked once for all."""

    until: float = -math.inf
    longest_eclipse_s: float = 0.0
    farthest_km: float = 0.0


class Wait(ABC):
    """How the craft truly gets from its start to the search's first node."""

    @abstractmethod
    def opening(self, departure: Node, may_loop: bool) -> Plan:
        """A plan that ends with the departure. Its floors have only their `since_s`."""

    def unflown(self, plan: Plan) -> Unflown:
        return Unflown()


class Start(End):
    sense: ClassVar = 1
    name: str
    ready: float  # When it may first burn.

    @abstractmethod
    def window(self, request: Request, chains: Chains) -> Floats:
        """The first and the last time for each chain's first node."""

    @abstractmethod
    def waits(self, request: Request) -> Callable[[Node], Wait]:
        """Gives the wait for a departure. Routes that share one ask it latest first."""

    @abstractmethod
    def facts(self, request: Request) -> dict[str, Json]:
        """The start as it was used."""

    def toll(self, request: Request) -> Quantity | None:
        """What the first node costs beyond its burn, in km/s."""
        return None

    @property
    def quiet_s(self) -> float:
        """For how long after its first node there is no burn."""
        return 0.0

    def waiting_km_s(self, departures: Floats) -> Floats:
        return np.zeros_like(departures)

    def waiting_burns(self, departures: Floats) -> Floats:
        return np.zeros_like(departures)


class Destination(End):
    sense: ClassVar = -1

    def _passes(self, request: Request, arcs: Arcs, **fields: ArrayLike) -> Records:
        """Nodes that arrive near its body."""
        return new_nodes(
            len(arcs.time),
            kind=Kind.PASS,
            time=arcs.time,
            state=arcs.state - request.model.body(self.body, "earth", arcs.time),
            body=BODY_NUMBERS[self.body],
            arrives=True,
            **fields,
        )

    def made_real(self, model: FlightModel, arrival: Node) -> Node:
        """The arrival with its name, on a true path of the model."""
        return replace(arrival, place="capture")

    def at_once(self, model: FlightModel, node: Node) -> Node | None:
        """The node with the burn that alone would put it there, if one could."""
        return None

    def just_after(self, node: Node, seconds: float) -> Node:
        """The end of a plan whose last burn is one that `at_once` gave."""
        raise NotImplementedError

    @property
    def shown_s(self) -> float:
        """For how long the export follows the final orbit."""
        return 3600.0

    @property
    def surface(self) -> str | None:
        """The body that a flight to it ends on."""
        return None


class Catchment(Destination):
    """One at the Moon that can be reached on any date from any side. From a drop-off, the search
    for it can afford to try long chains of flybys."""

    @abstractmethod
    def inbound(self, request: Request, rng: np.random.Generator) -> Library:
        """The ways to arrive, flown backward."""

    @abstractmethod
    def capture_km_s(self, inbound: Library, excess_speeds: Floats) -> Floats:
        """About the least that is paid from a hyperbola."""

    @abstractmethod
    def from_hyperbolas(
        self, inbound: Library, times: Floats, vinf: Floats, rng: np.random.Generator
    ) -> list[Records]:
        """The last nodes, in turn, of routes that near the Moon with these excess velocities."""


def arrival_times(request: Request, shares: Floats) -> Floats:
    first = request.start + min(3 * DAY, (request.deadline - request.start) / 2)
    return np.asarray(first + (request.deadline - first) * shares**0.8)


def early_times(first: float, last: float, shares: Floats) -> Floats:
    """They crowd at the start, where a trade is steep."""
    return np.asarray(first + (last - first) * shares**1.5)


def library_size(request: Request, full: int) -> int:
    return round(full * min(1, (request.deadline - request.start) / (120 * DAY)))
