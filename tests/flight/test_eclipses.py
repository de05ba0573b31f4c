"""Eclipses against a look at the sky every second, and against the almanac."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm

import perilune
from perilune.astro.bodies import BODIES, DAY, SUN
from perilune.flight.legs import coast_leg
from perilune.flight.solve import solve
from perilune.operations.eclipses import eclipses
from perilune.operations.shadow_cones import shadow_depth_km
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Waypoint
from perilune.plan.plan import Plan
from perilune.results.flight import Flight

MODEL = FlightModel.near(perilune.Epoch("2027-03-20"), "de440")
GEO = np.array([0, 42164.0, 0, -3.0747, 0, 0])


def in_shadow(model, leg, body, times):
    """In the penumbra and in the umbra, by the angles between the discs."""
    r = leg.states(model, times)[:, :3]
    to_sun, to_body = (model.body(name, leg.center, times)[:, :3] - r for name in ("sun", body))
    apart = np.arctan2(norm(np.cross(to_sun, to_body), axis=1), np.vecdot(to_sun, to_body))
    sun = np.arcsin(SUN.radius_km / norm(to_sun, axis=1))
    disc = np.arcsin(BODIES[body].radius_km / norm(to_body, axis=1))
    return apart < disc + sun, apart < disc - sun


def check(model, leg, body, step=1.0):
    times = np.arange(leg.start, leg.end, step)
    penumbra, umbra = in_shadow(model, leg, body, times)
    found = [one for one in eclipses(model, [leg]) if one.body == body]
    listed = np.zeros(len(times), bool)
    for one in found:
        during = (times >= one.entry - model.epoch - 1e-6) & (times <= one.exit - model.epoch)
        listed |= during
        assert one.umbra_s == pytest.approx(step * umbra[during].sum(), abs=1.1 * step)
    assert (listed != penumbra).sum() <= 1 + len(found) // 4
    return found


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from(["earth", "moon", "mars"]),
    st.floats(1.05, 4),
    st.floats(1, 1.6),
    st.integers(0, 10**6),
)
def test_any_orbit_has_the_eclipses_that_it_sees(body, radii, speed, seed):
    x, y, _ = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0].T
    r = radii * BODIES[body].radius_km
    periapsis = np.r_[r * x, speed * np.sqrt(BODIES[body].gm / r) * y]
    check(MODEL, replace(coast_leg(body, periapsis, 0, 3e4), start=-2e4), body)


def test_a_graze_of_seconds_is_found():
    def leg(tilt):
        start = GEO * [1, 1, 1, np.cos(tilt), 1, 1] + [0, 0, 0, 0, 0, 3.0747 * np.sin(tilt)]
        return coast_leg("earth", start, 0, DAY / 2)

    times, inside, outside = np.arange(18000.0, 25000), 0.1, 0.2
    for _ in range(26):
        tilt = (inside + outside) / 2
        seen = in_shadow(MODEL, leg(tilt), "earth", times)[0].sum() > 12
        inside, outside = (tilt, outside) if seen else (inside, tilt)
    (graze,) = eclipses(MODEL, [leg(inside)])
    assert graze.duration_s == pytest.approx(12.5, abs=3)
    assert graze.umbra_s == 0


def test_a_geostationary_craft_is_dark_for_72_minutes_at_the_equinox():
    (eclipse,) = check(MODEL, coast_leg("earth", GEO, 0, DAY), "earth")
    assert eclipse.duration_s / 60 == pytest.approx(71.7, abs=0.3)
    assert eclipse.umbra_s / 60 == pytest.approx(67.4, abs=0.3)


def test_a_lunar_orbiter_sees_the_lunar_eclipse_of_march_2026():
    model = FlightModel.near(perilune.Epoch("2026-03-03"), "de440")
    leg = coast_leg("moon", np.array([0, 0, 1900.0, 0, 1.61, 0]), 0, DAY)
    found = check(model, leg, "earth")
    assert found[0].entry < perilune.Epoch("2026-03-03T11:34") < found[-1].exit


def test_the_moons_shadow_crosses_a_high_orbit_in_the_eclipse_of_august_2027():
    model = FlightModel.near(perilune.Epoch("2027-08-02T10:07"), "de440")
    moon, sun = (model.body(name, "earth", 0.0)[:3] for name in ("moon", "sun"))
    on_axis = np.r_[moon + 3e5 * (moon - sun) / norm(moon - sun), 0, 0, 2.5]
    leg = replace(coast_leg("earth", on_axis, 0, 3 * DAY), start=-3 * DAY)
    assert any(0 < one.umbra_s < 600 for one in check(model, leg, "moon", 5.0))


def test_an_eclipse_runs_on_across_legs_and_is_cut_at_the_ends():
    leg = coast_leg("earth", GEO, 0, DAY)
    (whole,) = eclipses(MODEL, [leg])
    entry = whole.entry - MODEL.epoch
    edges = [0, entry + 10, entry + 2000, entry + 2000, DAY]
    pieces = [replace(leg, start=start, end=end) for start, end in pairwise(edges)]
    (joined,) = eclipses(MODEL, pieces)
    assert (joined.duration_s, joined.umbra_s) == pytest.approx(
        (whole.duration_s, whole.umbra_s), abs=0.05
    )
    assert eclipses(MODEL, pieces[1:2])[0].duration_s == pytest.approx(1990)
    assert eclipses(MODEL, [leg], entry + 100, entry + 200) == (whole,)
    assert eclipses(MODEL, [leg], 0, entry - 1) == eclipses(MODEL, []) == ()


def test_a_transit_seen_from_far_off_is_no_eclipse():
    earth = MODEL.body("earth", "sun", 0.0)
    assert eclipses(MODEL, [coast_leg("sun", 1.3 * earth, 0, DAY)]) == ()
    assert eclipses(MODEL, [coast_leg("sun", 1.02 * earth, 0, DAY)])[0].body == "earth"


def test_the_depth_is_positive_in_shadow():
    leg, times = coast_leg("earth", GEO, 0, DAY), np.arange(0, DAY, 7.0)
    depth = shadow_depth_km(MODEL, "earth", times, leg.states(MODEL, times))
    assert ((depth > 0) == in_shadow(MODEL, leg, "earth", times)[0]).all()
    sun = MODEL.body("sun", "earth", 0.0)[:3]
    on_axis = shadow_depth_km(MODEL, "earth", 0.0, -42164 * sun / norm(sun))
    assert on_axis == pytest.approx(6378.137 + 42164 * (695700 + 6378) / norm(sun), abs=0.1)


def coasting(seconds):
    start = Waypoint(time=0.0, state=GEO)
    return Flight(
        solve(Plan(name="geo", model=MODEL, nodes=(start,), lead_in_s=0, lead_out_s=seconds))
    )


def test_a_flight_lists_its_eclipses():
    flight = coasting(6 * DAY)
    summary = json.loads(json.dumps(flight.summary()))
    assert len(summary["eclipses"]) == 6
    assert summary["longest_eclipse_s"] == max(one["duration_s"] for one in summary["eclipses"])
    assert "Eclipses: 6, the longest 71." in str(flight)
    sunlit = coasting(3600)
    assert (sunlit.eclipses, sunlit.longest_eclipse_s) == ((), 0)
