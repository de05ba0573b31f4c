"""Flights keep their study's limits, fly the row that was meant, and report only what is true."""

import functools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm

import perilune
from exports import check_export
from perilune import Epoch, InputError, fly
from perilune.results.flight import trajectory_in
from support import CASES

DAY = 86400
EARTH_KM = perilune.body("earth").radius_km


def days(first, last):
    return (last.date - first.date) / DAY


def osculating_c3(flight, date, body):
    state = flight.state(date, body)
    return norm(state.velocity) ** 2 - 2 * perilune.body(body).gm / norm(state.position)


@settings(max_examples=12)
@given(
    st.sampled_from(["iss", "geo", "gto"]),
    st.integers(0, 3000),
    st.floats(2, 4.5),
    st.floats(0, 0.02),
    st.booleans(),
)
def test_a_rideshare_keeps_its_limits(orbit, day, longest, spare, optimize):
    start = Epoch("2026-01-01") + day * DAY
    options = {"days": 8, "tof_days": (longest - 0.6, longest), "anomaly_deg": (-60, 60)}
    if not (best := perilune.rideshare(orbit, start, **options).best):
        return
    most = best.dv_km_s + 0.03 + spare
    flight = fly(perilune.rideshare(orbit, start, max_dv_km_s=most, **options), optimize=optimize)
    departure, capture = flight.burns
    assert -1e-3 <= departure.date - start <= 8 * DAY
    assert days(departure, capture) <= longest + 1e-9
    assert departure.dv_km_s <= most


@settings(max_examples=8)
@given(st.sampled_from(["2026-08", "2028-09", "2030-12", "2033-02"]), st.floats(1.01, 1.4))
def test_a_porkchop_keeps_its_limits(month, squeeze):
    first = Epoch(f"{month}-01")
    grid = {"depart": (first, first + 150 * DAY), "tof_days": (170, 330), "step_days": 2}
    table = perilune.porkchop("earth", "mars", **grid).table
    chosen = (
        table[table.c3_km2_s2 < squeeze * table.c3_km2_s2.min()].nsmallest(1, "dv_km_s").iloc[0]
    )
    # Limits that the best cell only just keeps.
    c3, vinf = chosen.c3_km2_s2 + 1e-3, chosen.vinf_arrival_km_s + 0.05
    flight = fly(perilune.porkchop("earth", "mars", **grid, max_c3_km2_s2=c3, max_vinf_km_s=vinf))
    departure, capture = flight.burns
    assert osculating_c3(flight, departure.date, "earth") <= c3 + 1e-4
    assert osculating_c3(flight, capture.date - 1e-3, "mars") <= vinf**2 + 1e-4
    assert 170 <= days(departure, capture) + 1e-6 <= 330.001


@settings(max_examples=6)
@given(st.floats(2.5, 5.5), st.integers(0, 3000))
def test_a_transfer_keeps_its_limit(longest, day):
    study = perilune.transfer(route="direct", max_tof_days=longest)
    flight = fly(study, date=Epoch("2026-01-01") + day * DAY)
    assert days(*flight.burns) <= longest


@settings(max_examples=4)
@given(st.integers(150, 230), st.sampled_from([200, 290]), st.sampled_from([8, 20]))
def test_a_departure_keeps_its_limits(shortest, floor, fall):
    study = perilune.depart(
        "dro",
        "mars",
        "2035-07-01..2035-07-09",
        tof_days=(shortest, shortest + 10),
        route="spatial",
        earth_floor_km=floor,
        max_fall_days=fall,
    )
    flight = fly(study)
    depot, perigee, capture = flight.burns
    assert shortest <= days(perigee, capture) <= shortest + 10
    assert "2035-07-01" <= perigee.date <= "2035-07-09"
    assert days(depot, perigee) <= fall
    assert min(e.height_km for e in flight.events if e.body == "earth") >= floor - 0.01


def test_a_quick_row_of_a_trade_stays_quick():
    study = perilune.transfer(route="direct")
    row = study.table.query("tof_days < 3").iloc[-1]
    flight = fly(study, row)
    assert days(*flight.burns) <= row.tof_days
    arrived = flight.state(flight.burns[-1].date).to("earth-moon", center="moon").position
    assert arrived[0] > 5 * abs(arrived[1])  # At the far crossing, which is that route.


def test_a_row_is_known_by_its_values(presets):
    top = presets.top(5)
    meant = fly(presets, top.index[1]).burns[0]
    shuffled = top.reset_index(drop=True)
    for row in (shuffled.iloc[1], shuffled.iloc[[1]], list(shuffled.itertuples())[1]):
        found = fly(presets, row).burns[0]
        assert (found.date, found.dv_km_s) == (meant.date, meant.dv_km_s)
    with pytest.raises(InputError, match="no rows of this result have the values"):
        fly(presets, dict(top.iloc[1], dv_km_s=0.1))


@pytest.mark.parametrize("c3", [-0.05, 0.01, 0.8])
def test_an_arrival_has_its_true_speed_or_none(c3):
    from perilune.flight.b_plane import figures

    radius, gm = 1937.4, perilune.body("moon").gm
    speed = np.sqrt(c3 + 2 * gm / radius)
    found = figures(np.array([radius, 0, 0, 0, speed, 0]), np.array([0, 0, 1]))
    assert found["c3_km2_s2"] == pytest.approx(c3)
    if c3 < 0:
        assert found["vinf_km_s"] is found["b_dot_t_km"] is None
    else:
        assert found["vinf_km_s"] == pytest.approx(np.sqrt(c3))
        assert abs(found["b_dot_t_km"]) == pytest.approx(radius * speed / np.sqrt(c3))


def test_an_input_holds_or_is_refused():
    window = "2035-07-01..2035-07-09"
    study = perilune.depart("dro", "mars", window, tof_days=200, route="spatial", parking_km=500)
    flight = fly(study, from_leo=True)
    assert norm(flight.state(flight.burns[0].date).position) - EARTH_KM == pytest.approx(500)
    with pytest.raises(InputError, match="years is how long to watch a lunar DRO"):
        fly(perilune.orbit("halo", point="L2", period_days=14), years=3)


def test_the_best_row_with_room_for_its_passes(tmp_path):
    study = perilune.rideshare(CASES / "gto6.opm", "2027-03-01", minimize="total", isp_s=220)
    flight = fly(study, thrust_n=22, mass_kg=100)
    assert flight.details.passes > 1
    assert flight.burns[0].date >= perilune.read_state(CASES / "gto6.opm").epoch
    assert flight.dv_km_s < study.best.total_dv_km_s + 0.3
    check_export(flight, tmp_path)


@functools.cache
def halo(point, period_days):
    return perilune.orbit("halo", point=point, period_days=period_days)


@pytest.mark.parametrize("date", ["2032-07-05", "2027-01-01", "2029-10-17", "2035-04-02"])
@pytest.mark.parametrize("which", [("L2", 10), ("L1", 9)])
def test_halos_from_the_middle_of_their_family(which, date):
    orbit = halo(*which)
    flight = fly(orbit, date=date)
    passes = [event for event in flight.events if event.body == "moon"]
    assert len(passes) == pytest.approx(20, abs=1)
    assert (flight.end - flight.start) / DAY == pytest.approx(20 * orbit.period_days, rel=0.1)


def test_a_backward_coast_dates_its_impact_at_its_start():
    state = perilune.State("2027-01-01", [8000, 1000, 0, 0.5, 0.5, 0])
    fall = perilune.coast(state, "2026-12-31")
    assert fall.events[-1].date == fall.final.epoch == fall.start < state.epoch


def test_a_coast_of_no_length(tmp_path):
    state = perilune.State("2027-01-01", [8000, 0, 0, 0, 7, 0])
    still = perilune.coast(state, state.epoch)
    assert still.start == still.end == state.epoch
    still.save(tmp_path / "still.oem")
    for found in (
        still.final,
        still.state(state.epoch),
        perilune.read_state(tmp_path / "still.oem"),
    ):
        np.testing.assert_allclose(found.vector, state.vector, atol=1e-9)


def test_a_flight_pickles_with_its_plan(presets, departure):
    for flight in (fly(presets, thrust_n=60, mass_kg=150), fly(departure)):
        copy = pickle.loads(pickle.dumps(flight))
        assert copy.summary() == flight.summary()
        assert copy.converged
        assert copy.table.equals(flight.table)
        assert trajectory_in(copy).plan.dv == pytest.approx(flight.dv_km_s)


def test_records_are_mappings_too(presets):
    burn = fly(presets).burns[0]
    assert dict(burn).keys() == {"place", "date", "dv_km_s", "vector_km_s"}
    assert burn["dv_km_s"] == burn.dv_km_s
    assert burn.get("duration_s") is None
