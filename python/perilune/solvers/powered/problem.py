"""What is asked of a powered flight, and the steering that answers it."""

import math
from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from perilune import _core
from perilune.checks import Floats

STEPS = 4  # Of the integrator, in each segment.
POSITION, VELOCITY, STATE, MASS = slice(0, 3), slice(3, 6), slice(0, 6), 6


class Joining(IntEnum):
    """How the flight may meet the orbit."""

    THERE = 0  # At the state itself.
    ON_ITS_CONIC = 1
    AT_ANY_RANGE = 2  # At the state's height and speeds, anywhere in its plane.


class Funnel(NamedTuple):
    """The path keeps above a cone about the site, as far out as that is under the floor."""

    floor_km: float
    slope: float  # Of the cone: the tangent of its angle.


class Problem(NamedTuple):
    """In axes whose z is the pole of the orbit, and whose x points at `junction`."""

    gm: float
    exhaust_km_s: float  # Negative for a descent.
    thrust: float
    least_throttle: float
    mass_kg: float  # At the near end of an ascent, and at the far end of a descent.
    gate: Floats  # The state at the near end.
    site: Floats  # Its state at that moment.
    junction: Floats
    joining: Joining
    is_upright: bool = False  # Whether it turns from the vertical at the gate.
    turn_rate: float = math.inf  # Radians a second.
    funnel: Funnel | None = None
    holds_throttles: bool = False  # Whether each arc keeps the one that it has.
    only_closes: bool = False  # Whether it moves only as far as meeting everything takes.

    @property
    def is_descent(self) -> bool:
        return self.exhaust_km_s < 0

    @property
    def is_throttled(self) -> bool:
        return self.least_throttle < 1 and not self.holds_throttles

    @property
    def ground_km(self) -> float:
        return math.hypot(*self.site[POSITION])

    @property
    def up(self) -> Floats:
        return self.site[POSITION] / self.ground_km


class Steering(NamedTuple):
    """Arcs of steady throttle. Each is cut into even segments, over which the thrust turns."""

    seconds: Floats
    throttles: Floats
    counts: tuple[int, ...]  # Of segments.
    directions: Floats  # At the ends of the segments.
    gate_kg: float
    inner_arcs: int = 0  # Those that are within the funnel's rim.

    @property
    def segment_seconds(self) -> Floats:
        return (self.seconds / self.counts).repeat(self.counts)

    @property
    def segment_throttles(self) -> Floats:
        return self.throttles.repeat(self.counts)

    def times(self, steps: int = STEPS) -> Floats:
        return np.concatenate([[0], (self.segment_seconds / steps).repeat(steps).cumsum()])

    def far_kg(self, problem: Problem) -> float:
        impulse = problem.thrust * float(self.seconds @ self.throttles)
        return self.gate_kg - impulse / problem.exhaust_km_s

    def dv_km_s(self, problem: Problem) -> float:
        return problem.exhaust_km_s * math.log(self.gate_kg / self.far_kg(problem))


class Layout(NamedTuple):
    """Where the core finds each control."""

    seconds: np.ndarray
    thrusts: np.ndarray
    directions: np.ndarray

    @staticmethod
    @cache
    def of(segments: int) -> "Layout":
        firsts = MASS + 1 + 5 * np.arange(segments + 1)
        return Layout(firsts[:-1] + 3, firsts[:-1] + 4, firsts[:, None] + np.arange(3))


def controls_of(problem: Problem, steering: Steering) -> Floats:
    layout = Layout.of(sum(steering.counts))
    controls = np.empty(layout.directions[-1, -1] + 1)
    controls[STATE], controls[MASS] = problem.gate, steering.gate_kg
    controls[layout.seconds] = steering.segment_seconds
    controls[layout.thrusts] = problem.thrust * steering.segment_throttles
    controls[layout.directions] = steering.directions
    return controls


class CoreModel(NamedTuple):
    """As the core's PoweredModel."""

    gm: float
    exhaust_speed: float
    steps: int
    radius: float
    climb: float
    speed: float
    joining: Joining
    far_mass: float
    seconds: float = 1.0
    offset: Sequence[float] = (0.0,) * 6

    @classmethod
    def of(cls, problem: Problem, steps: int = STEPS) -> "CoreModel":
        radius, _, _, climb, speed, _ = problem.junction.tolist()
        junction = radius, climb, speed, problem.joining
        return cls(problem.gm, problem.exhaust_km_s, steps, *junction, problem.mass_kg)


class Followed(NamedTuple):
    points: Floats  # The state and the mass after each step.
    point_partials: Floats
    values: Floats  # The dv, and then the misses at the junction.
    value_partials: Floats


def followed(model: CoreModel, controls: Floats, tangents: Floats) -> Followed:
    return Followed(*_core.powered(model, controls, tangents))


def points_of(problem: Problem, steering: Steering, steps: int = STEPS) -> Floats:
    controls = controls_of(problem, steering)
    return followed(CoreModel.of(problem, steps), controls, np.empty((len(controls), 0))).points
