"""Frames, elements and closed formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose

import perilune
from perilune import Elements, InputError, State
from perilune.astro.frames import FRAMES

angles = st.floats(0, 360)


@pytest.mark.parametrize("frame", FRAMES)
def test_frames_round_trip(frame):
    state = State("2027-03-01", [7000, -2000, 3000, 1, 7, -2])
    assert_allclose(
        state.to(frame, center="moon").to("icrf", center="earth").vector, state.vector, rtol=1e-10
    )


def test_teme_and_itrf_against_vallado():
    # Vallado et al., "Revisiting Spacetrack Report #3", appendix C. UT1 - UTC was -0.44 s.
    epoch = "2004-04-06T07:51:28.386009"
    gcrf = [5102.508958, 6123.011401, 6378.136928, -4.74322016, 0.79053650, 5.53375528]
    teme = State(
        epoch,
        [5094.18016210, 6127.64465950, 6380.34453270, -4.746131487, 0.785818041, 5.531931288],
        frame="teme",
    )
    assert_allclose(teme.to("icrf").vector, gcrf, atol=3e-3, rtol=0)
    fixed = [-1033.4793830, 7901.2952754, 6380.3565958, -3.225636520, -2.872451450, 5.531924446]
    difference = State(epoch, fixed, frame="itrf").to("icrf").vector - gcrf
    assert norm(difference[:3]) < 0.3
    assert norm(difference[3:]) < 2e-4


def test_ecliptic_uses_jpls_obliquity():
    pole = State("2027-01-01", [0, 0, 1, 0, 0, 0], frame="ecliptic").to("icrf").position
    assert np.degrees(np.arctan2(-pole[1], pole[2])) * 3600 == pytest.approx(84381.448, abs=1e-7)


def test_the_moon_stays_on_the_rotating_x_axis():
    moon = perilune.body_state("moon", "2027-01-05", center="earth").to("earth-moon")
    assert_allclose(moon.vector[[1, 2, 4, 5]], 0, atol=1e-7)


@given(
    st.sampled_from([0, 1e-13, 1e-6, 0.3, 0.99, 1.5]),
    st.sampled_from([0, 1e-12, 28.5, 90, 180]),
    angles,
    angles,
    st.floats(-100, 100),
)
def test_elements_round_trip(e, inclination, node, periapsis, anomaly):
    state = Elements(7000 / (1 - e), e, inclination, node, periapsis, anomaly).to_state(
        "2027-01-01"
    )
    again = Elements.from_state(state).to_state(state.epoch)
    assert_allclose(again.vector, state.vector, atol=1e-6, rtol=0)


def test_elements_against_vallado():
    state = State("2000-01-01", [6524.834, 6862.875, 6448.296, 4.901327, 5.533756, -1.976341])
    assert_allclose(
        list(vars(Elements.from_state(state)).values()),
        [36127.343, 0.832853, 87.870, 227.89, 53.38, 92.335],
        rtol=1e-4,
    )
    with pytest.raises(InputError, match="no conic"):
        Elements(7000, 1.2)


def test_hohmann_bounds_of_the_rideshare_presets():
    burns = [
        perilune.hohmann(r, 384400, opposite_radius_km=o).departure_dv_km_s
        for r, o in [(6779, None), (42164, None), (6779, 42164), (42164, 6779)]
    ]
    assert_allclose(burns, [3.082, 1.053, 0.685, 2.509], atol=1e-3)


def test_j2_formulas():
    assert perilune.sun_synchronous_inclination_deg(6779) == pytest.approx(97.03, abs=0.005)
    assert perilune.j2_drift(6779, 0, 51.6).raan_deg_per_day * 72 == pytest.approx(-360, abs=1)
    assert perilune.j2_drift(26600, 0.7, 63.4349).argp_deg_per_day == pytest.approx(0, abs=1e-5)
    with pytest.raises(InputError, match="counts from the centre"):
        perilune.sun_synchronous_inclination_deg(525)
    with pytest.raises(InputError, match="the most is 1235"):
        perilune.sun_synchronous_inclination_deg(20000)


def test_capture_and_the_rocket_equation():
    assert perilune.capture_dv_km_s(0, "moon", 200) == pytest.approx(
        (2**0.5 - 1) * (4902.8 / 1937.4) ** 0.5
    )
    assert perilune.propellant_fraction(9.80665e-3 * 200 * np.log(2), 200) == pytest.approx(0.5)
