import numpy as np
import pytest
import spiceypy
from numpy.linalg import norm
from numpy.testing import assert_allclose

from perilune import Epoch, FileError, InputError, body_state, kepler
from perilune.astro import analytic
from perilune.astro.ephemeris import open_ephemeris
from support import data


def test_de440_moon():
    moon = body_state("moon", "2027-01-01", center="earth")
    assert_allclose(moon.position, [-355841.606, -134433.536, -92607.510], atol=2e-3, rtol=0)


@pytest.mark.parametrize(
    ("name", "file"), [("earth", "earth"), ("moon", "moon"), ("sun", "sun"), ("mars", "mars_bary")]
)
def test_de440_against_horizons(name, file):
    table = np.loadtxt(data(f"ephemeris/de441_ssb_icrf_{file}.csv"), delimiter=",")
    ours = open_ephemeris("de440").vectors(name, "ssb", (table[:, 0] - 2451545) * 86400)
    assert_allclose(ours[:, :3], table[:, 1:4], atol=0.02, rtol=0)
    assert_allclose(ours[:, 3:], table[:, 4:], atol=1e-7, rtol=0)


def test_vallado_moon():
    of_date = analytic.moon_of_date(np.array((2449470.5 - 2451545) * 86400))
    assert_allclose(of_date, [-134240.611, -311571.556, -126693.771], atol=0.05, rtol=0)
    times = Epoch("2027-01-01").tdb + 86400 * np.arange(365)
    ours, truth = (open_ephemeris(e).vectors("moon", "earth", times) for e in ("analytic", "de440"))
    assert norm(ours[:, :3] - truth[:, :3], axis=1).mean() < 1000  # 2,500 km without precession
    assert norm(ours[:, 3:] - truth[:, 3:], axis=1).max() < 0.01


@pytest.mark.parametrize("planet", analytic.STANDISH)
def test_standish_planets_follow_de440(planet):
    ours, truth = (body_state(planet, "2035-06-23", ephemeris=e) for e in ("analytic", "de440"))
    assert norm(ours.position - truth.position) < 3e-3 * norm(truth.position)
    assert norm(ours.velocity - truth.velocity) < 5e-3 * norm(truth.velocity)


def test_errors_say_what_there_is(tmp_path):
    with pytest.raises(InputError, match="2700-01-01.*spans 1549-12-31.*2650-01-25"):
        body_state("mars", "2700-01-01")
    with pytest.raises(InputError, match="did you mean 'mars'"):
        body_state("marz", "2027-01-01")
    for content in (b"text", b"DAF/SPK " + bytes(50)):
        (tmp_path / "bad.bsp").write_bytes(content)
        with pytest.raises(FileError, match="bad.bsp"):
            body_state("mars", "2027-01-01", ephemeris=tmp_path / "bad.bsp")


def test_a_kernel_of_another_type_and_frame(tmp_path):
    path, times = tmp_path / "rock.bsp", 86400.0 * np.arange(50)
    states = kepler([1.5e8, 0, 0, 0, 31, 2], times, 1.327e11)
    handle = spiceypy.spkopn(str(path), "rock", 0)
    spiceypy.spkw13(
        handle, 2000433, 10, "ECLIPJ2000", times[0], times[-1], "rock", 7, 50, states, times
    )
    spiceypy.spkcls(handle)
    state = body_state("2000433", Epoch.from_tdb(times[9]), ephemeris=path)
    assert_allclose(state.to("ecliptic").vector, states[9], rtol=1e-12)
