"""A plan: nodes, the phases between them, and what must hold. It is plain data."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Self

from perilune.astro.time import Epoch
from perilune.errors import FileError
from perilune.files.records import Json
from perilune.plan.constraints import Constraint, Floors, PathConstraint
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node
from perilune.plan.objectives import Objective
from perilune.plan.phases import Coast, Phase, PoweredArc, Stay, coast_between
from perilune.plan.places.place import Guess, Place
from perilune.plan.spacecraft import Spacecraft
from perilune.plan.storable import Storable, as_json, from_json

SLIGHT_BURN_KM_S = 2e-3  # A node with no more can be taken out, and its neighbours make up for it.
FORMAT_VERSION = 1


def _may_go(nodes: Sequence[Node], index: int) -> bool:
    """A pass of a planet, or one with a name, is part of what was asked for."""
    node = nodes[index]
    is_of_the_mesh = node.is_far or (node.center == "earth" and not node.place)
    return 0 < index < len(nodes) - 1 and is_of_the_mesh


@dataclass(frozen=True, kw_only=True)
class Plan(Storable, kind="plan"):
    name: str
    model: FlightModel  # The forces. Times are seconds from its epoch.
    nodes: tuple[Node, ...]
    phases: tuple[
        Phase, ...
    ] = ()  # One between each two nodes. By default, coasts about the Earth.
    craft: Spacecraft = field(default_factory=Spacecraft)
    constraints: tuple[Constraint, ...] = ()
    path_constraints: tuple[PathConstraint, ...] = ()
    floors: Floors = field(default_factory=Floors)
    objective: Objective = field(default_factory=Objective)
    optimise: bool = True  # Otherwise the nodes move only as far as joining them takes.
    keeps_low: bool = False  # Then the Moon's field is no slight force, even while it is optimised.
    time_unit_s: float | None = None  # A large change of a pass's time, if that is under a day.
    lead_in_s: float = 3600.0  # The coast before the first node, which shows its burn as a jump.
    earliest: float = -math.inf  # That coast starts no sooner.
    lead_out_s: float = 3600.0
    longest_segment_s: float = math.inf  # Of the export, so that another integrator can follow it.
    impact: str | None = None  # The body on whose surface it ends.
    screened_dv_km_s: float | None = None

    def __post_init__(self) -> None:
        if not self.phases:
            object.__setattr__(self, "phases", (Coast(),) * (len(self.nodes) - 1))

    @classmethod
    def leaving(cls, place: Place, model: FlightModel, guess: Guess, name: str = "") -> Self:
        """The start of a plan."""
        return cls(
            name=name,
            model=model,
            nodes=(place.node(model, guess, arrives=False),),
            constraints=place.constraints(0),
            lead_in_s=place.shown_s,
        )

    def then(self, phase: Phase, node: Node) -> Self:
        return replace(self, nodes=(*self.nodes, node), phases=(*self.phases, phase))

    def coasting_to(self, node: Node) -> Self:
        return self.then(coast_between(self.nodes[-1], node), node)

    def reaching(self, place: Place, guess: Guess) -> Self:
        """By a coast from its last node."""
        plan = self.coasting_to(place.node(self.model, guess, arrives=True))
        plan = replace(plan, lead_out_s=place.shown_s, impact=place.surface)
        return plan.requiring(*place.constraints(len(self.nodes)))

    def requiring(self, *constraints: Constraint) -> Self:
        return replace(self, constraints=(*self.constraints, *constraints))

    def followed_by(self, link: Phase, later: "Plan") -> Self:
        count = len(self.nodes)
        return replace(
            self,
            nodes=(*self.nodes, *later.nodes),
            phases=(*self.phases, link, *later.phases),
            constraints=(*self.constraints, *(c.shifted(0, count) for c in later.constraints)),
            floors=replace(
                self.floors, heights_km={**self.floors.heights_km, **later.floors.heights_km}
            ),
            lead_out_s=later.lead_out_s,
        )

    def with_powered(self, arc: PoweredArc, ground: Node) -> Self:
        """On to the ground, or from it."""
        if arc.is_descent:
            return replace(self.then(arc, ground), lead_out_s=0.0)
        nodes, phases = (ground, *self.nodes), (arc, *self.phases)
        renumbered = self._renumbered(self.constraints, 0, 1)
        return replace(renumbered, nodes=nodes, phases=phases, lead_in_s=0.0)

    @property
    def powered(self) -> PoweredArc | None:
        return next((each for each in self.phases if isinstance(each, PoweredArc)), None)

    @property
    def orbital_part(self) -> Self:
        """Of a plan that has a powered arc."""
        assert self.powered
        if self.powered.is_descent:
            return replace(self, nodes=self.nodes[:-1], phases=self.phases[:-1])
        renumbered = self._renumbered(self.constraints, 0, -1)
        return replace(renumbered, nodes=self.nodes[1:], phases=self.phases[1:])

    @property
    def dv(self) -> float:
        return sum(node.dv for node in self.nodes)

    @property
    def is_prescribed(self) -> bool:
        """Whether it leaves nothing to the shooting."""
        return not any(phase.is_shot for phase in self.phases)

    @property
    def tended_stays(self) -> list[int]:
        """The numbers of those phases."""
        return [
            i for i, each in enumerate(self.phases) if isinstance(each, Stay) and each.is_tended
        ]

    def _renumbered(self, constraints: Iterable[Constraint], first: int, count: int) -> Self:
        return replace(
            self,
            constraints=tuple(each.shifted(first, count) for each in constraints),
            path_constraints=tuple(each.shifted(first, count) for each in self.path_constraints),
        )

    def with_node(self, index: int, node: Node) -> "Plan":
        """With one more node, in the coast that leads to the present node `index`."""
        halves = coast_between(self.nodes[index - 1], node), coast_between(node, self.nodes[index])
        return replace(
            self._renumbered(self.constraints, index, 1),
            nodes=(*self.nodes[:index], node, *self.nodes[index:]),
            phases=(*self.phases[: index - 1], *halves, *self.phases[index:]),
        )

    def without(self, index: int) -> "Plan":
        """Less an inner node and its constraints."""
        kept = [each for each in self.constraints if index not in (each.node, each.since)]
        return replace(
            self._renumbered(kept, index, -1),
            nodes=(*self.nodes[:index], *self.nodes[index + 1 :]),
            phases=(*self.phases[: index - 1], *self.phases[index:]),
        )

    @property
    def is_in_order(self) -> bool:
        return all(one.time < other.time for one, other in pairwise(self.nodes))

    def in_order(self) -> "Plan":
        """Less the nodes that have passed a neighbour, as far as any may go. Of two, a waypoint
        with a slight burn goes first, and otherwise the one with the lesser burn."""

        def worth(node: Node) -> tuple[bool, float]:
            return not node.is_far or node.dv > SLIGHT_BURN_KM_S, node.dv

        plan, index = self, 1
        while index < len(plan.nodes):
            if plan.nodes[index - 1].time < plan.nodes[index].time:
                index += 1
                continue
            if not (spare := [i for i in (index - 1, index) if _may_go(plan.nodes, i)]):
                break
            plan = plan.without(min(spare, key=lambda i: worth(plan.nodes[i])))
            index = max(index - 1, 1)
        return plan

    def replacing(self, index: int, node: Node) -> "Plan":
        nodes = list(self.nodes)
        nodes[index] = node
        return replace(self, nodes=tuple(nodes))

    def freeing(self, index: int, *names: str) -> "Plan":
        return self.replacing(index, self.nodes[index].freeing(*names))

    def as_json(self) -> Json:
        """Times are seconds from `epoch_tdb`."""
        opening = {"format_version": FORMAT_VERSION, "epoch_tdb": self.model.epoch.tdb}
        return {**opening, "bodies": list(self.model.bodies), "plan": as_json(self)}


def plan_from_json(record: Json, model: FlightModel) -> Plan:
    """In the forces of `model`, whose epoch is not used."""
    if (version := record["format_version"]) > FORMAT_VERSION:
        raise FileError(
            f"this plan has format version {version}, and this Perilune reads up to "
            f"{FORMAT_VERSION}: upgrade it"
        )
    model = replace(model.with_bodies(record["bodies"]), epoch=Epoch.from_tdb(record["epoch_tdb"]))
    plan: Plan = from_json(record["plan"], model)
    return plan
