"""Solves a low-thrust arc again, in the forces of a flight."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import scipy

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.flight import thrust_problems
from perilune.flight.quasi_periodic import real_orbit
from perilune.flight.solve import solve
from perilune.flight.thrust_problems import costates_of
from perilune.flight.trajectory import Trajectory
from perilune.forces import GravityField
from perilune.plan.model import FlightModel
from perilune.plan.nodes import OnPath, Waypoint
from perilune.plan.phases import ThrustArc
from perilune.plan.plan import Plan
from perilune.plan.pulsating import Pulsating
from perilune.search.optimal_arc import OptimalArc
from perilune.solvers.dynamics import EphemerisModel
from perilune.solvers.thrust.charts import Cartesian
from perilune.solvers.thrust.control import Control
from perilune.solvers.thrust.direct import Draft
from perilune.solvers.thrust.problem import DURATION, END_PHASE, START_PHASE, Loop
from perilune.solvers.thrust.search import Search
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import System

_SEGMENTS_A_PIECE = 6
_LOOP_POINTS = 2000


def _plan(
    arc: OptimalArc,
    model: FlightModel,
    phase: ThrustArc,
    span: tuple[float, float],
    ends: Iterable[Floats],
) -> Plan:
    nodes = tuple(
        Waypoint(time=time, state=state, body=phase.center)
        for time, state in zip(span, ends, strict=True)
    )
    screened = arc.craft.dv_to(arc.craft.mass_kg * arc.control.extremal.final_mass)
    return Plan(
        name="low thrust",
        model=model,
        nodes=nodes,
        phases=(phase,),
        craft=arc.craft,
        lead_in_s=0,
        lead_out_s=0,
        screened_dv_km_s=screened,
    )


def _about_one_body(arc: OptimalArc, model: FlightModel, start: float, center: str) -> Plan:
    control, ideal = arc.control, arc.control.problem
    phase = ThrustArc(
        center=center,
        sunlit_km=ideal.sunlit_radius * ideal.length,
        least_time=ideal.least_time,
        revolutions=control.revolutions,
        costates=costates_of(control.extremal),
    )
    ends = control.states(control.times[[0, -1]]) * ideal.units
    return _plan(arc, model, phase, (start, start + ideal.duration * ideal.time), ends)


def _on_real_orbit(orbit: Orbit, model: FlightModel, time: float, phase: float) -> Floats:
    ideal = Pulsating.of(orbit)
    path = real_orbit(OnPath.at(model, ideal, time, phase), model, ideal.period_s, ideal.period_s)
    (state,) = path.states(model, np.array([time]), np.zeros(1))
    return np.asarray(state + model.body(path.body, "earth", time))


def _through(
    state: Floats, orbit: Orbit, model: FlightModel, time: float, phase: float, units: Floats
) -> Loop:
    """The orbit's states of all phases at one time, moved to pass through a true one."""
    ideal, phases = Pulsating.of(orbit), phase + np.linspace(0, orbit.period, _LOOP_POINTS)
    loop = ideal.states(model, np.full(len(phases), time), phases) / units
    loop[-1] = loop[0]
    spline = scipy.interpolate.CubicSpline(phases, loop - loop[0] + state, bc_type="periodic")
    return Loop(spline, spline.derivative(), orbit.period)


def _between_two_bodies(arc: OptimalArc, system: System, model: FlightModel, start: float) -> Plan:
    """The ends of periodic orbits are put on true paths that stay near those orbits."""
    if arc.control.problem.least_time:
        raise InputError(
            "a least time of the CR3BP cannot be flown, as its end moves with the Moon: ask for "
            "the least propellant in a little more time"
        )
    control, extremal = arc.control, arc.control.extremal
    frame = Pulsating.of(Orbit(system, control.states(control.times[:1])[0], extremal.duration))
    clock, passed = frame.clock(model, start, start + 1.3 * extremal.duration * system.time_s)
    count = _SEGMENTS_A_PIECE * len(extremal.starts)
    own = np.interp(
        np.linspace(0, 1, count + 1), np.linspace(0, 1, len(control.times)), control.times
    )
    times = np.asarray(np.interp(own - own[0], passed, clock))
    # Near apogee the Moon's clock runs slow, but the flight may take no longer than was asked.
    allowed_s = extremal.duration * system.time_s
    times = start + (times - start) * min(1.0, allowed_s / (times[-1] - start))
    states = frame.placed(model, times, control.states(own)) + model.body(
        frame.body, "earth", times
    )
    span = times[0], times[-1]
    problem = thrust_problems.central_problem(
        model.tabulated("earth", span),
        states[0],
        states[-1],
        span,
        arc.craft,
        length_km=float(norm(states).mean()),
    )
    freedoms = extremal.freedoms.copy()
    freedoms[DURATION] = problem.duration
    shares, nodes = (times - start) / (span[1] - start), states / problem.units
    ends = ("start", START_PHASE, times[0]), ("end", END_PHASE, times[-1])
    # First with the phases free, and then with the ends on the true paths of those phases.
    for is_free in (True, False) if any(arc.orbits) else (False,):
        for (name, which, time), orbit in zip(ends, arc.orbits, strict=True):
            if orbit:
                real = _on_real_orbit(orbit, model, time, freedoms[which]) / problem.units
                end = (
                    _through(real, orbit, model, time, freedoms[which], problem.units)
                    if is_free
                    else real
                )
                problem = replace(problem, **{name: end})  # type: ignore[arg-type]
        search = Search(problem)
        with np.errstate(all="ignore"):
            search.from_guesses([Draft.guessed(problem, Cartesian(shares), nodes, freedoms)], 1)
        if search.best:
            freedoms = search.best.freedoms
            nodes = Control(search.best).states(problem.begins + problem.duration * shares)
    found = thrust_problems.answer(search, problem.length, problem.time, False)
    phase = ThrustArc(
        length_km=problem.length, has_fixed_end=False, costates=costates_of(found.extremal)
    )
    return _plan(
        arc,
        model,
        phase,
        span,
        (end * problem.units for end in problem.ends(found.extremal.freedoms)),
    )


def _plan_of(arc: OptimalArc, model: FlightModel, start: float) -> Plan:
    dynamics = arc.dynamics
    if isinstance(dynamics, System):
        return _between_two_bodies(arc, dynamics, model, start)
    if isinstance(dynamics, EphemerisModel):
        own = tuple(force for force in dynamics.forces if not isinstance(force, GravityField))
        pressure = model.solar_pressure_m2_kg or dynamics.solar_pressure_m2_kg
        model = replace(
            model.with_bodies((dynamics.center, *dynamics.bodies)),
            forces=own,
            solar_pressure_m2_kg=pressure,
        )
        return _about_one_body(arc, model, start, dynamics.center)
    if not (center := thrust_problems.body_of(dynamics)):
        raise InputError(f"mu, {dynamics.mu:g}, is that of no body in the ephemeris")
    return _about_one_body(arc, model.with_bodies([center]), start, center)


def flight_of_arc(arc: OptimalArc, model: FlightModel, start: float) -> Trajectory:
    try:
        return solve(_plan_of(arc, model, start))
    except ConvergenceError as error:
        raise ConvergenceError(f"in the ephemeris from {model.epoch + start}, {error}") from None
