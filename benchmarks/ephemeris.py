"""Propagation with the Moon, the Sun and J2 against heyoka, at equal achieved error.

heyoka cannot read a JPL kernel, and its analytic Moon has thousands of terms. So it is given the
cheapest way that is as exact: for each stretch of days, a polynomial of each body as parameters.
"""

from collections.abc import Iterator
from functools import cache, partial
from time import perf_counter
from typing import Any

import heyoka as hy
import numpy as np

import perilune
from benchmarks.cr3bp import lanes, quantised
from benchmarks.timing import Comparison, loosest, race, repeated
from perilune.astro.bodies import EARTH_J2
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import true_of_date

EARTH, MOON, SUN = (perilune.body(name) for name in ("earth", "moon", "sun"))
MODEL = perilune.EphemerisModel("2028-03-01", bodies=["moon", "sun"])
STRETCH_S, STRETCHES = 4 * 86400.0, 25
LENGTH_KM = 1e5
UNITS = np.repeat([LENGTH_KM, LENGTH_KM / STRETCH_S], 3)
TERMS = {"moon": 9, "sun": 6, "pole": 3}  # The fewest that keep the arcs within the errors asked.
SAMPLE = slice(128)


@cache
def starts() -> Any:
    """From perigee to apogees of 250,000 to 1,200,000 km, of those that meet no surface."""
    rng, found = np.random.default_rng(0), []
    for _ in range(1600):
        low, high = rng.uniform(7000, 12_000), np.exp(rng.uniform(*np.log([2.5e5, 1.2e6])))
        angles = rng.uniform(0, [60, 360, 360])
        elements = perilune.Elements((low + high) / 2, (high - low) / (high + low), *angles)
        found.append(elements.to_state(MODEL.epoch).vector)
    lasts = perilune.propagate(MODEL, found, STRETCHES * STRETCH_S).status == 0
    return np.array(found)[lasts][:1024]


@cache
def parameters() -> Any:
    """For each stretch, in its own time from -0.5 to 0.5."""
    nodes = np.cos(np.pi * (np.arange(24) + 0.5) / 24) / 2
    tdb = MODEL.epoch.tdb + STRETCH_S * (np.arange(STRETCHES)[:, None] + 0.5 + nodes)
    source = open_ephemeris("de440")
    curves = {
        name: source.vectors(name, "earth", tdb)[..., :3] / LENGTH_KM for name in ("moon", "sun")
    }
    curves["pole"] = true_of_date(tdb)[..., 2, :]
    fits = [np.linalg.pinv(np.vander(nodes, TERMS[name])) @ curves[name] for name in TERMS]
    return np.concatenate(fits, axis=1).reshape(STRETCHES, -1)


def equations() -> list[Any]:
    r, v = hy.make_vars("x", "y", "z"), hy.make_vars("vx", "vy", "vz")
    curves, first = {}, 0
    for name, terms in TERMS.items():
        values = [hy.par[first + axis] for axis in range(3)]
        for k in range(1, terms):
            values = [x * hy.time + hy.par[first + 3 * k + axis] for axis, x in enumerate(values)]
        curves[name], first = values, first + 3 * terms
    scale = STRETCH_S**2 / LENGTH_KM**3
    square = hy.sum([x**2 for x in r])
    height = hy.sum([x * k for x, k in zip(r, curves["pole"], strict=True)])
    flat = 1.5 * EARTH.gm * scale * EARTH_J2 * (EARTH.radius_km / LENGTH_KM) ** 2 * square**-2.5
    radial = flat * (5 * height**2 / square - 1) - EARTH.gm * scale * square**-1.5
    polar = -2 * flat * height
    pulls = [[radial * x, polar * k] for x, k in zip(r, curves["pole"], strict=True)]
    for body in (MOON, SUN):
        place = curves[body.name]
        for vector in (place, [x - p for x, p in zip(r, place, strict=True)]):
            pull = -body.gm * scale * hy.sum([x**2 for x in vector]) ** -1.5
            for own, x in zip(pulls, vector, strict=True):
                own.append(pull * x)
    return [*zip(r, v, strict=True), *zip(v, map(hy.sum, pulls), strict=True)]


@cache
def _batch_integrator(tolerance: float) -> Any:
    return hy.taylor_adaptive_batch(
        equations(), np.ones((6, lanes())), tol=tolerance, fast_math=True
    )


def peer_batch(states: Any, tolerance: float, clock: list[float] | None = None) -> Any:
    """`clock` gathers the time within heyoka itself."""
    integrator, ends, width = _batch_integrator(quantised(tolerance)), states / UNITS, lanes()
    inside = 0.0
    for own in parameters():
        integrator.pars[:] = own[:, None]
        for first in range(0, len(ends), width):
            integrator.set_time(-0.5)
            integrator.state[:] = ends[first : first + width].T
            began = perf_counter()
            integrator.propagate_until(0.5)
            inside += perf_counter() - began
            ends[first : first + width] = integrator.state.T
    if clock is not None:
        clock.append(inside)
    return ends * UNITS


def ours(states: Any, tolerance: float, seconds: float = STRETCHES * STRETCH_S) -> Any:
    return perilune.propagate(
        MODEL, states, seconds, rtol=tolerance, atol=tolerance, threads=1
    ).state


def batch() -> Iterator[Comparison]:
    """Each side's error is the median miss of its own tightest run."""

    def error(fly: Any, tolerance: float) -> float:
        return float(
            np.median(abs(fly(starts()[SAMPLE], tolerance) - exact[fly])[:, :3].max(axis=1))
        )

    exact = {peer_batch: peer_batch(starts()[SAMPLE], 1e-16), ours: ours(starts()[SAMPLE], 1e-15)}
    apart = np.median(abs(exact[ours] - exact[peer_batch])[:, :3].max(axis=1))
    theirs = loosest(partial(error, peer_batch), 0.1, 1e-6)
    reached = error(peer_batch, theirs)
    mine, clock = loosest(partial(error, ours), reached, 1e-6), list[float]()
    our_s, _ = race(
        partial(ours, starts(), mine), partial(peer_batch, starts(), theirs, clock), rounds=5
    )
    note = f"errors {error(ours, mine):.1e} and {reached:.1e} km; models {apart:.0e} km apart"
    work = f"{len(starts()):,} arcs of 100 days, with the Moon, the Sun and J2"
    yield Comparison(work, "heyoka, batch mode", our_s, min(clock), 6, note)


def one_call() -> Iterator[Comparison]:
    """A day of a GTO."""
    start = perilune.Elements(24396, 0.7283, 27, 0, 180).to_state(MODEL.epoch).vector

    @cache
    def integrator(tolerance: float) -> Any:
        return hy.taylor_adaptive(
            equations(), start, tol=tolerance, pars=parameters()[0], fast_math=True
        )

    def peer(stepper: Any) -> Any:
        stepper.time, stepper.state[:] = -0.5, start / UNITS
        stepper.propagate_until(-0.25)
        return stepper.state * UNITS

    def mine(tolerance: float) -> Any:
        return perilune.propagate(MODEL, start, 86400.0, rtol=tolerance).state

    exact = peer(integrator(1e-16)), mine(1e-15)
    tolerance = loosest(lambda t: abs(peer(integrator(quantised(t))) - exact[0]).max(), 1e-4, 1e-6)
    theirs = integrator(quantised(tolerance))
    reached = abs(peer(theirs) - exact[0]).max()
    rtol = loosest(lambda t: abs(mine(t) - exact[1]).max(), reached, 1e-6)
    times = race(
        repeated(partial(mine, rtol), 300), repeated(partial(peer, theirs), 300), rounds=15
    )
    work = "One call: a day of a GTO in that model"
    yield Comparison(work, "heyoka", times[0] / 300, times[1] / 300, 2, f"error {reached:.0e} km")
