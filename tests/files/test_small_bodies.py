"""Tables of JPL's small-body database, against SPICE's conics. The bodies are made up."""

import json

import numpy as np
import pytest
import spiceypy
from numpy.testing import assert_allclose

import perilune
from perilune import Epoch, FileError, InputError, PeriluneWarning, read_state
from perilune.astro.bodies import AU, SUN

JD, DAY = 2461900.5, 86400.0
ROCK = {"e": 0.2228359, "a": 1.458121, "q": 1.1331993, "i": 10.82847, "om": 304.27, "w": 178.93}
TABLE = """"full_name","epoch","e","a","q","i","om","w","ma"
"   9433 Rock (2028 PA)",2461900.5,.2228359,1.458121,1.1331993,10.82847,304.27,178.93,310.55
"  19433 Antirock (2028 PA1)",2461900.5,.2228359,2.458121,1.9103634,10.82847,304.27,178.93,10.55
"""
TYPED = "a_au=1.458121,e=.2228359,i=10.82847,om=304.27,w=178.93,ma=310.55,epoch=JD 2461900.5 TDB"
DATE = Epoch("2029-01-01")


def spice_state(q_au, e, anomaly_deg, jd):
    angles = np.radians([ROCK["i"], ROCK["om"], ROCK["w"], anomaly_deg])
    state = spiceypy.conics([q_au * AU, e, *angles, (jd - 2451545) * DAY, SUN.gm], DATE.tdb)
    return spiceypy.sxform("ECLIPJ2000", "J2000", 0) @ state


TRUTH = spice_state(ROCK["a"] * (1 - ROCK["e"]), ROCK["e"], 310.55, JD)


@pytest.fixture
def saved(tmp_path):
    def path(text=TABLE, pick="#rock"):
        (tmp_path / "sbdb.csv").write_text(text)
        return f"{tmp_path / 'sbdb.csv'}{pick}"

    return path


@pytest.mark.parametrize("pick", ["#rock", "#9433", "#2028 PA", "#9433 Rock"])
def test_a_body_by_its_name_number_or_designation(saved, pick):
    found = read_state(saved(pick=pick), DATE)
    assert found.center == "sun"
    assert_allclose(found.vector, TRUTH, rtol=1e-10)


@pytest.mark.parametrize(
    ("heading", "date"),
    [
        ("epoch", "2.4619005E+06"),
        ("epoch.mjd", "61900"),
        ("epoch_cal", "2028-05-09.0"),
        ("epoch.cal", "20280509.0000000"),
    ],
)
def test_each_form_of_its_epoch(saved, heading, date):
    text = TABLE.replace("epoch", heading).replace(str(JD), date)
    assert_allclose(read_state(saved(text), DATE).vector, TRUTH, rtol=1e-10)


def test_the_answers_of_its_services(saved):
    values = {key: str(value) for key, value in {**ROCK, "ma": 310.55}.items()}
    row = {"full_name": " Rock", "epoch": str(JD), "H": None, **values}
    query = {"fields": list(row), "data": [list(row.values())]}
    listed = [{"name": key, "value": value} for key, value in values.items()]
    one = {"object": {"fullname": "Rock"}, "orbit": {"epoch": str(JD), "elements": listed}}
    for answer in (query, one):
        assert_allclose(read_state(saved(json.dumps(answer)), DATE).vector, TRUTH, rtol=1e-10)


@pytest.mark.parametrize("e", [0.5, 0.99999, 1.0, 3.2])
def test_a_comet_of_any_eccentricity(saved, e):
    text = f"full_name,e,a,q,i,om,w,ma,tp\nC/2028 A1,{e},,.91234,10.82847,304.27,178.93,,{JD}\n"
    found = read_state(saved(text, ""), DATE)
    assert_allclose(found.vector, spice_state(0.91234, e, 0, JD), rtol=1e-9)


@pytest.mark.parametrize(
    ("study", "first", "options"),
    [
        ("porkchop", "earth", {"tof_days": (200, 204)}),
        ("depart", "dro", {"tof_days": (200, 210), "step_days": 10}),
        ("tour", "earth", {"max_days": 300, "max_flybys": 0}),
    ],
)
def test_it_is_a_target_as_if_typed(saved, tmp_path, study, first, options):
    search, dates = getattr(perilune, study), "2028-02-01..2028-02-21"
    found = search(first, saved(), depart=dates, out=tmp_path / "found.parquet", **options)
    typed = search(first, TYPED, depart=dates, **options)
    assert found.best.dv_km_s == pytest.approx(typed.best.dv_km_s, abs=1e-5)
    with pytest.raises(InputError, match="sbdb.csv"):
        changed = saved(TABLE.replace("310.55", "311"))
        search(first, changed, depart=dates, out=tmp_path / "found.parquet", **options)


@pytest.mark.parametrize("study", ["rideshare", "route"])
def test_it_is_no_drop_off(saved, study):
    offer = "Semi-major axis,Eccentricity,Inclination\n1.458,0.22,10.8\n"
    for source in (saved, lambda: saved(pick=""), lambda: saved(offer, ""), lambda: TYPED):
        with pytest.raises(InputError, match="about the Sun.*porkchop, depart and tour"):
            getattr(perilune, study)(source(), "2028-02-01")


def test_an_offer_with_its_headings_is_still_an_offer(saved):
    text = "name,epoch,e,a,i,om,w,ma\nGTO,2027-03-01,0.7,24000,27,0,0,0\n"
    assert_allclose(read_state(saved(text, "")).position, [7200, 0, 0], atol=1e-9)


def test_what_is_unused_or_rounded_is_said(saved):
    text = f"full_name,epoch,e,a,i,om,w,ma,H\nRock,{JD},.2228,1.458,10.83,304.27,178.93,310.55,9\n"
    with pytest.warns(PeriluneWarning, match="passed over h; .*full precision"):
        read_state(saved(text))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("310.55", "", "line 2: .*no place on its orbit"),
        ("1.1331993", "1.3", "line 2: q is 1.3 au, but a and e give 1.1332"),
        ('"i"', '"i (rad)"', "i must be in deg"),
        ("304.27", "", "line 2: .*has no om"),
    ],
)
def test_refusals(saved, old, new, cause):
    with pytest.raises(FileError, match=cause):
        read_state(saved(TABLE.replace(old, new)))
