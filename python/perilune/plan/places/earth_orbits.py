"""An orbit about the Earth that is to be reached: geo, or typed elements."""

import math

from perilune import checks
from perilune.astro.bodies import EARTH, EARTH_SPIN
from perilune.astro.elements import Elements
from perilune.errors import InputError
from perilune.plan.geometry import EQUATOR_OF_DATE
from perilune.plan.places.near_a_body import OrbitAbout

_GEO_KM = math.cbrt(EARTH.gm / EARTH_SPIN**2) - EARTH.radius_km
GEO = OrbitAbout("earth", _GEO_KM, _GEO_KM, 0.0, plane=EQUATOR_OF_DATE)

_SHAPE = ("perigee_km", "apogee_km", "altitude_km", "semi_major_axis_km", "eccentricity")
_ANGLES = ("inclination_deg", "raan_deg", "argp_deg")
_LOWEST_KM, _FARTHEST_KM = 100.0, 3e5


def as_text(elements: Elements) -> str:
    """Its size, its shape and its inclination."""
    keys = ("semi_major_axis_km", "eccentricity", "inclination_deg")
    return ",".join(f"{key}={getattr(elements, key)!r}" for key in keys)


def _heights_km(given: dict[str, float], text: str) -> tuple[float, float]:
    shape = sorted(given.keys() & set(_SHAPE))
    if shape == ["apogee_km", "perigee_km"]:
        low = given["perigee_km"]
        return low, checks.number("apogee_km", given["apogee_km"], low)
    if shape == ["altitude_km"]:
        return given["altitude_km"], given["altitude_km"]
    if shape in (["semi_major_axis_km"], ["eccentricity", "semi_major_axis_km"]):
        a = given["semi_major_axis_km"]
        e = checks.number("eccentricity", given.get("eccentricity", 0), 0, 0.97)
        return a * (1 - e) - EARTH.radius_km, a * (1 + e) - EARTH.radius_km
    raise InputError(
        "to needs perigee_km and apogee_km, altitude_km, or semi_major_axis_km and "
        f"eccentricity, each once; not {text!r:.80}"
    )


def earth_orbit(text: str) -> OrbitAbout:
    """Angles are to the ICRF's equator, but geo keeps to the true one of its date."""
    if text == "geo":
        return GEO
    given = checks.typed_numbers("to", text, (*_SHAPE, *_ANGLES))
    low, high = _heights_km(given, text)
    checks.number("the perigee height of to", low, _LOWEST_KM)
    checks.number("the apogee radius of to", high + EARTH.radius_km, high=_FARTHEST_KM)
    if (tilt := given.get("inclination_deg")) is not None:
        checks.number("inclination_deg", tilt, 0, 180)
    elif "raan_deg" in given:
        raise InputError("raan_deg in to needs inclination_deg too")
    node = None if tilt in (0, 180) else given.get("raan_deg")
    return OrbitAbout("earth", low, high, tilt, node, given.get("argp_deg")).checked()
