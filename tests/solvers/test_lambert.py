import json

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import perilune
from perilune import InputError, LambertStatus, kepler, lambert
from support import MU_EARTH, data


def random_cases(count, seed=1):
    rng = np.random.default_rng(seed)
    r1, r2 = rng.normal(size=(2, count, 3)) * 10 ** rng.uniform(-0.3, 0.5, (2, count, 1))
    return r1, r2, 10 ** rng.uniform(-0.5, 2, count)


def exact_end(r, v, t, mu=1.0):
    """Kepler's problem in 50 digits, so that the check adds no error of its own."""
    with mpmath.workdps(50):
        r, v = mpmath.matrix(list(r)), mpmath.matrix(list(v))
        r0, root_mu = mpmath.norm(r), mpmath.sqrt(mu)
        alpha, sigma = 2 / r0 - mpmath.fdot(v, v) / mu, mpmath.fdot(r, v) / root_mu

        def u(n, x):
            return (
                x**n
                / mpmath.factorial(n)
                * mpmath.hyp1f2(1, (n + 1) / 2, (n + 2) / 2, -alpha * x * x / 4)
            )

        low, high = mpmath.mpf(0), mpmath.mpf(1e-9)
        while r0 * u(1, high) + sigma * u(2, high) + u(3, high) < root_mu * t:
            low, high = high, 2 * high
        for _ in range(90):
            x = (low + high) / 2
            early = r0 * u(1, x) + sigma * u(2, x) + u(3, x) < root_mu * t
            low, high = (x, high) if early else (low, x)
        return np.array([float(c) for c in (1 - u(2, x) / r0) * r + (t - u(3, x) / root_mu) * v])


def test_published_cases():
    for case in json.loads(data("published/lambert_cases.json").read_text()):
        way = "prograde" if case["prograde"] else "retrograde"
        arcs = [
            lambert(
                case["r1"],
                case["r2"],
                case["tof"],
                case["mu"],
                way=way,
                revolutions=case["revs"],
                branch=branch,
            )
            for branch in ("short_period", "long_period")
        ]
        arc = min(arcs, key=lambda arc: norm(arc.v1 - case["v1"]))
        assert norm(arc.v1 - case["v1"]) < 2e-5 * norm(arc.v1), case["source"]
        assert case["v2"] is None or norm(arc.v2 - case["v2"]) < 2e-5 * norm(arc.v2)


@pytest.mark.parametrize(
    ("way", "revolutions", "branch"),
    [
        ("prograde", 0, "short_period"),
        ("retrograde", 0, "short_period"),
        ("short", 1, "short_period"),
        ("long", 1, "long_period"),
        ("prograde", 3, "long_period"),
        ("retrograde", 3, "short_period"),
    ],
)
def test_ten_thousand_random_arcs_reach_their_targets(way, revolutions, branch):
    r1, r2, tof = random_cases(10_000)
    arc = lambert(r1, r2, tof, 1.0, way=way, revolutions=revolutions, branch=branch)
    solved = arc.status == LambertStatus.OK
    assert solved.all() if revolutions == 0 else solved.sum() > 500
    assert (arc.status[~solved] == LambertStatus.TOO_MANY_REVOLUTIONS).all()
    assert np.isnan(arc.v1[~solved]).all()
    end = kepler(np.hstack([r1, arc.v1])[solved], tof[solved], 1.0)
    miss = norm(end - np.hstack([r2, arc.v2])[solved], axis=1) / norm(end, axis=1)
    assert miss.max() < 1e-7
    assert np.median(miss) < 1e-12
    momentum = np.cross(r1, arc.v1)[solved]
    along = momentum[:, 2] if "grade" in way else np.vecdot(momentum, np.cross(r1, r2)[solved])
    assert ((along > 0) == (way in ("prograde", "short"))).all()


def test_long_way():
    problem = [10000, 0, 0], [8000, -5000, 0], 7200, MU_EARTH
    assert_allclose(lambert(*problem).v1, [0.36591277, 5.8228806, 0], atol=1e-7)
    assert_allclose(lambert(*problem, way="short").v1, [5.85488104, -1.74457682, 0], atol=1e-7)


def test_polar_plane_is_ambiguous_only_for_prograde_and_retrograde():
    problem = [7000, 0, 0], [0, 0, 9000], 2000, MU_EARTH
    assert lambert(*problem).status is LambertStatus.AMBIGUOUS_WAY
    assert lambert(*problem, way="short").v1[2] > 0 > lambert(*problem, way="long").v1[2]
    assert_array_equal(lambert(*problem, normal=[0, -1, 0]).v1, lambert(*problem, way="short").v1)


@pytest.mark.parametrize("offset", [0.0, 1e-9, -1e-9])
@pytest.mark.parametrize("way", ["prograde", "retrograde"])
def test_half_turn_with_a_normal(offset, way):
    r1, across = np.array([2.0, 3, 6]) / 7, np.array([3.0, -6, 2]) / 7
    r2, normal = -1.5 * (r1 + offset * across), np.cross(r1, across)
    arc = lambert(r1, r2, 5.0, 1.0, normal=normal, way=way)
    assert_allclose(exact_end(r1, arc.v1, 5.0), r2, atol=1e-13, rtol=0)
    assert (np.cross(r1, arc.v1) @ normal > 0) == (way == "prograde")
    if offset == 0:
        assert lambert(r1, r2, 5.0, 1.0, way=way).status is LambertStatus.UNDEFINED_PLANE


@pytest.mark.parametrize("factor", [1, 1 + 1e-10, 1 - 1e-10, 1 + 3e-5, 1 - 1e-4, 1.01, 0.1, 1e-4])
def test_parabolic_and_hyperbolic_arcs_keep_full_accuracy(factor):
    r1, r2 = np.array([1.0, 0, 0]), np.array([-0.4, 1.7, 0.3])
    chord = norm(r2 - r1)
    s = (1 + norm(r2) + chord) / 2
    tof = factor * np.sqrt(2) / 3 * (s**1.5 - (s - chord) ** 1.5)
    assert_allclose(exact_end(r1, lambert(r1, r2, tof, 1.0).v1, tof), r2, atol=2e-14, rtol=0)


@pytest.mark.parametrize("tof", [1e-8, 7.071e-7, 1e-6, 1e-3, 1.0])
def test_tiny_chord_keeps_full_accuracy(tof):
    r1, r2 = np.array([1.0, 0, 0]), np.array([1 + 1e-7, 1e-6, 0])
    end = exact_end(r1, lambert(r1, r2, tof, 1.0).v1, tof)
    assert_allclose(end[:2], r2[:2], rtol=1e-13)


@given(st.floats(1e-7, 2 * np.pi - 1e-7), st.floats(-2, 2), st.floats(-5, 4))
def test_every_planar_case_converges(angle, log_ratio, log_tof):
    r2 = 10**log_ratio * np.array([np.cos(angle), np.sin(angle), 0])
    arc = lambert([1, 0, 0], r2, 10**log_tof, 1.0, normal=[0, 0, 1])
    assert arc.status is LambertStatus.OK
    energies = arc.v1 @ arc.v1 / 2 - 1, arc.v2 @ arc.v2 / 2 - 1 / norm(r2)
    assert energies[0] == pytest.approx(energies[1], rel=1e-11, abs=1e-11)


@given(st.floats(0.1, 6.1), st.floats(1, 300))
def test_max_revolutions_and_branch_names(angle, tof):
    problem = [1, 0, 0], [1.4 * np.cos(angle), 1.4 * np.sin(angle), 0.1], tof, 1.0
    most = perilune.max_revolutions(*problem)
    assert lambert(*problem, revolutions=most + 1).status is LambertStatus.TOO_MANY_REVOLUTIONS
    short, long = (
        lambert(*problem, revolutions=most, branch=b) for b in ("short_period", "long_period")
    )
    assert norm(short.v1) <= norm(long.v1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tof", 0),
        ("tof", -1.0),
        ("mu", 0.0),
        ("r1", [0, 0, 0]),
        ("r2", [np.nan, 0, 1]),
        ("r1", [1, 2]),
        ("tof", "soon"),
        ("way", "up"),
        ("revolutions", -1),
        ("revolutions", 1.5),
        ("threads", 0),
        ("normal", [0, 0, 0]),
    ],
)
def test_nonsense_names_the_argument(name, value):
    with pytest.raises(InputError, match=name):
        lambert(**{"r1": [1, 0, 0], "r2": [0, 1, 0], "tof": 1.0, "mu": 1.0, name: value})


def test_a_case_does_not_depend_on_its_batch():
    r1, r2, tof = random_cases(20_000)
    tof[5], r1[6], r2[7, 0], r2[8] = -1, 0, np.nan, r1[8]
    whole = lambert(r1, r2, tof, 1.0, threads=2)
    assert whole.status[4:10].tolist() == [0, 1, 1, 1, 2, 0]
    order = np.random.default_rng(2).permutation(len(tof))
    assert_array_equal(
        lambert(r1[order], r2[order], tof[order], 1.0, threads=1).v1, whole.v1[order]
    )
    for i in range(10, 500):
        assert_array_equal(lambert(r1[i], r2[i], tof[i], 1.0).v2, whole.v2[i])


def test_broadcasting():
    r1, r2, tof = random_cases(4)
    grid = lambert(r1[:, None], r2[None, :3], tof[:3], 1.0)
    assert grid.status.shape == (4, 3)
    assert_array_equal(grid.v1[3, 1], lambert(r1[3], r2[1], tof[1], 1.0).v1)
    assert lambert(np.empty((0, 3)), r2[0], 1.0, 1.0).v1.shape == (0, 3)
    with pytest.raises(InputError, match="broadcast"):
        lambert(r1, r2[:3], 1.0, 1.0)
