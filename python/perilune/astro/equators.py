"""Each body's equator. Every inclination and declination is to one of these.

The Earth's is that of the ICRF, in which launch providers give theirs. The Moon's is that of its
mean-Earth axes. The others are the IAU's of 2015 (Archinal et al. 2018), without the short terms.
"""

import numpy as np
from erfa import ufunc as erfa
from numpy.typing import ArrayLike

from perilune.astro.bodies import JULIAN_CENTURY
from perilune.astro.orientation import cross, lunar_pole, moon_mean_earth, norm, unit
from perilune.checks import Floats

# The pole's right ascension and declination in degrees, each at J2000 and per century.
_POLES = {
    "sun": (286.13, 0, 63.87, 0),
    "mercury": (281.0103, -0.0328, 61.4155, -0.0049),
    "venus": (272.76, 0, 67.16, 0),
    "mars": (317.269202, -0.10927547, 54.432516, -0.05827105),
    "jupiter": (268.056595, -0.006499, 64.495303, 0.002413),
    "saturn": (40.589, -0.036, 83.537, -0.004),
    "uranus": (257.311, 0, -15.175, 0),
    "neptune": (299.36, 0, 43.46, 0),
    "pluto": (132.993, 0, -6.163, 0),
}


def _long_terms_deg(body: str, centuries: Floats) -> tuple[Floats, Floats]:
    """In the right ascension and the declination."""
    if body == "mars":
        slow = 0.5042615 * centuries
        return (
            0.419057 * np.sin(np.radians(79.398797 + slow)),
            1.591274 * np.cos(np.radians(166.325722 + slow)),
        )
    if body == "neptune":
        angle = np.radians(357.85 + 52.316 * centuries)
        return 0.70 * np.sin(angle), -0.51 * np.cos(angle)
    return 0 * centuries, 0 * centuries


def pole(body: str, tdb: ArrayLike) -> Floats:
    """The north pole in ICRF axes, with the shape of `tdb` and a last axis of three."""
    if body == "moon":
        return lunar_pole(tdb)
    if body == "earth":
        return np.broadcast_to([0, 0, 1.0], (*np.shape(tdb), 3))
    centuries = np.divide(tdb, JULIAN_CENTURY)
    ascension, ascension_rate, declination, declination_rate = _POLES[body]
    in_ascension, in_declination = _long_terms_deg(body, centuries)
    return np.asarray(
        erfa.s2c(
            np.radians(ascension + ascension_rate * centuries + in_ascension),
            np.radians(declination + declination_rate * centuries + in_declination),
        )
    )


def equatorial_axes(body: str, tdb: ArrayLike) -> Floats:
    """z is the pole. x is the ICRF's for the Earth, longitude 0 for the Moon, and for any other
    body the ascending node of its equator on the ICRF's."""
    if body == "moon":
        return moon_mean_earth(tdb)
    if body == "earth":
        return np.broadcast_to(np.eye(3), (*np.shape(tdb), 3, 3))
    z = pole(body, tdb)
    x = unit(cross([0, 0, 1.0], z))
    return np.stack([x, cross(z, x), z], axis=-2)


def inclination_deg(states: Floats, body: str, tdb: ArrayLike) -> Floats:
    """Of ICRF states about `body`."""
    normal, north = cross(states[..., :3], states[..., 3:]), pole(body, tdb)
    return np.degrees(np.arctan2(norm(cross(normal, north)), np.vecdot(normal, north)))


def declination_deg(vectors: Floats, body: str, tdb: ArrayLike) -> Floats:
    sine = np.vecdot(unit(vectors), pole(body, tdb))
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1, 1))))
