"""Periodic orbits: a halo correction against HITEN, and a DRO family against SciPy."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import perilune
from benchmarks.timing import Comparison, race, repeated
from perilune.threebody import families


def halo() -> Iterator[Comparison]:
    import hiten

    logging.disable(logging.WARNING)
    system = hiten.System.from_bodies("earth", "moon")
    point = system.get_libration_point(1)
    guess = np.array(point.create_orbit("halo", amplitude_z=0.2, zenith="southern").initial_state)
    count = 10

    def peer() -> Any:
        found = point.create_orbit("halo", initial_state=guess)
        found.correct()
        return found

    def ours() -> perilune.PeriodicOrbit:
        return perilune.correct_orbit(guess, mu=system.mu)

    times = race(repeated(ours, count), repeated(peer, count))
    yield Comparison(
        "A warm halo correction",
        "HITEN",
        times[0] / count,
        times[1] / count,
        20,
        f"periods differ by {abs(ours().period - peer().period):.0e}",
    )


def dro_family() -> Iterator[Comparison]:
    mu = perilune.system().mu

    def rates(_: float, y: Any) -> list[float]:
        x, y, vx, vy = y
        one, two = (
            (1 - mu) * ((x + mu) ** 2 + y * y) ** -1.5,
            mu * ((x - 1 + mu) ** 2 + y * y) ** -1.5,
        )
        return [
            vx,
            vy,
            x + 2 * vy - one * (x + mu) - two * (x - 1 + mu),
            y - 2 * vx - (one + two) * y,
        ]

    def crossing(_: float, y: Any) -> float:
        return y[1]

    crossing.terminal, crossing.direction = True, 1

    def miss(vy: Any, x0: float) -> float:
        return solve_ivp(
            rates, (0, 10), [x0, 0, 0, vy[0]], "DOP853", events=crossing, rtol=1e-12, atol=1e-12
        ).y[2, -1]

    def peer() -> None:
        vy = -0.48
        for x0 in 1.16 + 0.01 * np.arange(10):
            vy = fsolve(miss, vy, (x0,), xtol=1e-11)[0]

    def ours() -> None:
        families._curve.cache_clear()  # From nothing each time.
        perilune.family("dro", count=1000)

    yield Comparison(
        "1,000 DROs with stability", "SciPy, for ten DROs", *race(ours, peer, rounds=5), 1
    )
