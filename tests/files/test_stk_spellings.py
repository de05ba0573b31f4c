"""STK's time formats and coordinate systems, against astropy's and SPICE's."""

import re

import numpy as np
import pytest
import spiceypy
from astropy.time import Time
from numpy.testing import assert_allclose

from ephemeris_texts import LEO, START, stk
from perilune import Epoch, FileError, PeriluneWarning, State, read_state

pytestmark = pytest.mark.filterwarnings("ignore:.*(Earth|Moon)-fixed:perilune.PeriluneWarning")

WHEN = Time("2004-06-01 18:00:00")  # Day 153, when TAI - UTC was 32 s.
STAMPS = {
    "UTCG": "1 Jun 2004 18:00:00.000",
    "utcg": '"1 Jun 2004 18: 0: 0.000 UTCG"',
    "TAIG": "1 Jun 2004 18:00:32.000",
    "TDTG": "1 Jun 2004 18:01:04.184",
    "TDBG": f"1 Jun 2004 {WHEN.tdb.datetime:%H:%M:%S.%f}",
    "GPSG": "1 Jun 2004 18:00:13.000",
    "ISO-YMD": "2004-06-01T18:00:00.000",
    "ISO-YD": "2004-153T18:00:00.000",
    "UTCJ": "153/04 18:00:00.000",
    "UTCJFOUR": "153/2004 18:00:00.000",
    "TAIJ": "153/04 18:00:32.000",
    "JDate": "2.45315825e+06",
    "ModJDate": "53157.75",
    "JED": WHEN.tt.to_value("jd", "str"),
    "JDTDB": WHEN.tdb.to_value("jd", "str"),
    "YYYY/MM/DD": "2004/06/01 18:00:00.000",
    "DD/MM/YYYY": "01/06/2004 18:00:00.000",
    "YYYY:MM:DD": "2004:06:01:18:00:00.000",
    "YYDDD": "04153.75",
    "YYYYDDD": "2004153.18",
    "YYYYMMDD": "20040601.75",
    "GMT": "153/64800 2004",
    "GPS": "{:.0f}:{:.3f}".format(*divmod(WHEN.gps, 604800)),
    "GPSZ": f"{WHEN.gps / 1.5:.7f}",
}


@pytest.fixture
def read(tmp_path):
    def state(content):
        (tmp_path / "craft.e").write_text(content)
        return read_state(tmp_path / "craft.e")

    return state


def one_row(system, body="Earth", vector=LEO):
    text = stk([0], [np.multiply(vector, 1000)], f"CoordinateSystem {system}")
    return text.replace("Body Earth", f"Body {body}")


@pytest.mark.parametrize("form", STAMPS)
def test_every_time_format(read, form):
    header = f"CoordinateSystem ICRF\nTimeFormat {form}"
    header += f"\nBEGIN SegmentBoundaryTimes\n{STAMPS[form]}\nEND SegmentBoundaryTimes"
    found = read(stk([STAMPS[form]], [LEO * 1000], header))
    # TT and TDB were 0.9 ms apart.
    assert found.epoch - Epoch(WHEN) == pytest.approx(0, abs=5e-5)
    assert_allclose(found.vector, LEO)


def test_a_time_that_is_padded_with_spaces(read):
    text = one_row("ICRF").replace("1 Jan 2027 00:00:00.000000", "29 Dec 2005 19: 0: 0.000287999")
    assert read(text).epoch.iso(digits=6) == "2005-12-29T19:00:00.000288"


@pytest.mark.parametrize(
    ("form", "stamp", "cause"),
    [
        ("LCLG", "1 Jun 2004 18:00:00", "needs a time zone"),
        ("JDateOff", "3157.75", "needs an offset"),
        ("UTCJ", "2004/06/01 18:00:00", "line 12: .* not in the file's TimeFormat"),
        ("TAIG", "1 Jun 2004 18:00:00 TDB", "line 12: .* time scale"),
    ],
)
def test_a_time_that_cannot_be_known(read, form, stamp, cause):
    with pytest.raises(FileError, match=cause):
        read(stk([stamp], [LEO * 1000], f"CoordinateSystem ICRF\nTimeFormat {form}"))


@pytest.mark.parametrize(
    ("body", "frame", "systems"),
    [
        ("Earth", "itrf", "Fixed ITRF ITRF2020 itrf2008"),
        ("Earth", "teme", "TEME TEMEOfDate"),
        ("Earth", "ecliptic", "J2000_Ecliptic J2000Ecliptic EclipticJ2000ICRF"),
        ("Moon", "moon-me", "MeanEarth Fixed_IAU2003"),
        ("Moon", "moon-pa", "PrincipalAxes_403 PrincipalAxes_421 PrincipalAxes_430"),
        ("Moon", "icrf", "ICRF J2000"),
    ],
)
def test_every_coordinate_system(read, body, frame, systems):
    expected = State(START, LEO, body, frame).to("icrf")
    for system in systems.split():
        found = read(one_row(system, body))
        assert found.center == expected.center
        assert_allclose(found.vector, expected.vector, atol=1e-9)


@pytest.mark.parametrize(
    ("version", "frame", "said"), [(11, "moon-me", "MeanEarth"), (8, "moon-pa", "PrincipalAxes")]
)
def test_the_moons_fixed_axes_are_those_of_the_version(read, version, frame, said):
    text = re.sub(r"v\.11", f"v.{version}", one_row("Fixed", "Moon"))
    with pytest.warns(PeriluneWarning, match=f"Fixed is taken as {said}.*150 m"):
        assert_allclose(read(text).to(frame).vector, LEO, atol=1e-8)


def test_inertial_is_the_equator_of_j2000_for_the_moon_and_the_icrf_for_the_sun(read):
    ascension, declination = np.radians([266.85773344, 65.64110275])  # IAU_MOON's pole at J2000.
    axes = spiceypy.eul2m(0, np.pi / 2 - declination, np.pi / 2 + ascension, 3, 1, 3)
    expected = (LEO.reshape(2, 3) @ axes).ravel()
    assert_allclose(read(one_row("Inertial", "Moon")).vector, expected, atol=1e-5)
    far = [1.5e8, 0, 0, 0, 30, 0]
    with pytest.warns(PeriluneWarning, match="Meters"):
        assert_allclose(read(one_row("Inertial", "Sun", far)).vector, far)


def test_alignment_at_epoch_does_not_turn(read):
    text = one_row("AlignmentAtEpoch\nCoordinateSystemEpoch 31 Dec 2026 18:00:00")
    position, velocity = (
        State("2026-12-31 18:00", [*part, 0, 0, 0], frame="itrf").to("icrf").position
        for part in LEO.reshape(2, 3)
    )
    assert_allclose(read(text).vector, [*position, *velocity], atol=1e-9)


@pytest.mark.parametrize(("body", "system"), [("Moon", "TrueOfDate"), ("Earth", "MeanEarth")])
def test_a_name_is_not_taken_for_another_bodys_axes(read, body, system):
    with pytest.raises(FileError, match=f"about {body.lower()}.*{system}.*export it in ICRF"):
        read(one_row(system, body))
