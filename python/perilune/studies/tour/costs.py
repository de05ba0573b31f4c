"""What the ends of a tour, its flybys and its stay cost, and their limits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perilune.astro.orientation import cross, norm
from perilune.checks import Floats
from perilune.studies.tour.itinerary import Stop

# What the optimiser pays for a km/s beyond a limit. It must be more than that km/s could save.
STRICTNESS = 30.0


class Charge(NamedTuple):
    dv: Floats  # Of a flyby, the gain of speed, which may be negative.
    excesses: list[Floats]  # Each is over 0 where a limit is broken, and is paid in km/s.


def turn_between(arriving: Floats, leaving: Floats) -> Floats:
    return np.asarray(np.arctan2(norm(cross(arriving, leaving)), np.vecdot(arriving, leaving)))


def turn_at(radius: Floats | float, speed_in: Floats, speed_out: Floats, gm: float) -> Floats:
    return np.asarray(sum(np.arcsin(gm / (gm + radius * v * v)) for v in (speed_in, speed_out)))


def periapsis_for(
    turn: Floats, speed_in: Floats, speed_out: Floats, gm: float, steps: int = 30
) -> Floats:
    """The common periapsis of two hyperbolas, by Newton's method on its logarithm."""
    turn = np.clip(turn, 1e-6, np.pi - 1e-4)
    radius = gm / (speed_in * speed_out) * (1 / np.sin(turn / 2) - 1)
    for _ in range(steps):
        rises = [radius * v * v / gm for v in (speed_in, speed_out)]
        slope = sum(np.sqrt(rise / (rise + 2)) / (1 + rise) for rise in rises)
        miss = turn_at(radius, speed_in, speed_out, gm) - turn
        radius = radius * np.exp(np.clip(miss / slope, -1, 1))
        if not (abs(miss) > 1e-8).any():
            break
    return np.asarray(radius)


def periapsis_gain(radius: Floats, speed_in: Floats, speed_out: Floats, gm: float) -> Floats:
    escape = 2 * gm / radius
    return np.asarray(np.sqrt(speed_out**2 + escape) - np.sqrt(speed_in**2 + escape))


@dataclass(frozen=True)
class Costs:
    """Each function takes excess speeds."""

    departure_dv: Callable[[Floats], Floats]
    arrival_dv: Callable[[Floats], Floats]
    stay_dv: Callable[[Floats], Floats] = np.zeros_like  # To arrive, and as much to leave.
    departure_speeds: tuple[float, float] = (0.0, np.inf)
    most_declination: float | None = None
    most_arrival_speed: float = np.inf
    powered_flybys: bool = True
    origin_pole: tuple[float, ...] = (0.0, 0.0, 1.0)

    def departure(self, vinf: Floats) -> Charge:
        speed, (low, high) = norm(vinf), self.departure_speeds
        excesses = [low - speed] * bool(low > 0) + [speed - high] * bool(np.isfinite(high))
        if self.most_declination is not None:
            reach = speed * np.sin(min(self.most_declination, np.pi / 2))
            northward = vinf @ self.origin_pole
            excesses += [northward - reach, -northward - reach]
        return Charge(self.departure_dv(speed), [STRICTNESS * excess for excess in excesses])

    def arrival(self, vinf: Floats) -> Charge:
        speed = norm(vinf)
        excess = STRICTNESS * (speed - self.most_arrival_speed)
        return Charge(self.arrival_dv(speed), [excess] * bool(np.isfinite(self.most_arrival_speed)))

    def flyby(self, stop: Stop, arriving: Floats, leaving: Floats) -> Charge:
        """With a tangential burn at periapsis."""
        speeds, turn = (norm(arriving), norm(leaving)), turn_between(arriving, leaving)
        radius = periapsis_for(turn, *speeds, stop.gm)
        # A turn beyond the planet's would take about this dv, and a deep-space burn saves no more.
        weight = 3 * (speeds[0] + speeds[1])
        excesses = [weight * (turn - turn_at(stop.least_radius, *speeds, stop.gm))]
        if np.isfinite(stop.most_radius):
            excesses.append(weight * (turn_at(stop.most_radius, *speeds, stop.gm) - turn))
            # Any slower, and it would linger by the planet, which patched conics leave out.
            slowest = np.sqrt(2 * stop.gm / stop.most_radius)
            excesses.append(STRICTNESS * (slowest - np.minimum(*speeds)))
        return Charge(periapsis_gain(radius, *speeds, stop.gm), excesses)

    def rough_flyby(self, stop: Stop, arriving: Floats, leaving: Floats) -> Floats:
        """For a coarse grid: what a polish may bring it to."""
        speeds, turn = (norm(arriving), norm(leaving)), turn_between(arriving, leaving)
        radius = np.maximum(periapsis_for(turn, *speeds, stop.gm, 0), stop.least_radius)
        short = np.maximum(turn - turn_at(stop.least_radius, *speeds, stop.gm), 0)
        return np.asarray(
            abs(periapsis_gain(radius, *speeds, stop.gm)) + short * np.minimum(*speeds)
        )
