"""Checks of the ends that are places on the ground: a pad, an entry and an impact."""

import warnings

import erfa
import numpy as np
import pytest
from astropy.time import Time
from numpy.linalg import norm
from scipy.integrate import solve_ivp

import perilune
from exports import GM
from matrix.flown import tdb

J2000 = 2451545.0


def earth_fixed(time):
    """IAU 2006, with UTC for UT1. After the last leap second that is known, it stands still."""
    with warnings.catch_warnings(action="ignore"):
        utc = Time(J2000, time / 86400, format="jd", scale="tdb").utc
    return erfa.c2t06a(J2000, time / 86400, utc.jd1, utc.jd2, 0, 0)


def path_angle_deg(state):
    return np.degrees(np.arcsin(state[:3] @ state[3:] / norm(state[:3]) / norm(state[3:])))


def geodetic(state, time):
    """Latitude, longitude and height."""
    longitude, latitude, metres = erfa.gc2gd(1, 1000 * earth_fixed(time) @ state[:3])
    return np.degrees(latitude), np.degrees(longitude), metres / 1000


def numbers(text, mark):
    return [float(part) for part in str(text).split(mark)]


def apart_deg(one, other):
    """Of two pairs of a latitude and a longitude."""
    return np.degrees(erfa.seps(*np.radians([one[1], one[0], other[1], other[0]])))


def check_entry(flown):
    state = flown.before(flown.end, "earth")
    *place, height = geodetic(state, flown.end)
    angles = numbers(flown.given("entry_angle_deg") or -6.5, "..")
    assert height == pytest.approx(flown.given("entry_km") or 121.92, abs=0.01)
    assert angles[0] - 1e-3 < path_angle_deg(state) < angles[-1] + 1e-3
    if site := flown.given("entry_site"):
        assert apart_deg(place, numbers(site, ",")) < 1e-3
    said = flown.answer["flown"]["entry"]
    assert apart_deg(place, (said["latitude_deg"], said["longitude_deg"])) < 1e-3
    assert said["speed_km_s"] == pytest.approx(norm(state[3:]), abs=1e-6)
    assert tdb(said["date"]) == pytest.approx(flown.end, abs=2e-3)


def check_impact(flown):
    state = flown.before(flown.end, "moon")
    assert norm(state[:3]) == pytest.approx(1737.4, abs=0.01) and path_angle_deg(state) < -1.99
    if site := flown.given("impact_site"):
        fixed = perilune.State(perilune.Epoch.from_tdb(flown.end), state, "moon").to("moon-me")
        longitude, latitude = np.degrees(erfa.c2s(fixed.position))
        assert apart_deg((latitude, longitude), numbers(site, ",")) < 1e-3


def check_launch(flown, latitude_deg, longitude_deg):
    """The parking orbit is flown back from the injection, by SciPy, to over the pad."""
    launch, state = flown.answer["flown"]["launch"], flown.after(flown.start, "earth")
    radius = 6378.137 + (flown.given("parking_km") or 185)
    assert norm(state[:3]) == pytest.approx(radius, abs=0.01)
    assert abs(path_angle_deg(state)) < 1e-4
    circular = np.sqrt(GM["earth"] / radius)
    assert launch["dv_km_s"] == pytest.approx(norm(state[3:]) - circular, abs=1e-6)
    assert tdb(launch["liftoff"]) >= tdb(flown.given("start")) - 0.1

    def rates(_, y):
        r, z = norm(y[:3]), y[2] / norm(y[:3])
        flattening = 1.5 * 1.08263e-3 * (6378.137 / r) ** 2 * (np.array([1, 1, 3]) - 5 * z * z)
        return np.append(y[3:], -GM["earth"] * y[:3] / r**3 * (1 + flattening))

    parked = np.append(state[:3], circular * state[3:] / norm(state[3:]))
    seconds, liftoff = 60 * launch["coast_min"], tdb(launch["liftoff"])
    inserted = solve_ivp(rates, (0, -seconds), parked, "DOP853", rtol=1e-9).y[:, -1]
    pole = np.cross(inserted[:3], inserted[3:])
    pole /= norm(pole)
    axes = earth_fixed(liftoff)
    pad = erfa.gd2gc(1, *np.radians([longitude_deg, latitude_deg]), 0) @ axes / 1000
    up, east = pad / norm(pad), np.cross(axes[2], pad) / norm(np.cross(axes[2], pad))
    assert abs(np.degrees(np.arcsin(up @ pole))) < 0.15
    downrange = np.degrees(np.arctan2(np.cross(up, inserted[:3]) @ pole, up @ inserted[:3]))
    assert 10 < downrange < 30
    heading = circular * np.cross(pole, up) - 7.292115e-5 * np.cross(axes[2], pad)
    azimuth = np.degrees(np.arctan2(heading @ east, heading @ np.cross(up, east))) % 360
    allowed = numbers(flown.given("azimuth_deg") or "72..108", "..")
    assert azimuth == pytest.approx(launch["azimuth_deg"], abs=0.2)
    assert allowed[0] - 1e-3 < launch["azimuth_deg"] < allowed[-1] + 1e-3
    period_s = 2 * np.pi * radius / circular
    turns = (flown.given("parking_revolution") or 1) - seconds / period_s
    assert -1e-4 < turns < 1.0001
