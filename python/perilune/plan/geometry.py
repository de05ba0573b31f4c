"""Quantities that say which orbit a craft is on, and where it is over the ground."""

from dataclasses import dataclass

import numpy as np

from perilune.astro import surfaces
from perilune.astro.bodies import BODIES
from perilune.astro.conics import elements_of_state
from perilune.astro.equators import equatorial_axes
from perilune.astro.orientation import cross, norm, orbital_axes, true_of_date, turned, unit
from perilune.checks import Floats
from perilune.plan.model import FlightModel
from perilune.plan.quantities import Point, Quantity

# The planes that an orbit's angles may be taken to.
EQUATOR, EQUATOR_OF_DATE, MOONS_ORBIT = "equator", "equator of date", "the Moon's orbit"


def reference_axes(model: FlightModel, body: str, plane: str, times: Floats) -> Floats:
    """In the Moon's orbit, x points at the Earth, as it nearly does on the Moon's equator."""
    if plane == MOONS_ORBIT:
        return orbital_axes(-model.body("moon", "earth", times))
    tdb = model.epoch.tdb + np.nan_to_num(times)
    return true_of_date(tdb) if plane == EQUATOR_OF_DATE else equatorial_axes(body, tdb)


def wrapped_deg(angles: Floats) -> Floats:
    return (angles + 180) % 360 - 180


@dataclass(frozen=True)
class ApsisHeight(Quantity, kind="apsis height"):
    """Of the conic after the burn: its periapsis, or with a `side` of 1 its apoapsis."""

    side: int
    unit, scale = "km", 1e3

    def at(self, point: Point) -> Floats:
        body = BODIES[point.body]
        a, e, *_ = elements_of_state(point.after, body.gm)
        return a * (1 + self.side * e) - body.radius_km


@dataclass(frozen=True)
class AngleFrom(Quantity, kind="angle from"):
    """By how much the "inclination", "node" or "argument" after the burn is over the one wanted."""

    element: str
    wanted_deg: float
    plane: str = EQUATOR
    unit, scale = "degrees", 50.0

    def at(self, point: Point) -> Floats:
        axes = reference_axes(point.model, point.body, self.plane, point.time)
        _, _, inclination, node, argument, _ = elements_of_state(
            turned(axes, point.after), BODIES[point.body].gm
        )
        angle = {"inclination": inclination, "node": node, "argument": argument}[self.element]
        return wrapped_deg(np.degrees(angle) - self.wanted_deg)


def _stereographic_deg(directions: Floats, axis: int) -> Floats:
    """The angle from z toward x or y. It is smooth, and zero only along z."""
    return np.degrees(2 * directions[..., axis] / (1 + directions[..., 2]))


@dataclass(frozen=True)
class PoleTilt(Quantity, kind="pole tilt"):
    """Of the orbit after the burn, toward x or y. An inclination of zero has no partials."""

    axis: int
    plane: str = EQUATOR
    unit, scale = "degrees", 50.0

    def at(self, point: Point) -> Floats:
        axes = reference_axes(point.model, point.body, self.plane, point.time)
        pole = unit(cross(point.after[..., :3], point.after[..., 3:]))
        return _stereographic_deg(turned(axes, pole), self.axis)


class GroundHeight(Quantity, kind="ground height"):
    """Of the point itself. On the Earth it is geodetic."""

    unit, scale = "km", 1e3

    def at(self, point: Point) -> Floats:
        return surfaces.ground_under(point.body, point.tdb, point.own[..., :3]).height_km


@dataclass(frozen=True)
class SiteOffset(Quantity, kind="site offset"):
    """Of the ground below, to the east of a site, or with an `axis` of 1 to the north."""

    latitude_deg: float
    longitude_deg: float
    axis: int
    unit, scale = "degrees", 50.0

    def at(self, point: Point) -> Floats:
        up = surfaces.ground_under(point.body, point.tdb, point.own[..., :3]).up
        local = turned(surfaces.local_axes(self.latitude_deg, self.longitude_deg), up)
        return _stereographic_deg(local, self.axis)


class PathAngle(Quantity, kind="path angle"):
    unit, scale = "degrees", 30.0

    def at(self, point: Point) -> Floats:
        return surfaces.path_angle_deg(point.own)


class Speed(Quantity, kind="speed"):
    unit, scale = "km/s", 0.1

    def at(self, point: Point) -> Floats:
        return norm(point.own[..., 3:])


class Farside(Quantity, kind="farside"):
    """About the angle by which a point near the Moon is beyond the limb that the Earth sees."""

    unit, scale = "degrees", 60.0

    def at(self, point: Point) -> Floats:
        away = unit(point.model.body("moon", "earth", point.time)[..., :3])
        return np.asarray(np.degrees(np.vecdot(away, unit(point.own[..., :3]))))
