"""A launch from a pad, through a circular parking orbit, to a tangential injection.

The launcher's part is geometry, and is not flown. Its plane holds the pad at lift-off, and turns
under J2 while it coasts. The craft's flight starts just after the injection.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from erfa import ufunc as erfa

from perilune.astro import surfaces
from perilune.astro.bodies import EARTH, EARTH_J2, EARTH_SPIN
from perilune.astro.conics import c3_of
from perilune.astro.equators import inclination_deg
from perilune.astro.orientation import cross, norm, turned, turned_back, unit
from perilune.checks import Floats
from perilune.plan.constraints import Constraint
from perilune.plan.geometry import wrapped_deg
from perilune.plan.model import FlightModel
from perilune.plan.nodes import ORIENTATION, Node, Pass, hyperbola_periapsis
from perilune.plan.places.place import Guess, Place
from perilune.plan.quantities import Point, Quantity
from perilune.plan.records import Launch
from perilune.plan.storable import Storable

ASCENT_S, _ASCENT_ANGLE = 600.0, math.radians(20)  # About those of most launchers.
_ITERATIONS = 8  # Each gains a factor of 16: the orbit's rate over the Earth's.


class Ascent(NamedTuple):
    """The launch that would lead to an injection."""

    coast_s: Floats
    pad: Floats  # Its direction at lift-off in ICRF axes, turned as the plane is by the injection.
    miss_deg: Floats  # Of the pad from the plane.
    azimuth_deg: Floats  # Over the turning ground.


@dataclass(frozen=True)
class Pad(Place, Storable, kind="pad"):
    latitude_deg: float  # Geodetic.
    longitude_deg: float
    azimuths_deg: tuple[float, float]
    parking_km: float
    revolution: int  # Of the parking orbit, on which the injection is. The first is 1.
    shown_s = 0.0
    free: ClassVar = (*ORIENTATION, "energy")

    @property
    def radius_km(self) -> float:
        return EARTH.radius_km + self.parking_km

    @property
    def speed_km_s(self) -> float:
        return math.sqrt(EARTH.gm / self.radius_km)

    @property
    def coasts_s(self) -> tuple[float, float]:
        period = math.tau * self.radius_km / self.speed_km_s
        return (self.revolution - 1) * period, self.revolution * period

    def ascent(self, tdb: Floats, states: Floats) -> Ascent:
        axes, rate = surfaces.fixed_axes("earth", tdb), self.speed_km_s / self.radius_km
        fixed = turned(axes, states)
        outward, pole = unit(fixed[..., :3]), unit(cross(fixed[..., :3], fixed[..., 3:]))
        regression = 1.5 * rate * EARTH_J2 * (EARTH.radius_km / self.radius_km) ** 2 * pole[..., 2]
        site = surfaces.fixed_position("earth", self.latitude_deg, self.longitude_deg, 0)
        longitude, latitude = erfa.c2s(site)
        coast = np.full(np.shape(tdb), np.mean(self.coasts_s))
        for _ in range(_ITERATIONS):
            pad = erfa.s2c(longitude - (EARTH_SPIN + regression) * (coast + ASCENT_S), latitude)
            swept = np.arctan2(np.vecdot(cross(pad, outward), pole), np.vecdot(pad, outward))
            lead = swept - _ASCENT_ANGLE - rate * coast
            coast = coast + ((lead + math.pi) % math.tau - math.pi) / rate
        ground = EARTH_SPIN * norm(site) * cross([0, 0, 1.0], pad)
        azimuth = surfaces.heading_deg(pad, self.speed_km_s * cross(pole, pad) - ground)
        miss = np.degrees(np.arcsin(np.vecdot(pad, pole)))
        return Ascent(coast, turned_back(axes, pad), miss, azimuth)

    def off_range_deg(self, azimuths_deg: Floats) -> Floats:
        """From the middle of those allowed."""
        return wrapped_deg(azimuths_deg - np.mean(self.azimuths_deg))

    def node(self, model: FlightModel, guess: Guess, arrives: bool) -> Node:
        pole = np.array([0, 0, 1.0]) if guess.pole is None else guess.pole
        state = hyperbola_periapsis("earth", self.radius_km, guess.vinf, pole, leaving=True)
        return Pass(place="injection", time=guess.time, state=state, free=self.free)

    def constraints(self, node: int) -> tuple[Constraint, ...]:
        half = (self.azimuths_deg[1] - self.azimuths_deg[0]) / 2
        return (
            Constraint("the pad", PadMiss(self), node, 0, 0),
            Constraint("azimuth_deg", Azimuth(self), node, -half, half),
            Constraint("parking_revolution", ParkingCoast(self), node, *self.coasts_s),
        )

    def launch(self, model: FlightModel, time: float, state: Floats) -> Launch:
        date = model.epoch + time
        ascent = self.ascent(np.array(date.tdb), state)
        return Launch(
            liftoff=date - float(ascent.coast_s + ASCENT_S),
            azimuth_deg=float(ascent.azimuth_deg),
            coast_min=float(ascent.coast_s) / 60,
            injection=date,
            dv_km_s=float(norm(state[3:])) - self.speed_km_s,
            c3_km2_s2=float(c3_of(state, "earth")),
            inclination_deg=float(inclination_deg(state, "earth", date.tdb)),
        )


@dataclass(frozen=True)
class _OfALaunch(Quantity):
    pad: Pad

    def ascent(self, point: Point) -> Ascent:
        return self.pad.ascent(point.tdb, point.own)


class PadMiss(_OfALaunch, kind="pad miss"):
    unit, scale = "degrees", 50.0

    def at(self, point: Point) -> Floats:
        return self.ascent(point).miss_deg


class Azimuth(_OfALaunch, kind="azimuth"):
    """From the middle of its range."""

    unit, scale = "degrees", 50.0

    def at(self, point: Point) -> Floats:
        return self.pad.off_range_deg(self.ascent(point).azimuth_deg)


class ParkingCoast(_OfALaunch, kind="parking coast"):
    unit, scale = "s", 1e3

    def at(self, point: Point) -> Floats:
        return self.ascent(point).coast_s


class Liftoff(_OfALaunch, kind="liftoff"):
    unit, scale = "s", 1e4

    def at(self, point: Point) -> Floats:
        return point.time - self.ascent(point).coast_s - ASCENT_S


class LauncherDv(_OfALaunch, kind="launcher dv"):
    unit, scale = "km/s", 1.0

    def at(self, point: Point) -> Floats:
        return norm(point.own[..., 3:]) - self.pad.speed_km_s
