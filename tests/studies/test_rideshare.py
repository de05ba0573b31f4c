import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.integrate import solve_ivp

import perilune
from perilune import Elements, Epoch, InputError, PeriluneWarning, rideshare
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.scales import tdb_of_dates
from perilune.solvers.dynamics import Tabulated
from perilune.solvers.intercepts import intercepts
from perilune.solvers.tables import positions_and_velocities
from support import data

STATE = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"]
BURN = ["burn_x_km_s", "burn_y_km_s", "burn_z_km_s"]
EARTH, MOON = perilune.body("earth").gm, perilune.body("moon").gm


@pytest.mark.parametrize(
    ("name", "kept", "moon", "earth", "dv"),
    [
        ("iss", 620, 591, 23, 3.0905),
        ("geo", 10750, 10741, 0, 1.0708),
        ("gto", 18363, 14809, 3457, 0.7089),
        ("sso", 476, 447, 17, 3.0986),
    ],
)
def test_preset_study(presets, name, kept, moon, earth, dv):
    found = presets.summary()["orbits"][name]
    assert presets.cases == 257_868
    assert_allclose(
        [found["kept"], found["outcomes"]["impact"], found["outcomes"]["earth_impact"]],
        [kept, moon, earth],
        rtol=0.01,
    )
    assert found["best"]["dv_km_s"] == pytest.approx(dv, abs=0.001)


def test_screening_keeps_just_what_plain_lambert_calls_would():
    study = rideshare("geo", "2027-01-05", days=1)
    states = np.array(
        [
            Elements(42164, true_anomaly_deg=a).to_state("2027-01-05").vector
            for a in range(0, 360, 10)
        ]
    )
    tof = 86400 * (0.4 + 0.3 * np.arange(19))
    moon = [
        perilune.body_state("moon", Epoch("2027-01-05") + t, center="earth").position for t in tof
    ]
    dv = np.minimum(
        *(
            norm(
                perilune.lambert(states[:, None, :3], moon, tof, EARTH, way=way).v1
                - states[:, None, 3:],
                axis=2,
            )
            for way in ("short", "long")
        )
    )
    assert_allclose(study.table.dv_km_s, dv[dv <= 4], atol=1e-5)


@given(st.integers(0, 2**32), st.floats(0.05, 8))
def test_pruning_loses_no_arc(seed, limit):
    """Departures anywhere, beyond the Moon too, at any speed and in either sense."""
    rng = np.random.default_rng(seed)
    model = perilune.EphemerisModel("2027-01-01", bodies=["moon"], j2=False)
    tables, tof = Tabulated(model, (0.0, 1e6)), rng.uniform(2e4, 9e5, 5)
    moon = positions_and_velocities(tables.view("moon"), tof)[:, :3]
    for _ in range(30):  # One at a time, or a neighbour would have every arc solved.
        r = rng.normal(size=3) * 10 ** rng.uniform(3.7, 5.7)
        v = rng.normal(size=3) * rng.uniform(0, 1) * np.sqrt(EARTH / norm(r))
        arcs = [perilune.lambert(r, moon, tof, EARTH, way=way).v1 for way in ("short", "long")]
        if rng.random() < 0.5:  # Close to the limit, where a bound that is too high would show.
            aim = rng.normal(size=3)
            v = arcs[rng.integers(2)][0] + 0.999 * limit * aim / norm(aim)
        dv = norm(np.array(arcs) - v, axis=2).min(axis=0)
        _, kept, burn = intercepts(
            tables, "moon", np.append(r, v)[None], np.zeros(1), tof, limit, 1
        )
        assert kept.tolist() == np.flatnonzero(dv <= limit).tolist()
        assert_allclose(norm(burn, axis=1), dv[kept], atol=1e-9)


def test_every_arrival_against_a_tight_propagation(presets):
    """The screen's loose tolerance holds the closest approach, its time and the capture."""
    table = presets.table
    model = perilune.EphemerisModel("2027-01-01", bodies=["moon"], j2=False)
    starts = table[STATE].to_numpy() + np.pad(table[BURN].to_numpy(), ((0, 0), (3, 0)))
    t0 = tdb_of_dates(table.departure.to_numpy()) - model.epoch.tdb
    ends = t0 + (table.tof_days.to_numpy() + 1) * 86400
    tight = perilune.propagate(model, starts, (t0, ends), events=perilune.Periapsis("moon"))
    times = np.column_stack([tight.t, tight.event_times[0]])
    states = np.concatenate([tight.state[:, None], tight.event_states[0]], axis=1)
    states -= open_ephemeris("de440").vectors(
        "moon", "earth", model.epoch.tdb + np.nan_to_num(times)
    )
    nearest = np.arange(len(table)), np.nanargmin(norm(states[..., :3], axis=2), axis=1)
    distance, speed = norm(states[nearest].reshape(-1, 2, 3), axis=2).T

    stopped = tight.status == perilune.PropagationStatus.IMPACT
    assert (stopped == table.outcome.isin(["impact", "earth_impact"])).all()
    assert_allclose(table.closest_approach_km, distance, atol=3)
    assert_allclose(table.closest_approach_days * 86400, times[nearest] - t0, atol=10)
    capture = np.sqrt(speed**2 + 2 * MOON * (1 / 1937.4 - 1 / distance)) - np.sqrt(MOON / 1937.4)
    feasible = table.outcome.isin(["impact", "flyby"])
    assert_allclose(table.capture_dv_km_s[feasible], capture[feasible], atol=1e-4)


def test_a_flyby_against_scipy(presets):
    row = presets.table.query("outcome == 'flyby'").iloc[40]

    def moon(t):
        return perilune.body_state("moon", Epoch(row.departure) + t, center="earth").vector

    def rates(t, y):
        place = moon(t)[:3]
        pulls = (
            -EARTH * y[:3] / norm(y[:3]) ** 3 - MOON * (y[:3] - place) / norm(y[:3] - place) ** 3
        )
        return np.append(y[3:], pulls - MOON * place / norm(place) ** 3)

    start = row[STATE].to_numpy(float) + np.append([0, 0, 0], row[BURN].to_numpy(float))
    t = row.closest_approach_days * 86400
    relative = solve_ivp(rates, (0, t), start, "DOP853", rtol=1e-10, atol=1e-9).y[:, -1] - moon(t)
    assert norm(relative[:3]) == pytest.approx(row.closest_approach_km, abs=3)
    speed = np.sqrt(relative[3:] @ relative[3:] + 2 * MOON * (1 / 1937.4 - 1 / norm(relative[:3])))
    assert row.capture_dv_km_s == pytest.approx(speed - np.sqrt(MOON / 1937.4), abs=1e-4)
    assert row.propellant_fraction == pytest.approx(1 - np.exp(-row.dv_km_s / 1.96133))


@pytest.mark.parametrize("method", ["dop853", "rk8_10", "rosenbrock23"])
def test_methods_agree(presets, method):
    other = rideshare(["iss", "sso"], "2027-01-01", method=method).table
    ours = presets.table.query("orbit in ('iss', 'sso')")
    assert (other.outcome.to_numpy() != ours.outcome.to_numpy()).sum() <= 2
    assert_allclose(other.closest_approach_km, ours.closest_approach_km, atol=20, rtol=1e-4)


def test_threads_change_nothing(presets):
    assert_frame_equal(
        rideshare(["iss", "geo", "gto", "sso"], "2027-01-01", threads=1).table,
        presets.table,
        check_exact=True,
    )


def test_ranking_by_total():
    by_dv, by_total = (
        rideshare(data("elements/falcon9_gto.tle"), "2024-09-21", minimize=m).best
        for m in ("dv", "total")
    )
    assert by_dv.dv_km_s < by_total.dv_km_s
    assert by_total.total_dv_km_s < by_dv.total_dv_km_s


def test_a_tle_burns_where_the_craft_really_is():
    path = data("elements/falcon9_gto.tle")
    study = rideshare(path, "2024-09-21", days=3, max_dv_km_s=30, tof_days=4)
    assert study.cases == pytest.approx(3 * 2.41 * 36, abs=18)
    assert study.table.departure.is_monotonic_increasing
    for number in range(0, len(study), 29):
        row = study.row(number)
        there = perilune.read_state(path, row.departure)
        assert_allclose([row[name] for name in STATE], there.vector, atol=1e-3)
        assert (
            abs((Elements.from_state(there).true_anomaly_deg - row.anomaly_deg + 180) % 360 - 180)
            < 0.5
        )
    with pytest.warns(PeriluneWarning, match="days from then"):
        rideshare(path, "2025-01-01", days=1)


def test_typed_elements_drift():
    study = rideshare(
        "altitude_km=400.863,inclination_deg=51.6,raan_deg=100,true_anomaly_deg=0",
        "2027-01-01",
        days=10,
        max_dv_km_s=30,
        tof_days=4,
        anomaly_deg=0,
    )
    last = study.row(len(study) - 1)
    days = (last.departure - Epoch("2027-01-01")) / 86400
    assert len(study) == 156
    assert np.degrees(np.arctan2(last.y_km, last.x_km)) == pytest.approx(100 - 5.0 * days, abs=0.1)
    assert abs(last.z_km) < 1


def test_a_state_coasts_and_offers_nothing_before_its_epoch():
    state = Elements(24400, 0.72, 20, 40, 10).to_state("2027-01-02 06:00")
    study = rideshare(state, "2027-01-01", days=4)
    assert study.table.departure.min() >= np.datetime64("2027-01-02T06:00")
    assert_allclose(
        [study.best[name] for name in STATE],
        perilune.coast(state, study.best.departure, gravity_degree=0).final.vector,
        atol=0.01,
    )
    assert_frame_equal(rideshare(**study.inputs).table, study.table)


def test_nothing_in_reach_is_a_result():
    study = rideshare("iss", "2027-01-01", days=2, max_dv_km_s=1)
    assert (study.best, study.kept, len(study.top())) == (None, 0, 0)
    assert "Nothing reaches" in str(study)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"orbits": "gtoo"}, "did you mean 'gto'"),
        ({"orbits": []}, "empty"),
        ({"orbits": 5}, "an orbit is"),
        ({"orbits": "a=500,e=0,i=3"}, "under the surface"),
        ({"orbits": "a=7000000,i=3"}, "metres"),
        ({"orbits": "perige_km=3"}, "did you mean 'perigee_km'"),
        ({"orbits": "altitude_km=400"}, "inclination"),
        ({"start": "2700-01-01"}, "spans"),
        ({"days": 0}, "days"),
        ({"days": 1e9}, "spans"),
        ({"tof_days": "5..1"}, "backward"),
        ({"tof_step_days": 1e-9}, "longer step"),
        ({"method": "taylor"}, "method"),
        ({"capture_apoapsis_km": 5}, "at least 200"),
    ],
)
def test_bad_input(bad, cause):
    with pytest.raises(InputError, match=cause):
        rideshare(**{"orbits": "gto", "start": "2027-01-01", **bad})
