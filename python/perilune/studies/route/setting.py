"""From the inputs of `route` to what its search takes, and the limits that leave no way at all."""

import math
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY, EARTH, MOON
from perilune.astro.clearances import EARTH_AIR_KM
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.formulas import apsis_speed
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch, utc_text
from perilune.errors import InputError
from perilune.inputs.forces import own_model
from perilune.inputs.lunar import ToLunarOrbit
from perilune.plan.nodes import Pass
from perilune.plan.places.drop_offs import DropOff, separation
from perilune.plan.places.near_a_body import OrbitAbout
from perilune.plan.places.periodic import lunar_orbit
from perilune.plan.pulsating import Pulsating
from perilune.studies.route.climbs import MOST_PASSES, usual_climbs
from perilune.studies.route.destinations import Destination, LunarOrbit
from perilune.studies.route.options import RouteInputs
from perilune.studies.route.parking import Parking
from perilune.studies.route.passes import descent
from perilune.studies.route.periodic import Periodic
from perilune.studies.route.problem import Problem
from perilune.studies.route.request import SEARCH_BODIES, SEARCH_TERMS, Request

_USUAL_MOON_FLOOR_KM, _UNDER_CAPTURE_KM = 100.0, 10.0
_FIRST_MOMENT_S = 1.0  # No burn is at the very moment of separation, so that an export shows both.
_USUAL_CAPTURE_KM_S, _USUAL_DEPARTURE_KM_S = 0.2, 0.8  # Beyond escape speed; and all before that.
_AT_SEPARATION_S = 600.0
_NEAREST_MOON_KM = 3.5e5


def destination_of(inputs: RouteInputs) -> Destination:
    if inputs.to != "moon":
        if stray := inputs.given(*ToLunarOrbit.options):
            raise InputError(
                f"{stray[0]} is of an orbit about the Moon, and this goes to a periodic orbit"
            )
        return Periodic(Pulsating.of(lunar_orbit(inputs.to)))
    low, floor = inputs.lunar_orbit.periapsis_km, inputs.moon_floor_km
    if floor is not None and floor > low:
        raise InputError(
            f"moon_floor_km, {floor:g}, is above the orbit's own perilune of {low:g} km"
        )
    return LunarOrbit(inputs.lunar_orbit)


def _with_descent(request: Request, lunar: OrbitAbout) -> Request:
    gain = apsis_speed(lunar.radius_km, 1e9, MOON.gm) + _USUAL_CAPTURE_KM_S - lunar.speed_km_s
    state, burn = np.array([lunar.radius_km, 0, 0, 0, lunar.speed_km_s, 0]), np.array([0, -gain, 0])
    loops = descent(request, Pass(time=0, state=state, burn=burn), _USUAL_DEPARTURE_KM_S)
    seconds, count = float(loops.periods_s.sum()), len(loops.shares)
    return replace(
        request, descent_s=seconds, descent_loops=count, deadline=request.deadline - seconds
    )


def request_of(inputs: RouteInputs) -> Request:
    start, lunar = Epoch(inputs.start), inputs.lunar_orbit if inputs.to == "moon" else None
    last = start + inputs.within_days * DAY
    open_ephemeris(inputs.ephemeris).require("moon", "earth", start.tdb, last.tdb)
    model = own_model(inputs, inputs.start)
    floor = inputs.moon_floor_km
    if floor is None:
        own = lunar.periapsis_km if lunar else math.inf
        floor = max(min(_USUAL_MOON_FLOOR_KM, own - _UNDER_CAPTURE_KM), 0.0)
    request = Request(
        model=replace(model.smooth, bodies=SEARCH_BODIES, near_earth=(), terms=SEARCH_TERMS),
        flight_model=model,
        start=start - model.epoch,
        deadline=last - model.epoch,
        moon_floor_km=floor,
        farthest_km=inputs.max_distance_km or math.inf,
        most_burns=inputs.max_burns or math.inf,
        longest_eclipse_s=inputs.max_eclipse_s or math.inf,
        craft=inputs.craft,
        longest_burn_s=inputs.max_burn_s,
        any_node=inputs.any_node,
        seed=inputs.seed,
        effort=inputs.effort,
    )
    return _with_descent(request, lunar) if lunar and request.craft.has_engine else request


def problems_of(
    inputs: RouteInputs,
    request: Request,
    destination: Destination,
    resolved: dict[tuple[str, str], DropOff],
) -> list[Problem]:
    start, problems = Epoch(inputs.start), list[Problem]()
    # Drag tells on a long wait, though not on the few passes of a route's search.
    model = replace(request.flight_model.smooth, bodies=SEARCH_BODIES)
    for (name, variant), found in resolved.items():
        if request.any_node and any(problem.parking.name == name for problem in problems):
            continue  # A preset's variants differ only by a turn about the pole.
        tdb, state = separation(found, start)
        time = tdb - model.epoch.tdb
        ready = max(request.start, time + max(inputs.checkout_days * DAY, _FIRST_MOMENT_S))
        label = name if request.any_node else f"{name} {variant}".strip()
        parking = Parking(
            label, model, time, state, ready, max(request.deadline, ready), inputs.earth_floor_km
        )
        parking = replace(parking, longest_eclipse_s=request.longest_eclipse_s)
        if request.craft.has_engine and parking.envelope:
            (perigee,) = parking.envelope.states(model, np.array([ready]), np.zeros(1))
            climbs = usual_climbs(request, perigee)
            parking = replace(parking, climbs=climbs) if len(climbs.seconds) else parking
        problems.append(Problem(request, parking, destination))
    return problems


def _too_weak_to_leave(problem: Problem) -> str:
    request, parking = problem.request, problem.parking
    assert parking.envelope
    (perigee,) = parking.envelope.undelayed(np.array([parking.ready]), np.zeros(1))
    if len(loops := usual_climbs(replace(request, most_burns=math.inf), perigee).loops):
        passes = loops.min() + request.descent_loops + 2
        return f"max_burns is too few for thrust_n: leaving and capture take {passes} passes"
    return (
        f"thrust_n is too weak{' for max_burn_s' * bool(request.longest_burn_s)}: the departure "
        f"would take over {MOST_PASSES} passes. For an electric thruster, use spiral"
    )


def obstacle(problem: Problem) -> str | None:
    """The limit that leaves no route, if that is plain without a search."""
    request, parking = problem.request, problem.parking

    def date(time: float) -> str:
        return utc_text(request.model.epoch + time)

    if request.farthest_km < _NEAREST_MOON_KM:
        return f"max_distance_km, {request.farthest_km:,.0f}, falls short of the Moon"
    if request.descent_s and parking.ready > request.deadline - 2 * DAY:
        days = request.descent_s / DAY
        return (
            f"thrust_n is too weak for within_days: capture takes {days:.0f} days or more. For an "
            "electric thruster, use spiral"
        )
    if parking.ready > request.deadline - DAY / 2:
        cause = "checkout_days" if parking.time < request.deadline - DAY / 2 else "its separation"
        return f"{cause} uses up within_days: it could first burn on {date(parking.ready)}"
    coast = parking.coast
    down = coast.periapsis_times[(coast.heights_km < 0) & (coast.periapsis_times < parking.ready)]
    if len(down) or coast.end <= parking.ready:
        when = date(down[0] if len(down) else coast.end)
        return f"left to coast it comes down on {when}, before start and checkout_days let it burn"
    # A drop-off at its very perigee has already come through it.
    is_bound_to_pass = (coast.periapsis_times > parking.time + _AT_SEPARATION_S) & (
        coast.periapsis_times < parking.first_chance
    )
    in_the_air = is_bound_to_pass & (coast.heights_km < min(EARTH_AIR_KM, parking.floor_km))
    if in_the_air.any():
        height, when = coast.heights_km[in_the_air][0], date(coast.periapsis_times[in_the_air][0])
        return (
            f"left to coast it dips into the air, to {height:.0f} km on {when}, before it can lift "
            "its perigee. To allow that, give earth_floor_km"
        )
    if (
        not parking.is_slow
        and parking.floor_km > norm(coast.patched.anchors).max() - EARTH.radius_km
    ):
        return f"earth_floor_km, {parking.floor_km:g}, is above the drop-off's apogee"
    if parking.dark_from < parking.ready + parking.period_s * bool(parking.climb_s):
        when = date(parking.dark_from)
        return f"the drop-off orbit has an eclipse longer than max_eclipse_s on {when}"
    if request.craft.has_engine and parking.envelope and not parking.climbs:
        return _too_weak_to_leave(problem)
    if parking.climb_s and parking.looping_from > request.deadline - 2 * DAY:
        days = (parking.climb_s + request.descent_s) / DAY
        return (
            f"thrust_n is too weak for within_days: the climb and the capture take {days:.0f} days"
        )
    return None
