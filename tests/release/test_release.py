"""Programs keep working and stored data keeps opening. Each folder here was recorded from the
release that it is named for, and never changes."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import perilune
from release import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
# Recorded for want of an underscore: the hook by which results found their views, in no manual.
NEVER_PROMISED = {"lookup"}
# A later release may search better, so their rows are held to what was stored.
SEARCHES = {"route", "spiral", "tour", "porkchop-thrust"}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def recorded(release, name="surface.json"):
    return json.loads((release / name).read_text())


def assert_still_callable(before, now, where):
    def positional(listed):
        return [p["name"] for p in listed if p["kind"].startswith("POSITIONAL")]

    assert positional(now)[: len(positional(before))] == positional(before), where
    by_name = {p["name"]: p for p in now}
    for old in before:
        new = by_name.pop(old["name"])
        assert "default" not in old or new.get("default") == old["default"], (where, old)
    assert all("default" in p or p["kind"].startswith("VAR") for p in by_name.values()), where


def test_names_and_signatures(release):
    now = surface.public_names()
    for name, before in recorded(release)["names"].items():
        if before["parameters"]:
            assert_still_callable(before["parameters"], now[name]["parameters"], name)
        assert set(before.get("bases", ())) <= set(now[name].get("bases", ())), name
        for member, old in before.get("members", {}).items():
            if member in NEVER_PROMISED:
                continue
            new = now[name]["members"][member]
            if isinstance(old, list):
                assert_still_callable(old, new, f"{name}.{member}")
            else:
                assert new == old, f"{name}.{member}"


def test_flags(release, cli):
    for command, flags in recorded(release)["flags"].items():
        assert set(flags) <= set(surface.flags_in(cli(command, "--help")[1])), command


@pytest.mark.parametrize("name", surface.COMMAND_LINES)
def test_json_keys(name, cli, tmp_path):
    (tmp_path / "state.opm").write_text(surface.OPM)
    status, printed, errors = cli(*surface.COMMAND_LINES[name].split(), "--json")
    assert status == 0, errors
    promised = {key for release in RELEASES for key in recorded(release)["keys"].get(name, ())}
    assert promised and not promised - surface.key_paths(json.loads(printed))


def assert_holds(now, before, where=""):
    if isinstance(before, dict):
        for key, value in before.items():
            assert_holds(now[key], value, f"{where}.{key}")
    elif where.endswith(".notes"):  # A later release may say more.
        assert set(before) <= set(now), where
    elif isinstance(before, list):
        for new, old in zip(now, before, strict=True):
            assert_holds(new, old, where)
    elif isinstance(before, float):
        assert now == pytest.approx(before, rel=1e-7, abs=1e-9), where
    else:
        assert now == before, where


@pytest.mark.parametrize("suffix", ["csv", "parquet", "nc"])
def test_saved_results_open_whole(release, suffix, tmp_path):
    for name, summary in recorded(release, "summaries.json").items():
        result = perilune.load(release / "results" / f"{name}.{suffix}")
        assert_holds(result.summary(), summary, name)
        result.save(tmp_path / f"{name}.{suffix}")
        assert str(perilune.load(tmp_path / f"{name}.{suffix}")) == str(result)


def each_of(listing):
    pairs = [(release, name) for release in RELEASES for name in listing(release)]
    ids = [f"{release.name}-{name}" for release, name in pairs]
    return pytest.mark.parametrize(("release", "name"), pairs, ids=ids)


@each_of(lambda release: recorded(release, "flown.json"))
def test_a_saved_result_still_flies(release, name):
    flight = perilune.fly(perilune.load(release / "results" / f"{name}.nc"))
    before = recorded(release, "flown.json")[name]
    if name == "transfer-thrust":  # The release's flight was cheaper by overrunning its 12 days.
        assert flight.end - flight.start <= 12 * 86400 + 1e-3 and flight.dv_km_s > before
    elif name == "tour-stay":  # The release's flight left out the stay, and the turn of its orbit.
        assert before < flight.dv_km_s < 1.001 * before
    elif name == "porkchop-thrust":  # The release's flight stalled short of full thrust or none.
        burnt_kg = flight.details["thrust_days"] * 86400 * 0.2 / (3100 * 9.80665)
        assert burnt_kg == pytest.approx(flight.details["propellant_kg"], rel=0.02)
        assert flight.dv_km_s < before
    else:
        assert flight.dv_km_s == pytest.approx(before, abs=0.002)


def test_an_exported_opm_still_flies_to_its_oem():
    release = Path(__file__).parent / "14db52e"
    date, state = last_row(release / "route.oem")
    flown = perilune.coast(release / "route.opm", until=date).state(date)
    assert np.linalg.norm(flown.position - state[:3]) < 0.1


@each_of(lambda release: sorted(path.name for path in release.glob("*.opm")))
@pytest.mark.filterwarnings("ignore:the model has no drag")
def test_an_exported_opm_opens_with_every_burn(release, name):
    text = (release / name).read_text()
    last = re.findall(r"MAN_EPOCH_IGNITION = (\S+)", text)[-1]
    coast = perilune.coast(release / name, until=perilune.Epoch(f"{last} TDB") + 3000)
    sizes = np.array(re.findall(r"MAN_DV_\d = (\S+)", text), float).reshape(-1, 3)
    assert coast.dv_km_s == pytest.approx(np.linalg.norm(sizes, axis=1).sum(), rel=1e-4)


def last_row(oem):
    date, *numbers = oem.read_text().split("\n")[-2].split()
    return f"{date} TDB", np.array(numbers, float)


def test_an_exported_trajectory_opens(release):
    assert perilune.read_state(release / "porkchop.oem").center == "earth"
    near_mars = perilune.read_state(release / "porkchop.oem", "2036-01-19")
    assert near_mars.center == "mars"


@each_of(lambda release: sorted(p.name.split(".")[0] for p in release.glob("unfinished/*")))
@pytest.mark.filterwarnings("ignore:.*was begun by another version")
@pytest.mark.filterwarnings("ignore:.*took true_anomaly_deg as 0")
def test_an_unfinished_sweep_resumes(release, name, tmp_path, monkeypatch):
    from perilune.sweeps import executors

    parts = f"{name}.parquet.parts"
    shutil.copytree(release / "unfinished" / parts, tmp_path / parts)
    (chunk,) = (tmp_path / parts).glob("chunk-*")
    kept, stored = int(chunk.stem[6:]), dict(np.load(chunk))
    computed, put = [], executors.put

    def counted(folder, index, piece):
        computed.append(index)
        return put(folder, index, piece)

    monkeypatch.setattr(executors, "put", counted)
    study = getattr(perilune, surface.command_of(name))
    resumed = study(**surface.SWEEPS[name], out=tmp_path / f"{name}.parquet")
    assert sorted(computed) == list(range(kept))
    if name in SEARCHES:
        assert len(stored["dv_km_s"]) and np.isin(stored["dv_km_s"], resumed.table.dv_km_s).all()
    else:
        fresh = study(**surface.SWEEPS[name])
        assert_frame_equal(resumed.table, fresh.table, rtol=1e-5, atol=1e-6)
