"""Places on the Earth's ellipsoid (WGS 84) and on the Moon's sphere, which turn with them."""

from typing import NamedTuple

import numpy as np
from erfa import ufunc as erfa
from numpy.typing import ArrayLike

from perilune.astro.bodies import EARTH_SPIN, MOON
from perilune.astro.orientation import earth_fixed, moon_mean_earth, norm, turned, unit
from perilune.checks import Floats

_WGS84 = 1  # ERFA's number for it.
_FEW = 2000  # For more dates than this, the Earth's pole is taken as still.


def fixed_axes(body: str, tdb: ArrayLike) -> Floats:
    """Those of its maps. A search's many dates are good to a minute of arc in a year."""
    tdb = np.asarray(tdb)
    if body == "moon":
        return moon_mean_earth(tdb)
    if tdb.size < _FEW:
        return earth_fixed(np.nan_to_num(tdb))
    first = float(np.nanmin(tdb))
    return np.asarray(erfa.rz(EARTH_SPIN * (np.nan_to_num(tdb) - first), earth_fixed(first)))


class Ground(NamedTuple):
    """Under a point. On the Earth it is geodetic."""

    up: Floats  # In the body's fixed axes.
    height_km: Floats

    @property
    def latitude_deg(self) -> Floats:
        return np.degrees(np.arcsin(np.clip(self.up[..., 2], -1, 1)))

    @property
    def longitude_deg(self) -> Floats:
        return np.degrees(np.arctan2(self.up[..., 1], self.up[..., 0]))


def ground_under(body: str, tdb: ArrayLike, positions: Floats) -> Ground:
    """Of ICRF positions about the body."""
    fixed = turned(fixed_axes(body, tdb), positions)
    if body == "moon":
        return Ground(unit(fixed), norm(fixed) - MOON.radius_km)
    longitude, latitude, metres, _ = erfa.gc2gd(_WGS84, 1000 * fixed)
    return Ground(erfa.s2c(longitude, latitude), metres / 1000)


def local_axes(latitude_deg: float, longitude_deg: float) -> Floats:
    """East, north and up, as rows in the body's fixed axes."""
    latitude, longitude = np.radians([latitude_deg, longitude_deg])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    up = erfa.s2c(longitude, latitude)
    return np.array([east, np.cross(up, east), up])


def fixed_position(
    body: str, latitude_deg: float, longitude_deg: float, height_km: float
) -> Floats:
    latitude, longitude = np.radians([latitude_deg, longitude_deg])
    if body == "moon":
        return np.asarray((MOON.radius_km + height_km) * erfa.s2c(longitude, latitude))
    return np.asarray(erfa.gd2gc(_WGS84, longitude, latitude, 1000 * height_km)[0] / 1000)


def path_angle_deg(states: Floats) -> Floats:
    """Of the velocity, above the horizon that is square to the radius."""
    sine = np.vecdot(unit(states[..., :3]), unit(states[..., 3:]))
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1, 1))))


def heading_deg(positions: Floats, velocities: Floats) -> Floats:
    """East of north, in axes whose z is the pole."""
    up = unit(positions)
    east = unit(np.stack([-up[..., 1], up[..., 0], 0 * up[..., 2]], axis=-1))
    north = np.cross(up, east)
    angle = np.arctan2(np.vecdot(velocities, east), np.vecdot(velocities, north))
    return np.asarray(np.degrees(angle) % 360)
