"""A powered flight as SciPy flies it from the thrust in its OEM, with GRAIL's field."""

from typing import NamedTuple

import erfa
import numpy as np
from numpy.linalg import norm
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline, CubicSpline

import perilune
from exports import GM, barycentric
from harmonics import field
from matrix import path

RADIUS_KM = 1737.4


class Followed(NamedTuple):
    times: np.ndarray
    states: np.ndarray  # SciPy's, in ICRF axes.
    masses: np.ndarray
    thrusts: np.ndarray
    segments: list  # The OEM's own.

    @property
    def fixed(self):
        """In the Moon's mean-Earth axes."""
        dates = perilune.Epochs.from_tdb(self.times)
        return perilune.States(dates, self.states, "moon").to("moon-me").vector

    def about_the_site(self, latitude_deg, longitude_deg, height_km=0):
        """Heights over its level, and ranges."""
        up, places = erfa.s2c(*np.radians([longitude_deg, latitude_deg])), self.fixed[:, :3]
        return norm(places, axis=1) - RADIUS_KM - height_km, norm(np.cross(places, up), axis=1)

    @property
    def turn_deg_s(self):
        lit = self.thrusts[norm(self.thrusts, axis=1) > 0]
        times, aims = self.times[norm(self.thrusts, axis=1) > 0], lit / norm(lit, axis=1)[:, None]
        angles = np.degrees(norm(np.diff(aims, axis=0), axis=1))
        return (angles / np.maximum(np.diff(times), 0.05)).max()


def thrust_rows(block):
    rows = [line.split()[2:] for line in block.splitlines() if line.startswith("COMMENT THRUST")]
    times, first = np.unique(path.seconds([row[0] for row in rows]), return_index=True)
    return times, np.array([row[1:] for row in rows], float)[first]


def followed(oem, isp_s, degree=None):
    """From the first state and mass of its powered part, with no second look at any later one."""
    blocks = oem.read_text().split("META_START")[1:]
    pairs = zip(blocks, path.read_oem(oem), strict=True)
    parts = [(segment, *thrust_rows(block)) for block, segment in pairs if "THRUST" in block]
    first, last = parts[0][0].times[0], parts[-1][0].times[-1]
    knots = np.linspace(first, last, 4)
    others = np.stack(
        [barycentric(b, knots) - barycentric("moon", knots) for b in ("earth", "sun")], 1
    )
    places = CubicHermiteSpline(knots - first, others[..., :3], others[..., 3:])
    gms = np.array([[GM["earth"]], [GM["sun"]]])

    def rates(t, y, times, rows):
        r, bodies = y[:3], places(t)
        tides = (bodies - r) / norm(bodies - r, axis=1)[:, None] ** 3
        tides -= bodies / norm(bodies, axis=1)[:, None] ** 3
        gravity = -GM["moon"] * r / norm(r) ** 3 + (gms * tides).sum(axis=0) + rough(t)
        thrust = np.array([np.interp(t, times, column) for column in rows[:, 1:].T])
        return [*y[3:6], *(gravity + thrust / 1e3 / y[6]), -norm(thrust) / isp_s / 9.80665]

    # The field is slight and dear, so it is taken along the OEM's path, metres from SciPy's.
    own_times, own = (
        np.concatenate(each) for each in zip(*(p[0][1:3] for p in parts), strict=True)
    )
    picks = np.unique(
        np.searchsorted(own_times, np.linspace(first, last, 2 + int((last - first) / 5)))
    )
    pulls = np.array(
        [field("moon", degree).acceleration(own_times[i], own[i, :3] + 0.01) for i in picks]
    )

    rough = CubicSpline(own_times[picks] - first, pulls)

    y, found = [*parts[0][0].states[0], parts[0][2][0, 0]], []
    for _, times, rows in parts:
        span, options = times[[0, -1]] - first, {"rtol": 1e-9, "atol": 1e-9, "max_step": 4}
        flown = solve_ivp(
            rates, span, y, t_eval=times - first, args=(times - first, rows), **options
        )
        y = flown.y[:, -1]
        found.append((times, flown.y[:6].T, flown.y[6], rows[:, 1:]))
    return Followed(*map(np.concatenate, zip(*found, strict=True)), [part[0] for part in parts])


def check(oem, is_descent, site, isp_s, thrusts_n, height_km=0, speed_m_s=0, degree=None):
    """It joins the site to the rest of its OEM, above the ground and within the throttle."""
    flown = followed(oem, isp_s, degree)
    miss = flown.states[-1] - flown.segments[-1].states[-1]
    assert norm(miss[:3]) < 0.01 and norm(miss[3:]) < 1e-4
    ground = flown.fixed[-1 if is_descent else 0]
    up = erfa.s2c(*np.radians(site[::-1]))
    assert norm(ground[:3] - (RADIUS_KM + height_km) * up) < 0.01
    assert norm(ground[3:] + speed_m_s / 1e3 * up) < 1e-4
    lowest = min(norm(each.states[:, :3], axis=1).min() for each in flown.segments)
    assert lowest > RADIUS_KM + height_km - 1e-6
    sizes = norm(flown.thrusts, axis=1)
    assert thrusts_n[0] * (1 - 1e-5) <= sizes.min() and sizes.max() <= thrusts_n[1] * (1 + 1e-5)
    return flown
