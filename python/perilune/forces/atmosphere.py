"""The density of the Earth's air: NRLMSISE-00, reduced to a smooth table.

At each height, the logarithm of the density is fitted by a few patterns in the time of day, the
latitude and the time of year. Each pattern's size is then a cubic spline in the height.
"""

from functools import lru_cache

import numpy as np
from erfa import ufunc as erfa

from perilune.astro.bodies import DAY, J2000_JD
from perilune.astro.orientation import cross, turned, unit
from perilune.checks import Floats

LAYER_KM = 5.0
TOP_KM = 1100.0
FADE_KM = 100.0  # The model ends at 1000 km. Above that, the air is faded out.
F107_RANGE = (50, 400)  # The daily index has stayed within this, flares aside.

_SAMPLES = 256  # Of dates and places, at each height.
_YEAR_START = np.datetime64("2001-01-01T00:00:00")  # Given its indices, every year is alike.
_J2000 = np.datetime64("2000-01-01T12:00:00")
# The thermosphere changes slowly with height, so fewer heights fix it.
_HEIGHTS_KM = np.r_[0:150:LAYER_KM, 150:300:15.0, 300 : TOP_KM + 1 : 50.0]


def sun_direction(tdb: Floats) -> Floats:
    """From the Earth, to a few arcseconds. It needs no ephemeris file."""
    earth_and_moon = erfa.plan94(J2000_JD, tdb / DAY, 3)[0]
    return -unit(earth_and_moon["p"])


def patterns(up: Floats, pole: Floats, sun: Floats) -> Floats:
    """Of unit vectors in ICRF axes, in the order of drag.hpp."""
    north, noon, dusk = (np.vecdot(up, axis) for axis in (pole, sun, cross(pole, sun)))
    x, y, z = sun.T
    daily = [noon, dusk, noon**2 - dusk**2, noon * dusk]
    return np.stack([np.ones(len(up)), *daily, north**2, north * z, x, y, x * x, x * y], axis=-1)


def _spread_samples() -> Floats:
    """Points that fill the unit cube of four dimensions evenly: a Kronecker sequence."""
    return np.asarray(np.outer(np.arange(_SAMPLES) + 0.5, np.sqrt([2, 3, 5, 7])) % 1)


@lru_cache(maxsize=16)
def log_density_table(f107: float, ap: float) -> Floats:
    """Cubics for the logarithm of kg/m^3, as [layer][pattern][power]."""
    import pymsis
    from scipy.interpolate import CubicSpline

    of_year, of_day, of_turn, of_axis = _spread_samples().T
    seconds = (np.floor(365 * of_year) + of_day) * DAY
    dates = _YEAR_START + seconds.astype("timedelta64[s]")
    longitude, latitude = 2 * np.pi * of_turn, np.arcsin(2 * of_axis - 1)
    count = _SAMPLES * len(_HEIGHTS_KM)
    density = pymsis.calculate(
        *(np.repeat(x, len(_HEIGHTS_KM)) for x in (dates, *np.degrees([longitude, latitude]))),
        np.tile(_HEIGHTS_KM, _SAMPLES),
        f107s=np.full(count, f107),
        f107as=np.full(count, f107),
        aps=np.full((count, 7), ap),
        version=0,
    )[:, pymsis.Variable.MASS_DENSITY]
    days = (dates - _J2000) / np.timedelta64(1, "D")
    up = turned(erfa.rz(-erfa.era00(J2000_JD, days), np.eye(3)), erfa.s2c(longitude, latitude))
    basis = patterns(up, np.array([0.0, 0.0, 1.0]), sun_direction(days * DAY))
    density = density.astype(float).reshape(_SAMPLES, -1)
    sizes = np.linalg.lstsq(basis, np.log(density))[0]
    # A fit of logarithms keeps the geometric mean, but an orbit decays by the arithmetic one.
    sizes[0] += np.log(density.mean(axis=0) / np.exp(basis @ sizes).mean(axis=0))
    spline = CubicSpline(_HEIGHTS_KM / LAYER_KM, sizes.T)
    floors = np.arange(TOP_KM / LAYER_KM)
    table = np.stack([spline(floors, k) / scale for k, scale in enumerate((1, 1, 2, 6))], axis=-1)
    table.flags.writeable = False
    return table
