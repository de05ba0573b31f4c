"""Every SIMD level, and Ctrl-C. The C++ tests hold each level to the scalar code as well."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import perilune
from support import run

LEVELS = ["baseline", "avx2", "avx512"]
WORK = """
import sys, numpy as np, perilune as p
rng = np.random.default_rng(0)
r1, r2 = rng.normal(size=(2, 999, 3))
tof = 10 ** rng.uniform(-1, 2, 999)
states = [1.2, 0, 0, 0, -0.5, 0] + 0.003 * rng.normal(size=(99, 6))
def work(s):
    parts = [p.lambert(r1[s], r2[s], tof[s], 1.0, revolutions=n).v1[s] for n in (0, 1)]
    for method in ("dop853", "rk8_10", "taylor"):
        parts.append(p.propagate(p.CR3BP(0.01), states[s], 3, method=method, rtol=1e-13).state[s])
    parts.append(p.propagate(p.CR3BP(0.01), states[0], 1, stm=True).stm)
    return np.concatenate([part.ravel() for part in parts])
forward, backward = work(slice(None)), work(slice(None, None, -1))
np.savez(sys.argv[1], forward=forward, backward=backward, level=p.simd_level())
"""


def test_every_level_gives_the_same_answers(tmp_path):
    answers = []
    for level in LEVELS[: LEVELS.index(perilune.simd_level()) + 1]:
        path = tmp_path / f"{level}.npz"
        subprocess.run(
            [sys.executable, "-c", WORK, path],
            env={**os.environ, "PERILUNE_SIMD": level},
            check=True,
        )
        with np.load(path) as saved:
            assert saved["level"] == level
            assert_array_equal(saved["forward"], saved["backward"])
            answers.append(saved["forward"])
        assert_allclose(answers[-1], answers[0], rtol=1e-10, atol=1e-10)


def test_the_version_names_the_level():
    assert "baseline" in run("--version", env={**os.environ, "PERILUNE_SIMD": "baseline"}).stdout
    wrong = run("--version", env={**os.environ, "PERILUNE_SIMD": "mmx"})
    assert wrong.returncode == 2
    assert "PERILUNE_SIMD is 'mmx'" in wrong.stderr


@pytest.mark.parametrize(("cases", "threads"), [(1, 1), (500, 2)])
def test_ctrl_c_stops_a_batch(cases, threads):
    endless = (
        "import perilune as p;"
        "go = p.propagate; print(flush=True);"
        f"go(p.TwoBody(1), [[1, 0, 0, 0, 1, 0]] * {cases}, 1e12, max_steps=1e15, threads={threads})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", endless], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.3)
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=10)[1]
        finally:
            child.kill()
