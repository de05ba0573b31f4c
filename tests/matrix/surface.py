"""Checks of a landing or an ascent: its two ends, the lander's limits and the site's."""

from pathlib import Path

import erfa
import numpy as np
import pytest
from numpy.linalg import norm

import landers
import perilune
from exports import barycentric
from matrix import ground, places
from matrix.flown import tdb
from matrix.path import state_at


def is_descent(flown):
    return "hover_s" in flown.values


def _row(flown):
    """The one that was flown."""
    when = flown.end if is_descent(flown) else flown.start
    rows = [row for row in flown.answer["trade"] if row["date"]]
    speeds = abs(
        np.array([row["dv_km_s"] for row in rows]) - flown.answer["flown"]["screened_dv_km_s"]
    )
    return next(
        row
        for row, apart in zip(rows, speeds, strict=True)
        if apart == 0 and abs(tdb(row["date"]) - when) < 3 * 3600
    )


def _check_lander(flown, path, site):
    heights, ranges = path.about_the_site(*site, flown.given("site_height_km"))
    if flown.given("least_height_km") or flown.given("glide_slope_deg"):
        cone = np.tan(np.radians(flown.given("glide_slope_deg") or 15)) * ranges
        assert (heights > np.minimum(flown.given("least_height_km") or 2, cone) - 0.005).all()
    assert ranges[heights < flown.given("vertical_m") / 1e3 - 0.002].max(initial=0) < 0.005
    assert path.turn_deg_s < 1.005 * (flown.given("max_turn_deg_s") or np.inf)
    is_still = norm(path.fixed[:, 3:], axis=1) < 5e-5
    assert (
        np.diff(path.times)[is_still[1:] & is_still[:-1]].sum()
        > (flown.given("hover_s") or 0) - 0.5
    )
    assert flown.answer["flown"]["final_mass_kg"] >= (flown.given("dry_kg") or 0)


def _check_light(flown, time, site):
    up = erfa.s2c(*np.radians(site[::-1]))
    east = np.array([-np.sin(np.radians(site[1])), np.cos(np.radians(site[1])), 0])
    mask = (
        np.loadtxt("mask.csv", delimiter=",", skiprows=1).T
        if flown.given("horizon")
        else [[0], [0]]
    )

    def look(body):
        place = barycentric(body, time) - barycentric("moon", time)
        seen = (
            perilune.State(perilune.Epoch.from_tdb(time), place, "moon").to("moon-me").position
            - 1737.4 * up
        )
        azimuth = np.degrees(np.arctan2(seen @ east, seen @ np.cross(up, east))) % 360
        elevation = np.degrees(np.arcsin(seen @ up / norm(seen)))
        return azimuth, elevation, elevation - np.interp(azimuth, *mask, period=360)

    azimuth, elevation, over = look("sun")
    low, high = ground.numbers(flown.given("sun_elevation_deg") or "-90..90", "..")
    assert low - 0.01 < elevation < high + 0.01
    assert azimuth < 180.1 or not flown.given("morning")
    assert over > -0.01 or not (flown.given("sunlit") or flown.given("morning"))
    assert look("earth")[2] > -0.01 or not flown.given("earth_in_view")
    assert 0 <= time - tdb(flown.given("start")) <= flown.given("within_days") * 86400


def _check_orbit(flown):
    orbit, side = flown.given("orbit"), -1 if is_descent(flown) else 1
    time = flown.start if is_descent(flown) else flown.end
    if flown.burns:
        time = flown.burns[0]["ignition"] if is_descent(flown) else flown.burns[-1]["cutoff"]
    if orbit is None:
        state = state_at(flown.segments, time, "moon", side)
        places.check_orbit(state, "moon", flown.given("height_km"), None, 0.2)
        if (tilt := flown.given("inclination_deg")) is not None:
            assert places.inclination_deg(state, "moon", time) == pytest.approx(tilt, abs=0.2)
    elif orbit in places.NAMED_ORBITS:
        places.check_periodic(flown, time, side, orbit)
    elif orbit.endswith(".oem"):
        places.check_alongside(flown, orbit, time)
    else:
        start = perilune.Epoch(flown.given("start"))
        polar = (
            perilune.State(start, [1837.4, 0, 0, 0, 0, 0], "moon", "moon-me").to("icrf").position
        )
        first = (
            perilune.read_state(orbit).to(center="moon").vector
            if orbit.endswith(".opm")
            else np.append(polar, np.sqrt(4902.800118 / 1837.4) * places.pole("moon", start.tdb))
        )
        state = perilune.State(start, first, "moon")
        coasted = (
            perilune.coast(state, perilune.Epoch.from_tdb(time)).final.to(center="moon").vector
        )
        assert norm(coasted[:3] - state_at(flown.segments, time, "moon", side)[:3]) < 0.5


def check(flown, oem):
    row, shares = _row(flown), ground.numbers(flown.given("throttle"), "..")
    site, thrusts = (
        (row["latitude_deg"], row["longitude_deg"]),
        row["thrust_n"] * np.array(shares)[[0, -1]],
    )
    bottom = (
        flown.given("site_height_km"),
        flown.given("vertical_m_s") or 0,
        flown.given("gravity_degree"),
    )
    path = landers.check(Path(oem), is_descent(flown), site, flown.given("isp_s"), thrusts, *bottom)
    _check_lander(flown, path, site)
    _check_light(flown, flown.end if is_descent(flown) else flown.start, site)
    _check_orbit(flown)
    assert flown.leaves >= tdb(flown.given("start")) - 1e-2
