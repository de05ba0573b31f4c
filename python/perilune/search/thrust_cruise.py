"""Flies a low-thrust cruise: a coast out of one sphere of influence, and thrust to the next."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from perilune.astro.bodies import AU, BODIES, EARTH
from perilune.astro.conics import hyperbolic_time
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.files.records import Row
from perilune.flight import thrust_problems
from perilune.flight.legs import Leg, coast_leg
from perilune.flight.records import Burn
from perilune.flight.solve import solve
from perilune.flight.steered import Optimal
from perilune.flight.thrusting import ThrustFlight
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Waypoint, c3_of, hyperbola_periapsis
from perilune.plan.plan import Limit, Measure
from perilune.results.thrust_grid import Delivery
from perilune.search.thrust_grid import engine_of, launch_km_s
from perilune.solvers.extremals import PRIMER
from perilune.solvers.kepler import kepler
from perilune.solvers.thrust.control import Control
from perilune.solvers.thrust.search import Search
from perilune.studies.departure.plan import leaving_plan, on_the_depot

if TYPE_CHECKING:
    from perilune.studies.departure.thrust import ThrustDeparture

_SLOWEST_KM_S = 1e-2  # Stands for a launch with no excess speed, so that it has an asymptote.


def seconds_within(body: str, periapsis: Floats, row: Row) -> float:
    """To the edge of the sphere of influence, or a quarter of the flight if that is less."""
    planet, excess = BODIES[body], np.sqrt(np.maximum(c3_of(periapsis, body), _SLOWEST_KM_S**2))
    inside = hyperbolic_time(
        excess, float(norm(periapsis)), planet.sphere_of_influence_km, planet.gm
    )
    return min(float(inside), float(row.arrival - row.departure) / 4)


def _screened(study: Delivery, row: Row) -> Control:
    search = study._cruise(row)
    return thrust_problems.answer(search, search.problem.length, search.problem.time)


def cruised(
    study: Delivery,
    row: Row,
    model: FlightModel,
    legs: Sequence[Leg],
    burns: Sequence[Burn] = (),
    launch: ArrayLike = (0, 0, 0),
) -> ThrustFlight:
    """From the end of `legs`; or with none, from the origin itself with the velocity `launch`."""
    inputs, (origin, target) = study._header.inputs, study._ends(model.ephemeris)
    t0, t1 = legs[-1].end if legs else row.departure - model.epoch, row.arrival - model.epoch
    if legs:
        start = legs[-1].states(model, np.array([t0]))[0] + model.body(legs[-1].center, "sun", t0)
    else:
        start = origin.states(np.array([row.departure.tdb]))[0] + np.append(np.zeros(3), launch)
    screened, (end,) = _screened(study, row), target.states(np.array([row.arrival.tdb]))
    if target.has_gravity:  # It enters the sphere as the screened path does, with a C3 of 0.
        reach, problem = BODIES[target.name].sphere_of_influence_km, screened.problem
        earlier = problem.duration * np.linspace(0.7, 0.999, 300)
        places = target.states(row.departure.tdb + earlier * problem.time)[:, :3]
        apart = screened.states(earlier)[:, :3] * problem.length - places
        side = unit(apart[np.argmin(abs(norm(apart) - reach))])
        end += np.append(reach * side, -np.sqrt(2 * BODIES[target.name].gm / reach) * side)
    engine, sunlit = engine_of(inputs), AU * inputs["falls_with_sunlight"]
    forces = model.tabulated("sun", (t0, t1))
    problem = thrust_problems.central_problem(forces, start, end, (t0, t1), engine, 0, sunlit, AU)
    search = Search(problem)
    search.run()
    try:
        leg = Optimal.of(
            "sun", thrust_problems.answer(search, problem.length, problem.time, False), engine
        )
    except ConvergenceError as error:
        raise ConvergenceError(
            f"with the planets' own gravity, {error}: fly a slower cell"
        ) from None
    flight = ThrustFlight(f"{origin.name} to {target.name}", model, [*legs, leg], burns)
    flight._visited = tuple(end.name for end in (origin, target) if end.has_gravity)
    flight.screened_dv_km_s = row.dv_km_s
    return flight


def launched(study: Delivery, row: Row, model: FlightModel) -> ThrustFlight:
    """From the periapsis of the launch's hyperbola."""
    origin, _ = study._ends(model.ephemeris)
    screened = _screened(study, row)
    launch = launch_km_s(screened.extremal)
    if not origin.has_gravity:
        return cruised(study, row, model, [], launch=launch)
    if norm(launch) < _SLOWEST_KM_S:
        launch = _SLOWEST_KM_S * unit(screened.points[0, PRIMER])
    radius, time = (
        BODIES[origin.name].radius_km + study.inputs["parking_km"],
        row.departure - model.epoch,
    )
    state = hyperbola_periapsis(origin.name, radius, launch, np.array([0, 0, 1.0]), True)
    leg = coast_leg(origin.name, state, time, time + seconds_within(origin.name, state, row))
    return cruised(study, row, model, [leg])


def from_depot(study: "ThrustDeparture", row: Row, model: FlightModel) -> ThrustFlight:
    """The burns take it to where the screened hyperbola leaves the sphere, with the row's C3."""
    plan = leaving_plan(study.orbit, study.inputs, row, model)
    escape = plan.nodes[-1]
    state = escape.state + np.append(np.zeros(3), escape.burn)
    seconds = seconds_within("earth", state, row)
    beyond = kepler(state, seconds, EARTH.gm)
    edge = Waypoint(time=escape.time + seconds, state=beyond, free=("velocity", "time"))
    c3 = Limit(
        "launch_c3_km2_s2", Measure.C3, len(plan.nodes) - 1, row.c3_km2_s2 - 1e-3, row.c3_km2_s2
    )
    plan = replace(
        plan, nodes=(*plan.nodes, edge), arcs=(), limits=(*plan.limits, c3), lead_out_s=0
    )
    leaving = solve(on_the_depot(study.orbit, plan, study.inputs["depot_phase"] is not None))
    return cruised(study, row, model, leaving._legs, leaving.burns)
