import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose

import perilune
from perilune import (
    CR3BP,
    EphemerisModel,
    Periapsis,
    PlaneCrossing,
    Surface,
    TwoBody,
    kepler,
    propagate,
)
from perilune import PropagationStatus as Status
from support import DRO, DRO_PERIOD, MU_EARTH, MU_MOON_RATIO

GENERAL = ["dop853", "rk8_10", "rosenbrock23"]


@pytest.mark.parametrize("method", GENERAL)
def test_several_roots_in_one_step(method):
    options = {"rtol": 1e-10} if method == "rosenbrock23" else {"step": 12}
    result = propagate(
        lambda t, y: 3 * t**2 + 12 * t - 4,
        [-120],
        (-8, 4),
        method=method,
        events=[lambda t, y: y[0]],
        **options,
    )
    assert_allclose(result.event_times[0], [-6, -2, 2], atol=1e-5 if "rtol" in options else 1e-10)


@pytest.mark.parametrize("point", [0.5, 0.25, 0.375, 0.14644660940672624])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_close_pair_at_a_point_that_the_search_samples(point, sign):
    for offset, gap in itertools.product([0, 1e-16, -1e-16, 1e-11, -1e-11], [1e-5, -1e-5, -1e-6]):
        a, b = sorted([point + offset, point + offset + gap])
        result = propagate(
            lambda t, y: 1, [0], 1, step=1, events=lambda t, y, a=a, b=b: sign * (t - a) * (t - b)
        )
        assert_allclose(result.event_times[0], [a, b], rtol=0, atol=1e-12)


@given(st.floats(0.05, 0.9), st.floats(-6, -1.5))
def test_close_pairs_of_roots(first, log_gap):
    roots = [first, first + 10**log_gap]
    result = propagate(
        lambda t, y: 1, [0], 1, step=1, events=lambda t, y: (t - roots[0]) * (t - roots[1])
    )
    assert_allclose(result.event_times[0], roots, atol=1e-10)


def test_a_function_that_oscillates_within_a_step():
    result = propagate(lambda t, y: 1, [0], 1, step=1, events=[lambda t, y: np.sin(100 * t)])
    assert_allclose(result.event_times[0], np.arange(1, 32) * np.pi / 100)


@pytest.mark.parametrize("method", [*GENERAL, "taylor"])
@pytest.mark.parametrize("y0", [0.0, 1e-17, -1e-17])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_start_on_the_event_is_not_a_crossing(method, y0, sense):
    start = DRO + np.array([0, y0, 0, 0, 0, 0])
    result = propagate(
        CR3BP(MU_MOON_RATIO),
        start,
        9 * sense,
        method=method,
        events=[PlaneCrossing("y", terminal=True)],
        samples=10,
    )
    assert result.status == Status.EVENT
    assert result.t == pytest.approx(
        sense * DRO_PERIOD / 2, abs=1e-3 if method == "rosenbrock23" else 1e-9
    )
    assert np.isfinite(result.samples[:, 0]).tolist() == [True] * 2 + [False] * 8


def test_directions_forward_and_backward():
    def rising(t, y):
        return y[1]

    rising.direction = 1
    start, period = [1, 0, 0, 0, 1.2, 0], 2 * np.pi / 0.56**1.5
    events = [Periapsis(), Periapsis(direction=-1), PlaneCrossing("y", direction=1), rising]
    forward = propagate(TwoBody(1), start, 1.2 * period, events=events).event_times
    assert_allclose(np.concatenate(forward) / period, [1, 0.5, 1, 1])
    backward = propagate(TwoBody(1), start, -1.2 * period, events=events).event_times
    assert_allclose(np.concatenate(backward) / period, [-1, -0.5, -1, -0.5])


@given(st.floats(2.4, 12), st.floats(3e3, 1e5), st.sampled_from(["dop853", "rk8_10", "rkn86"]))
def test_grazing_pass(speed, lead, method):
    mu, radius = 4902.8, 1737.4
    starts = kepler([[radius + height, 0, 0, 0, speed, 0] for height in (-1, 1)], -lead, mu)
    result = propagate(
        TwoBody(mu), starts, 2 * lead, events=[Surface(radius=radius)], rtol=1e-8, method=method
    )
    assert result.status.tolist() == [Status.EVENT, Status.OK]
    assert norm(result.state[0, :3]) == pytest.approx(radius, abs=1e-8)


def test_the_ephemeris_model_stops_at_any_surface():
    model = EphemerisModel("2027-01-01")
    moon = perilune.body_state("moon", model.epoch, center="earth").vector
    starts = [
        [8000, 1000, 0, -0.5, -0.5, 0],
        moon + np.array([3000, 0, 0, 0, 0, 0]),
        [100, 0, 0, 0, 0, 0],
        [8000, 0, 0, 0, 7, 0],
    ]
    result = propagate(model, starts, 3600, events=[Surface("moon")])
    assert result.status.tolist() == [Status.IMPACT] * 3 + [Status.OK]
    assert norm(result.state[0, :3]) == pytest.approx(6378.137)
    assert result.t[2] == 0
    assert_allclose(result.event_times[0][:, 0], [np.nan, result.t[1], np.nan, np.nan])
    moon = perilune.body_state("moon", model.epoch + result.t[1], center="earth").position
    assert norm(result.state[1, :3] - moon) == pytest.approx(1737.4, abs=1e-5)


def test_the_matrix_is_that_of_the_stop():
    start = [7000, 0, 0, 0, 8, 1]
    stopped = propagate(
        TwoBody(MU_EARTH), start, 1e5, stm=True, events=[Periapsis(direction=-1, terminal=True)]
    )
    direct = propagate(TwoBody(MU_EARTH), start, stopped.t, stm=True)
    assert_allclose(stopped.stm, direct.stm, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("method", ["rkn86", "dop853", "rk8_10"])
def test_falls_end_when_kepler_says(method):
    """Each falls from its apogee, so Kepler's equation gives the time of the surface."""
    rng = np.random.default_rng(1)
    apogee, perigee = rng.uniform(7000, 60000, 300), rng.uniform(500, 6300, 300)
    a, e = (apogee + perigee) / 2, (apogee - perigee) / (apogee + perigee)
    states = np.zeros((300, 6))
    states[:, 0], states[:, 4] = apogee, np.sqrt(MU_EARTH * (1 - e) / apogee)
    anomaly = np.arccos((1 - 6378 / a) / e)
    exact = (np.pi - anomaly + e * np.sin(anomaly)) * np.sqrt(a**3 / MU_EARTH)
    fallen = propagate(
        TwoBody(MU_EARTH), states, 1e6, method=method, rtol=1e-13, events=Surface(radius=6378)
    )
    assert_allclose(fallen.t, exact, rtol=1e-10)
    assert_allclose(norm(fallen.state[:, :3], axis=1), 6378, rtol=1e-12)


@pytest.mark.parametrize("method", ["rkn86", "dop853", "rk8_10", "rosenbrock23"])
@pytest.mark.parametrize("options", [{}, {"samples": 4}, {"step": 300}, {"max_steps": 25}])
def test_events_and_samples_do_not_depend_on_the_batch(method, options):
    """In a large batch a lane waits for others before it reports; alone, it does not."""
    rng = np.random.default_rng(2)
    states = [9000, 0, 0, 0, 6, 0] + rng.normal(size=(150, 6)) * [500, 500, 500, 1, 1, 1]
    ends = rng.uniform(-3e4, 3e4, 150)
    ends[::9] = 1e-300
    model = EphemerisModel("2027-01-03T11:00", bodies=["moon"])
    events = [Periapsis(), Periapsis("moon"), PlaneCrossing("z")]

    def fly(cases):
        return propagate(
            model, states[cases], (0, ends[cases]), method=method, rtol=1e-7, events=events,
            threads=1, **options,
        )  # fmt: skip

    together = fly(slice(None))
    assert len(set(together.status)) > 1
    for case in range(0, 150, 3):
        alone = fly(case)
        for name in ("state", "t", "status", "steps", *options.keys() & {"samples"}):
            np.testing.assert_array_equal(getattr(together, name)[case], getattr(alone, name))
        for many, one in zip(together.event_times, alone.event_times, strict=True):
            np.testing.assert_array_equal(many[case][np.isfinite(many[case])], one)
