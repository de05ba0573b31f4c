"""From the top of a climb onto a periodic orbit, by an arc of least propellant.

Its guess has two parts: an approach under the feedback law, and a coast that is flown backward from
the orbit after a small burn. The coasts are those of the CR3BP, so they serve on any date, and each
approach takes the one that is nearest to its end in the Moon's turning axes.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy

from perilune.astro.bodies import DAY, EARTH
from perilune.astro.orientation import cross, norm, orbital_axes, turned, unit
from perilune.checks import Floats, Indices
from perilune.errors import ConvergenceError
from perilune.flight.quasi_periodic import real_orbit
from perilune.flight.steered import Optimal
from perilune.flight.thrust_problems import central_problem, costates_of
from perilune.operations.eclipses import eclipses, longest_s
from perilune.plan.nodes import OnPath, Waypoint
from perilune.plan.phases import ThrustArc
from perilune.plan.plan import Plan
from perilune.plan.pulsating import Pulsating
from perilune.search.selection import best_of_each
from perilune.solvers.events import Surface
from perilune.solvers.propagate import propagate
from perilune.solvers.spirals import END, Law, Outcome, Records, fly_spiral, fly_spirals
from perilune.solvers.thrust.charts import Cartesian
from perilune.solvers.thrust.control import Control
from perilune.solvers.thrust.direct import Draft
from perilune.solvers.thrust.problem import DURATION, FREEDOMS
from perilune.solvers.thrust.search import Search
from perilune.studies.spiral.approaches import approaches
from perilune.studies.spiral.setting import Setting

RENDEZVOUS = "RENDEZVOUS"  # In a stored spiral, in place of a law's name.
_COASTS, _APPROACHES, _MOST_TRIES = 3000, 2400, 8
_COAST_TIMES = np.linspace(0, 7, 71)  # Normalised: a month.
_BURN_DAYS, _MOST_BURN_KM_S = 6.0, 0.3  # The burn is one that the thruster makes in so long.
_FARTHEST, _CLEAR_OF_THE_MOON = 0.85, 0.3  # Of a meeting, in the Moon's distance.
_NEAREST_PASS = 0.025  # Of the Moon, likewise. No extremal converges through a much closer one.
_MISMATCH_WEIGHT, _MOST_THRUSTING = 3.0, 0.8
_SEGMENTS_A_RADIAN = 3.5
_LENGTH_KM = 3e5


class Rendezvous(NamedTuple):
    plan: Plan  # Of this arc alone.
    end: Records  # As a steered phase has.
    center: str = "earth"


class _Coasts(NamedTuple):
    """Normalised, and in the turning axes."""

    phase: Floats  # Of the burn.
    dv_km_s: Floats
    starts: Floats  # Just before it.
    samples: Floats  # At `_COAST_TIMES` before it.


def _coasts(
    setting: Setting, ideal: Pulsating, push_km_s2: float, rng: np.random.Generator
) -> _Coasts:
    orbit, system = ideal.orbit, ideal.orbit.system
    phases = rng.uniform(0, orbit.period, 3 * _COASTS)
    distances = norm(orbit.states(phases) - [1 - system.mu, 0, 0, 0, 0, 0])
    phases = phases[distances > 0.6 * distances.max()][:_COASTS]  # Where a weak thruster has time.
    most = min(push_km_s2 * _BURN_DAYS * DAY, _MOST_BURN_KM_S)
    sizes, starts = most * rng.uniform(0.1, 1, len(phases)), orbit.states(phases)
    starts[:, 3:] -= sizes[:, None] / system.speed_km_s * unit(rng.normal(size=(len(phases), 3)))
    near = Surface("secondary", _NEAREST_PASS)
    flown = propagate(
        system.dynamics, starts, -_COAST_TIMES[-1], samples=-_COAST_TIMES, rtol=1e-7,
        events=[near, Surface("primary", 0.1)], threads=setting.threads or None,
    )  # fmt: skip
    return _Coasts(phases, sizes, starts, np.asarray(flown.samples))


def _features(states: Floats) -> Floats:
    """Of turning states about the Earth: points whose distances are about the dv between them."""
    place = 0.8 * unit(states[:, :3]) / np.sqrt(norm(states))[:, None]
    return np.hstack([place, states[:, 3:] + cross([0, 0, 1.0], states[:, :3])])


def _turning(setting: Setting, crafts: Records) -> Floats:
    """About the Earth, in the units of the Moon's distance on each date."""
    moon = setting.model.body("moon", "earth", crafts["t"])
    distance = norm(moon)[:, None]
    local = turned(orbital_axes(moon), crafts["state"])
    positions, velocities = local[:, :3] / distance, local[:, 3:] / np.sqrt(EARTH.gm / distance)
    return np.hstack([positions, velocities - cross([0, 0, 1.0], positions)])


class _Meetings(NamedTuple):
    gains: Records  # Of the approach.
    coast: Indices
    coast_time: Floats

    def at(self, which: slice) -> "_Meetings":
        return _Meetings(self.gains[which], self.coast[which], self.coast_time[which])


def _meetings(
    setting: Setting,
    ideal: Pulsating,
    top: Records,
    coasts: _Coasts,
    limit: float,
    rng: np.random.Generator,
) -> _Meetings:
    """The most promising first."""
    system, now, mass = ideal.orbit.system, float(top["t"][0]), float(top["mass"][0])
    pushing_s = 0.25 * mass / (setting.craft.thrust_n / 1000)
    gains = approaches(setting, top, rng, _APPROACHES)
    gains["deadline"] = now + pushing_s + rng.uniform(2, 40, len(gains)) * DAY
    gains["wait_until"] = np.minimum(gains["wait_until"], gains["deadline"] - pushing_s)
    ends = fly_spirals(setting.stage("earth", Law.APPROACH, False), top, gains, setting.threads)
    gains, ends = (each[ends["outcome"] == Outcome.LATE] for each in (gains, ends["last"]))

    earthly = coasts.samples + np.array([system.mu, 0, 0, 0, 0, 0])
    is_clear = norm(earthly - [1, 0, 0, 0, 0, 0]) > _CLEAR_OF_THE_MOON
    coast, step = np.nonzero(is_clear & (norm(earthly) < _FARTHEST))
    if not (len(coast) and len(ends)):
        return _Meetings(gains[:0], coast[:0], np.empty(0))
    tree = scipy.spatial.KDTree(_features(earthly[coast, step]))
    mismatch, nearest = tree.query(_features(_turning(setting, ends)))
    coast, seconds = coast[nearest], _COAST_TIMES[step[nearest]] * system.time_s
    dv = setting.craft.exhaust_km_s * np.log(mass / ends["mass"]) + coasts.dv_km_s[coast]
    arrivals = ends["t"] + seconds + _BURN_DAYS * DAY / 2
    # Past the limit, a day costs as much as the thruster could give in half of it.
    push_km_s2, mismatch = setting.craft.thrust_n / 1000 / mass, mismatch * system.speed_km_s
    costs = (
        dv
        + _MISMATCH_WEIGHT * mismatch
        + np.maximum(arrivals - max(limit, now), 0) * push_km_s2 / 2
    )
    # One that would need the thruster nearly all the time seldom joins.
    costs += 10 * np.maximum(dv + 2 * mismatch - _MOST_THRUSTING * push_km_s2 * (arrivals - now), 0)
    costs[arrivals > setting.horizon - 6 * ideal.period_s] += 1
    best = best_of_each((arrivals // (2 * DAY)).astype(np.intp), costs)
    best = best[np.argsort(costs[best])]
    return _Meetings(gains[best], coast[best], _COAST_TIMES[step[nearest[best]]])


def _guess(
    setting: Setting, ideal: Pulsating, top: Records, coasts: _Coasts, meeting: _Meetings
) -> tuple[Floats, Floats, OnPath]:
    """Times and states about the Earth, close together where the craft is quick; and its end."""
    model, orbit, (coast,), (coast_time,) = setting.model, ideal.orbit, *meeting[1:]
    end, steps = fly_spiral(setting.stage("earth", Law.APPROACH, False, 96), top, meeting.gains)
    # It stays on the orbit for half of the time that the burn takes, and ends where it is slow.
    burn_s = coasts.dv_km_s[coast] * float(top["mass"][0]) / (setting.craft.thrust_n / 1000)
    later = np.linspace(0, max(burn_s / 2, DAY) / orbit.system.time_s, 60)[1:]
    on_it = orbit.states(coasts.phase[coast] + later)
    distances = norm(on_it - [1 - orbit.system.mu, 0, 0, 0, 0, 0])
    kept = max(int(np.argmin(np.append(distances > 0.6 * distances[0], False))), 2)
    before = np.linspace(-coast_time, 0, 3000)
    path = propagate(orbit.system.dynamics, coasts.starts[coast], -coast_time, samples=before[::-1])
    own = np.append(before, later[:kept]) + coast_time
    met = float(end["last"]["t"][0])
    clock, passed = ideal.clock(model, met, met + 1.3 * own[-1] * orbit.system.time_s)
    times = np.interp(own, passed, clock)
    lunar = ideal.placed(model, times, np.vstack([np.asarray(path.samples)[::-1], on_it[:kept]]))
    last = OnPath.at(model, ideal, float(times[-1]), float(coasts.phase[coast] + later[kept - 1]))
    times = np.append(steps["start"]["t"], times)
    moon = model.body("moon", "earth", times)
    states = np.vstack([steps["start"]["state"], lunar + moon[len(steps) :]])
    rates = np.maximum(*(norm(each[:, 3:]) / norm(each) for each in (states, states - moon)))
    swept = np.append(0, np.cumsum(np.diff(times) * np.maximum(rates[1:], 0.3 / DAY)))
    marks = np.linspace(0, swept[-1], 2 + int(_SEGMENTS_A_RADIAN * swept[-1]))
    picks = np.unique(np.searchsorted(swept, marks).clip(0, len(times) - 1))
    return times[picks], states[picks], last


def _solved(
    setting: Setting, top: Records, times: Floats, states: Floats, last: OnPath
) -> Rendezvous | None:
    model, (craft_state,) = setting.model, top
    assert isinstance(last.path, Pulsating)
    period_s = last.path.period_s
    path = real_orbit(last, model, period_s, 4 * period_s)
    (lunar,) = path.states(model, times[-1:], np.zeros(1))
    span, craft = (
        (float(times[0]), float(times[-1])),
        setting.craft.given(float(craft_state["mass"])),
    )
    end = lunar + model.body("moon", "earth", span[1])
    problem = central_problem(
        model.tabulated("earth", span), craft_state["state"], end, span, craft, length_km=_LENGTH_KM
    )
    freedoms, search = np.zeros(FREEDOMS), Search(problem)
    freedoms[DURATION] = problem.duration
    with np.errstate(all="ignore"):
        chart = Cartesian((times - span[0]) / (span[1] - span[0]))
        search.from_guesses([Draft.guessed(problem, chart, states / problem.units, freedoms)], 1)
    if not search.best:
        return None
    leg = Optimal.of("earth", Control(search.best), craft)
    nodes = (
        Waypoint(time=span[0], state=craft_state["state"]),
        Waypoint(time=span[1], state=lunar, body="moon", path=path),
    )
    arc = ThrustArc(length_km=_LENGTH_KM, has_fixed_end=False, costates=costates_of(search.best))
    plan = Plan(name="", model=model, nodes=nodes, phases=(arc,), craft=craft)
    tallies = np.zeros(1, END)
    tallies["last"] = span[1], end, leg.final_mass_kg, math.nan
    tallies["lowest"], tallies["revolutions"] = norm(leg.anchors).min(), leg.control.revolutions
    tallies["longest_dark_seconds"] = longest_s(eclipses(model, [leg]))
    is_clear = tallies["lowest"][0] > EARTH.radius_km + setting.earth_floor_km
    return Rendezvous(plan, tallies) if is_clear else None


def _tries(
    setting: Setting, top: Records, limit: float, rng: np.random.Generator
) -> Iterator[Rendezvous | None]:
    ideal = setting.goal.periodic
    assert ideal
    coasts = _coasts(setting, ideal, setting.craft.thrust_n / 1000 / float(top["mass"][0]), rng)
    found = _meetings(setting, ideal, top, coasts, limit, rng)
    for index in range(min(len(found.gains), _MOST_TRIES)):
        with suppress(ConvergenceError):  # Of the true orbit.
            meeting = found.at(slice(index, index + 1))
            yield _solved(setting, top, *_guess(setting, ideal, top, coasts, meeting))


def rendezvous(
    setting: Setting, top: Records, limit: float, rng: np.random.Generator
) -> tuple[list[Rendezvous], int]:
    """The first that converges, if any does; and how many approaches were tried."""
    return list(islice(filter(None, _tries(setting, top, limit, rng)), 1)), _APPROACHES
