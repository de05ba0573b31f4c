"""Solves a low-thrust arc again, in the forces of a flight."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import scipy

from perilune.astro.orientation import norm
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.flight import thrust_problems
from perilune.flight.quasi_periodic import Pulsating, real_orbit
from perilune.flight.steered import Optimal
from perilune.flight.thrusting import ThrustFlight
from perilune.forces import GravityField
from perilune.plan.model import FlightModel
from perilune.plan.nodes import OnPath
from perilune.solvers.dynamics import EphemerisModel
from perilune.solvers.thrust.charts import Cartesian
from perilune.solvers.thrust.control import Control
from perilune.solvers.thrust.direct import Draft
from perilune.solvers.thrust.problem import DURATION, END_PHASE, START_PHASE, Loop
from perilune.solvers.thrust.search import Search
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import System

if TYPE_CHECKING:
    from perilune.studies.low_thrust.study import LowThrust

_SEGMENTS_A_PIECE = 6
_LOOP_POINTS = 2000


def _about_one_body(arc: "LowThrust", model: FlightModel, start: float, center: str) -> Optimal:
    ideal = arc._problem
    span = start, start + ideal.duration * ideal.time
    first, last = arc._control.states(arc._control.times[[0, -1]]) * ideal.units
    forces = model.tabulated(
        center, (start, start + (span[1] - start) * (3 if ideal.least_time else 1))
    )
    sunlit = ideal.sunlit_radius * ideal.length
    problem = thrust_problems.central_problem(
        forces, first, last, span, arc._engine, sunlit_km=sunlit
    )
    search = Search(replace(problem, least_time=ideal.least_time), arc.revolutions)
    with np.errstate(all="ignore"):
        search.near(arc._control.extremal)
    if not search.best:
        search.run()
    return Optimal.of(
        center, thrust_problems.answer(search, problem.length, problem.time), arc._engine
    )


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


def _between_two_bodies(
    arc: "LowThrust", system: System, model: FlightModel, start: float
) -> Optimal:
    """The ends of periodic orbits are put on true paths that stay near those orbits."""
    if arc._problem.least_time:
        raise InputError(
            "a least time of the CR3BP cannot be flown, as its end moves with the Moon: ask for "
            "the least propellant in a little more time"
        )
    control, extremal = arc._control, arc._control.extremal
    frame = Pulsating.of(Orbit(system, control.states(control.times[:1])[0], extremal.duration))
    clock, passed = frame.clock(model, start, start + 1.3 * extremal.duration * system.time_s)
    count = _SEGMENTS_A_PIECE * len(extremal.starts)
    own = np.interp(
        np.linspace(0, 1, count + 1), np.linspace(0, 1, len(control.times)), control.times
    )
    times = np.asarray(np.interp(own - own[0], passed, clock))
    states = frame.placed(model, times, control.states(own)) + model.body(
        frame.body, "earth", times
    )
    span = times[0], times[-1]
    problem = thrust_problems.central_problem(
        model.tabulated("earth", span),
        states[0],
        states[-1],
        span,
        arc._engine,
        length_km=float(norm(states).mean()),
    )
    freedoms = extremal.freedoms.copy()
    freedoms[DURATION] = problem.duration
    shares, nodes = (times - start) / (span[1] - start), states / problem.units
    ends = ("start", START_PHASE, times[0]), ("end", END_PHASE, times[-1])
    # First with the phases free, and then with the ends on the true paths of those phases.
    for is_free in (True, False) if any(arc._orbits) else (False,):
        for (name, which, time), orbit in zip(ends, arc._orbits, strict=True):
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
    return Optimal.of(
        "earth", thrust_problems.answer(search, problem.length, problem.time, False), arc._engine
    )


def flight_of(arc: "LowThrust", model: FlightModel, date: Epoch) -> ThrustFlight:
    dynamics = arc._dynamics
    try:
        if isinstance(dynamics, System):
            leg = _between_two_bodies(arc, dynamics, model, date - model.epoch)
        elif isinstance(dynamics, EphemerisModel):
            bodies = tuple(dict.fromkeys((*model.bodies, dynamics.center, *dynamics.bodies)))
            own = tuple(f for f in dynamics.forces if not isinstance(f, GravityField))
            pressure = model.solar_pressure_m2_kg or dynamics.solar_pressure_m2_kg
            model = replace(model, bodies=bodies, forces=own, solar_pressure_m2_kg=pressure)
            leg = _about_one_body(arc, model, date - model.epoch, dynamics.center)
        elif center := thrust_problems.body_of(dynamics):
            model = replace(model, bodies=tuple(dict.fromkeys((*model.bodies, center))))
            leg = _about_one_body(arc, model, date - model.epoch, center)
        else:
            raise InputError(f"mu, {dynamics.mu:g}, is that of no body in the ephemeris")
    except ConvergenceError as error:
        raise ConvergenceError(f"in the ephemeris from {date}, {error}") from None
    flight = ThrustFlight("low thrust", model, [leg])
    flight.screened_dv_km_s = arc.dv_km_s
    return flight
