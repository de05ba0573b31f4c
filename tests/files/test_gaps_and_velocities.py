"""What a file leaves out: velocities, and the time between its segments."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose

from ephemeris_texts import LEO, START, conic, oem, stk
from perilune import Epoch, InputError, PeriluneWarning, States, read_state
from perilune.files.reading import read_contents
from support import CASES, MU_EARTH, data

GTO = np.array([6678.0, 0, 0, 0, 9.5, 5.2])
BEFORE, AFTER = 60.0 * np.arange(11), 660 + 60.0 * np.arange(11)
HORIZONS = (CASES / "horizons_gto_24h.txt").read_text()


@pytest.fixture
def read(tmp_path):
    def state(content, date=None):
        (tmp_path / "file").write_text(content)
        return read_state(tmp_path / "file", date)

    return state


def stated_km_s(said):
    """The largest error that the warnings give."""
    sizes = re.findall(r"([\d,.]+) (m?m)/s", " ".join(str(each.message) for each in said))
    return max(float(size.replace(",", "")) * 1e-3 ** len(unit) for size, unit in sizes)


def with_burn(seconds, at, dv_km_s):
    kicked = conic(LEO, at) + np.array([0, 0, 0, 0, dv_km_s, 0])
    return np.vstack(
        [conic(LEO, seconds[seconds < at]), conic(kicked, seconds[seconds >= at] - at)]
    )


def positions(seconds, states, header="CoordinateSystem ICRF"):
    return stk(seconds, states[:, :3] * 1000, header, "EphemerisTimePos")


def boundaries(*seconds):
    times = "\n".join(map(str, seconds))
    return f"CoordinateSystem ICRF\nBEGIN SegmentBoundaryTimes\n{times}\nEND SegmentBoundaryTimes"


def test_the_first_of_rows_that_are_300_s_apart():
    with pytest.warns(PeriluneWarning, match="derived from its positions, to about") as said:
        found = read_state(CASES / "stk_positions_300s.e")
    assert_allclose(found.vector, GTO, atol=1e-6, rtol=0)
    assert stated_km_s(said) <= 1e-5


@pytest.mark.parametrize(
    "layout",
    [
        "JDTDB, Calendar Date (TDB), X, Y, Z,|{}, A.D., {}, {}, {},",
        "JDTDB\n X Y Z|{} = A.D.\n X ={} Y ={} Z ={}",
        "JDTDB\n X Y Z\n LT RG RR|{} = A.D.\n {} {} {}\n 0.02 6678 1.5",
    ],
    ids=["csv", "labelled", "with ranges"],
)
def test_a_horizons_table_of_positions(read, layout):
    heading, row = layout.split("|")
    seconds = 337.5 * np.arange(20)
    states = conic(GTO, seconds)
    rows = (row.format(2461406.5 + t / 86400, *s[:3]) for t, s in zip(seconds, states, strict=True))
    text = "\n".join([HORIZONS.partition("JDTDB")[0], heading, "$$SOE", *rows, "$$EOE"])
    with pytest.warns(PeriluneWarning, match="derived from its positions"):
        found = read(text, Epoch("2027-01-01 TDB") + np.array([0.0, 100]))
    assert_allclose(found.velocity, conic(GTO, [0, 100])[:, 3:], atol=1e-5, rtol=0)


def test_positions_in_turning_axes(read):
    seconds = 300.0 * np.arange(12)
    fixed = States(START + seconds, conic(GTO, seconds)).to("itrf").vector
    with pytest.warns(PeriluneWarning, match="derived"):
        found = read(positions(seconds, fixed, "CoordinateSystem Fixed"))
    assert_allclose(found.vector, GTO, atol=1e-5, rtol=0)


@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    e=st.floats(0, 0.9),
    step=st.sampled_from([10, 60, 300, 900, 3000, 5800, 20000]),
    rows=st.integers(4, 14),
    decimals=st.sampled_from([3, 6, 9]),
    share=st.floats(0, 1),
)
def test_a_derived_velocity_is_as_good_as_is_said(read, e, step, rows, decimals, share):
    speed = np.sqrt(MU_EARTH * (1 + e) / 7000)
    seconds, row = step * np.arange(rows), round(share * (rows - 1))
    states = conic([7000, 0, 0, 0, 0.8 * speed, 0.6 * speed], seconds)
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            found = read(positions(seconds, states.round(decimals)), START + seconds[row])
        except InputError as error:
            assert step > 900 and "export velocities" in str(error)
            return
    assert norm(found.velocity - states[row, 3:]) < 2 * stated_km_s(said)


def test_a_flown_path_gives_its_velocities_back(read):
    (track,) = read_contents(data("flown/artemis1_as_flown.oem"))
    rows = max(track.segments, key=lambda segment: len(segment.tdb))
    tdb, states = rows.tdb[500:2500:10], rows.states[500:2500:10]
    text = positions(tdb - START.tdb, states, "CoordinateSystem ICRF\nTimeScale TDB")
    with pytest.warns(PeriluneWarning, match="derived") as said:
        found = read(text, START + (tdb - START.tdb))
    misses = norm(found.velocity - states[:, 3:], axis=1)
    assert misses.max() < 2 * stated_km_s(said) and np.median(misses) < 1e-5


def test_a_burn_among_positions_spoils_no_row(read):
    seconds = np.append(BEFORE, AFTER)
    states = with_burn(seconds, 630.0, 0.5)
    with pytest.warns(PeriluneWarning, match="derived"):
        found = read(positions(seconds, states), START + seconds)
    assert_allclose(found.vector, states, atol=1e-5, rtol=0)


def test_positions_a_revolution_apart_are_refused(read):
    seconds = 86164.09 * np.arange(9)
    text = positions(seconds, conic([42164.17, 0, 0, 0, 3.07466, 0], seconds))
    with pytest.warns(PeriluneWarning), pytest.raises(InputError, match="export velocities"):
        read(text)


@pytest.mark.filterwarnings("ignore:.*derived:perilune.PeriluneWarning")
@pytest.mark.parametrize("dv_km_s", [0.5, 1e-4])
@pytest.mark.parametrize("kind", ["gmat", "both ends", "positions", "oem"])
def test_a_gap_is_not_bridged(read, kind, dv_km_s):
    seconds = np.append(BEFORE, AFTER)
    states = with_burn(seconds, 630.0, dv_km_s)
    text = {
        "gmat": stk(seconds, states * 1000, boundaries(0, 660)),
        "both ends": stk(seconds, states * 1000, boundaries(0, 600, 660, 1260)),
        "positions": positions(seconds, states, boundaries(0, 660)),
        "oem": oem(BEFORE, states[:11]) + oem(AFTER, states[11:]).partition("\n")[2],
    }[kind]
    with pytest.raises(InputError, match="gap at .*10:40 UTC.*between .*10:00 UTC and .*11:00 UTC"):
        read(text, START + 640)
    beside = np.array([590.0, 600, 660, 670])
    assert_allclose(read(text, START + beside).vector, with_burn(beside, 630.0, dv_km_s), atol=1e-3)


def test_a_boundary_with_no_burn_leaves_no_gap(read):
    seconds = np.append(BEFORE, AFTER)
    text = stk(seconds, conic(LEO, seconds) * 1000, boundaries(0, 660, 1260))
    dates = np.array([630.0, 690, 1250])
    assert_allclose(read(text, START + dates).vector, conic(LEO, dates), atol=1e-3)


@pytest.mark.parametrize("dv_km_s", [0.005, 0.05])
@pytest.mark.parametrize("method", ["HERMITE", "LAGRANGE"])
def test_a_small_burn_that_no_boundary_marks(read, method, dv_km_s):
    seconds = np.append(BEFORE, AFTER)
    text = oem(seconds, with_burn(seconds, 630.0, dv_km_s), f"INTERPOLATION = {method}")
    with pytest.warns(PeriluneWarning, match="off by about") as said:
        found = read(text, START + 640)
    truth = with_burn(np.array([570.0, 640, 690]), 630.0, dv_km_s)
    assert norm(found.velocity - truth[1, 3:]) < stated_km_s(said) < 10 * dv_km_s
    assert_allclose(read(text, START + np.array([570, 690])).velocity, truth[::2, 3:], atol=1e-4)
