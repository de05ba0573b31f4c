"""Bounds on a quantity: at a node, or all along some phases."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.astro.orientation import norm
from perilune.astro.time import utc_text
from perilune.checks import Floats
from perilune.plan.model import FlightModel
from perilune.plan.nodes import APSIS, Node, Pass, Waypoint
from perilune.plan.quantities import Height, Point, Quantity
from perilune.plan.storable import Storable

_SAME_PASS_S = 3 * 3600.0  # A dip this near a node is that node's to mend.
_FLOOR_TOLERANCE_KM = 0.01
TOLERANCE = 1e-6  # Of a quantity's scale.
_ZOOMS, _ZOOM_POINTS = 3, 21


@dataclass(frozen=True)
class Constraint(Storable, kind="constraint"):
    """At one node. A `Time` may be counted from the node `since`."""

    name: str  # As the user knows it.
    quantity: Quantity
    node: int
    low: float = -math.inf
    high: float = math.inf
    since: int | None = None

    def shifted(self, first: int, count: int) -> Self:
        """After `count` nodes have been put in before the node `first`."""
        since = None if self.since is None else self.since + count * (self.since >= first)
        return replace(self, node=self.node + count * (self.node >= first), since=since)


class Apsis(NamedTuple):
    time: float
    body: str
    state: Floats  # About the body.

    @property
    def height_km(self) -> float:
        return float(norm(self.state)) - BODIES[self.body].radius_km


class FlownPath(Protocol):
    """What a path constraint may ask of a flight. Times are those of its model."""

    @property
    def model(self) -> FlightModel: ...

    @property
    def journey(self) -> tuple[float, float]: ...

    @property
    def periapses(self) -> list[Apsis]: ...

    @property
    def times(self) -> Floats:
        """Close enough together to show every turn of the path."""

    def points(self, times: Floats, body: str) -> Point: ...


class Breach(NamedTuple):
    """The worst place of a path that breaks a constraint, and how a plan can be held there."""

    complaint: str
    node: Node  # One to put there, unless one of the plan's own `serves`.
    serves: Callable[[Node], bool]
    quantity: Quantity
    at_a_new_node: Callable[[int], tuple[Constraint, ...]]
    # Given its number and the quantity's present value there. None, if that node cannot help.
    at_a_node: Callable[[int, float], Constraint | None]


@dataclass(frozen=True)
class PathConstraint(Storable, kind="path constraint"):
    """From the node `first` to the node `last`, or by default over the whole flight."""

    name: str
    quantity: Quantity
    low: float = -math.inf
    high: float = math.inf
    body: str = "earth"  # The quantity sees states about this.
    first: int | None = None
    last: int | None = None

    def shifted(self, first: int, count: int) -> Self:
        ends = [
            end if end is None else end + count * (end >= first) for end in (self.first, self.last)
        ]
        return replace(self, first=ends[0], last=ends[1])

    def breach(self, path: FlownPath, nodes: Sequence[Node]) -> Breach | None:
        times = path.times
        start = times[0] if self.first is None else nodes[self.first].time
        end = times[-1] if self.last is None else nodes[self.last].time
        times = np.unique(times.clip(start, end))
        for _ in range(1 + _ZOOMS):
            points = path.points(times, self.body)
            values = self.quantity.at(points)
            excesses = np.maximum(self.low - values, values - self.high)
            worst = int(np.argmax(excesses))
            before, after = times[np.clip([worst - 1, worst + 1], 0, len(times) - 1)]
            times = np.linspace(before, after, _ZOOM_POINTS)
        if (excess := float(excesses[worst])) < TOLERANCE * self.quantity.scale:
            return None
        # The worst place moves aside from where it is held, so it is held a little inside.
        inside = min(
            0.05 * excess + 20 * TOLERANCE * self.quantity.scale, (self.high - self.low) / 2
        )
        time, state = float(points.time[worst]), points.own[worst]
        held = Constraint(self.name, self.quantity, 0, self.low + inside, self.high - inside)
        return Breach(
            f"the flight misses {self.name} by {self.quantity.in_words(excess)}",
            Waypoint(time=time, state=state, body=self.body, free=("position", "velocity")),
            lambda node: node.body == self.body and abs(node.time - time) < 1,
            self.quantity,
            lambda index: (replace(held, node=index),),
            lambda index, _: replace(held, node=index),
        )


@dataclass(frozen=True)
class Floors(Storable, kind="floors"):
    """The least height over each body, which by default is 0. They hold from the first burn, or
    from `since_s`, to the last."""

    heights_km: Mapping[str, float] = field(default_factory=dict)
    since_s: float | None = None
    until_s: float = math.inf  # After this, only the surfaces hold.

    def over(self, body: str, time: float = -math.inf) -> float:
        return self.heights_km.get(body, 0.0) if time <= self.until_s else 0.0

    def at_nodes(self, nodes: Sequence[Node]) -> Iterator[tuple[int, float]]:
        """For each node that could sink. One that cannot rise is not asked to."""
        for index, node in enumerate(nodes):
            can_rise, can_dip = "radius" in node.free, "outward" in node.free
            is_spared = node.body == "sun" or node.is_far or node.is_flown_through
            if (can_rise or can_dip) and not is_spared:
                own = np.inf if can_rise else float(norm(node.state)) - BODIES[node.body].radius_km
                yield index, min(self.over(node.body, node.time), own)

    def breach(self, path: FlownPath, nodes: Sequence[Node]) -> Breach | None:
        first, last = path.journey
        first = first if self.since_s is None else self.since_s
        passes = (apsis for apsis in path.periapses if first <= apsis.time <= last)
        worst = max(
            passes,
            key=lambda apsis: self.over(apsis.body, apsis.time) - apsis.height_km,
            default=None,
        )
        if (
            not worst
            or (shortfall := self.over(worst.body, worst.time) - worst.height_km)
            <= _FLOOR_TOLERANCE_KM
        ):
            return None
        (time, body, state), name = worst, f"the least height over {worst.body}"
        reach_s = _SAME_PASS_S if body == "moon" else _SAME_PASS_S / 3

        def serves(node: Node) -> bool:
            return not node.is_far and node.body == body and abs(node.time - time) < reach_s

        def lifted(index: int, height_km: float) -> Constraint | None:
            if not {"radius", "outward"} & set(nodes[index].free):
                return None
            # The node's own figure is that of a conic, which oblateness or thrust makes inexact.
            return Constraint(name, Height(), index, height_km + 1.05 * shortfall)

        date = utc_text(path.model.epoch + time)
        return Breach(
            f"the flown path passes {body} at a height of {worst.height_km:,.1f} km on {date}, "
            f"which misses the least allowed, {self.over(body, time):g} km, by {shortfall:,.1f} km",
            Pass(time=time, state=state, body=body, free=APSIS),
            serves,
            Height(),
            lambda _: (),  # It is a periapsis, which `at_nodes` holds up.
            lifted,
        )
