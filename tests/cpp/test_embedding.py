"""The core as a C++ library. It is installed from the build that `make test` has made."""

import re
import subprocess

import pytest
from scipy.special import ellipk

from support import ROOT

BUILD = ROOT / "build" / "python"
pytestmark = pytest.mark.skipif(
    not (BUILD / "CMakeCache.txt").exists(), reason="needs the build of `make test`"
)


def call(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def configure(source, folder, *options):
    call(
        "cmake",
        "-S",
        source,
        "-B",
        folder,
        "-GNinja",
        "-DCMAKE_DISABLE_FIND_PACKAGE_Python=ON",
        *options,
    )


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    call("cmake", "--install", BUILD, "--component", "cpp", "--prefix", folder)
    return f"-DCMAKE_PREFIX_PATH={folder}"


def test_example_against_the_installed_package(prefix, tmp_path):
    configure(ROOT / "examples", tmp_path, prefix)
    call("cmake", "--build", tmp_path)
    vy, period, *v1, quarter = map(float, re.findall(r"-?\d+\.\d+", call(tmp_path / "embed")))
    assert [vy, period] == pytest.approx([-0.5172250743892, 3.575328949096], abs=1e-10)
    assert v1 == pytest.approx([0.36591277, 5.8228806], abs=1e-6)
    assert quarter == pytest.approx(ellipk(0.5), abs=1e-9)
    # The least of the two burns over the share of the turn, in closed form.
    burns = map(float, re.findall(r"(\S+) km/s", call(tmp_path / "optimise")))
    assert list(burns) == pytest.approx([2.449452, 1.781855], abs=2e-5)


def test_add_subdirectory_needs_no_python(tmp_path):
    configure(ROOT / "examples", tmp_path, f"-DPERILUNE_SOURCE={ROOT}")
    # Compiling the kernels a second time would take minutes, so this checks the plan of the build.
    plan = call("ninja", "-C", tmp_path, "-t", "commands", "embed")
    assert "libperilune_core.a" in plan.splitlines()[-1]
    assert "pybind11" not in plan


def test_core_under_the_sanitizers(prefix, tmp_path):
    configure(ROOT / "tests" / "cpp", tmp_path, prefix)
    call("cmake", "--build", tmp_path)
    assert call(tmp_path / "core_test") == ""


def test_wide_kernels_share_no_symbol():
    """A weak symbol outside its own namespace could be linked into code for an older processor."""
    for level in ("avx2", "avx512"):
        for path in BUILD.glob(f"CMakeFiles/perilune_{level}.dir/**/*.o"):
            weak = [line for line in call("nm", "-C", path).splitlines() if " W " in line]
            assert [line for line in weak if f"for_{level}" not in line] == []
