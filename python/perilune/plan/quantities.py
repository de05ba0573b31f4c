"""What may be constrained or made least: any function of how the craft goes through a point."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.conics import asymptote, c3_of
from perilune.astro.equators import declination_deg, inclination_deg
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.plan.model import FlightModel
from perilune.plan.spacecraft import Spacecraft
from perilune.plan.storable import Storable
from perilune.solvers.shooting import least_radii


class Point(NamedTuple):
    """Arrays have any leading axes. States are about `body`, as if the burn took no time."""

    model: FlightModel
    body: str
    time: Floats  # Of a finite burn, its middle.
    before: Floats
    after: Floats
    burn: Floats  # In any axes.
    ignition: Floats
    cutoff: Floats
    craft: Spacecraft
    spent: Floats  # The dv of all earlier burns.
    arrives: bool = False

    @property
    def own(self) -> Floats:
        """On the orbit that is left, or on the one that is reached."""
        return self.after if self.arrives else self.before

    @property
    def away(self) -> Floats:
        """On the other side of the burn."""
        return self.before if self.arrives else self.after

    @property
    def tdb(self) -> Floats:
        return self.model.epoch.tdb + self.time


@dataclass(frozen=True)
class Quantity(Storable):
    """A new one gives `at`, its `unit` and its `scale`. The solver takes its partials by
    differences, in the same batch as the value."""

    unit: ClassVar[str]
    scale: ClassVar[float]  # A large change, in that unit.
    needs_mass: ClassVar[bool] = False

    def at(self, point: Point) -> Floats:
        raise NotImplementedError

    def is_only_a_time(self, craft: Spacecraft) -> bool:
        """If so, nothing but the time of its node can change it."""
        return False

    def in_words(self, amount: float) -> str:
        return f"{amount:,.0f} {self.unit}" if amount >= 1e3 else f"{amount:.3g} {self.unit}"


class Time(Quantity, kind="time"):
    unit, scale = "s", DAY

    def at(self, point: Point) -> Floats:
        return point.time

    def is_only_a_time(self, craft: Spacecraft) -> bool:
        return type(self) is Time or not craft.has_finite_burns

    def in_words(self, amount: float) -> str:
        return f"{amount / DAY:.3g} days"


class Ignition(Time, kind="ignition"):
    def at(self, point: Point) -> Floats:
        return point.ignition


class Cutoff(Time, kind="cutoff"):
    def at(self, point: Point) -> Floats:
        return point.cutoff


class Duration(Quantity, kind="duration"):
    """Of a finite burn."""

    unit, scale = "s", 1e3

    def at(self, point: Point) -> Floats:
        return point.cutoff - point.ignition


class Height(Quantity, kind="height"):
    """The least near the point, on the conics before and after its burn."""

    unit, scale = "km", 1e3

    def at(self, point: Point) -> Floats:
        body = BODIES[point.body]
        return least_radii(point.before, point.after, body.gm) - body.radius_km


class Distance(Quantity, kind="distance"):
    unit, scale = "km", 1e5

    def at(self, point: Point) -> Floats:
        return norm(point.own)


class C3(Quantity, kind="c3"):
    """A body of no known gravity is a path about the Sun, and the burn is the excess velocity."""

    unit, scale = "km2/s2", 1.0

    def at(self, point: Point) -> Floats:
        return norm(point.burn) ** 2 if point.body == "sun" else c3_of(point.away, point.body)


class Declination(Quantity, kind="declination"):
    """Of the asymptote, to the body's equator."""

    unit, scale = "degrees", 60.0

    def at(self, point: Point) -> Floats:
        if point.body == "sun":
            return np.degrees(np.arcsin(unit((point.away - point.own)[..., 3:])[..., 2]))
        heading = asymptote(point.away, BODIES[point.body].gm, not point.arrives)
        return declination_deg(heading, point.body, point.tdb)


class Inclination(Quantity, kind="inclination"):
    """To the body's equator."""

    unit, scale = "degrees", 50.0

    def at(self, point: Point) -> Floats:
        return inclination_deg(point.own, point.body, point.tdb)


class Dv(Quantity, kind="dv"):
    unit, scale = "km/s", 1.0

    def at(self, point: Point) -> Floats:
        return norm(point.burn)


class Mass(Quantity, kind="mass"):
    """After the burn."""

    unit, scale, needs_mass = "kg", 100.0, True

    def at(self, point: Point) -> Floats:
        return point.craft.mass_after(point.spent + norm(point.burn))
