"""A cluster that fails gives one line in bounded time. All of these run on the loopback."""

import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from pandas.testing import assert_frame_equal

import perilune
from perilune import PeriluneError, PeriluneWarning
from perilune.sweeps import cluster, provenance, worker
from support import run

distributed = pytest.importorskip("distributed")

MARS = {
    "origin": "earth",
    "target": "mars",
    "depart": "2026-10-20..2026-11-10",
    "tof_days": "280..320",
}
ARGUMENTS = ["porkchop", "earth", "mars", "--depart", MARS["depart"], "--tof", MARS["tof_days"]]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
DASK = "from dask.__main__ import main; main()"

# Sends the scheduler a signal as soon as the first chunk is on disk.
STOPPER = """
import os, sys
from perilune.cli.main import main
from perilune.sweeps import cluster
scheduler, number, accepted = int(sys.argv.pop(1)), int(sys.argv.pop(1)), cluster._accepted
cluster._accepted = lambda *arguments: (accepted(*arguments), os.kill(scheduler, number))[0]
cluster.ANSWER_S = 3
main()
"""


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )


@pytest.fixture
def empty():
    with local_cluster(0) as made:
        yield made


@pytest.fixture
def address():
    """Of a scheduler with one worker, both in this process."""
    with local_cluster(1) as made:
        yield made.scheduler_address


@pytest.fixture
def start(tmp_path):
    with ExitStack() as stack:

        def call(program, *arguments):
            process = stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", program, *arguments, *LOOPBACK],
                    cwd=tmp_path,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
            )
            stack.callback(process.kill)
            return process

        yield call


def test_no_worker(empty, tmp_path, monkeypatch):
    monkeypatch.setenv(cluster.WAIT_VARIABLE, "1")
    done = run(*ARGUMENTS, "--scheduler", empty.scheduler_address, "--out", "a.nc", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "has had no worker for 1 s" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_wait_for_workers_is_said_and_ends_when_one_comes(empty, monkeypatch):
    said = []

    def hear(notice, *_, **__):
        said.append(notice)
        empty.scale(1)

    monkeypatch.setenv(cluster.WAIT_VARIABLE, "inf")
    monkeypatch.setattr(cluster, "NO_WORKER_NOTICE_S", 0.3)
    monkeypatch.setattr(cluster, "_say", hear)
    found = perilune.porkchop(**MARS, scheduler=empty.scheduler_address)
    assert "no worker" in said[0] and "with no limit" in said[0]
    assert_frame_equal(found.table, perilune.porkchop(**MARS).table, check_exact=True)


@pytest.mark.parametrize("adapts", [False, True])
def test_a_cluster_that_loses_its_last_worker(monkeypatch, adapts):
    accepted, said = cluster._accepted, []

    def close_the_worker(*arguments):
        for each in list(made.workers.values()):
            made.sync(each.close)
        return accepted(*arguments)

    def hear(notice):
        said.append(notice)
        assert "no limit" not in notice

    monkeypatch.setattr(cluster, "WORKER_WAIT_S", 0.6)
    monkeypatch.setattr(cluster, "NO_WORKER_NOTICE_S", 0.1)
    monkeypatch.setattr(cluster, "_accepted", close_the_worker)
    monkeypatch.setattr(cluster, "_say", hear)
    with local_cluster(1) as made, distributed.Client(made) as client:
        if adapts:
            made.adapt(minimum=1, maximum=1)
        with pytest.raises(PeriluneError, match="has had no worker for 0.6 s"):
            perilune.porkchop(**MARS, step_days=0.02, scheduler=client)
    assert "for up to 0.6 s" in said[0]


def test_a_queued_job_is_waited_for_and_one_that_ended_is_not():
    names = {"job-0", "job-1"}
    jobs = SimpleNamespace(plan=names, requested=names, observed=set())
    roster = cluster._Roster(SimpleNamespace(cluster=jobs))
    assert roster.expects_workers()
    jobs.observed = names
    roster.update()
    jobs.observed = set()
    assert not roster.expects_workers()
    jobs.plan = jobs.requested = names | {"next-0", "next-1"}
    assert roster.expects_workers()


def test_a_wait_on_busy_workers_is_said(address, monkeypatch):
    answer = worker.answer
    monkeypatch.setattr(worker, "answer", lambda *request: (time.sleep(1), answer(*request))[1])
    monkeypatch.setattr(cluster, "NO_CHUNK_NOTICE_S", 0.3)
    with pytest.warns(PeriluneWarning, match="busy or stuck"):
        perilune.porkchop(**MARS, scheduler=address)


def test_a_worker_without_perilune(empty, start, tmp_path):
    without = f"import sys; sys.modules['perilune'] = None; {DASK}"
    start(without, "worker", empty.scheduler_address, "--nthreads", "1", "--no-nanny")
    empty.wait_for_workers(1, timeout=60)
    done = run(*ARGUMENTS, "--scheduler", empty.scheduler_address, cwd=tmp_path, timeout=60)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "the Dask worker at tcp://127.0.0.1" in done.stderr
    assert "has no working Perilune" in done.stderr


def test_a_worker_of_another_version(address, monkeypatch):
    request_for = worker.request_for
    monkeypatch.setattr(cluster, "request_for", lambda *s: request_for(*s) | {"version": "0.0.1"})
    with pytest.raises(PeriluneError, match=r"another version of Perilune.*0\.0\.1"):
        perilune.porkchop(**MARS, scheduler=address)


def test_a_worker_of_another_build_is_judged_by_its_rows(address, monkeypatch):
    answer, factor = worker.answer, 1.0

    def other_build(*request):
        reply = answer(*request)
        rows = reply["rows"] | {"c3_km2_s2": factor * reply["rows"]["c3_km2_s2"]}
        return reply | {"rows": rows, "build": "another NumPy"}

    monkeypatch.setattr(worker, "answer", other_build)
    assert perilune.porkchop(**MARS, scheduler=address).best == perilune.porkchop(**MARS).best
    factor = 1.01
    with pytest.raises(PeriluneError, match="gives other rows than this machine.*another NumPy"):
        perilune.porkchop(**MARS, scheduler=address)


@pytest.mark.parametrize(("name", "fault"), [("a.bsp", "a different file"), ("b.bsp", "cannot")])
def test_a_worker_with_another_kernel(address, tmp_path, monkeypatch, name, fault):
    (tmp_path / "a.bsp").write_text("the worker's")
    monkeypatch.setattr(provenance, "input_files", lambda *_: {str(tmp_path / name): "0" * 64})
    with pytest.raises(PeriluneError, match=f"{fault}.*{name}"):
        perilune.porkchop(**MARS, scheduler=address)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_scheduler(start, tmp_path, number):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    scheduler = start(DASK, "scheduler", "--port", str(port))
    start(DASK, "worker", address, "--nthreads", "1", "--no-nanny")
    with distributed.Client(address, timeout=60) as client:
        client.wait_for_workers(1, timeout=60)
    options = ["--step", "0.05", "--scheduler", address, "--out", "a.nc"]
    done = subprocess.run(
        [sys.executable, "-c", STOPPER, str(scheduler.pid), str(int(number)), *ARGUMENTS, *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "lost the Dask scheduler" in done.stderr and "the same command resumes" in done.stderr
    assert list(tmp_path.glob("a.nc.parts/chunk-*"))
    assert_frame_equal(
        perilune.porkchop(**MARS, step_days=0.05, out=tmp_path / "a.nc").table,
        perilune.porkchop(**MARS, step_days=0.05).table,
        check_exact=True,
    )


@pytest.mark.parametrize("fault", ["mute", "refusing", "misspelt"])
def test_an_address_with_no_scheduler(fault):
    hasty = (
        "from perilune.cli.main import main; from perilune.sweeps import cluster;"
        "cluster.CONNECT_S = 0.5; main()"
    )
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if fault == "mute":
            mute.listen()
        address = f"{'tpc' if fault == 'misspelt' else 'tcp'}://127.0.0.1:{mute.getsockname()[1]}"
        done = subprocess.run(
            [sys.executable, "-c", hasty, *ARGUMENTS, "--scheduler", address],
            capture_output=True,
            text=True,
            timeout=30,
        )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "no Dask scheduler answers" in done.stderr


def test_a_closed_client(empty):
    with distributed.Client(empty) as client:
        pass
    with pytest.raises(PeriluneError, match="closed"):
        perilune.porkchop(**MARS, scheduler=client)
