"""`keep` holds the best rows of a sweep, and the counts of them all."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import perilune
from perilune import FileError, InputError
from perilune.sweeps import best_rows
from support import run

OFFERS = {"orbits": ["geo", "gto", "iss"], "start": "2031-05-04", "days": 70}
VENUS = {"origin": "earth", "target": "venus", "depart": "2031-01-01..2031-12-01"}
GRIDS = [{"tof_days": "90..400", "step_days": 0.7}, {"arrive": "2031-06-01..2032-09-01"}]


def leaders(result, count):
    return result.top(count).reset_index(drop=True)


@pytest.fixture(scope="module")
def whole():
    return perilune.rideshare(**OFFERS)


@settings(max_examples=5, deadline=None)
@given(st.integers(1, 3000))
def test_a_rideshare_keeps_its_best_rows_and_every_count(whole, keep):
    kept = perilune.rideshare(**OFFERS, keep=keep)
    assert keep <= len(kept) < keep + 3
    assert_frame_equal(leaders(kept, keep), leaders(whole, keep))
    assert {**kept.summary(), "notes": None} == {**whole.summary(), "notes": None}
    assert any(f"best {keep:,} rows" in note for note in kept.notes)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("suffix", [".csv", ".nc", ".parquet"])
def test_a_porkchop_keeps_its_best_cells_in_a_file(grid, suffix, tmp_path):
    request = {**VENUS, **grid, "max_c3_km2_s2": 12, "minimize": "vinf"}
    every, out = perilune.porkchop(**request), tmp_path / f"kept{suffix}"
    perilune.porkchop(**request, keep=40, out=out)
    for kept in (perilune.load(out), perilune.porkchop(**request, keep=40, out=out)):
        assert (len(kept), kept.cases) == (40, every.cases)
        assert_frame_equal(leaders(kept, 40), leaders(every, 40))
        assert kept.summary()["feasible"] == every.table.feasible.sum()
    with pytest.raises(FileError, match="keep was 40"):
        perilune.porkchop(**request, out=out)


def test_a_chunk_may_stand_for_several(whole, monkeypatch):
    monkeypatch.setattr(best_rows, "MOST_CHUNKS", 2)
    kept = perilune.rideshare(**OFFERS, keep=100)
    assert_frame_equal(leaders(kept, 100), leaders(whole, 100))
    assert (kept.cases, kept.outcomes) == (whole.cases, whole.outcomes)


def test_what_needs_every_cell_says_so():
    kept = perilune.porkchop(**VENUS, tof_days=150, keep=5)
    with pytest.raises(InputError, match="grid needs every cell"):
        _ = kept.grid
    with pytest.raises(InputError, match="launch period needs every cell"):
        kept.launch_period(3)
    with pytest.raises(InputError, match="keep does not go with launch_period_days"):
        perilune.porkchop(**VENUS, tof_days=150, keep=5, launch_period_days=3)


def test_nothing_feasible_keeps_nothing():
    kept = perilune.porkchop(**VENUS, tof_days=150, max_c3_km2_s2=0.01, keep=5)
    assert (len(kept), kept.best, kept.summary()["feasible"]) == (0, None, 0)


@pytest.mark.parametrize(
    "words",
    [
        ["porkchop", "earth", "venus", "--depart", VENUS["depart"], "--tof", "90..400"],
        ["rideshare", "geo", "gto", "--start", "2031-05-04"],
    ],
)
@pytest.mark.parametrize("keep", ["1", "500"])
def test_kept_rows_are_drawn_and_reported(words, keep, tmp_path):
    files = [tmp_path / "kept.png", tmp_path / "kept.html"]
    done = run(*words, "--keep", keep, "--plot", files[0], "--report", files[1], "--json")
    assert json.loads(done.stdout)["best"]
    assert all(path.stat().st_size > 10_000 for path in files)
