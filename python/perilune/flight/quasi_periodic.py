"""Carries a periodic orbit into the ephemeris model."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import cross, norm, orbital_axes, turned_back
from perilune.checks import Flags, Floats
from perilune.errors import ConvergenceError, InputError
from perilune.flight.solve import joined, joined_exactly
from perilune.plan.model import FlightModel
from perilune.plan.nodes import ORIENTATION, Node, OnPath, Pass, Waypoint
from perilune.plan.paths import Patched, Path, PathUnits
from perilune.plan.plan import Plan
from perilune.solvers.shooting.descent import Effort
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import distances

_SCAN = 4000  # Points of a revolution.
# Between nodes, in radians of free fall. Passes of a body need no more than these give.
_SPACING, _QUICKEST = 1.0, 8.0
_DEEP = 0.25  # Of the smaller body's sphere: a nearer node is a pass.
_SMALLER_BODY = {("earth", "moon"): "moon", ("sun", "earth"): "earth"}
ORBIT_EFFORT = Effort(closing_steps=50)  # One that takes more is seldom on its way.
_STAGES = 10


@dataclass(frozen=True, eq=False)
class Pulsating(Path):
    """An orbit of the CR3BP, in a frame that turns and swells with the real pair. The phase is the
    orbit's own normalised time, so it can be met anywhere on any date."""

    orbit: Orbit

    @classmethod
    def of(cls, orbit: Orbit) -> "Pulsating":
        system = orbit.system
        system.to_dimensional(orbit.state)  # It refuses a system with no units.
        if system.names not in _SMALLER_BODY:
            raise InputError(
                "only Earth-Moon and Sun-Earth orbits can be flown, not those of "
                f"{'-'.join(system.names)}"
            )
        return cls(_SMALLER_BODY[system.names], orbit)

    @property
    def period_s(self) -> float:
        return self.orbit.period * self.orbit.system.time_s

    def _pace(self, distance_km: Floats) -> Floats:
        """Normalised time in a second. It keeps a close pass's energy as the frame swells."""
        system = self.orbit.system
        return np.asarray((system.length_km / distance_km) ** 1.5 / system.time_s)

    def _pair(self, model: FlightModel, times: Floats) -> Floats:
        if self.body == "moon":
            return model.body("moon", "earth", times)
        return open_ephemeris(model.ephemeris).vectors("emb", "sun", model.epoch.tdb + times)

    def clock(self, model: FlightModel, first: float, last: float) -> tuple[Floats, Floats]:
        """Times, and the normalised time that has passed by each."""
        times = np.linspace(first, last, 2 + int(20 * (last - first) / self.orbit.system.time_s))
        pace = self._pace(norm(self._pair(model, times)))
        return times, np.append(0, np.cumsum(np.diff(times) * (pace[1:] + pace[:-1]) / 2))

    @cached_property
    def landmarks(self) -> tuple[Floats, Flags]:
        """The phases of one revolution's nodes, and which of them are nearest approaches. They
        crowd where the motion is quick."""
        orbit = self.orbit
        phases = np.linspace(0, orbit.period, _SCAN, endpoint=False)
        larger, smaller = distances(orbit.states(phases), orbit.system.mu)
        is_nearest = (smaller < np.roll(smaller, 1)) & (smaller <= np.roll(smaller, -1))
        is_nearest &= smaller < _DEEP * orbit.system.hill_radius
        marks = np.flatnonzero(is_nearest) if is_nearest.any() else np.array([np.argmin(smaller)])
        rates = np.sqrt((1 - orbit.system.mu) / larger**3 + orbit.system.mu / smaller**3)
        swept = np.cumsum(np.tile(np.minimum(rates, _QUICKEST), 2)) * orbit.period / _SCAN
        found = []
        for first, last in pairwise(np.append(marks, marks[0] + _SCAN)):
            count = max(2, math.ceil((swept[last] - swept[first]) / _SPACING))
            found += [
                np.searchsorted(swept, np.linspace(swept[first], swept[last], count + 1)[:-1])
            ]
        indices = np.unique(np.concatenate(found) % _SCAN)
        return phases[indices], is_nearest[indices]

    def units(self, states: Floats) -> PathUnits:
        sweep = super().units(states).time
        return PathUnits(np.full(len(states), 4 * DAY), sweep / self.orbit.system.time_s)

    def states(self, model: FlightModel, times: Floats, phases: Floats) -> Floats:
        return self.placed(model, times, self.orbit.states(np.nan_to_num(phases)))

    def placed(self, model: FlightModel, times: Floats, states: Floats) -> Floats:
        """Any rotating states of its system."""
        system, pair = self.orbit.system, self._pair(model, times)
        origin = pair - model.body("earth", "sun", times) if self.body == "earth" else 0
        distance = norm(pair)[:, None]
        swell = np.vecdot(pair[:, :3], pair[:, 3:])[:, None] / distance
        spin = norm(cross(pair[:, :3], pair[:, 3:]))[:, None] / distance**2
        offset = states[:, :3] - (1 - system.mu, 0, 0)
        drift = spin * cross([0, 0, 1], offset) + states[:, 3:] * self._pace(distance)
        local = np.concatenate([distance * offset, swell * offset + distance * drift], axis=-1)
        return origin + turned_back(orbital_axes(pair), local)


def _node(time: float, state: Floats, body: str, is_apsis: bool, is_first: bool) -> Node:
    timing = () if is_first else ("time",)
    if norm(state) > _DEEP * BODIES[body].sphere_of_influence_km:
        return Waypoint(time=time, state=state, body=body, free=("position", "velocity", *timing))
    slope = () if is_apsis else ("slope",)
    free = (*ORIENTATION, "radius", "energy", *slope, *timing)
    return Pass(time=time, state=state, body=body, free=free)


def orbit_plan(
    model: FlightModel, ideal: Pulsating, known: tuple[float, float], first: float, last: float
) -> Plan:
    """The burn-free path from `first` to `last` that is nearest to the orbit. `known` is a time in
    that span, and the orbit's phase then."""
    clock, phases = ideal.clock(model, first, last)
    phases += known[1] - np.interp(known[0], clock, phases)
    period, (marks, apsides) = ideal.orbit.period, ideal.landmarks
    turns = np.arange(phases[0] // period, phases[-1] // period + 1)
    marks, apsides = (period * turns[:, None] + marks).ravel(), np.tile(apsides, len(turns))
    clear = 0.3 * np.diff(marks, append=marks[0] + period * len(turns)).min()
    inside = (marks > phases[0] + clear) & (marks < phases[-1] - clear)
    marks, apsides = np.r_[phases[0], marks[inside], phases[-1]], np.r_[0, apsides[inside], 0]
    times = np.asarray(np.interp(marks, phases, clock))
    nodes = [
        _node(time, state, ideal.body, is_apsis, time == times[0])
        for time, state, is_apsis in zip(
            times.tolist(), ideal.states(model, times, marks), apsides, strict=True
        )
    ]
    return Plan(
        name=ideal.orbit.family or "orbit",
        model=model,
        nodes=tuple(nodes),
        optimise=False,
        lead_in_s=0,
        lead_out_s=0,
        longest_segment_s=ideal.period_s,
        screened_dv_km_s=0.0,
    )


def _grown(
    model: FlightModel, ideal: Pulsating, known: tuple[float, float], first: float, last: float
) -> Plan:
    """In stages, each of which starts at the time that the one before really ended. An orbit near a
    resonance slips too far in phase for one guess to serve."""
    clock, phases = ideal.clock(model, first, last)
    phases += known[1] - np.interp(known[0], clock, phases)
    stage = (last - first) / _STAGES
    plan = orbit_plan(model, ideal, (first, phases[0]), first, first + stage)
    for phase in np.interp(first + stage * np.arange(1, _STAGES), clock, phases):
        plan = joined(plan, ORBIT_EFFORT).plan
        end = plan.nodes[-1].time
        more = orbit_plan(model, ideal, (end, phase), end, end + stage)
        plan = replace(plan, nodes=(*plan.nodes, *more.nodes[1:]), arcs=())
    return plan


def joined_orbit(
    model: FlightModel, ideal: Pulsating, known: tuple[float, float], first: float, last: float
) -> Plan:
    try:
        return joined(orbit_plan(model, ideal, known, first, last), ORBIT_EFFORT).plan
    except ConvergenceError:
        return joined(_grown(model, ideal, known, first, last), ORBIT_EFFORT).plan


def as_path(solved: Plan) -> Patched:
    times = np.array([node.time for node in solved.nodes])
    body = solved.nodes[0].body
    anchors = np.array([node.state for node in solved.nodes])
    return Patched(body, "earth", times, anchors + solved.model.body(body, "earth", times))


def real_orbit(node: OnPath, model: FlightModel, before_s: float, after_s: float) -> Patched:
    """The true path through a node of the ideal orbit, for so long before and after it."""
    assert isinstance(node.path, Pulsating)
    span = node.time - before_s, node.time + after_s
    plan = joined_orbit(model, node.path, (node.time, node.phase), *span)
    return as_path(joined_exactly(plan, ORBIT_EFFORT).plan)
