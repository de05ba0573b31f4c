"""The orbits that a spiral may end on."""

import math
from typing import NamedTuple

import numpy as np

from perilune import checks
from perilune.astro.bodies import BODIES, EARTH, EARTH_SPIN
from perilune.astro.orientation import lunar_pole, true_of_date
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.inputs.lunar import ToLunarOrbit
from perilune.studies.spiral.options import SpiralInputs

_KEYS = (
    "perigee_km",
    "apogee_km",
    "altitude_km",
    "semi_major_axis_km",
    "eccentricity",
    "inclination_deg",
    "raan_deg",
)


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


def _typed(text: str) -> Goal:
    pairs = [part.partition("=") for part in text.split(",")]
    keys = [checks.choice("a key of to", key, _KEYS) for key, _, _ in pairs]
    given = {key: checks.number(key, value) for key, (_, _, value) in zip(keys, pairs, strict=True)}
    shape, name = sorted(key for key in keys if key in _KEYS[:5]), "the orbit asked for"
    if shape == ["apogee_km", "perigee_km"]:
        high = checks.number("apogee_km", given["apogee_km"], given["perigee_km"])
        goal = Goal.between(name, "earth", given["perigee_km"], high)
    elif shape == ["altitude_km"]:
        goal = Goal.between(name, "earth", given["altitude_km"], given["altitude_km"])
    elif shape in (["semi_major_axis_km"], ["eccentricity", "semi_major_axis_km"]):
        e = checks.number("eccentricity", given.get("eccentricity", 0), 0, 0.97)
        goal = Goal(name, "earth", given["semi_major_axis_km"], e)
    else:
        raise InputError(
            "to needs perigee_km and apogee_km, altitude_km, or semi_major_axis_km and "
            f"eccentricity, each once; not {text!r:.80}"
        )
    checks.number("the perigee height of to", goal.lowest_km, 100)
    checks.number("the apogee radius of to", goal.axis_km * (1 + goal.eccentricity), high=3e5)
    if "inclination_deg" not in given:
        if "raan_deg" in given:
            raise InputError("raan_deg in to needs inclination_deg too")
        return goal
    tilt = math.radians(checks.number("inclination_deg", given["inclination_deg"], 0, 180))
    if "raan_deg" not in given:
        return goal._replace(inclination=tilt, fixed_pole=(0.0, 0.0, 1.0))
    node = math.radians(given["raan_deg"])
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
    if to == "geo":
        return Goal("GEO", "earth", math.cbrt(EARTH.gm / EARTH_SPIN**2), 0.0, 0.0)
    return _typed(to)
