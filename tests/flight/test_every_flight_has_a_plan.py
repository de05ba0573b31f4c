"""A flight is made again from its plan's JSON alone, whichever study it came from."""

import json
from pathlib import Path

import numpy as np
import pytest

import perilune
from perilune.flight.solve import trajectory_of
from perilune.plan.plan import plan_from_json
from perilune.results.flight import trajectory_in

RESULTS = Path(__file__).parents[1] / "release" / "14db52e" / "results"
GEO = [42164, 0, 0, 0, 3.0747, 0]


def assert_made_again(flight):
    flown = trajectory_in(flight)
    record = json.loads(json.dumps(flown.plan.as_json(), allow_nan=False))
    again = trajectory_of(plan_from_json(record, flown.model))
    assert again.dv_km_s == pytest.approx(flight.dv_km_s, abs=1e-6)
    dates = np.linspace(flight.start.tdb + 1, flight.end.tdb - 1, 7)
    ours, theirs = (each.states(dates, "earth")[0][:, :3] for each in (again, flown))
    np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=0.01)


@pytest.mark.parametrize(
    "name",
    ["rideshare", "porkchop", "porkchop-thrust", "transfer-thrust", "route-nrho", "spiral", "tour"],
)
def test_a_study(name):
    assert_made_again(perilune.fly(perilune.load(RESULTS / f"{name}.nc")))


@pytest.mark.parametrize("until", ["2027-03-02", "2027-02-27"])
def test_a_coast(until):
    assert_made_again(perilune.coast(perilune.State("2027-03-01", GEO), until))


@pytest.mark.parametrize("name", ["route.opm", "route-engine.opm"])
@pytest.mark.filterwarnings("ignore:the model has no drag")
def test_the_burns_of_an_opm(name):
    assert_made_again(perilune.coast(RESULTS.parent / name, "2028-03-27"))


def test_the_mass_of_impulses_falls_by_the_rocket_equation():
    flight = perilune.fly(perilune.load(RESULTS / "rideshare.nc"), mass_kg=100, isp_s=300)
    spent = np.cumsum([0, *(burn.dv_km_s for burn in flight.burns)])
    masses = 100 * np.exp(-spent / (300 * 9.80665e-3))
    by_segment = flight.table.groupby("segment").mass_kg
    np.testing.assert_allclose([by_segment.min(), by_segment.max()], [masses] * 2, rtol=1e-12)
    assert flight.details.final_mass_kg == pytest.approx(masses[-1])
