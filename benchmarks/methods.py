"""Work against precision, and each kernel against the processor's limit: python -m
benchmarks.methods OUT.png"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import perilune
from benchmarks import cr3bp
from benchmarks.lambert import SUN, earth_mars
from benchmarks.timing import race

MODEL = perilune.EphemerisModel("2027-01-01", bodies=["moon"], j2=False)


def lunar_arcs() -> tuple[Any, Any]:
    """Rideshare cases that fly by the Moon, to half a day past it."""
    rows = perilune.rideshare("gto", MODEL.epoch).table.query("outcome == 'flyby'")
    states = rows[["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"]].to_numpy().copy()
    states[:, 3:] += rows[["burn_x_km_s", "burn_y_km_s", "burn_z_km_s"]].to_numpy()
    t0 = np.array([perilune.Epoch(date) - MODEL.epoch for date in rows.departure])
    return states, (t0, t0 + 86400 * (rows.closest_approach_days.to_numpy() + 0.5))


def stiffness(states: Any, span: Any) -> None:
    """Stiffness shows as steps held to |h lambda| of about 6, whatever the tolerance."""
    start, (t0, t1) = states[0], (end[0] for end in span)
    for rtol in (1e-6, 1e-9, 1e-12):
        fly = partial(
            perilune.propagate, MODEL, start, (t0, t1), method="dop853", rtol=rtol, atol=rtol
        )
        times = np.unique([t0, *(fly(max_steps=n + 1).t for n in range(fly().steps))])
        path = fly(samples=times).samples[:-1, :3]
        moon = np.array(
            [
                perilune.body_state("moon", MODEL.epoch + t, center="earth").position
                for t in times[:-1]
            ]
        )
        tides = sum(
            perilune.body(name).gm / np.linalg.norm(r, axis=1) ** 3
            for name, r in (("earth", path), ("moon", path - moon))
        )
        print(
            f"dop853 at {rtol:g}: {len(times) - 1} steps, largest |h lambda| "
            f"{(np.diff(times) * np.sqrt(2 * tides)).max():.2f}"
        )


def work_precision(path: str) -> None:
    figure = Figure((11, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    flights = {
        name: partial(cr3bp.our_batch, method=name) for name in ("taylor", "dop853", "rk8_10")
    }
    for name, fly in (
        flights | {"heyoka": partial(cr3bp.peer_batch, width=2 * cr3bp.lanes())}
    ).items():
        points = [
            (
                cr3bp.error(fly, tol),
                race(partial(fly, cr3bp.STATES[:512], tol), rounds=5)[0] / 512 * 1e6,
            )
            for tol in (1e-8, 1e-10, 1e-12, 1e-14)
        ]
        left.loglog(
            *zip(*points, strict=True),
            "o-",
            label=name,
            color={"heyoka": "k", "taylor": "C0", "dop853": "C1", "rk8_10": "C2"}[name],
        )
    states, span = lunar_arcs()
    exact = perilune.propagate(MODEL, states, span, method="dop853", rtol=1e-15, atol=1e-15).state
    for name, colour in (
        ("rkn86", "C3"),
        ("dop853", "C1"),
        ("rk8_10", "C2"),
        ("rosenbrock23", "C4"),
    ):
        points = []
        for tol in (1e-7, 1e-8, 1e-9, 1e-10, 1e-11)[: 4 if name == "rosenbrock23" else 5]:
            fly = partial(
                perilune.propagate, MODEL, states, span, method=name, rtol=tol, atol=tol, threads=1
            )
            points.append(
                (
                    np.median(np.linalg.norm((fly().state - exact)[:, :3], axis=1)),
                    race(fly, rounds=3)[0] / len(states) * 1e6,
                )
            )
            print(
                f"{name} at {tol:g}: {np.mean(fly().steps):,.0f} steps, {points[-1][0]:.2g} km, "
                f"{points[-1][1]:,.0f} us"
            )
        right.loglog(*zip(*points, strict=True), "o-", label=name, color=colour)
    left.set(
        title="CR3BP states about a DRO, to t = 30",
        xlabel="median error",
        ylabel="microseconds a case",
    )
    right.set(
        title="Lunar flybys from GTO", xlabel="median error (km)", ylabel="microseconds a case"
    )
    for axes in (left, right):
        axes.legend()
        axes.grid(alpha=0.25)
    figure.savefig(path, dpi=90)
    stiffness(states, span)


def arithmetic_limit() -> None:
    """The operations are counted from the source: multiplies, adds and fused ones count as one
    each."""
    here = Path(__file__).parent
    with tempfile.TemporaryDirectory() as folder:
        flags = {
            "avx512": ["-mavx512f", "-mavx512dq"],
            "avx2": ["-mavx2", "-mfma"],
            "baseline": [],
        }[perilune.simd_level()]
        subprocess.run(
            [
                "c++",
                "-std=c++20",
                "-O2",
                "-ffp-contract=fast",
                *flags,
                f"-I{here.parent}/cpp/include",
                here / "peak.cpp",
                "-o",
                f"{folder}/peak",
            ],
            check=True,
        )
        peak = float(subprocess.check_output([f"{folder}/peak"]))
    states, span = lunar_arcs()
    states, span = states.repeat(20, 0), tuple(end.repeat(20) for end in span)
    taylor = partial(
        perilune.propagate,
        cr3bp.DRO.system.dynamics,
        cr3bp.STATES,
        30,
        rtol=1e-11,
        atol=1e-11,
        threads=1,
    )
    nystrom = partial(perilune.propagate, MODEL, states, span, rtol=1e-7, threads=1)
    print(f"Peak: {peak:.1f} operations a nanosecond")
    for name, job, operations in (
        ("Lambert", partial(perilune.lambert, *earth_mars(), SUN, threads=1), 650e6),
        ("Taylor, order 16", taylor, 1600 * taylor().steps.sum()),
        ("RKN8(6), Earth and Moon", nystrom, 1200 * nystrom().steps.sum()),
    ):
        print(f"{name}: {operations / 1e9 / race(job)[0] / peak:.0%} of peak")


if __name__ == "__main__":
    work_precision(sys.argv[1])
    arithmetic_limit()
