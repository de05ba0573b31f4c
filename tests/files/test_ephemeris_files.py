"""OEM, Horizons and STK files as other tools write them, and states between their rows."""

import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ephemeris_texts import LEO, START, conic, oem, stk
from perilune import (
    Epoch,
    FileError,
    InputError,
    PeriluneError,
    PeriluneWarning,
    State,
    body_state,
    read_state,
)
from perilune.files.reading import read_contents
from support import CASES, data

OEM = (CASES / "oem_repeated_last_row.oem").read_text()
HORIZONS = (CASES / "horizons_gto_24h.txt").read_text()
SECONDS = 60.0 * np.arange(12)
STATES = conic(LEO, SECONDS)
STK = stk(SECONDS, STATES * 1000)


@pytest.fixture
def read(tmp_path):
    def state(content, date=None, pick=""):
        (tmp_path / "file").write_text(content)
        return read_state(f"{tmp_path / 'file'}{pick}", date)

    return state


@pytest.mark.parametrize("days", [0.01, 0.5, 3.3, 6.9, 9.5])
def test_rows_a_day_apart_on_a_gto(days):
    first = read_state(CASES / "horizons_gto_24h.txt")
    found = read_state(CASES / "horizons_gto_24h.txt", first.epoch + days * 86400)
    assert_allclose(found.position, conic(first.vector, days * 86400)[:3], atol=0.5, rtol=0)


@pytest.mark.parametrize("method", ["HERMITE", "LAGRANGE", "LINEAR"])
@pytest.mark.parametrize("rows", [2, 3, 9])
@pytest.mark.parametrize("step", [300, 2000, 86164.09])
def test_any_step_is_right_even_a_whole_revolution(read, method, rows, step):
    geo, seconds = [42164.17, 0, 0, 0, 3.07466, 0], step * np.arange(rows)
    text = oem(seconds, conic(geo, seconds), f"INTERPOLATION = {method}")
    assert_allclose(read(text, START + 0.4 * step).position, conic(geo, 0.4 * step)[:3], atol=0.1)


def test_a_thinned_flown_file_is_right_or_warns(read):
    (track,) = read_contents(data("flown/artemis1_as_flown.oem"))
    rows = max(track.segments, key=lambda segment: len(segment.tdb))
    text = oem(rows.tdb[::150] - START.tdb, rows.states[::150])
    silent = 0
    for i in range(75, len(rows.tdb) - 150, 150):
        with warnings.catch_warnings(record=True, action="always") as said, suppress(InputError):
            found = read(text, Epoch.from_tdb(rows.tdb[i]))
            if not said:
                silent += 1
                assert np.linalg.norm(found.position - rows.states[i, :3]) < 2
    assert silent > 5


def test_a_burn_between_rows_is_warned_of(read):
    seconds = 600.0 * np.arange(6)
    after = conic(conic(LEO, 3300.0) + np.array([0, 0, 0, 0.05, 0, 0]), seconds + 300)
    text = oem([*seconds, *(seconds + 3600)], [*conic(LEO, seconds), *after])
    with pytest.warns(PeriluneWarning, match=r"00:55:00 UTC .* off by about \d"):
        read(text, START + 3300)
    assert_allclose(read(text, START + 3600).vector, after[0], atol=1e-5)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("EME2000", "EME 2000"),
        ("EME2000", "EarthMJ2000Eq"),
        ("= EARTH", "= 399"),
        ("META_STOP", "TIME_SYSTEM = UTC\nMETA_STOP"),
        (".000 ", ".000, "),
    ],
)
def test_harmless_oddities(read, old, new):
    expected = [41654.052918065, 6391.160490477, -1021.834372135]
    assert_allclose(read(OEM.replace(old, new), "2027-01-01T00:09").position, expected, atol=1e-6)


def test_rows_that_run_backward_or_hold_a_burn(read):
    backward = read(oem(SECONDS[::-1], STATES[::-1]), START + 100)
    assert_allclose(backward.vector, conic(LEO, 100.0), atol=1e-5)
    kicked = STATES[-1] + [0, 0, 0, 0, 0.5, 0]
    text = oem([*SECONDS, *(SECONDS + 660)], [*STATES, *conic(kicked, SECONDS)])
    assert_allclose(read(text, START + 650).vector, conic(LEO, 650.0), atol=1e-5)
    assert_allclose(read(text, START + 670).vector, conic(kicked, 10.0), atol=1e-5)
    with pytest.raises(FileError, match="line 11: .*two positions"):
        read(oem([0, 60, 60], STATES[:3]))


@pytest.mark.parametrize("name", ["EARTH MOON BARYCENTER", "Earth-Moon Barycentre", "EMB", "3"])
def test_the_earth_moon_barycentre(read, name):
    text = (CASES / "oem_earth_moon_barycenter.oem").read_text()
    state = read(text.replace("EARTH MOON BARYCENTER", name))
    offset = body_state("moon", state.epoch, center="earth").position / 82.30056822
    assert_allclose(state.to(center="earth").position, state.position + offset, atol=1e-3)


@pytest.mark.parametrize(
    ("old", "new"), [("UTC", "TCB"), ("UTC", "UT1"), ("EARTH", "EARTH L2"), ("EME2000", "EME1950")]
)
def test_no_hint_at_a_name_that_means_something_else(read, old, new):
    with pytest.raises(FileError, match=f"not '{new.lower() if 'L2' in new else new}'$"):
        read(OEM.replace(old, new))


def test_two_objects_of_one_name():
    path = CASES / "oem_two_ids_one_name.oem"
    with pytest.raises(FileError, match="2 objects.*2027-001A.*2027-001B"):
        read_state(path)
    assert read_state(f"{path}#2027-001A").position[0] == 41701.975045259
    assert read_state(f"{path}#2027-001B").position[0] == 41484.439087033


def test_two_horizons_tables_in_one_file(read):
    both = HORIZONS + HORIZONS.replace("GTO craft", "Other").replace("-6.539", "-6.639")
    assert read(both, pick="#other").position[0] == pytest.approx(-6639.214159)
    with pytest.raises(FileError, match="2 objects"):
        read(both)


@pytest.mark.parametrize("order", [1, -1])
def test_a_frame_on_two_lines(read, order):
    def older(frame, plane):
        lines = [f"Reference frame : {frame}", f"Coordinate systm: {plane} of Reference Epoch"]
        return HORIZONS.replace("Reference frame : ICRF", "\n".join(lines[::order]))

    equator, ecliptic = "Earth Mean Equator and Equinox", "Ecliptic and Mean Equinox"
    listed = read(HORIZONS).vector
    assert_array_equal(read(older("ICRF/J2000.0", equator)).vector, listed)
    assert_allclose(read(older("ICRF/J2000.0", ecliptic)).to("ecliptic").vector, listed)
    for plane in (equator, ecliptic):
        with pytest.raises(FileError, match="FK4/B1950.0"):
            read(older("FK4/B1950.0", plane))


def test_messages_name_the_time_scale(read):
    with pytest.raises(InputError, match="02T00:00:00 UTC is outside.* to 2027-01-01T00:09:00 UTC"):
        read(OEM, "2027-01-02")


@pytest.mark.parametrize(
    "text",
    [
        STK,
        STK.lower(),
        stk(SECONDS, STATES, "CoordinateSystem ICRF\nDistanceUnit Kilometers"),
        stk(SECONDS, STATES * 1000, "InterpolationMethod Hermite", "EphemerisEciTimePosVel"),
        stk(SECONDS / 60, STATES * 1000, "CoordinateSystem ICRF\nTimeFormat EpMin"),
        stk(
            [f"1 Jan 2027 00:{minute:02}:00.000" for minute in range(12)],
            STATES * 1000,
            "CoordinateSystem ICRF\nTimeFormat UTCG",
        ),
        stk(SECONDS, np.hstack([STATES * 1000, 0 * STATES[:, :3]])).replace("Vel", "VelAcc"),
        STK.replace("END E", "CovarianceTimePos\n0 1 0 0 1 0 1\nEND E"),
    ],
    ids=range(8),
)
def test_stk_layouts(read, text):
    assert_allclose(read(text, "2027-01-01T00:05:30").vector, conic(LEO, 330.0), atol=1e-4)


def test_stk_positions_alone_and_what_is_assumed(read):
    with pytest.warns(PeriluneWarning, match="velocities.*derived"):
        found = read(stk(SECONDS, STATES[:, :3] * 1000, layout="EphemerisTimePos"), START + 330)
    assert_allclose(found.vector, conic(LEO, 330.0), atol=1e-4)
    with pytest.warns(PeriluneWarning, match="default of Fixed.*passed over COLOUR"):
        assert_allclose(
            read(stk([0], [LEO * 1000], "Colour red")).to("itrf").vector, LEO, atol=1e-8
        )
    with pytest.warns(PeriluneWarning, match="12 of its 20 points"):
        read(STK.replace("Points 12", "Points 20"))


def test_stk_axes_frozen_at_an_epoch(read):
    header = "CoordinateSystem TrueOfEpoch\nCoordinateSystemEpoch 1 Jan 2010 00:00:00"
    expected = State("2010-01-01", LEO, frame="tod").to("icrf").vector
    assert_allclose(read(stk([0], [LEO * 1000], header)).vector, expected)


def test_stk_seconds_count_a_leap_second(read):
    text = stk([120], [LEO * 1000]).replace("1 Jan 2027 00:00", "31 Dec 2016 23:59")
    assert read(text).epoch.iso() == "2017-01-01T00:00:59.000"


def test_stk_segment_boundaries(read):
    kicked = STATES[-1] + [0, 0, 0, 0, 0.5, 0]
    header = "CoordinateSystem ICRF\nBEGIN SegmentBoundaryTimes\n0\n660\nEND SegmentBoundaryTimes"
    text = stk(
        [*SECONDS, *(SECONDS + 660)], np.vstack([STATES, conic(kicked, SECONDS)]) * 1e3, header
    )
    assert_allclose(read(text, START + 650).vector, conic(LEO, 650.0), atol=1e-3)
    assert_allclose(read(text, START + 670).vector, conic(kicked, 10.0), atol=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("J2000", "B1950", "line 7: CoordinateSystem"),
        ("Earth\nCoordinateSystem J2000", "Mars\nCoordinateSystem Inertial", "about mars"),
        ("TimePosVel", "LLATimePos", "line 9: .*not read"),
        ("ScenarioEpoch", "#", "ScenarioEpoch"),
        ("J2000", "J2000\nDistanceUnit Kilometers", "metres"),
        ("\n60.0 ", "\n", "line 12: a row needs"),
        ("BEGIN Ephemeris", "BEGIN Attitude", "not an ephemeris"),
    ],
)
def test_stk_refusals(read, old, new, cause):
    with pytest.raises(FileError, match=cause):
        read(STK.replace(old, new))


@settings(
    max_examples=400, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(st.sampled_from([OEM, HORIZONS, STK]), st.data())
def test_damaged_files_raise_only_our_errors(read, text, draw):
    noises = st.text(max_size=3) | st.sampled_from(["\n", "9e29", "-", ",", "#", "nan", "0", " "])
    for _ in range(draw.draw(st.integers(1, 3))):
        at = draw.draw(st.integers(0, len(text)))
        text = text[:at] + draw.draw(noises) + text[at + draw.draw(st.integers(0, 12)) :]
    with (
        suppress(PeriluneError),
        warnings.catch_warnings(action="ignore", category=PeriluneWarning),
    ):
        assert np.isfinite(read(text, START + 200).vector).all()
