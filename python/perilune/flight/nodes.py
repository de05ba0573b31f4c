"""The points that a trajectory is anchored to. Each turns a few variables into a burn.

All variables are zero at the first guess, and are scaled to radians, km/s, or about a day.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Floats
from perilune.flight.sky import Sky
from perilune.flight.trajectory import Leg, burn_row
from perilune.studies.result import Row

FREE = (-math.inf, math.inf)


class Passage(NamedTuple):
    """The times and states at which the craft reaches a node and leaves it."""

    t_in: float
    before: Floats
    t_out: float
    after: Floats
    dv: float
    equalities: tuple[float, ...] = ()
    inequalities: tuple[float, ...] = ()


@dataclass(kw_only=True)
class Node:
    sky: Sky
    place: str
    center: str
    time: float
    slack: tuple[float, float] | None = None  # The seconds by which its time may move.
    time_unit: float = DAY

    @property
    def size(self) -> int:
        raise NotImplementedError

    def passage(self, z: Floats) -> Passage:
        raise NotImplementedError

    def bounds(self) -> list[tuple[float, float]]:
        """The time, where it is free, is the last variable."""
        timing = (
            [(self.slack[0] / self.time_unit, self.slack[1] / self.time_unit)] if self.slack else []
        )
        return [FREE] * (self.size - len(timing)) + timing

    def when(self, z: Floats) -> float:
        return float(self.time + (z[-1] * self.time_unit if self.slack else 0))

    def burns(self, z: Floats) -> list[Row]:
        here = self.passage(z)
        return (
            [burn_row(self.sky, self.place, here.t_in, (here.after - here.before)[3:])]
            if here.dv
            else []
        )

    def legs(self, z: Floats) -> list[Leg]:
        return []

    def condition(self, miss: float) -> str:
        """Its equality, in words, for the message of a corrector that fails."""
        return f"a condition at {self.place} by {abs(miss):.2g}"


@dataclass(kw_only=True)
class OnPath(Node):
    """Leaves or joins a known path by a burn in any direction."""

    path: Callable[[float], Floats]
    change: Floats  # The guess of the free velocity less the path's.
    leaves: bool
    shifted: Callable[[float, float], Floats] | None = (
        None  # How the path moves with one more variable.
    )
    free_of_charge: bool = False  # An impact, which needs no burn.

    @property
    def size(self) -> int:
        return 3 + bool(self.shifted) + bool(self.slack)

    def passage(self, z: Floats) -> Passage:
        t, change = self.when(z), self.change + z[:3]
        on = self.path(t) + (self.shifted(t, z[3]) if self.shifted else 0)
        off = on + np.append([0, 0, 0], change)
        if self.free_of_charge:
            return Passage(t, off, t, off, 0.0)
        return (
            Passage(t, on, t, off, float(norm(change)))
            if self.leaves
            else Passage(t, off, t, on, float(norm(change)))
        )


def turned_axes(axes: Floats, rotation: Floats) -> Floats:
    return np.asarray(scipy.spatial.transform.Rotation.from_rotvec(rotation).as_matrix().T @ axes)


@dataclass(kw_only=True)
class AtApsis(Node):
    """A burn at a periapsis of fixed radius, which may turn to face any way.

    The speed on a side that is a parking or a capture orbit is fixed. At a flyby, the burn may also
    push across the plane, and outward if it has a `floor_km` to keep above.
    """

    body: str
    radius: float
    axes: Floats  # Rows: outward, along the velocity, and the pole.
    speed_in: float
    velocity_out: Floats  # In those axes.
    fixed: str = ""  # "in", "out", or neither.
    floor_km: float | None = None
    inclination: tuple[Floats, float] | None = None  # A pole, and the angle from it.

    @property
    def size(self) -> int:
        return 4 + (0 if self.fixed else 2 + (self.floor_km is not None)) + bool(self.slack)

    def passage(self, z: Floats) -> Passage:
        t, axes = self.when(z), turned_axes(self.axes, z[:3])
        incoming, outgoing = np.array([0, self.speed_in, 0]), self.velocity_out.copy()
        (outgoing if self.fixed == "in" else incoming)[1] += z[3]
        clearance = []
        if not self.fixed:
            outgoing[1:] += z[4:6]
        if self.floor_km is not None:
            outgoing[0] += z[6]
            body = BODIES[self.body]
            square = float(outgoing @ outgoing)
            p = self.radius**2 * (square - min(float(outgoing[0]), 0) ** 2) / body.gm
            e = math.sqrt(max(1 + p * (square / body.gm - 2 / self.radius), 0))
            clearance = [(p / (1 + e) - body.radius_km - self.floor_km) / 1e3]
        origin = self.sky.body(self.body, self.center, t)
        before, after = (
            origin + np.append(self.radius * axes[0], v @ axes) for v in (incoming, outgoing)
        )
        return Passage(
            t,
            before,
            t,
            after,
            float(norm(outgoing - incoming)),
            tilt_miss(axes, self.inclination),
            tuple(clearance),
        )

    def condition(self, miss: float) -> str:
        return tilt_in_words(miss)


def tilt_in_words(miss: float) -> str:
    return f"the inclination by {math.degrees(abs(miss)):.3g} degrees"


def tilt_miss(axes: Floats, inclination: tuple[Floats, float] | None) -> tuple[float, ...]:
    return (
        ()
        if inclination is None
        else (math.acos(np.clip(axes[2] @ inclination[0], -1, 1)) - inclination[1],)
    )


def hyperbola_axes(
    body: str, radius: float, vinf: Floats, pole: Floats, leaving: bool
) -> tuple[Floats, float]:
    """The periapsis axes and speed of the hyperbola with this asymptote whose pole is nearest
    `pole`."""
    gm, speed, along = BODIES[body].gm, float(norm(vinf)), unit(vinf)
    normal = unit(pole - (pole @ along) * along)
    e = 1 + radius * speed**2 / gm
    # The second term is the direction of the B vector.
    outward = (-along if leaving else along) / e + math.sqrt(1 - e**-2) * cross(along, normal)
    return np.array([outward, cross(normal, outward), normal]), math.sqrt(
        speed**2 + 2 * gm / radius
    )
