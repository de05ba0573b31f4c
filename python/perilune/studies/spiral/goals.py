"""The orbits that a spiral may end on."""

import math
from typing import NamedTuple

import numpy as np

from perilune import checks
from perilune.astro.bodies import BODIES
from perilune.astro.orientation import lunar_pole, true_of_date
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.inputs.lunar import ToLunarOrbit
from perilune.plan.places.earth_orbits import GEO, earth_orbit
from perilune.studies.spiral.options import SpiralInputs


class Goal(NamedTuple):
    name: str
    body: str
    axis_km: float
    eccentricity: float
    inclination: float = math.nan  # To `pole`. NaN leaves the plane free.
    fixed_pole: tuple[float, ...] | None = None  # By default, the body's own of the date.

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
        raise InputError("a spiral does not steer argp_deg: leave it out of to")
    if orbit.inclination_deg is None:
        return goal
    tilt = math.radians(orbit.inclination_deg)
    if orbit.node_deg is None:
        return goal._replace(inclination=tilt, fixed_pole=None if orbit is GEO else (0.0, 0.0, 1.0))
    node = math.radians(orbit.node_deg)
    pole = math.sin(tilt) * math.sin(node), -math.sin(tilt) * math.cos(node), math.cos(tilt)
    return goal._replace(inclination=0.0, fixed_pole=pole)


def goal_of(inputs: SpiralInputs) -> Goal:
    to = inputs.to
    if to == "moon":
        if inputs.two_body:
            raise InputError("two_body has no Moon: it is for an Earth orbit")
        low, high = inputs.lunar_orbit.periapsis_km, inputs.lunar_orbit.apoapsis_km
        goal = Goal.between(f"a {low:,g} x {high:,g} km lunar orbit", "moon", low, high)
        tilt = inputs.inclination_deg
        return goal if tilt is None else goal._replace(inclination=math.radians(tilt))
    if "=" not in to:
        checks.choice("to", to, ("moon", "geo", "elements such as altitude_km=20000"))
    if stray := next(iter(inputs.given(*ToLunarOrbit.options)), None):
        raise InputError(f"{stray} is of an orbit about the Moon, and this goes to an Earth orbit")
    return _about_the_earth(to)
