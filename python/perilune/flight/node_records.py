"""Nodes as the records that the optimiser takes, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.plan.nodes import BURN, ORIENTATION, Node, OnPath, Pass, Waypoint
from perilune.plan.paths import Path
from perilune.plan.phases import Coast, Phase
from perilune.solvers.shooting import NODE, VARIABLES, Kind, Records

BODY_NAMES = tuple(BODIES)
BODY_NUMBERS = {name: number for number, name in enumerate(BODY_NAMES)}
_KINDS: dict[int, type[Node]] = {each.kind: each for each in (Waypoint, Pass, OnPath)}
_NAMES = {
    kind: (*own, "time", *BURN, "steering")
    for kind, own in (
        (Kind.WAYPOINT, ("position", "velocity")),
        (Kind.PASS, (*ORIENTATION, "radius", "energy", "path_angle")),
        (Kind.ON_PATH, ("phase", "node_offset")),
    )
}


@cache
def freedom(*names: str) -> int:
    return sum({VARIABLES[name] for name in names})


def records_of(
    nodes: Sequence[Node], phases: Sequence[Phase | None], paths: Sequence[Path]
) -> Records:
    """`phases` are those after each node. A node's path is named by its place in `paths`."""
    records = np.zeros(len(nodes), NODE)
    for name in ("time", "state", "burn", "steering", "phase", "node_offset", "kind", "arrives"):
        records[name] = [getattr(node, name) for node in nodes]
    records["free"] = [freedom(*node.free) for node in nodes]
    records["body"] = [BODY_NUMBERS[node.body] for node in nodes]
    numbers = {path: number for number, path in enumerate(paths)}
    records["path"] = [numbers[node.path] if node.path else -1 for node in nodes]
    records["coasts"] = [isinstance(phase, Coast) for phase in phases]
    coasts = [
        phase if isinstance(phase, Coast) else Coast(node.center)
        for node, phase in zip(nodes, phases, strict=True)
    ]
    records["center"] = [BODY_NUMBERS[coast.center] for coast in coasts]
    records["leaving_s"] = [coast.leaving_s for coast in coasts]
    records["arriving_s"] = [coast.arriving_s for coast in coasts]
    return records


def moved(nodes: Sequence[Node], records: Records) -> list[Node]:
    """With the numbers of their records."""
    names = ("time", "phase", "node_offset", "steering")
    return [
        replace(node, state=state, burn=burn, **dict(zip(names, numbers, strict=True)))
        for node, state, burn, numbers in zip(
            nodes,
            records["state"].copy(),
            records["burn"].copy(),
            records[list(names)].tolist(),
            strict=True,
        )
    ]


def nodes_of(records: Records, paths: Mapping[int, Path]) -> list[Node]:
    blanks = [
        _KINDS[kind](
            time=0.0,
            state=np.empty(6),
            body=BODY_NAMES[body],
            arrives=arrives,
            free=tuple(name for name in _NAMES[kind] if free & VARIABLES[name]),
            path=paths[path] if path >= 0 else None,
        )
        for kind, body, arrives, free, path in records[
            ["kind", "body", "arrives", "free", "path"]
        ].tolist()
    ]
    return moved(blanks, records)
