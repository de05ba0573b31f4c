"""Flies batches of spirals in the core. The records mirror those of <perilune/low_thrust.hpp>."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perilune import _core
from perilune.checks import Floats

Records = NDArray[np.void]

CRAFT = np.dtype([("t", "f8"), ("state", "f8", 6), ("mass", "f8"), ("dark_since", "f8")])
GAINS = np.dtype(
    [
        *((name, "f8") for name in ("axis", "eccentricity", "inclination")),
        *((name, "f8", 3) for name in ("pole", "eccentricity_weight", "inclination_weight")),
        ("threshold", "f8", 3),
        *((name, "f8") for name in ("oberth", "clearance", "expected_dv")),
        *((name, "f8") for name in ("wait_until", "deadline", "quiet_distance", "argument")),
    ]
)
_TALLIES = ("belt_seconds", "longest_dark_seconds", "lowest", "revolutions", "dv_to_go")
END = np.dtype([("last", CRAFT), *((n, "f8") for n in _TALLIES), ("outcome", "u1")], align=True)
STEP = np.dtype([("start", CRAFT), ("thrust", "f8"), ("direction", "f8", 3), ("turn", "f8", 3)])


class Law(IntEnum):
    REACH = 0
    APPROACH = 1
    BRAKE = 2


class Outcome(IntEnum):
    ARRIVED = 0
    LATE = 1
    TOO_LOW = 2
    LOST = 3
    SPENT = 4


class Stage(NamedTuple):
    forces: Any
    law: Law
    thrust: float  # kg km/s^2
    exhaust_speed: float
    gm: float
    radius: float
    floor: float
    farthest: float
    steps_per_revolution: float
    rtol: float
    axis_tolerance: float
    eccentricity_tolerance: float
    inclination_tolerance: float
    sun: Any = None
    other: Any = None
    other_gm: float = 0.0
    other_radius: float = 0.0
    other_floor: float = 0.0
    sphere: float = 0.0
    inner_belt: float = 0.0
    outer_belt: float = 0.0


def _numbers(records: Records) -> Floats:
    return np.ascontiguousarray(records).view(np.float64)


def fly_spirals(stage: Stage, starts: Records, gains: Records, threads: int) -> Records:
    starts = np.broadcast_to(starts, gains.shape)
    ends, _ = _core.spirals(stage, _numbers(starts), _numbers(gains), False, threads)
    return np.frombuffer(ends, END)


def fly_spiral(stage: Stage, start: Records, gains: Records) -> tuple[Records, Records]:
    """Of one case: its end, and its steps."""
    end, steps = _core.spirals(stage, _numbers(start), _numbers(gains), True, 1)
    return np.frombuffer(end, END), np.frombuffer(steps, STEP)
