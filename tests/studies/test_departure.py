import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

import perilune
from perilune import Epoch, InputError, depart, depot
from perilune.reproduction.conte import WINDOWS
from perilune.search.depot import escape
from support import scipy_cr3bp

EARTH = perilune.body("earth").gm


def check_with_scipy(study, row):
    """From the depot, through each burn, to the stated perigee and out along the asymptote."""
    system, (first, *later, _) = study.orbit.system, row.burns
    state, date = study.orbit.states(row.leave_phase * study.orbit.period), first.date
    for burn in (first, *later):
        if burn is not first:
            arc = scipy_cr3bp(state, (burn.date - date) / system.time_s)
            assert norm(arc.y[:3].T - [1 - system.mu, 0, 0], axis=1).min() * 384400 > 1737.4 + 99.5
            state, date = arc.y[:, -1], burn.date
        arrived = system.to_dimensional(system.to_inertial(state, 0, "earth"))
        state = state + np.append([0, 0, 0], burn.rotating_vector_km_s / system.speed_km_s)
    assert norm(arrived[:3]) == pytest.approx(6678.137, abs=0.5)
    assert abs(arrived[:3] @ arrived[3:]) / 6678 < 1e-3
    assert sum(burn.dv_km_s for burn in row.burns) == pytest.approx(row.dv_km_s, abs=1e-4)
    if row.route == "planar":
        return
    moon = perilune.body_state("moon", date, center="earth")
    x, z = moon.position / norm(moon.position), np.cross(moon.position, moon.velocity)
    axes = np.array([x, np.cross(z / norm(z), x), z / norm(z)])
    leaving = (
        system.to_dimensional(system.to_inertial(state, 0, "earth")).reshape(2, 3) @ axes
    ).ravel()
    earth, mars = (
        perilune.body_state("earth", row.departure, ephemeris=study.inputs["ephemeris"]),
        perilune.body_state("mars", row.arrival, ephemeris=study.inputs["ephemeris"]),
    )
    needed = (
        perilune.lambert(
            earth.position, mars.position, row.arrival - row.departure, perilune.body("sun").gm
        ).v1
        - earth.velocity
    )
    # Vallado's Moon is up to 0.3 degrees from the real one.
    assert_allclose(
        perilune.kepler(leaving, 1e10, EARTH)[3:],
        needed,
        atol=0.03 if study.inputs["ephemeris"] == "analytic" else 2e-3,
    )


@pytest.mark.parametrize("window", WINDOWS, ids=lambda window: window.opens)
def test_every_window(window):
    spatial = depart("dro", "mars", **window.grid, route="spatial", ephemeris="analytic", threads=1)
    assert spatial.best.dv_km_s <= window.spatial + 0.03
    best = depart("dro", "mars", **window.grid, threads=1)
    assert best.best.dv_km_s <= best.top(1).dv_km_s.item()
    assert best.direct.dv_km_s == pytest.approx(window.direct, abs=0.02)
    for study in (spatial, best):
        check_with_scipy(study, study.best)
    flight = perilune.fly(best)
    assert flight.dv_km_s == pytest.approx(best.best.dv_km_s, abs=0.04)
    assert flight.dv_km_s <= window.published - 0.37  # As the README says.


def test_cells_of_the_grid_are_real_departures(departure):
    for number in departure.table.dropna().index[::97]:
        check_with_scipy(departure, departure.row(number))
    assert np.isnan(departure.table.query("route == 'none'").dv_km_s).all()


def test_the_papers_method():
    study = depart(
        "dro",
        "mars",
        "2035-06-01..2035-07-31",
        arrive="2036-01-14..2036-02-08",
        route="planar",
        ephemeris="analytic",
    )
    falls = study.falls()
    far = falls.loc[falls.leave_phase.abs().idxmin()]
    assert_allclose(
        far[["dv_km_s", "fall_days", "perigee_speed_km_s"]], [0.610, 5.873, 10.848], atol=1e-3
    )
    assert far.perigee_angle_deg == pytest.approx(100.4, abs=0.05)
    july = study.grid.sel(departure=slice("2035-07-19", "2035-07-20"))
    assert_allclose([july.alpha_deg.min(), july.alpha_deg.max()], [54, 70], atol=1.5)
    assert 0 < len(study.feasible_days) < 30
    check_with_scipy(study, study.best)

    # Its Table 3 gives each column's extremes, which need not belong to one departure. Pairing them
    # the other way moves dv by 0.05 to 0.25 km/s, so 0.1 is as close as the table can tell.
    for c3, alpha, delta, dv in (
        (14.683, 204.97, 9.041, 2.5783),
        (15.8523, 226.96, 10.278, 2.8705),
    ):
        vinf = np.sqrt(np.array(c3))
        gap = abs(falls.perigee_angle_deg - escape.paper_perigee_angle_deg(alpha, vinf, 6678.137))
        fall = falls.loc[gap.idxmin()]
        assert gap.min() < 0.1
        burn = escape.paper_burn(fall.perigee_speed_km_s, vinf, delta, 6678.137)
        assert fall.dv_km_s + burn == pytest.approx(dv, abs=0.1)


@pytest.mark.parametrize("route", ["planar", "spatial", "best"])
def test_a_depot_with_a_given_phase(route):
    window = {"depart": "2035-05-01..2035-08-01", "tof_days": "190..210", "route": route}
    free = depart("dro", "mars", **window).best
    fitting = depart(
        "dro", "mars", **window, depot_phase=free.leave_phase, depot_epoch=free.burns[0].date
    )
    assert fitting.best.dv_km_s == pytest.approx(free.dv_km_s, abs=0.01)
    study = depart("dro", "mars", **window, depot_phase=0.3, depot_epoch="2035-01-01")
    if route == "planar":  # Its table is narrow, so few phases fit it at all.
        assert len(study.feasible_days) < len(fitting.feasible_days)
        return
    for row in (study.best, study.row(study.top(1).index[0])):
        phase = 0.3 + (row.burns[0].date - Epoch("2035-01-01")) / 86400 / study.orbit.period_days
        assert phase % 1 == pytest.approx(row.leave_phase, abs=1e-5)
    check_with_scipy(study, study.best)
    assert study.best.dv_km_s >= free.dv_km_s - 0.01


def test_elliptical_capture_and_another_planet(departure):
    loose = depart(**departure.inputs | {"capture_apoapsis_km": 33000})
    assert departure.best.dv_km_s - loose.best.dv_km_s == pytest.approx(1.2, abs=0.05)
    venus = depart("dro", "venus", "2028-02-01..2028-05-01", tof_days="100..200", step_days=2)
    assert venus.best.dv_km_s < venus.direct.dv_km_s - 2


def test_bad_input():
    for bad, cause in (
        ({"depot_phase": 0.2}, "go together"),
        ({"perigee_km": 100}, "earth_floor_km"),
        ({"route": "tilted"}, "route"),
    ):
        with pytest.raises(InputError, match=cause):
            depart("dro", "mars", "2035-07-01", tof_days=200, **bad)


def test_depot_table():
    table = depot().table
    assert_allclose(table.gear_ratio, [13.09, 9.77, 8.43], atol=0.005)
    assert (table.launches.tolist(), table.trip_days.tolist()) == ([5, 4, 3], [202, 222, 222])
    assert depot(mixture_ratio=3.4).table.gear_ratio[1] == pytest.approx(10.56, abs=0.01)


def test_depot_tanks_and_boiloff():
    ratio = np.exp(5.76 / (450 * 9.80665e-3))
    assert depot(tank_fraction=0.1).table.gear_ratio[0] == pytest.approx(
        3.549 * ratio / (1 - 0.1 * (ratio - 1))
    )
    waiting = depot(boiloff_per_day=0.001, capture_dv_km_s=5.76).table.gear_ratio[0]
    assert waiting == pytest.approx(3.549 * (1 + (ratio - 1) / 0.999**202))
    assert depot(tank_fraction=0.5).summary()["scenarios"][0]["launches"] is None


def test_depot_for_a_year():
    legs = depot(year=2035, route="spatial").legs
    assert_allclose(
        [legs[f"{leg}_dv_km_s"] for leg in ("direct", "to_depot", "onward")],
        [5.758, 3.758, 3.29],
        atol=0.03,
    )
