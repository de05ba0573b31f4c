"""Flights, checked from their exported files by other people's code: oem, jplephem, ERFA and
SciPy."""

import numpy as np
import pytest
from numpy.linalg import norm

import perilune
from exports import check_export
from perilune import ConvergenceError, Epoch, InputError, fly
from support import data


@pytest.mark.parametrize(
    ("start", "end", "miss"),
    [("11-18", "11-20", 20), ("11-27", "11-30", 6), ("12-07", "12-10", 33)],
)
def test_artemis(start, end, miss):
    path = data("flown/artemis1_as_flown.oem")
    ours = perilune.coast(path, f"2022-{end}", start=f"2022-{start}").final
    assert norm(ours.position - perilune.read_state(path, f"2022-{end}").position) == pytest.approx(
        miss, abs=5
    )


@pytest.mark.parametrize("name", ["iss", "geo", "gto", "sso"])
def test_best_row_of_each_preset(presets, name, tmp_path):
    flight = fly(presets, presets.best_by_orbit[name])
    assert flight.burns[0].dv_km_s == pytest.approx(presets.best_by_orbit[name].dv_km_s, abs=0.05)
    captured = perilune.Elements.from_state(flight.state(flight.burns[1].date).to(center="moon"))
    assert captured.semi_major_axis_km == pytest.approx(1937.4, abs=0.01)
    assert captured.eccentricity < 1e-5
    check_export(flight, tmp_path)


@pytest.mark.parametrize("name", ["iss", "geo", "gto", "sso"])
def test_seeded_rows_converge(presets, name):
    failures = 0
    for _, row in (
        presets.table.query("orbit == @name and outcome in ('impact', 'flyby')")
        .sample(50, random_state=5)
        .iterrows()
    ):
        try:
            fly(presets, row)
        except ConvergenceError:
            failures += 1
    assert failures == 0


def test_perilune_inclination_impact_and_optimum(presets, tmp_path):
    polar = fly(presets, periapsis_km=100, inclination_deg=90)
    assert polar.events[-1].height_km == pytest.approx(100, abs=0.01)
    state = polar.state(polar.burns[1].date).to("ecliptic", center="moon")
    assert perilune.Elements.from_state(state).inclination_deg == pytest.approx(
        90, abs=1.6
    )  # The Moon's tilt.
    assert polar.details.b_dot_t_km == pytest.approx(0, abs=0.01)
    impact = fly(presets, impact=True)
    assert norm(impact.state(impact.end).to(center="moon").position) == pytest.approx(
        1737.4, abs=0.01
    )
    optimum = fly(presets, optimize=True)
    assert optimum.dv_km_s < fly(presets).dv_km_s - 0.005
    check_export(optimum, tmp_path)


def test_a_failure_says_what_was_missed(presets):
    with pytest.raises(ConvergenceError, match=r"misses 0 by \d"):
        fly(presets, presets.best_by_orbit["sso"], inclination_deg=0)
    with pytest.raises(InputError, match="earth_impact"):
        fly(presets, presets.table.query("outcome == 'earth_impact'").index[0])
    with pytest.raises(InputError, match="revolutions does not apply"):
        fly(presets, revolutions=3)


@pytest.mark.parametrize(("thrust", "passes"), [(400, 1), (60, 3)])
def test_finite_burns(presets, thrust, passes, tmp_path):
    flight = fly(presets, thrust_n=thrust, mass_kg=150)
    assert flight.details.passes == passes
    assert 0 < flight.details.gravity_loss_km_s < 0.05
    assert flight.details.propellant_kg == pytest.approx(
        sum(b.duration_s for b in flight.burns) * thrust / (200 * 9.80665)
    )
    assert (
        perilune.Elements.from_state(
            flight.state(flight.burns[-1].date + flight.burns[-1].duration_s).to(center="moon")
        ).eccentricity
        < 1e-5
    )
    check_export(flight, tmp_path)


def test_passes_start_where_a_real_craft_is(tmp_path):
    orbit = "perigee_km=400,apogee_km=35786,inclination_deg=20,raan_deg=0,argp_deg=10,nu=0"
    study = perilune.rideshare(orbit, "2027-01-01")
    flight = fly(study, thrust_n=60, mass_kg=150, max_burn_s=500)
    assert max(burn.duration_s for burn in flight.burns[:-1]) <= 500
    there = study._drop_offs[study.best.orbit, study.best.variant].states(
        np.array([flight.start.tdb])
    )[0]
    assert norm(flight.state(flight.start).position - there[:3]) < 2
    check_export(flight, tmp_path)


def test_porkchop(tmp_path):
    study = perilune.porkchop(
        "earth", "mars", "2026-10-31", tof_days=311, capture_apoapsis_km=20000
    )
    flight = fly(study, periapsis_km=400)
    assert flight.dv_km_s == pytest.approx(study.best.dv_km_s, abs=0.03)
    assert (flight.events[-1].body, round(flight.events[-1].height_km)) == ("mars", 400)
    check_export(flight, tmp_path)
    again = perilune.coast(tmp_path / "flight.oem", "2027-09-06", start="2026-10-31 01:00").final
    assert norm(again.to(center="mars").position - flight.state("2027-09-06").position) < 100


def test_the_dro_stays_bound(tmp_path):
    flight = fly(perilune.orbit("dro", amplitude_km=61500), years=5)
    assert flight.end - flight.start > 365 * 86400
    assert (flight.burns, flight.details.fate, round(flight.details.bound_years)) == (
        (),
        "still bound",
        5,
    )
    check_export(flight, tmp_path, every=3)
    assert (
        fly(perilune.orbit("dro", amplitude_km=120000), revolutions=2).details.fate != "still bound"
    )


@pytest.mark.parametrize("date", ["2027-01-01", "2028-05-12"])
def test_the_gateway_flies_twenty_revolutions(date, tmp_path):
    flight = fly(perilune.orbit("halo", point="L2", branch="south", period_days=6.562), date=date)
    heights = [event.height_km for event in flight.events]
    assert len(heights) == 20
    assert 500 < min(heights) <= max(heights) < 3000
    check_export(flight, tmp_path, every=5)


def test_transfer(flyby_transfer, tmp_path):
    flight = fly(flyby_transfer, date="2028-03-01")
    assert flight.dv_km_s == pytest.approx(flyby_transfer.best.dv_km_s, abs=0.1)
    assert abs(flight.burns[0].date - Epoch("2028-03-01")) < 1e-3
    check_export(flight, tmp_path)


def test_the_whole_way_from_leo_to_mars(departure, tmp_path):
    flight = fly(departure, from_leo=True)
    assert [burn.place for burn in flight.burns] == [
        "leo",
        "perilune",
        "insertion",
        "depot",
        "perilune",
        "perigee",
        "capture",
    ]
    assert flight.dv_km_s == pytest.approx(flight.screened_dv_km_s, abs=0.1)
    check_export(flight, tmp_path)


def test_solar_pressure_and_impacts():
    state = perilune.State("2027-01-01", [1.495978707e8, 0, 0, 0, 29.8, 0], center="sun")
    lit, dark = (
        perilune.coast(state, "2027-01-02", solar_pressure_m2_kg=p).final for p in (0.02, 0)
    )
    assert (lit.position - dark.position)[0] == pytest.approx(
        0.5 * 4.56e-9 * 0.02 * 86400**2, rel=1e-3
    )
    fall = perilune.coast(
        perilune.State("2027-01-01", [8000, 1000, 0, -0.5, -0.5, 0]), "2027-01-02"
    )
    assert fall.summary()["impact"] == "earth"
    with pytest.raises(InputError, match="under the surface"):
        perilune.coast(perilune.State("2027-01-01", [6000, 0, 0, 0, 8, 0]), "2027-01-02")
    with pytest.warns(perilune.PeriluneWarning, match="no drag"):
        perilune.coast(perilune.Elements(6900).to_state("2027-01-01"), "2027-01-09")
    assert norm(fall.final.position) == pytest.approx(6378.137)
