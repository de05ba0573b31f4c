import numpy as np
import pandas as pd
import pytest
import spiceypy
from numpy.testing import assert_allclose

import perilune
from perilune import Epoch, InputError, porkchop
from perilune.reproduction.conte import WINDOWS
from support import data

DEPARTURES = (
    "2020-07-27 2022-08-30 2024-10-01 2026-10-31 2028-11-24 2030-12-25 2033-04-17 2035-06-28 "
    "2037-08-16 2039-09-19"
)
SUN = perilune.body("sun").gm


@pytest.mark.parametrize(
    ("window", "departure"), list(zip(WINDOWS, DEPARTURES.split(), strict=True))
)
def test_published_direct_transfers(window, departure):
    best = porkchop("earth", "mars", **window.grid, ephemeris="analytic").best
    assert best.dv_km_s == pytest.approx(window.direct, abs=0.001)
    assert (best.tof_days, str(best.departure)[:10]) == (window.days, departure)


def test_nasa_handbook():
    for row in (
        pd.read_csv(data("published/mars_handbook_energy_minima.csv"))
        .dropna(subset="c3_km2_s2")
        .itertuples()
    ):
        if isinstance(row.departure, str):
            best = porkchop(
                "earth", "mars", row.departure, arrive=row.arrival, ephemeris="analytic"
            ).best
            assert best.transfer_type == row.type
        else:
            year = f"{row.opportunity}-01-01..{row.opportunity + 1}-04-01"
            cells = porkchop("earth", "mars", year, tof_days="100..500", ephemeris="analytic").table
            best = cells.loc[
                cells.c3_km2_s2[
                    cells.transfer_type == row.type if row.type > 0 else slice(None)
                ].idxmin()
            ]
        assert best.c3_km2_s2 == pytest.approx(row.c3_km2_s2, abs=0.02), row


def test_the_grid_is_labelled_and_its_asymptote_leads_to_mars():
    grid = porkchop("earth", "mars", "2035-06-20..2035-06-25", arrive="2035-06-22..2036-01-20").grid
    assert grid.dv_km_s.dims == ("departure", "arrival")
    assert grid.c3_km2_s2.units == "km2/s2"
    assert np.isnan(grid.dv_km_s.sel(departure="2035-06-25", arrival="2035-06-22"))
    cell = grid.sel(departure="2035-06-23", arrival="2036-01-15")
    a, d = np.radians([cell.right_ascension_deg, cell.declination_deg])
    vinf = np.sqrt(float(cell.c3_km2_s2)) * np.array(
        [0, 0, 0, np.cos(a) * np.cos(d), np.sin(a) * np.cos(d), np.sin(d)]
    )
    end = perilune.kepler(
        perilune.body_state("earth", "2035-06-23").vector + vinf,
        Epoch("2036-01-15") - Epoch("2035-06-23"),
        SUN,
    )
    assert_allclose(end[:3], perilune.body_state("mars", "2036-01-15").position, atol=0.01)


def test_limits_and_launch_period():
    window = {"depart": "2026-09-01..2027-01-01", "tof_days": "150..400"}
    study = porkchop(
        "earth", "mars", **window, max_declination_deg=20, max_c3_km2_s2=14, max_vinf_km_s=3
    )
    assert (
        abs(study.best.declination_deg)
        <= 20
        < porkchop("earth", "mars", **window).best.declination_deg
    )
    daily = study.grid.dv_km_s.where(study.grid.feasible).min("tof_days")
    assert study.launch_period(10).dv_km_s == daily.rolling(departure=10).max().min()
    assert study.launch_period(10).closes - study.launch_period(10).opens == pytest.approx(
        9 * 86400, abs=0.01
    )
    assert study.launch_period(120) is None
    assert porkchop("earth", "mars", **window, max_c3_km2_s2=1).best is None


def test_more_revolutions_help_long_flights():
    direct, more = (
        porkchop(
            "earth",
            "venus",
            "2028-01-01..2028-12-01",
            tof_days="400..600",
            step_days=10,
            revolutions=n,
        )
        for n in (0, 2)
    )
    assert (more.table.dv_km_s <= direct.table.dv_km_s).all()
    assert more.best.transfer_type > 2


@pytest.mark.parametrize("kind", ["oem", "bsp"])
def test_a_small_body_from_a_file(tmp_path, kind):
    times = Epoch("2027-01-01").tdb + 86400 * np.arange(0.0, 500, 5)
    states = perilune.kepler([-1.9e8, 4e7, 2e7, -5, -24, -9], times - times[0], SUN)
    path = tmp_path / "rock.data"
    if kind == "bsp":
        handle = spiceypy.spkopn(str(path), "rock", 0)
        spiceypy.spkw13(
            handle, 2000433, 10, "J2000", times[0], times[-1], "rock", 7, len(times), states, times
        )
        spiceypy.spkcls(handle)
    else:
        head = (
            "CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = Rock\nCENTER_NAME = SUN\nREF_FRAME "
            "= ICRF\nTIME_SYSTEM = TDB\nMETA_STOP\n"
        )
        path.write_text(
            head
            + "".join(
                f"{Epoch.from_tdb(t).iso('TDB', 6)} {' '.join(map(str, s))}\n"
                for t, s in zip(times, states, strict=True)
            )
        )
    study = porkchop("earth", path, "2027-02-01", tof_days=212)
    earth = perilune.body_state("earth", "2027-02-01")
    rock = perilune.kepler(states[0], study.best.arrival.tdb - times[0], SUN)
    arc = perilune.lambert(earth.position, rock[:3], study.best.arrival - earth.epoch, SUN)
    assert study.best.capture_dv_km_s == pytest.approx(np.linalg.norm(arc.v2 - rock[3:]), abs=1e-6)
    assert perilune.fly(study).dv_km_s == pytest.approx(study.best.dv_km_s, abs=0.1)
    with pytest.raises(InputError, match="spans"):
        porkchop("earth", path, "2027-02-01", tof_days=600)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"target": "marz"}, "did you mean 'mars'"),
        ({"target": "moon"}, "rideshare"),
        ({"target": "sun"}, "centre"),
        ({"target": "no.bsp"}, "no file"),
        ({"tof_days": None}, "--arrive"),
        ({"arrive": "2020-01-01"}, "before the first departure"),
        ({"depart": "2027-02-01..2027-01-01"}, "backward"),
        ({"depart": "2060-01-01", "ephemeris": "analytic"}, "spans"),
        ({"launch_period_days": 5}, "launch_period_days"),
    ],
)
def test_bad_input(bad, cause):
    with pytest.raises(InputError, match=cause):
        porkchop(
            **{"origin": "earth", "target": "mars", "depart": "2027-01-01", "tof_days": 200, **bad}
        )
