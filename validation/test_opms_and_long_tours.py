"""The slow cases of OPMs that fly again, and of a tour's memory."""

import subprocess
import sys

import pytest
from numpy.linalg import norm

import perilune

GTO = "perigee_km=250,apogee_km=35786,inclination_deg=27,raan_deg=0,argp_deg=180,true_anomaly_deg=0"


@pytest.mark.filterwarnings("ignore:the model has no drag")
def test_the_opm_of_a_relay_with_finite_burns_ends_on_its_oem(tmp_path):
    orbit = {"capture_km": 750, "capture_apoapsis_km": 8050, "inclination_deg": 57}
    engine = {"thrust_n": 22, "mass_kg": 180, "isp_s": 220}
    study = perilune.route(GTO, "2029-03-01", within_days=30, checkout_days=2, **orbit, **engine)
    flight, opm, oem = perilune.fly(study), tmp_path / "f.opm", tmp_path / "f.oem"
    flight.save(opm)
    flight.save(oem)
    final = perilune.coast(opm, flight.end - 1).final
    truth = perilune.read_state(oem, flight.end - 1).to(center=final.center)
    assert norm(final.position - truth.position) < 0.1


def test_a_tour_over_a_thousand_years_takes_under_a_gigabyte():
    program = (
        "import perilune\n"
        "dates = '1600-01-01..2600-01-01'\n"
        "best = perilune.tour('earth', 'mars', dates, max_days=400, max_flybys=0).best\n"
        # Not ru_maxrss, which a child inherits from the process that runs the tests.
        "print(best.dv_km_s, open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    dv, kilobytes = subprocess.check_output([sys.executable, "-c", program]).split()
    grid = perilune.porkchop(
        "earth", "mars", "1600-01-01..2600-01-01", tof_days=(150, 400), step_days=10, keep=1
    )
    assert float(dv) <= grid.best.dv_km_s and int(kilobytes) < 1e6
