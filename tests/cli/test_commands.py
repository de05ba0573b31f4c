import json
import os
import pty
import subprocess
import sys

import pytest

import perilune
from support import COMMAND, data, run_json

CRUISE = {"departure", "arrival", "tof_days", "c3_km2_s2", "vinf_arrival_km_s", "dv_km_s"}
GTO = ("rideshare", "gto", "--start", "2027-01-20", "--days", "3")
MARS = ("mars", "--depart", "2035-07-01..2035-07-08", "--tof", "195..205")


@pytest.mark.parametrize(
    ("arguments", "keys", "best"),
    [
        (
            GTO,
            {"cases", "kept", "outcomes"},
            {"departure", "tof_days", "dv_km_s", "capture_dv_km_s"},
        ),
        (("porkchop", "earth", *MARS, "--minimize", "c3"), set(), CRUISE),
        (
            ("orbit", "halo", "--point", "L2", "--branch", "south", "--period-days", "6.562"),
            {"state", "period", "jacobi", "stability_index"},
            set(),
        ),
        (
            ("transfer", "dro", "--x0", "1.2", "--route", "direct"),
            set(),
            {"tof_days", "dv_km_s", "burns"},
        ),
        (("depart", "dro", *MARS, "--route", "spatial"), {"direct"}, CRUISE | {"burns"}),
        (("depart", "dro", *MARS, "--route", "planar"), {"direct"}, CRUISE | {"burns"}),
    ],
)
def test_keys_and_files(cli, tmp_path, arguments, keys, best):
    outputs = ("--fly", "a.oem", "--out", "a.parquet", "--plot", "a.png", "--report", "a.html")
    status, out, err = cli(*arguments, *outputs, "--json", "--threads", "1")
    assert (status, err) == (0, "")
    found = json.loads(out)
    assert keys <= found.keys()
    assert best <= found.get("best", {}).keys()
    assert found["flown"]["dv_km_s"] == pytest.approx(
        sum(burn["dv_km_s"] for burn in found["flown"]["burns"])
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(outputs[1::2])
    assert perilune.load("a.parquet").summary() | {"flown": found["flown"]} == found


def test_propagate_in_a_real_process():
    found = run_json(
        "propagate",
        data("flown/artemis1_as_flown.oem"),
        "--from",
        "2022-11-27",
        "--until",
        "2022-11-30",
    )
    assert found["epoch"] == "2022-11-30T00:00:00.000"
    assert found["state"] == pytest.approx(
        perilune.read_state(data("flown/artemis1_as_flown.oem"), "2022-11-30").vector, abs=10
    )


@pytest.mark.parametrize(
    "arguments",
    [
        (*GTO, "--max-dv-km-s", "0.1"),
        ("porkchop", "earth", *MARS, "--max-c3-km2-s2", "1"),
        ("transfer", "dro", "--route", "direct", "--max-tof", "1"),
        ("depart", "dro", "mars", "--depart", "2035-07-19", "--tof", "200", "--route", "planar"),
    ],
)
def test_a_negative_outcome_is_a_result(cli, tmp_path, arguments):
    status, out, _ = cli(
        *arguments, "--json", "--fly", "a.oem", "--plot", "a.png", "--report", "a.html"
    )
    assert (status, json.loads(out)["best"], json.loads(out)["flown"]) == (0, None, None)
    assert not (tmp_path / "a.oem").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("rideshare", "gto", "--start", "2027-13-01"), "no such date"),
        (("rideshare", "no.tle", "--start", "2027-01-01"), "no.tle"),
        ((*GTO, "--tof", "3-5"), "--tof (one value, or MIN..MAX)"),
        ((*GTO, "--plot", "nowhere/a.png"), "no folder"),
        ((*GTO, "--plot", "a.bmp"), ".png"),
        ((*GTO, "--thrust-n", "5"), "--fly"),
        ((*GTO, "--ephemeris", "de9"), "de440"),
        ((*GTO, "--threads", "0"), "threads"),
        (("orbit", "dro", "--x0", "9"), "spans"),
        (("orbit", "guess", "--state", "1,2"), "6 finite numbers"),
        (
            ("orbit", "dro", "--system", "mars-phobos", "--amplitude-km", "90", "--fly", "a.oem"),
            "only Earth-Moon",
        ),
        (("depot", "--year", "2034"), "no launch window"),
        (("propagate", "no.oem", "--until", "2027-01-01"), "no.oem"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(cli, tmp_path, arguments, cause):
    status, out, err = cli(*arguments, "--out", "a.csv")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not list(tmp_path.iterdir())


def test_only_the_same_request_replaces_a_file(cli):
    for name in ("a.png", "a.svg", "a.pdf"):
        assert [cli("depot", "--plot", name)[0] for _ in range(2)] == [0, 0]
    assert "exists" in cli("depot", "--isp-s", "300", "--plot", "a.png")[2]
    assert cli("depot", "--isp-s", "300", "--plot", "a.png", "--overwrite")[0] == 0


def test_study_files(cli, tmp_path):
    (tmp_path / "in").mkdir()
    study = tmp_path / "in" / "study.toml"
    study.write_text(
        'command = "rideshare"\norbits = ["gto"]\nstart = 2027-01-20\ndays = 3\ntof = [2, 5]\n'
        'max-dv-km-s = 2\nout = "a.csv"\n',
        "utf-16",
    )
    assert (
        cli("run", study, "--json")[1]
        == cli(*GTO, "--tof", "2..5", "--max-dv-km-s", "2", "--json")[1]
        != ""
    )
    assert (tmp_path / "in" / "a.csv").exists()
    for text, cause in (
        (
            'command = "rideshare"\ndayz = 3',
            "line 2: rideshare has no option 'dayz' (did you mean 'days'?)",
        ),
        ('command = "rideshare"\ndays = "x"', "line 2: days must be a number"),
        ("days = 3", "name its command"),
        ("days 3", "line 1"),
        ("a = " + "[" * 5000, "nested"),
        ("a." * 5000 + "b = 1", "nested"),
        ('format_version = 2\ncommand = "depot"', "format_version"),
    ):
        study.write_text(text)
        status, _, err = cli("run", study)
        assert status == 2
        assert cause in err


def test_reproduce(cli, tmp_path, monkeypatch):
    status, out, _ = cli("reproduce", "--only", "dro", "--out", "found")
    assert (status, "8 of 8" in out) == (0, True)
    assert {"tables.md", "dro.png"} <= {path.name for path in (tmp_path / "found").iterdir()}
    assert cli("reproduce", "--only", "rideshare")[0] == 0
    monkeypatch.setattr("perilune.reproduction.williams.DEFAULT_DRO_X0", 1.16)
    status, out, _ = cli("reproduce", "--only", "dro")
    assert (status, "FAILED" in out) == (1, True)


def test_a_porkchop_imports_nothing_heavy():
    check = (
        "import atexit, sys; from perilune.cli.main import main;"
        "atexit.register(lambda: print({'pandas', 'xarray', 'matplotlib', 'scipy'} & "
        "set(sys.modules))); main()"
    )
    assert subprocess.run(
        [sys.executable, "-c", check, "porkchop", "earth", *MARS], capture_output=True, text=True
    ).stdout.endswith("set()\n")


def test_progress_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, *GTO[:-1], "9000", "--json"],
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
    ) as child:
        os.close(theirs)
        shown = b""
        while b"left" not in shown:
            shown += os.read(ours, 4096)
        child.send_signal(2)
    os.close(ours)
    assert b"cases/s" in shown
