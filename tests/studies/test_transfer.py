import numpy as np
import pytest
from numpy.linalg import norm

from perilune import InputError, depart, fly, orbit, transfer
from support import scipy_cr3bp


def check_with_scipy(study, row):
    """From the parking orbit, through each burn, onto the orbit."""
    system, (first, *later) = study.orbit.system, row.burns
    state, day = first.rotating_state_after, 0.0
    parked = system.to_dimensional(system.to_inertial(state, 0, "earth")) - np.append(
        [0, 0, 0], first.rotating_vector_km_s
    )
    assert norm(parked[:3]) == pytest.approx(6578.137, abs=0.01)
    assert norm(parked[3:]) == pytest.approx(np.sqrt(398600.436 / 6578.137), abs=1e-5)
    for burn in later:
        state = scipy_cr3bp(state, (burn.days - day) / system.time_days).y[:, -1]
        state[3:] += burn.rotating_vector_km_s / system.speed_km_s
        day = burn.days
    assert norm(state - study.orbit.states(row.insertion_phase * study.orbit.period)) < 1e-5
    assert sum(burn.dv_km_s for burn in row.burns) == pytest.approx(row.dv_km_s)


def test_direct():
    study = transfer(route="direct")
    assert study.best.tof_days == pytest.approx(5.872, abs=0.001)
    assert study.best.insertion_dv_km_s == pytest.approx(0.6109, abs=0.0001)
    assert study.best.departure_dv_km_s + np.sqrt(398600.436 / 6578.137) == pytest.approx(
        10.931, abs=0.001
    )
    assert len(study) > 10
    assert study.table.dv_km_s.is_monotonic_decreasing
    check_with_scipy(study, study.best)


def test_flybys_both_ways(flyby_transfer):
    least = flyby_transfer.table.groupby("route", observed=True).after_departure_dv_km_s.min()
    assert least["retrograde flyby"] <= 0.236
    assert least["prograde flyby"] <= 0.461
    for row in (flyby_transfer.best, flyby_transfer.row(0)):
        check_with_scipy(flyby_transfer, row)


def test_gateway():
    study = transfer(
        orbit("halo", point="L2", branch="south", period_days=6.562), route="flyby", max_tof_days=5
    )
    assert 0.405 <= study.best.after_departure_dv_km_s <= 0.43
    check_with_scipy(study, study.best)


@pytest.mark.parametrize("x0", [1.03, 1.3])
def test_other_dros(x0):
    study = transfer("dro", x0=x0, route="direct")
    check_with_scipy(study, study.best)


def test_limits():
    assert transfer(route="direct", max_tof_days=1).best is None
    with pytest.raises(InputError, match="Earth-Moon"):
        transfer(orbit("dro", system="mars-phobos", amplitude_km=100))
    with pytest.raises(InputError, match="under flyby_km"):
        transfer("dro", amplitude_km=1500)


def test_direct_keeps_an_arc_that_is_cheaper_than_the_tangential_one(monkeypatch):
    tangential = transfer(route="direct").best
    # Arcs that arrive past their apogee are slower and cheaper. The search starts none itself.
    monkeypatch.setattr(
        "perilune.search.perigee_transfers.inbound._RADIAL_SPEEDS", np.array([-0.04, 0.05])
    )
    study = transfer(route="direct")
    assert study.best.dv_km_s < tangential.dv_km_s - 5e-4
    assert len(study.table) == 3
    check_with_scipy(study, study.best)


def parking_inclination_deg(flight):
    """Of the state as it leaves, which a burn along the velocity does not turn."""
    state = flight.state(flight.burns[0].date, "earth").vector
    pole = np.cross(state[:3], state[3:])
    return np.degrees(np.arccos(pole[2] / norm(pole)))


@pytest.mark.parametrize(("route", "inclination"), [("direct", 98), ("flyby", 51.6)])
def test_the_parking_orbit_has_the_inclination_asked(flyby_transfer, route, inclination):
    study = flyby_transfer if route == "flyby" else transfer(route=route)
    flight = fly(study, parking_inclination_deg=inclination)
    assert parking_inclination_deg(flight) == pytest.approx(inclination, abs=1e-3)
    assert flight.dv_km_s > fly(study).dv_km_s


def test_an_inclination_under_the_moons_declination_is_refused():
    # It arrives on 2027-01-07, when the Moon is 26 degrees south.
    with pytest.raises(InputError, match=r"latitude of 2[56]\.\d degrees.*try dates"):
        fly(transfer(route="direct"), date="2027-01-01", parking_inclination_deg=5)


def test_a_departure_from_leo_has_the_inclination_asked():
    study = depart("dro", "mars", "2035-06-30..2035-07-08", tof_days=200, route="planar")
    flight = fly(study, from_leo=True, parking_inclination_deg=51.6)
    assert parking_inclination_deg(flight) == pytest.approx(51.6, abs=1e-3)
    with pytest.raises(InputError, match="goes with from_leo"):
        fly(study, parking_inclination_deg=51.6)


def test_low_thrust_has_no_parking_orbit(cli):
    craft = ("--from", "nrho", "--thrust-n", 1, "--mass-kg", 500, "--isp-s", 2000)
    status, _, errors = cli("transfer", *craft, "--fly", "f.oem", "--parking-inclination-deg", 30)
    assert (status, "leaves no LEO" in errors) == (2, True)
