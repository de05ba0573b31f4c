"""Carries a periodic orbit into the ephemeris model."""

from dataclasses import replace

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.flight.solve import joined, joined_exactly
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, ORIENTATION, Node, Pass, Waypoint
from perilune.plan.paths import Patched
from perilune.plan.plan import Plan
from perilune.plan.pulsating import DEEP, Pulsating
from perilune.solvers.shooting import Effort

ORBIT_EFFORT = Effort(closing_steps=50)  # One that takes more is seldom on its way.
_STAGES = 10
_SHORTEST_REAL_S = 30 * DAY  # A true path must last so long to be the orbit and no mere arc of it.


def _node(time: float, state: Floats, body: str, is_apsis: bool, is_first: bool) -> Node:
    timing = () if is_first else ("time",)
    if norm(state) > DEEP * BODIES[body].sphere_of_influence_km:
        return Waypoint(time=time, state=state, body=body, free=("position", "velocity", *timing))
    climb = () if is_apsis else ("path_angle",)
    free = (*ORIENTATION, "radius", "energy", *climb, *timing)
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
        plan = replace(plan, nodes=(*plan.nodes, *more.nodes[1:]), phases=())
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


def real_orbit(node: Node, model: FlightModel, before_s: float, after_s: float) -> Patched:
    """The true path through a node of the ideal orbit, for so long before and after it."""
    assert isinstance(node.path, Pulsating)
    span = node.time - before_s, node.time + after_s
    plan = joined_orbit(model, node.path, (node.time, node.phase), *span)
    return as_path(joined_exactly(plan, ORBIT_EFFORT).plan)


def real_span_s(ideal: Pulsating) -> float:
    return max(2.5 * ideal.period_s, _SHORTEST_REAL_S)


def on_a_true_path(model: FlightModel, node: Node, before_s: float, after_s: float) -> Node:
    assert isinstance(node.path, Pulsating)
    path = real_orbit(node, model, before_s, after_s)
    # The true path may run a little early or late, which matters near a perilune.
    times = node.time + node.path.period_s * np.linspace(-0.05, 0.05, 201)
    states = path.states(model, times, 0 * times)
    nearest = int(np.argmin(norm(states - node.state)))
    return replace(
        node, path=path, time=float(times[nearest]), state=states[nearest], free=(*BURN, "time")
    )
