"""Follows the state and the costates of an optimal low-thrust arc, in the core."""

from typing import Any, NamedTuple

import numpy as np

from perilune import _core
from perilune.checks import Floats

# The parts of an extremal, along its last axis. Thrust is along the primer, the velocity's costate,
# and is on where that is longer than the mass_costate.
STATE, COSTATE, PRIMER, MASS, MASS_COSTATE = slice(0, 6), slice(6, 12), slice(9, 12), 12, 13
SIZE = 14


class Rocket(NamedTuple):
    """As the core's ExtremalModel."""

    model: int
    mu: float
    forces: Any
    length: float
    time: float
    acceleration: float
    exhaust_speed: float
    sunlit_radius: float
    smoothing: float
    always_on: bool
    rtol: float


class Followed(NamedTuple):
    reached: Floats  # At each of a case's times but its first.
    switch_times: Floats  # Of all the cases, in turn.


def follow(rocket: Rocket, starts: Floats, times: Floats) -> Followed:
    reached, switches = _core.extremals(rocket, starts, times)
    return Followed(reached, np.frombuffer(switches, float))


def throttle(size: Floats, smoothing: float, mass_costate: Floats | float) -> Floats:
    """For a primer of this size, as in the core."""
    below, above = size - mass_costate, size + mass_costate
    return np.asarray((below / np.hypot(below, smoothing) + above / np.hypot(above, smoothing)) / 2)
