"""Checks that a flight starts and ends where its options say. They go by the options' names, so
they serve any study that takes the same ones."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import norm
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline, make_interp_spline

import perilune
from exports import GM, barycentric
from matrix import ground, path
from matrix.flown import tdb
from support import scipy_cr3bp

AU, LUNAR_KM, LUNAR_S = 149597870.7, 384400.0, 375190.26
# Heights of perigee and apogee, and the inclination: the thesis' presets.
PRESETS = {"gto": (400.9, 35785.9, 0), "geo": (35785.9, 35785.9, 0), "iss": (400.9, 400.9, 51.6)}
NAMED_ORBITS = {
    "dro": {"family": "dro", "x0": 1 + 61500 / 384400},
    "nrho": {"family": "halo", "point": "L2", "branch": "south", "period_days": 6.562},
}


def typed(text):
    return dict(pair.split("=") for pair in text.split(","))


def pole(body, time):
    if body == "moon":
        upward = perilune.State(perilune.Epoch.from_tdb(time), [0, 0, 1, 0, 0, 0], body, "moon-me")
        return upward.to("icrf").position
    return {"earth": np.array([0, 0, 1.0]), "mars": path.MARS_POLE}.get(body)


def inclination_deg(state, body, time):
    normal = np.cross(state[:3], state[3:])
    return np.degrees(np.arccos(np.clip(normal @ pole(body, time) / norm(normal), -1, 1)))


def _is_drop_off(state, time, offer):
    if offer.endswith(".opm"):
        given = perilune.read_state(offer)
        return (
            abs(given.epoch.tdb - time) > 1 or norm(given.to(center="earth").vector - state) < 1e-3
        )
    keys = ("perigee_km", "apogee_km", "inclination_deg")
    *heights, tilt = PRESETS.get(offer) or (float(typed(offer)[key]) for key in keys)
    # A preset and mean elements leave out the swing of a few tens of km that J2 gives.
    is_shaped = np.allclose(path.apsides_km(state, "earth"), heights, rtol=0.005, atol=25)
    return is_shaped and abs(inclination_deg(state, "earth", time) - tilt) < 0.1


def check_drop_off(flown):
    first, state = flown.given("orbits")[0], flown.after(flown.start, "earth")
    if first in NAMED_ORBITS:
        check_periodic(flown, flown.leaves, -1, first)
    elif "latitude_deg" in first:
        ground.check_launch(flown, **{key: float(value) for key, value in typed(first).items()})
    elif "perilune_km" in first:
        given, lunar = typed(first), flown.after(flown.start, "moon")
        check_orbit(lunar, "moon", float(given["perilune_km"]), float(given.get("apolune_km", 0)))
        tilt = inclination_deg(lunar, "moon", flown.start)
        assert tilt == pytest.approx(float(given["inclination_deg"]), abs=1e-4)
    else:
        assert any(_is_drop_off(state, flown.start, offer) for offer in flown.given("orbits"))


def check_orbit(state, body, low, high, tolerance=0.1):
    np.testing.assert_allclose(path.apsides_km(state, body), [low, high or low], atol=tolerance)


def check_periodic(flown, time, side, orbit):
    """Left to itself for a period, it keeps the distances from the Moon that SciPy gives for the
    orbit in the CR3BP."""
    if isinstance(orbit, str):
        known = NAMED_ORBITS.get(orbit)
        orbit = (perilune.orbit(**known) if known else perilune.load(orbit)).summary()
    ideal = scipy_cr3bp(orbit["state"], orbit["period"], orbit["mu"], max_step=0.002).y.T
    assert norm(ideal[-1] - ideal[0]) < 1e-5, "the orbit asked for does not close"
    wanted = norm(ideal[:, :3] - [1 - orbit["mu"], 0, 0], axis=1) * LUNAR_KM

    def rates(t, y):
        moon = barycentric("moon", time + t)
        pull = -GM["moon"] * y[:3] / norm(y[:3]) ** 3
        for body in ("earth", "sun"):
            place = (barycentric(body, time + t) - moon)[:3]
            pull += GM[body] * (
                (place - y[:3]) / norm(place - y[:3]) ** 3 - place / norm(place) ** 3
            )
        return np.append(y[3:], pull)

    state = path.state_at(flown.segments, time, "moon", side)
    coast = solve_ivp(rates, (0, side * orbit["period"] * LUNAR_S), state, "DOP853", rtol=1e-8)
    distances = norm(coast.y[:3], axis=0)
    # The Moon's distance varies by 7% either way, and the real orbit with it and with the Sun.
    assert distances.min() == pytest.approx(wanted.min(), rel=0.25)
    assert distances.max() == pytest.approx(wanted.max(), rel=0.25)


def small_body(text, time):
    """The state about the Sun of typed elements."""
    given = typed(text)
    a, e, mean = float(given["a_au"]) * AU, float(given["e"]), np.radians(float(given["ma"]))
    mean += np.sqrt(GM["sun"] / a**3) * (time - tdb(given["epoch"]))
    eccentric = mean
    for _ in range(50):
        eccentric = mean + e * np.sin(eccentric)
    true = 2 * np.arctan2(
        np.sqrt(1 + e) * np.sin(eccentric / 2), np.sqrt(1 - e) * np.cos(eccentric / 2)
    )
    angles = (float(given[key]) for key in ("i", "om", "w"))
    elements = perilune.Elements(a, e, *angles, np.degrees(true))
    return elements.to_state(perilune.Epoch.from_tdb(time), "sun", "ecliptic").to("icrf").vector


def check_at_body(flown, body, time, side, heights):
    """In an orbit about a planet, or alongside a small body."""
    if "=" in body:
        miss = path.state_at(flown.segments, time, "sun", side) - small_body(body, time)
        assert norm(miss[:3]) < 5000 and norm(miss[3:]) < 1e-3
    elif flown.has_low_thrust:  # It is between the planets' own paths about the Sun.
        miss = path.state_at(flown.segments, time, body, side)
        assert norm(miss[:3]) < 0.02 * AU
    else:
        check_orbit(path.state_at(flown.segments, time, body, side), body, *heights)


def check_start(flown):
    origin, parking = flown.given("origin"), (flown.given("parking_km"), None)
    is_to_a_planet = "target" in flown.values
    if flown.given("orbits"):
        check_drop_off(flown)
    elif flown.given("source"):
        with warnings.catch_warnings(action="ignore"):  # Of its manoeuvres.
            given = perilune.read_state(flown.given("source"), flown.given("start"))
        assert flown.start == pytest.approx(given.epoch.tdb, abs=1e-3)
        assert norm(flown.after(flown.start, given.center) - given.to("icrf").vector) < 1e-5
    elif flown.given("family"):
        if flown.answer["mu"] > 0.01:
            check_periodic(flown, flown.start, 1, flown.answer)
    elif depot := flown.given("depot") or (
        origin if origin == "dro" or not is_to_a_planet else None
    ):
        check_periodic(flown, flown.leaves, -1, depot)
    elif origin:
        check_at_body(flown, origin, flown.leaves, -1, parking)
    elif is_to_a_planet and not flown.given("from_leo"):
        check_periodic(flown, flown.leaves, -1, flown.answer["orbit"])
    else:
        check_orbit(flown.before(flown.leaves, "earth"), "earth", *parking)


def _check_at_the_moon(flown):
    if flown.given("impact"):
        assert norm(flown.before(flown.end, "moon")[:3]) == pytest.approx(1737.4, abs=0.01)
        return
    state, low = flown.after(flown.arrives, "moon"), flown.given("capture_km") or 100
    high, low = flown.given("capture_apoapsis_km"), flown.given("periapsis_km") or low
    # A spiral ends within a hundredth of its orbit's size, and half a degree of its plane.
    size_km, angle_deg = (
        (0.01 * (1737.4 + (high or low)), 0.5) if flown.has_low_thrust else (0.1, 0.003)
    )
    check_orbit(state, "moon", low, high, size_km)
    if (tilt := flown.given("inclination_deg")) is not None:
        assert inclination_deg(state, "moon", flown.arrives) == pytest.approx(tilt, abs=angle_deg)
    date = perilune.Epoch.from_tdb(flown.arrives)
    axes = np.array(
        [
            perilune.State(date, [*axis, 0, 0, 0], "moon", "moon-me").to("icrf").position
            for axis in np.eye(3)
        ]
    )
    r, v = axes @ state[:3], axes @ state[3:]
    normal = np.cross(r, v)
    node, low = np.cross([0, 0, 1], normal), np.cross(v, normal) / GM["moon"] - r / norm(r)
    angles = {
        "node_deg": np.arctan2(node[1], node[0]),
        "argp_deg": np.arctan2(np.cross(node, low) @ normal / norm(normal), node @ low),
    }
    for name, angle in angles.items():
        if (wanted := flown.given(name)) is not None:
            assert abs((np.degrees(angle) - wanted + 180) % 360 - 180) < 10 * angle_deg, name
    if side := flown.given("frozen"):  # The apolune is over that hemisphere.
        assert np.sin(angles["argp_deg"]) * {"south": 1, "north": -1}[side] > 0.95


def check_alongside(flown, file, time):
    segments = path.read_oem(Path(file))
    own = next(each for each in segments if each.times[0] <= time <= each.times[-1])
    states = own.about("moon")
    other = make_interp_spline(own.times, states, 5)(time)
    miss = flown.after(time, "moon") - other
    assert norm(miss[:3]) < 0.1 and norm(miss[3:]) < 2e-5


def _check_escape(flown):
    last = flown.segments[-1].about("earth")[-1]
    assert norm(last[:3]) > 1.5e6 and last[:3] @ last[3:] > 0
    assert last[3:] @ last[3:] > 2 * GM["earth"] / norm(last[:3]) - 1e-3


def _check_at_the_target(flown):
    body, arrival = flown.given("target"), flown.given("arrival")
    heights = (
        flown.given("periapsis_km") or flown.given("capture_km"),
        flown.given("capture_apoapsis_km"),
    )
    if flown.given("stay_days"):
        shortest, longest = map(float, flown.given("stay_days").split(".."))
        captured = next(i for i, burn in enumerate(flown.burns) if "capture" in burn["place"])
        arrives = flown.burns[captured]["cutoff"]
        leaves = next(burn for burn in flown.burns[captured:] if "departure" in burn["place"])
        assert shortest - 1e-3 <= (leaves["ignition"] - arrives) / 86400 <= longest + 1e-3
        check_at_body(flown, body, arrives, 1, heights)
        body = "earth" if flown.given("origin") == "dro" else flown.given("origin")
    if arrival is None and (flown.given("free_return") or flown.given("max_entry_km_s")):
        arrival = "entry"
    depot = flown.given("depot") or ("dro" if flown.given("origin") == "dro" else None)
    if arrival == "depot" or (arrival is None and depot and body == "earth"):
        check_periodic(flown, flown.arrives, 1, depot)
    elif arrival in (None, "capture"):
        check_at_body(flown, body, flown.arrives, 1, heights)
    elif "=" in body:
        last = flown.segments[-1]
        apart = last.about("sun") - [small_body(body, time) for time in last.times]
        between = CubicHermiteSpline(last.times, apart[:, :3], apart[:, 3:])
        assert norm(between(np.arange(flown.end - 2 * 86400, flown.end, 10)), axis=1).min() < 5000
    else:
        height = path.least_height_km(flown.segments[-2:], body)
        assert height == pytest.approx(125 if arrival == "entry" else heights[0], abs=2)


def check_end(flown):
    to = flown.given("to")
    if flown.given("source"):
        assert flown.end == pytest.approx(tdb(flown.given("until")), abs=1e-3)
    elif flown.given("family"):
        if flown.answer["mu"] > 0.01:
            check_periodic(flown, flown.end, -1, flown.answer)
    elif flown.given("target"):
        _check_at_the_target(flown)
    elif to == "earth" or (to and flown.given("free_return")):
        ground.check_entry(flown)
    elif to == "impact":
        ground.check_impact(flown)
    elif to == "escape":
        _check_escape(flown)
    elif (to or "").endswith(".oem"):
        check_alongside(flown, to, flown.arrives)
    elif to == "geo" and not flown.has_low_thrust:
        state = flown.after(flown.arrives, "earth")
        check_orbit(state, "earth", 35786.03, None)
        true_pole = ground.earth_fixed(flown.arrives)[2]
        assert norm(np.cross(np.cross(state[:3], state[3:]), true_pole)) < 1e-5 * 42164 * 3.07
    elif to == "geo" or "=" in (to or ""):
        height = 35786 if to == "geo" else float(typed(to)["altitude_km"])
        check_orbit(flown.before(flown.end, "earth"), "earth", height, None, 0.01 * (height + 6378))
    elif to not in (None, "moon"):
        check_periodic(flown, flown.arrives, 1, to)
    elif flown.given("orbits"):
        _check_at_the_moon(flown)
    else:
        check_periodic(flown, flown.arrives, 1, flown.answer["orbit"])


def check_orbits_are_printed(flown, page):
    """The solver chooses the plane of a parking or a capture orbit, so the answer must give it."""
    for body, time, side in ((b, *end) for b in ("earth", "moon", "mars") for end in _ends(flown)):
        state = path.state_at(flown.segments, time, body, side)
        low, high = path.apsides_km(state, body)
        if low > 0 and high < 40_000:
            tilt = inclination_deg(state, body, time)
            listed = [o for o in flown.answer["flown"]["orbits"] if o["body"] == body]
            said = min(listed, key=lambda orbit: abs(orbit["inclination_deg"] - tilt))
            assert said["inclination_deg"] == pytest.approx(tilt, abs=0.05)
            assert f"{said['inclination_deg']:.2f}" in page


def _ends(flown):
    return (flown.leaves, -1), (flown.arrives, 1)
