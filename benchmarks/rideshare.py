"""The preset rideshare study, against the same study on lamberthub, Numba and heyoka."""

import time
from collections.abc import Iterator
from functools import cache, partial
from multiprocessing import Pool
from typing import Any, NamedTuple

import heyoka as hy
import numba
import numpy as np
from lamberthub import izzo2015

import perilune
from benchmarks.cr3bp import lanes
from benchmarks.lambert import PEER_TOLERANCE
from benchmarks.timing import Comparison, race, turns
from perilune.astro.ephemeris import open_ephemeris
from perilune.plan.places.drop_offs import PRESETS, Preset

EARTH, MOON = perilune.body("earth"), perilune.body("moon")
START = perilune.Epoch("2027-01-01")
TOF = 86400 * (0.4 + 0.3 * np.arange(19))
REACH, TERMS = TOF[-1] + 86400, 10  # One polynomial holds the Moon to 50 m for a day's cases.
study = partial(perilune.rideshare, list(PRESETS), START)


@numba.njit
def _screen(states: Any, targets: Any, tof: Any, mu: float) -> Any:
    kept = np.empty((len(targets) * len(states) * len(tof), 8))
    count = 0
    for day in range(len(targets)):
        for state in states:
            for k in range(len(tof)):
                least = 4.0
                for prograde in (True, False):
                    v1, _ = izzo2015(
                        mu,
                        state[:3],
                        targets[day, k],
                        tof[k],
                        0,
                        prograde,
                        True,
                        35,
                        PEER_TOLERANCE,
                        PEER_TOLERANCE,
                    )
                    dv = np.sqrt(
                        (v1[0] - state[3]) ** 2 + (v1[1] - state[4]) ** 2 + (v1[2] - state[5]) ** 2
                    )
                    if dv <= least:
                        least, kept[count, :3], kept[count, 3:6] = dv, state[:3], v1
                        kept[count, 6], kept[count, 7] = day, tof[k] + 86400
                count += least < 4.0
    return kept[:count]


@cache
def _integrator(tolerance: float, width: int) -> Any:
    """In Earth radii and units of REACH, so that one tolerance suits every component."""
    r, v = hy.make_vars("x", "y", "z"), hy.make_vars("vx", "vy", "vz")
    moon, drift = [], []
    for axis in range(3):
        value, slope = hy.par[axis], hy.expression(0.0)
        for k in range(1, TERMS):
            value, slope = value * hy.time + hy.par[3 * k + axis], slope * hy.time + value
        moon.append(value)
        drift.append(slope)
    apart = [a - b for a, b in zip(r, moon, strict=True)]
    r2, apart2, moon2 = (hy.sum([c**2 for c in vector]) for vector in (r, apart, moon))
    gm = REACH**2 / EARTH.radius_km**3
    pulls = -EARTH.gm * gm * r2**-1.5, -MOON.gm * gm * apart2**-1.5, -MOON.gm * gm * moon2**-1.5
    system = [
        *zip(r, v, strict=True),
        *((v[i], pulls[0] * r[i] + pulls[1] * apart[i] + pulls[2] * moon[i]) for i in range(3)),
    ]
    closing = hy.sum([apart[i] * (v[i] - drift[i]) for i in range(3)])
    down, up = hy.event_direction.negative, hy.event_direction.positive
    events = (
        (apart2 - (MOON.radius_km / EARTH.radius_km) ** 2, down),
        (r2 - 1.0, down),
        (closing, up),
    )
    stops = [hy.t_event_batch(g, direction=direction) for g, direction in events]
    return hy.taylor_adaptive_batch(
        system, np.ones((6, width)), tol=tolerance, t_events=stops, fast_math=True
    )


class PeerRun(NamedTuple):
    ending: Any  # Of each kept case: 0 Moon, 1 Earth, 2 neither.
    closest_km: Any
    loop_share: float  # Of its time, spent in our Python that refills heyoka's lanes.


def peer(tolerance: float, width: int) -> PeerRun:
    began = time.process_time()
    orbits = [
        Preset("", list(vars(e).values()))
        for variants in PRESETS.values()
        for e in variants.values()
    ]
    states = np.vstack([orbit.states_at(np.arange(0, 360, 10.0)) for orbit in orbits])
    days, nodes = (
        START.tdb + 86400 * np.arange(29)[:, None],
        (1 + np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)) / 2,
    )
    moon = open_ephemeris("de440").vectors("moon", "earth", days + np.append(TOF, nodes * REACH))[
        ..., :3
    ]
    powers = np.linalg.solve(np.vander(nodes), moon[:, len(TOF) :] / EARTH.radius_km)
    kept = _screen(states, moon[:, : len(TOF)].copy(), TOF, EARTH.gm)
    starts, pars = (
        kept[:, :6] * np.repeat([1, REACH], 3) / EARTH.radius_km,
        powers.reshape(29, -1)[kept[:, 6].astype(int)],
    )
    limits = (kept[:, 7] / REACH).tolist()

    # An event in any lane stops the batch, and that lane then takes the next case.
    integrator, stops = _integrator(tolerance, width), []
    state, parameters = integrator.state, integrator.pars
    cases, ends, times = list(range(width)), limits[:width], [0.0] * width
    state[:], parameters[:], following, busy = starts[:width].T, pars[:width].T, width, width
    integrator.reset_cooldowns()
    # The process' own clock takes microseconds to read, so the loop is split by the wall's.
    cpu_before_loop, loop_began, integrating = time.process_time(), time.perf_counter(), 0.0
    while busy:
        integrator.set_time(times)
        call_began = time.perf_counter()
        integrator.propagate_until(ends)
        integrating += time.perf_counter() - call_began
        times = integrator.time.tolist()
        for lane, (outcome, *_) in enumerate(integrator.propagate_res):
            event = -1 - int(outcome)
            if cases[lane] < 0 or (event > 2 and times[lane] < ends[lane]):
                continue
            stops.append((cases[lane], min(event, 2), times[lane], *state[:3, lane].tolist()))
            if event == 2:
                continue
            if following < len(limits):
                cases[lane], ends[lane], times[lane] = following, limits[following], 0.0
                state[:, lane], parameters[:, lane] = starts[following], pars[following]
                integrator.reset_cooldowns(lane)
                following += 1
            else:
                cases[lane], ends[lane], busy = -1, times[lane], busy - 1
    in_python = 1 - integrating / (time.perf_counter() - loop_began)
    refilling = in_python * (time.process_time() - cpu_before_loop)
    found = np.array(stops)
    case = found[:, 0].astype(int)
    place = np.einsum("ck,cka->ca", np.vander(found[:, 2], TERMS), pars[case].reshape(-1, TERMS, 3))
    ending, closest = np.full(len(kept), 2), np.full(len(kept), np.inf)
    np.minimum.at(ending, case, found[:, 1].astype(int))
    np.minimum.at(closest, case, np.linalg.norm(found[:, 3:] - place, axis=1) * EARTH.radius_km)
    return PeerRun(ending, closest, refilling / (time.process_time() - began))


def presets() -> Iterator[Comparison]:
    def flybys(run: PeerRun) -> Any:
        return np.sort(run.closest_km[run.ending == 2])

    def miss(found: Any) -> float:
        return float(abs(found - exact).max()) if len(found) == len(exact) else np.inf

    exact, table = flybys(peer(1e-9, lanes())), study().table
    ours = miss(np.sort(table.closest_approach_km[table.outcome == "flyby"]))
    # heyoka's tolerance acts through its order alone, and each of these is one order.
    tolerance = next(
        t
        for t in np.exp(-2 * np.arange(5.5, 16)).tolist()
        if miss(flybys(peer(t, lanes()))) <= ours
    )
    runs: list[PeerRun] = []
    ours_s, peer_s = race(
        lambda: study(threads=1), lambda: runs.append(peer(tolerance, lanes())), rounds=5
    )
    loop_share = float(np.median([run.loop_share for run in runs]))
    yield Comparison(
        "The 257,868-case rideshare study",
        "Numba loop and heyoka batches",
        ours_s,
        peer_s * (1 - loop_share),
        40,
        f"flybys within {ours:.1f} km; without the {loop_share:.0%} of the peer's {peer_s:.3g} s "
        "that is Python refilling lanes",
    )


def _tenfold(threads: int) -> None:
    study(days=290, threads=threads)


def threads() -> Iterator[Comparison]:
    """By the median of each round's ratio. Best times would favour one thread on a shared host,
    where one core is undisturbed far more often than two are at once. Two processes, which share
    nothing, show what the machine allows."""
    with Pool(2) as pool:
        two, one, apart = np.array(
            turns(
                partial(_tenfold, 2),
                partial(_tenfold, 1),
                lambda: pool.map(_tenfold, (1, 1)),
                rounds=25,
            )
        )
    typical = np.median(one)
    yield Comparison(
        "Ten times that study, on two threads",
        "our own one thread",
        typical / np.median(one / two),
        typical,
        1.95,
        f"two processes reach {np.median(2 * one / apart):.2f}",
    )
