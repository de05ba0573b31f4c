"""A lander's vertical stretch and its hover, as steps of steady thrust outward from the ground."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from perilune.errors import ConvergenceError
from perilune.plan.phases import PoweredArc
from perilune.plan.spacecraft import Spacecraft

_STEP_S, _MOST_STEPS = 2.0, 100  # While the thrust follows the weight.


class Vertical(NamedTuple):
    """A descent is followed backward, so it climbs too, and gains mass."""

    steps: tuple[tuple[float, float], ...]  # The seconds and the thrust, in kg km/s^2.
    height_km: float
    speed_km_s: float
    mass_kg: float

    @property
    def seconds(self) -> float:
        return sum(seconds for seconds, _ in self.steps)


class _Column(NamedTuple):
    """The air over a site, if it had any."""

    gravity_km_s2: float
    radius_km: float
    exhaust_km_s: float  # Negative for a descent.
    least: float  # Thrusts.
    full: float

    def gravity(self, height_km: float) -> float:
        return self.gravity_km_s2 / (1 + height_km / self.radius_km) ** 2

    def burnt(self, now: Vertical, thrust: float, seconds: float) -> Vertical:
        share = thrust * seconds / self.exhaust_km_s / now.mass_kg
        gain = -self.exhaust_km_s * math.log1p(-share)
        # The mean of the gain over the time, by the rocket equation.
        mean = self.exhaust_km_s - gain * (1 - share) / share if abs(share) > 1e-6 else gain / 2
        lift = (now.speed_km_s + mean) * seconds
        gravity = self.gravity(now.height_km + (lift - self.gravity_km_s2 * seconds**2 / 2) / 3)
        return Vertical(
            (*now.steps, (seconds, thrust)),
            now.height_km + lift - gravity * seconds**2 / 2,
            now.speed_km_s + gain - gravity * seconds,
            now.mass_kg * (1 - share),
        )

    def steady(self, now: Vertical, seconds: float) -> Vertical:
        count = min(math.ceil(seconds / _STEP_S), _MOST_STEPS)
        for step in np.full(count, seconds / max(count, 1)).tolist():
            gravity = self.gravity(now.height_km + now.speed_km_s * step / 2)
            mass = now.mass_kg * math.exp(-gravity * step / self.exhaust_km_s)
            thrust = (now.mass_kg - mass) * self.exhaust_km_s / step
            height = now.height_km + now.speed_km_s * step
            now = Vertical((*now.steps, (step, thrust)), height, now.speed_km_s, mass)
        return now

    def to_height(self, now: Vertical, height_km: float) -> float:
        """The seconds at full thrust."""
        spare = self.full / now.mass_kg - self.gravity_km_s2
        longest = 1.5 * math.sqrt(2 * height_km / spare) if spare > 0 else 0.0
        if self.exhaust_km_s > 0:
            longest = min(longest, 0.9 * now.mass_kg * self.exhaust_km_s / self.full)

        def excess(seconds: float) -> float:
            return self.burnt(now, self.full, seconds).height_km - height_km

        if excess(longest) < 0:
            raise ConvergenceError("the engine is too weak for the vertical stretch")
        return float(scipy.optimize.brentq(excess, 0, longest))

    def stopped(self, now: Vertical) -> Vertical:
        """At the least thrust: as it is flown, the drop from a hover."""
        spare = self.gravity(now.height_km) - self.least / now.mass_kg
        if spare < 0.01 * self.gravity_km_s2:
            raise self.too_strong(now.mass_kg)
        seconds = now.speed_km_s / spare
        for _ in range(4):
            seconds += self.burnt(now, self.least, seconds).speed_km_s / spare
        return self.burnt(now, self.least, seconds)

    def too_strong(self, mass_kg: float) -> ConvergenceError:
        return ConvergenceError(
            f"to hover or to sink steadily, the throttle must go under the weight at touchdown, "
            f"{1e3 * mass_kg * self.gravity_km_s2:,.0f} N, and its least is {1e3 * self.least:,.0f}"
        )


def _to_the_top(column: _Column, ground: Vertical, arc: PoweredArc) -> Vertical:
    height, speed = arc.vertical_km, arc.vertical_km_s
    if speed and not arc.hover_s:
        return column.steady(ground, height / speed)
    if speed:
        drop_km = 0.0
        for _ in range(3):
            if drop_km > height:
                raise ConvergenceError("vertical_m is too short to reach vertical_m_s from a hover")
            steady = column.steady(ground, (height - drop_km) / speed)
            drop_km = (top := column.stopped(steady)).height_km - steady.height_km
        return top
    seconds = column.to_height(ground, height)
    if not arc.hover_s:
        return column.burnt(ground, column.full, seconds)

    def topped(braking_s: float) -> Vertical:
        return column.stopped(column.burnt(ground, column.full, braking_s))

    return topped(scipy.optimize.brentq(lambda s: topped(s).height_km - height, 0, seconds))


def vertical(
    arc: PoweredArc, craft: Spacecraft, ground_kg: float, gravity_km_s2: float
) -> Vertical:
    """Raises ConvergenceError if the engine cannot fly it."""
    full, exhaust = craft.thrust_n / 1e3, -arc.sense * craft.exhaust_km_s
    column = _Column(gravity_km_s2, arc.site.radius_km, exhaust, craft.least_throttle * full, full)
    now = Vertical((), 0.0, arc.vertical_km_s or 0.0, ground_kg)
    now = column.steady(_to_the_top(column, now, arc) if arc.vertical_km else now, arc.hover_s)
    thrusts = [thrust for _, thrust in now.steps]
    if min(thrusts, default=full) < column.least:
        raise column.too_strong(ground_kg)
    if max(thrusts, default=full) > full:
        raise ConvergenceError("the engine is too weak to hover")
    return now
