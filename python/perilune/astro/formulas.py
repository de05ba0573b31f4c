"""Closed-form answers: Hohmann transfers, J2 drift, capture and the rocket equation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perilune import checks
from perilune.astro import bodies
from perilune.astro.bodies import DAY, EARTH, EARTH_J2, STANDARD_GRAVITY, TROPICAL_YEAR
from perilune.checks import Floats
from perilune.errors import InputError


class Hohmann(NamedTuple):
    departure_dv_km_s: float
    arrival_dv_km_s: float
    tof_days: float


class J2Drift(NamedTuple):
    raan_deg_per_day: float
    argp_deg_per_day: float
    mean_anomaly_deg_per_day: float


def apsis_speed(radius: float, opposite_radius: float, mu: float) -> float:
    return math.sqrt(2 * mu * opposite_radius / (radius * (radius + opposite_radius)))


def hohmann(
    from_radius_km: float,
    to_radius_km: float,
    *,
    opposite_radius_km: float | None = None,
    body: str = "earth",
) -> Hohmann:
    """Half an ellipse to a circular orbit. It starts from a circular orbit too, or from an apsis
    of an ellipse whose other apsis is at `opposite_radius_km`."""
    r1 = checks.positive("from_radius_km", from_radius_km)
    r2 = checks.positive("to_radius_km", to_radius_km)
    opposite = checks.optional_positive("opposite_radius_km", opposite_radius_km) or r1
    mu = bodies.body(body).gm
    return Hohmann(
        abs(apsis_speed(r1, r2, mu) - apsis_speed(r1, opposite, mu)),
        abs(apsis_speed(r2, r2, mu) - apsis_speed(r2, r1, mu)),
        math.pi * math.sqrt(((r1 + r2) / 2) ** 3 / mu) / DAY,
    )


def j2_drift(semi_major_axis_km: float, eccentricity: float, inclination_deg: float) -> J2Drift:
    """The secular rates of an Earth orbit's mean elements, to first order in J2."""
    a = checks.positive("semi_major_axis_km", semi_major_axis_km)
    e = checks.number("eccentricity", eccentricity, 0, 0.999999)
    if a * (1 - e) < EARTH.radius_km:
        raise InputError(
            f"semi_major_axis_km {a:g} puts the perigee under the surface: it counts from the "
            "centre"
        )
    cosine = math.cos(math.radians(checks.number("inclination_deg", inclination_deg, 0, 180)))
    motion = math.degrees(math.sqrt(EARTH.gm / a**3)) * DAY
    rate = 0.75 * EARTH_J2 * motion * (EARTH.radius_km / (a * (1 - e * e))) ** 2
    return J2Drift(
        -2 * rate * cosine,
        rate * (5 * cosine**2 - 1),
        motion + rate * math.sqrt(1 - e * e) * (3 * cosine**2 - 1),
    )


def sun_synchronous_inclination_deg(semi_major_axis_km: float, eccentricity: float = 0.0) -> float:
    """The inclination at which J2 turns the node once a year."""
    cosine = (
        360 * DAY / TROPICAL_YEAR / j2_drift(semi_major_axis_km, eccentricity, 0).raan_deg_per_day
    )
    if cosine < -1:
        raise InputError(
            f"no orbit with semi_major_axis_km {semi_major_axis_km:g} is sun-synchronous: "
            f"at this eccentricity the most is {semi_major_axis_km * (-cosine) ** (-2 / 7):.0f}"
        )
    return math.degrees(math.acos(cosine))


def capture_dv_km_s(
    c3_km2_s2: ArrayLike, body: str, altitude_km: float, apoapsis_km: float | None = None
) -> Floats:
    """The burn at periapsis between a conic of energy C3 and a parking orbit, either way.

    C3 is the square of the speed at infinity. Both heights are above the surface; the orbit is
    circular unless `apoapsis_km` is given.
    """
    planet = bodies.body(body)
    low = checks.number("altitude_km", altitude_km, 0)
    high = low if apoapsis_km is None else checks.number("apoapsis_km", apoapsis_km, low)
    periapsis = planet.radius_km + low
    speed = np.sqrt(checks.floats("c3_km2_s2", c3_km2_s2) + 2 * planet.gm / periapsis)
    return np.abs(speed - apsis_speed(periapsis, planet.radius_km + high, planet.gm))


def propellant_fraction(dv_km_s: ArrayLike, isp_s: float) -> Floats:
    """The share of the initial mass that a burn spends, by the rocket equation."""
    exhaust = STANDARD_GRAVITY * checks.positive("isp_s", isp_s)
    return -np.expm1(-checks.floats("dv_km_s", dv_km_s) / exhaust)
