"""A plan: what a study asks the solver to fly. It is plain data, and it pickles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto, unique
from itertools import pairwise
from typing import NamedTuple

from perilune.astro.bodies import DAY
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node, Waypoint
from perilune.plan.spacecraft import Engine

SLIGHT_BURN_KM_S = 2e-3  # A node with no more can be taken out, and its neighbours make up for it.


class Coast(NamedTuple):
    """The arc from one node to the next. It is flown from both, to meet midway.

    Near each node it is integrated about that node's centre, for the seconds given, and between
    them about its own.
    """

    center: str = "earth"
    leaving_s: float = 0.0
    arriving_s: float = 0.0


class Stay(NamedTuple):
    """In place of a coast: the craft keeps to the patched path of the node before."""


Arc = Coast | Stay


@unique
class Measure(Enum):
    """What a limit may hold at a node: its unit, and the size of a large change in that unit."""

    TIME = auto(), "s", DAY  # Of a finite burn, its middle.
    IGNITION = auto(), "s", DAY
    CUTOFF = auto(), "s", DAY
    # The least near the node, on the conics before and after its burn.
    HEIGHT = auto(), "km", 1e3
    DISTANCE = auto(), "km", 1e5
    # This and the next are of the path that is away from the node's own orbit.
    C3 = auto(), "km2/s2", 1.0
    DECLINATION = auto(), "degrees", 60.0  # Of its asymptote, to its body's equator.
    INCLINATION = auto(), "degrees", 50.0  # Of the node's own orbit, likewise.
    DV = auto(), "km/s", 1.0
    DURATION = auto(), "s", 1e3  # Of a finite burn.

    def __init__(self, _number: int, unit: str, scale: float) -> None:
        self.unit, self.scale = unit, scale

    @property
    def is_a_date(self) -> bool:
        return self in (Measure.TIME, Measure.IGNITION, Measure.CUTOFF)


class Limit(NamedTuple):
    """Bounds on a measure at one node, or on a time counted from the node `since`."""

    name: str  # As the user knows it.
    measure: Measure
    node: int
    low: float = -math.inf
    high: float = math.inf
    since: int | None = None

    def shifted(self, first: int, count: int) -> "Limit":
        """After `count` nodes have been put in before the node `first`."""
        since = None if self.since is None else self.since + count * (self.since >= first)
        return self._replace(node=self.node + count * (self.node >= first), since=since)


@dataclass(frozen=True, kw_only=True)
class Plan:
    name: str
    model: FlightModel  # The forces. Times are seconds from its epoch.
    nodes: tuple[Node, ...]
    arcs: tuple[Arc, ...] = ()  # One between each two nodes. By default, coasts about the Earth.
    limits: tuple[Limit, ...] = ()
    floors_km: Mapping[str, float] = field(default_factory=dict)  # Least heights. By default 0.
    farthest_km: float = math.inf  # From the Earth. Limits at its nodes must see to this.
    engine: Engine | None = None  # With one, every burn is finite.
    optimise: bool = True  # Otherwise the nodes move only as far as joining them takes.
    lead_in_s: float = 3600.0  # The coast before the first node, which shows its burn as a jump.
    earliest: float = -math.inf  # That coast starts no sooner.
    floors_from: float | None = (
        None  # When the least heights begin to hold, if not at the first burn.
    )
    lead_out_s: float = 3600.0
    longest_segment_s: float = math.inf  # Of the export, so that another integrator can follow it.
    impact: str | None = None  # The body on whose surface it ends.
    screened_dv_km_s: float | None = None

    def __post_init__(self) -> None:
        if not self.arcs:
            object.__setattr__(self, "arcs", (Coast(),) * (len(self.nodes) - 1))

    @property
    def dv(self) -> float:
        return sum(node.dv for node in self.nodes)

    def with_node(self, index: int, node: Node) -> "Plan":
        """With one more node, in the arc that leads to the present node `index`."""
        return replace(
            self,
            nodes=(*self.nodes[:index], node, *self.nodes[index:]),
            arcs=(*self.arcs[: index - 1], Coast(node.center), *self.arcs[index - 1 :]),
            limits=tuple(limit.shifted(index, 1) for limit in self.limits),
        )

    def without(self, index: int) -> "Plan":
        """Less an inner node and its limits."""
        kept = [limit for limit in self.limits if index not in (limit.node, limit.since)]
        return replace(
            self,
            nodes=(*self.nodes[:index], *self.nodes[index + 1 :]),
            arcs=(*self.arcs[: index - 1], *self.arcs[index:]),
            limits=tuple(limit.shifted(index, -1) for limit in kept),
        )

    @property
    def is_in_order(self) -> bool:
        return all(one.time < other.time for one, other in pairwise(self.nodes))

    def _may_go(self, index: int) -> bool:
        """A pass of a planet, or one with a name, is part of what was asked for."""
        node = self.nodes[index]
        is_of_the_mesh = isinstance(node, Waypoint) or (node.center == "earth" and not node.place)
        return 0 < index < len(self.nodes) - 1 and is_of_the_mesh

    def in_order(self) -> "Plan":
        """Less the nodes that have passed a neighbour, as far as any may go. Of two, a waypoint
        with a slight burn goes first, and otherwise the one with the lesser burn."""

        def worth(node: Node) -> tuple[bool, float]:
            return not isinstance(node, Waypoint) or node.dv > SLIGHT_BURN_KM_S, node.dv

        plan, index = self, 1
        while index < len(plan.nodes):
            if plan.nodes[index - 1].time < plan.nodes[index].time:
                index += 1
                continue
            if not (spare := [i for i in (index - 1, index) if plan._may_go(i)]):
                break
            plan = plan.without(min(spare, key=lambda i: worth(plan.nodes[i])))
            index = max(index - 1, 1)
        return plan

    def replacing(self, index: int, node: Node) -> "Plan":
        nodes = list(self.nodes)
        nodes[index] = node
        return replace(self, nodes=tuple(nodes))
