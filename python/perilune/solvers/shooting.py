"""The optimiser behind every flight: the least sum of burns over chains of nodes that must join.

The records mirror those of <perilune/shooting.hpp>, which says what each field means.
"""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perilune import _core
from perilune.checks import Floats
from perilune.solvers.integration import Tolerances

Records = NDArray[np.void]
CoreForces = _core.Forces
TableView = _core.TableView

NODE = np.dtype(
    [
        ("time", "f8"),
        ("state", "f8", 6),
        ("burn", "f8", 3),
        *((name, "f8") for name in ("steering", "phase", "node_offset", "phase_unit", "time_unit")),
        *((name, "f8") for name in ("leaving_s", "arriving_s")),
        ("free", "u2"),
        *((name, "u1") for name in ("kind", "body", "center")),
        *((name, "?") for name in ("arrives", "coasts")),
        ("path", "i4"),
    ],
    align=True,
)
CHAIN = np.dtype(
    [("dv_weight", "f8"), ("damping", "f8"), ("nodes", "i4"), ("optimise", "?")], align=True
)
BOUND = np.dtype(
    [
        *((name, "f8") for name in ("low", "high", "scale", "weight")),
        *((name, "i4") for name in ("node", "quantity", "since")),
    ],
    align=True,
)
PASSAGE = np.dtype(
    [
        ("time", "f8"),
        *((name, "f8", 6) for name in ("before", "after")),
        ("local_burn", "f8", 3),
        *((name, "f8") for name in ("spent", "time_in", "time_out")),
        *((name, "f8", 6) for name in ("state_in", "state_out")),
        *((name, "f8", 3) for name in ("direction", "turn")),
    ]
)
OUTCOME = np.dtype(
    [("outlook", "f8"), ("steps", "i4"), ("joined", "?"), ("optimal", "?")],
    align=True,
)
FIRST_DAMPING = 0.02

VARIABLES = {
    "position": 0x7,
    "velocity": 0x38,
    "tilt": 0x3,
    "advance": 0x4,
    "radius": 0x8,
    "energy": 0x10,
    "path_angle": 0x20,
    "phase": 0x1,
    "node_offset": 0x2,
    "time": 0x40,
    "along": 0x80,
    "across": 0x100,
    "outward": 0x200,
    "steering": 0x400,
}


class Kind(IntEnum):
    WAYPOINT = 0
    PASS = 1
    ON_PATH = 2


class Effort(NamedTuple):
    """How hard to try."""

    optimising_steps: int = 300
    closing_steps: int = 60
    gain: float = 1e-8  # km/s: the least that is worth another step.
    first_rounding: float = 3e-3  # km/s: of the burns' lengths at zero.
    last_rounding: float = 1e-6
    passes: int = 5  # In each step, to find which constraints bind.
    memory: int = 8  # Steps whose curvature is remembered.
    looseness: float = 1.0  # Multiplies the defects allowed.


class Body(NamedTuple):
    gm: float
    radius: float
    sphere_of_influence: float
    time_unit: float
    defect_km: float
    parent: int
    is_moon: bool
    orbit: TableView | None = None
    forces: CoreForces | None = None
    smooth: CoreForces | None = None
    first: float = math.inf
    last: float = -math.inf


class Problem(NamedTuple):
    bodies: Sequence[Body]
    chains: Records
    nodes: Records
    bounds: Records
    engine: tuple[float, float, float]  # Mass, thrust and exhaust speed; or zeros, for impulses.
    needs_mass: bool
    coasts: Tolerances
    burns: Tolerances
    # These are called from every thread. They take the numbers of a path, a quantity or a body.
    path_states: Callable[[int, Floats, Floats], Floats]
    quantity_values: Callable[[int, int, bool, NDArray[np.uint8]], Floats]
    wider_tables: Callable[[int, float, float], Body]


class Answer(NamedTuple):
    nodes: Records
    defects: Floats  # After each node.
    outcomes: Records  # Of each chain.


def solve_chains(problem: Problem, effort: Effort, threads: int = 1) -> Answer:
    nodes, defects, outcomes = _core.solve_chains(problem, effort, threads)
    return Answer(nodes.view(NODE), defects.view(float).reshape(-1, 6), outcomes.view(OUTCOME))


def passages(problem: Problem) -> Records:
    """Of each node as it stands."""
    return _core.passages(problem).view(PASSAGE)


def least_radii(before: Floats, after: Floats, gm: float) -> Floats:
    """Near a point, on the conics before and after its burn."""
    return _core.least_radii(before, after, gm).reshape(before.shape[:-1])
