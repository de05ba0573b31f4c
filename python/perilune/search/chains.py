"""Many chains of nodes as one array of records, for searches that hold thousands."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Flags, Floats, Indices
from perilune.flight.node_records import BODY_NUMBERS
from perilune.plan.model import FlightModel
from perilune.search.selection import ranges
from perilune.solvers.shooting import NODE, Kind, Records

EARTH_NUMBER, MOON_NUMBER = BODY_NUMBERS["earth"], BODY_NUMBERS["moon"]
APART_S = 1e9  # Between chains, when their times are laid end to end.
_RAW = np.dtype(("V", NODE.itemsize))  # NumPy moves these ten times as fast as records.


def new_nodes(count: int, **fields: object) -> Records:
    """Joined by coasts about the Earth."""
    nodes = np.zeros(count, NODE)
    usual = {"body": EARTH_NUMBER, "center": EARTH_NUMBER, "coasts": True, "path": -1}
    for name, values in (usual | fields).items():
        nodes[name] = values
    return nodes


def picked(nodes: Records, which: Indices | Flags) -> Records:
    return nodes.view(_RAW)[which].view(NODE)


def joined_nodes(parts: Sequence[Records]) -> Records:
    return np.concatenate([part.view(_RAW) for part in parts]).view(NODE)


def are_passes(nodes: Records, body: int) -> Flags:
    return np.asarray((nodes["kind"] == Kind.PASS) & (nodes["body"] == body))


def sides(nodes: Records) -> tuple[Floats, Floats]:
    """The states before the burns and after them."""
    burns, arrives = np.pad(nodes["burn"], ((0, 0), (3, 0))), nodes["arrives"][:, None]
    return nodes["state"] - arrives * burns, nodes["state"] + ~arrives * burns


def body_places(model: FlightModel, nodes: Records) -> Floats:
    """The state of each node's body about the Earth."""
    places, lunar = np.zeros((len(nodes), 6)), nodes["body"] == MOON_NUMBER
    places[lunar] = model.body("moon", "earth", nodes["time"][lunar])
    return places


@dataclass(frozen=True, eq=False)
class Chains:
    nodes: Records  # Chain after chain.
    sizes: Indices

    @classmethod
    def of(cls, parts: Sequence[tuple[Records, Indices]], count: int) -> Self:
        """From nodes, each with the number of its chain. A chain has them in the order given."""
        owner = np.concatenate([owner for _, owner in parts])
        nodes = joined_nodes([nodes for nodes, _ in parts])
        sizes = np.bincount(owner, minlength=count)
        return cls(picked(nodes, np.argsort(owner, kind="stable")), sizes)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        sizes = np.concatenate([part.sizes for part in parts])
        return cls(joined_nodes([part.nodes for part in parts]), sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def owner(self) -> Indices:
        """The chain of each node."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def firsts(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def lasts(self) -> Indices:
        return np.cumsum(self.sizes) - 1

    @cached_property
    def is_inner(self) -> Flags:
        flags = np.ones(len(self.nodes), bool)
        flags[self.firsts] = flags[self.lasts] = False
        return flags

    @cached_property
    def clock(self) -> Floats:
        """The nodes' times, with the chains laid end to end."""
        return np.asarray(self.nodes["time"] + APART_S * self.owner)

    @cached_property
    def dv(self) -> Floats:
        """Of each node."""
        return norm(self.nodes["burn"])

    def total(self, values: Floats | Flags) -> Floats:
        """Over the nodes of each chain."""
        return np.asarray(np.bincount(self.owner, values, len(self)), float)

    def running_total(self, values: Floats) -> Floats:
        """Over the nodes before each, in its chain."""
        sums = np.cumsum(values) - values
        return np.asarray(sums - sums[self.firsts][self.owner])

    def at(self, which: Indices | Flags | slice) -> Self:
        return self.stretches(self.firsts[which], self.lasts[which] + 1)

    def stretches(self, firsts: Indices, ends: Indices) -> Self:
        """A chain for each run of nodes."""
        return type(self)(picked(self.nodes, ranges(firsts, ends)[1]), ends - firsts)

    def keeping(self, nodes: Flags) -> Self:
        sizes = np.bincount(self.owner[nodes], minlength=len(self))
        return type(self)(picked(self.nodes, nodes), sizes)

    def adding(self, nodes: Records, owner: Indices) -> Self:
        """With more inner nodes, each in its place by time."""
        times = np.append(self.nodes["time"], nodes["time"])
        times[self.firsts], times[self.lasts] = -np.inf, np.inf
        owner = np.append(self.owner, owner)
        every = picked(joined_nodes([self.nodes, nodes]), np.lexsort((times, owner)))
        return type(self)(every, np.bincount(owner, minlength=len(self)))
