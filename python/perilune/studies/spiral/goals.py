"""The orbits that a spiral may end on."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perilune import checks
from perilune.astro.bodies import BODIES
from perilune.astro.orientation import lunar_pole, true_of_date
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.inputs.lunar import ToLunarOrbit
from perilune.plan.places.earth_orbits import GEO, earth_orbit
from perilune.plan.places.periodic import NAMED, lunar_orbit
from perilune.plan.pulsating import Pulsating
from perilune.studies.spiral.options import SpiralInputs

_PERIODIC_KM = 20_000.0  # A circle that takes about as long to reach as a periodic orbit.


class Goal(NamedTuple):
    name: str
    body: str
    axis_km: float
    eccentricity: float
    inclination: float = math.nan  # To `pole`. NaN leaves the plane free.
    fixed_pole: tuple[float, ...] | None = None  # By default, the body's own of the date.
    argument: float = math.nan  # Of the periapsis, from the node on that pole's plane.
    periodic: Pulsating | None = None  # If it is that, and no conic.

    @classmethod
    def between(cls, name: str, body: str, low_km: float, high_km: float) -> "Goal":
        axis = BODIES[body].radius_km + (low_km + high_km) / 2
        return cls(name, body, axis, (high_km - low_km) / (2 * axis))

    @property
    def lowest_km(self) -> float:
        return self.axis_km * (1 - self.eccentricity) - BODIES[self.body].radius_km

    def pole(self, tdb: Floats) -> Floats:
        if self.fixed_pole:
            return np.array(self.fixed_pole)
        # A geostationary orbit keeps to the true equator of its date.
        return lunar_pole(tdb) if self.body == "moon" else true_of_date(tdb)[..., 2, :]


def _about_the_earth(text: str) -> Goal:
    orbit = earth_orbit(text)
    name = "GEO" if orbit is GEO else "the orbit asked for"
    goal = Goal(name, "earth", orbit.axis_km, orbit.eccentricity)
    if orbit.argp_deg is not None:
        if orbit.node_deg is not None:
            raise InputError(
                "a spiral steers raan_deg or argp_deg, and not both: leave one out of to"
            )
        goal = goal._replace(argument=math.radians(orbit.argp_deg), fixed_pole=(0.0, 0.0, 1.0))
    if orbit.inclination_deg is None:
        return goal
    tilt = math.radians(orbit.inclination_deg)
    if orbit.node_deg is None:
        return goal._replace(inclination=tilt, fixed_pole=None if orbit is GEO else (0.0, 0.0, 1.0))
    node = math.radians(orbit.node_deg)
    pole = math.sin(tilt) * math.sin(node), -math.sin(tilt) * math.cos(node), math.cos(tilt)
    return goal._replace(inclination=0.0, fixed_pole=pole)


def _about_the_moon(inputs: SpiralInputs) -> Goal:
    orbit = replace(inputs.lunar_orbit, argp_deg=inputs.argp_deg).checked()
    low, high = orbit.periapsis_km, orbit.apoapsis_km
    tilt, argument = (
        math.nan if angle is None else math.radians(angle)
        for angle in (orbit.inclination_deg, orbit.argp_deg)
    )
    goal = Goal.between(f"a {low:,g} x {high:,g} km lunar orbit", "moon", low, high)
    return goal._replace(inclination=tilt, argument=argument)


def goal_of(inputs: SpiralInputs) -> Goal:
    to = inputs.to
    if "=" not in to:
        checks.choice("to", to, ("moon", *NAMED, "geo", "elements such as altitude_km=20000"))
    if inputs.two_body and to in ("moon", *NAMED):
        raise InputError("two_body has no Moon: it is for an Earth orbit")
    if to == "moon":
        return _about_the_moon(inputs)
    if stray := inputs.given(*ToLunarOrbit.options, "argp_deg"):
        kind = "a periodic orbit" if to in NAMED else "an Earth orbit"
        raise InputError(f"{stray[0]} is of an orbit about the Moon, and this goes to {kind}")
    if to in NAMED:
        periodic = Pulsating.of(lunar_orbit(to))
        return Goal(f"the {to.upper()}", "moon", _PERIODIC_KM, 0.0, periodic=periodic)
    return _about_the_earth(to)
