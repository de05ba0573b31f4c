"""Lambert's problem: batches against ivlam and lamberthub, and one call against pykep."""

import sys
import types
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from lamberthub import izzo2015

import perilune
from benchmarks.timing import Comparison, race, repeated
from perilune.astro.ephemeris import open_ephemeris

SUN = perilune.body("sun").gm


@numba.njit
def peer_loop(r1: Any, r2: Any, tof: Any, mu: float, tolerance: float) -> tuple[Any, Any]:
    v1, v2 = np.empty_like(r1), np.empty_like(r1)
    for i in range(len(tof)):
        v1[i], v2[i] = izzo2015(mu, r1[i], r2[i], tof[i], 0, True, True, 35, tolerance, tolerance)
    return v1, v2


@cache
def earth_mars() -> tuple[Any, Any, Any]:
    """A million arcs: 1,000 departures over 288 days, by 1,000 flight times of 60 to 500 days."""
    left = perilune.Epoch("2035-02-01").tdb + 86400 * np.linspace(0, 288, 1000).repeat(1000)
    tof = 86400 * np.tile(np.linspace(60, 500, 1000), 1000)
    de440 = open_ephemeris("de440")
    return (
        de440.vectors("earth", "sun", left)[:, :3].copy(),
        de440.vectors("mars", "sun", left + tof)[:, :3].copy(),
        tof,
    )


# The peer's step is of fourth order, so a last step of 1e-4 leaves it at rounding error, as ours.
PEER_TOLERANCE = 1e-4


def batch() -> Iterator[Comparison]:
    r1, r2, tof = earth_mars()
    ours, peer = race(
        lambda: perilune.lambert(r1, r2, tof, SUN, threads=1),
        lambda: peer_loop(r1, r2, tof, SUN, PEER_TOLERANCE),
    )
    gap = abs(
        perilune.lambert(r1, r2, tof, SUN).v1 - peer_loop(r1, r2, tof, SUN, PEER_TOLERANCE)[0]
    ).max(axis=1)
    yield Comparison(
        "The same arcs",
        "lamberthub in Numba",
        ours,
        peer,
        25,
        f"median gap {np.median(gap):.0e} km/s",
    )


def single() -> Iterator[Comparison]:
    # pykep 3.0.1's wheel lacks a data file that this submodule opens on import.
    sys.modules["pykep.trajopt.gym"] = types.ModuleType("pykep.trajopt.gym")
    from pykep import lambert_problem

    r1, r2, tof = (column[400_300].tolist() for column in earth_mars())
    lambert, calls = perilune.lambert, 20_000

    def peer_call() -> object:
        problem = lambert_problem(r1, r2, tof, SUN, False, 0)
        return problem.v0, problem.v1

    ours, peer = race(
        repeated(lambda: lambert(r1, r2, tof, SUN), calls), repeated(peer_call, calls), rounds=15
    )
    yield Comparison("One Lambert call, both velocities", "pykep", ours / calls, peer / calls, 2)


def against_ivlam() -> Iterator[Comparison]:
    """Its arrays are laid out for Fortran, and its directions found, before the clock starts."""
    from ivlam import _ivlam, ivlam

    ivlam.initialize()
    r1, r2, tof = earth_mars()
    au = 149597870.7
    unit_s = (au**3 / SUN) ** 0.5
    directions = np.where(np.cross(r1, r2)[:, 2] > 0, 1, -1).astype(np.int32)
    peer_call = partial(
        _ivlam.ivlam_zerorev_multipleinput, (r1 / au).T, (r2 / au).T, tof / unit_s, directions
    )
    ours, peer = race(lambda: perilune.lambert(r1, r2, tof, SUN, threads=1), peer_call)
    gap = abs(perilune.lambert(r1, r2, tof, SUN).v1 - peer_call()[0].T * au / unit_s).max(axis=1)
    note = f"median gap {np.median(gap):.0e} km/s; the peer is scalar Fortran"
    yield Comparison("A million Earth-Mars Lambert arcs", "ivlam's batch", ours, peer, 10, note)
