"""The notes of a study whose conics are far from the truth."""

import re

import numpy as np
import pytest
from numpy.linalg import norm

import perilune
from exports import GM, barycentric, scipy_flight
from perilune.astro.ephemeris import open_ephemeris
from perilune.plan.places.targets import open_target

ROCK = "name=rock,a_au=0.9775,e=0.0669,i=0.112,om=191.9,w=275.3,ma=113,epoch=2028-05-07"
EROS = "name=eros,a_au=1.458,e=0.223,i=10.8,om=304.3,w=178.9,ma=25,epoch=2027-01-01"
DATES = "2028-04-10..2028-04-15"
STUDIES = {
    "porkchop": lambda: perilune.porkchop("earth", ROCK, DATES, tof_days="170..180"),
    "depart": lambda: perilune.depart("dro", ROCK, DATES, tof_days="170..180", step_days=3),
    "tour": lambda: perilune.tour("earth", ROCK, DATES, max_days=180, max_flybys=0),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_pass_of_the_earth_and_a_slow_departure_are_noted(name):
    study = STUDIES[name]()
    notes, start = " ".join(study.notes), open_target(ROCK, open_ephemeris("de440")).conic
    times = np.linspace(start.epoch.tdb, study.best.arrival.tdb, 400)
    path = scipy_flight("sun", start.vector, times)[:, :3]
    conic = perilune.kepler(start.vector, times[-1] - times[0], GM["sun"])[:3]
    from_earth = norm(
        path + (barycentric("sun", times) - barycentric("earth", times))[:, :3], axis=1
    )
    passing, drift = re.search(
        r"passes about ([\d.]+) million km from Earth .* conic is ([\d.]+) million km", notes
    ).groups()
    assert float(passing) == pytest.approx(from_earth.min() / 1e6, abs=0.06)
    assert float(drift) == pytest.approx(norm(path[-1] - conic) / 1e6, abs=0.06)
    assert f"leaves Earth at an excess speed of only {study.best.c3_km2_s2**0.5:.2f}" in notes


def test_a_small_body_as_the_origin_is_noted_and_a_stored_result_keeps_the_note(tmp_path):
    perilune.porkchop(ROCK, "mars", "2028-10-01", tof_days=250, out=tmp_path / "a.csv")
    assert "so on 2028-10-01 its conic is" in " ".join(perilune.load(tmp_path / "a.csv").notes)


def test_sound_conics_have_no_such_note():
    study = perilune.porkchop("earth", EROS, "2027-01-01", tof_days=200)
    assert not re.search("true path|Patched conics", " ".join(study.notes))


def test_elements_of_long_ago_are_noted():
    study = perilune.porkchop("earth", EROS, "2067-01-01", tof_days=200)
    assert "from its true path" in " ".join(study.notes)


def test_an_epoch_outside_the_ephemeris_is_named():
    study = perilune.porkchop("earth", EROS.replace("2027", "1500"), "2027-01-01", tof_days=200)
    assert "off its conic is not known" in " ".join(study.notes)
