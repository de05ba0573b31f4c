"""From the inputs of `route` to what its search takes, and the limits that leave no way at all."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from perilune.astro.bodies import DAY, EARTH, MOON
from perilune.astro.clearances import EARTH_AIR_KM
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.formulas import apsis_speed
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch, utc_text
from perilune.checks import suggestion
from perilune.errors import InputError
from perilune.flight.quasi_periodic import Pulsating
from perilune.inputs.physics import with_physics
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Pass
from perilune.plan.places import drop_offs
from perilune.plan.places.periodic import DEFAULT_DRO_X0
from perilune.plan.spacecraft import Engine
from perilune.results.periodic_orbit import PeriodicOrbit, orbit_from
from perilune.storage import load
from perilune.studies.orbit.study import orbit
from perilune.studies.route.destinations import Destination, LunarOrbit
from perilune.studies.route.parking import Parking
from perilune.studies.route.passes import MOST_PASSES, descent, usual_climb
from perilune.studies.route.periodic import Periodic
from perilune.studies.route.problem import SEARCH_BODIES, Problem, Request

CAPTURE_KM = 100.0
_USUAL_MOON_FLOOR_KM, _UNDER_CAPTURE_KM = 100.0, 10.0
_NRHO_DAYS = 2 / 9 * 29.530589  # Nine revolutions in two synodic months.
_NAMED = ("moon", "nrho", "dro")
_FIRST_MOMENT_S = 1.0  # No burn is at the very moment of separation, so that an export shows both.
_USUAL_CAPTURE_KM_S, _USUAL_DEPARTURE_KM_S = 0.2, 0.8  # Beyond escape speed; and all before that.
_AT_SEPARATION_S = 600.0
_NEAREST_MOON_KM = 3.5e5


def periodic_orbit(to: Any) -> PeriodicOrbit | None:
    """None for the Moon itself."""
    if isinstance(to, Mapping):
        to = orbit_from(to)
    word = to.strip().lower() if isinstance(to, str) else None
    if word == "moon":
        return None
    if word == "nrho":
        return orbit("halo", point="L2", branch="south", period_days=_NRHO_DAYS)
    if word == "dro":
        return orbit("dro", x0=DEFAULT_DRO_X0)
    if isinstance(to, str | os.PathLike) and not os.path.exists(to):  # noqa: PTH110
        hint = suggestion(word or "", _NAMED)
        raise InputError(
            f"the destination {to!r}{hint} is not {', '.join(_NAMED)} or a file that exists"
        )
    found = load(to) if isinstance(to, str | os.PathLike) else to
    if not isinstance(found, PeriodicOrbit):
        raise InputError(f"the destination must be one periodic orbit, not {found!r:.80}")
    if found.system.names != ("earth", "moon"):
        raise InputError(
            f"the destination must be an Earth-Moon orbit, not {'-'.join(found.system.names)}"
        )
    if found.closest_approach_km["moon"] < MOON.radius_km:
        raise InputError("the destination passes under the Moon's surface")
    return found


def _destination(inputs: dict[str, Any], target: PeriodicOrbit | None) -> Destination:
    if target:
        for name in ("capture_km", "capture_apoapsis_km", "inclination_deg"):
            if inputs[name] is not None:
                raise InputError(
                    f"{name} is of an orbit about the Moon, and this goes to a periodic orbit"
                )
        return Periodic(Pulsating.of(target))
    low = CAPTURE_KM if inputs["capture_km"] is None else inputs["capture_km"]
    high = low if inputs["capture_apoapsis_km"] is None else inputs["capture_apoapsis_km"]
    if high < low:
        raise InputError(f"capture_apoapsis_km must be at least {low:g}, not {high:g}")
    if (floor := inputs["moon_floor_km"]) is not None and floor > low:
        raise InputError(
            f"moon_floor_km, {floor:g}, is above the orbit's own perilune of {low:g} km"
        )
    return LunarOrbit(low, high, inputs["inclination_deg"])


def _engine(inputs: dict[str, Any]) -> Engine | None:
    is_for_drag = inputs["drag_area_m2"] and not inputs["thrust_n"] and inputs["isp_s"] is None
    if (inputs["mass_kg"] is None) != (inputs["isp_s"] is None) and not is_for_drag:
        raise InputError("mass_kg and isp_s go together: give both, or neither")
    if inputs["thrust_n"] is None:
        if inputs["max_burn_s"] is not None:
            raise InputError("max_burn_s is of finite burns: give thrust_n too")
        return None
    if inputs["mass_kg"] is None:
        raise InputError("finite burns need thrust_n, mass_kg and isp_s")
    return Engine(inputs["thrust_n"], inputs["isp_s"], inputs["mass_kg"])


def _descent_s(request: Request) -> float:
    lunar = request.destination
    if not (request.engine and isinstance(lunar, LunarOrbit)):
        return 0.0
    gain = apsis_speed(lunar.radius_km, 1e9, MOON.gm) + _USUAL_CAPTURE_KM_S - lunar.speed_km_s
    state, burn = np.array([lunar.radius_km, 0, 0, 0, lunar.speed_km_s, 0]), np.array([0, -gain, 0])
    loops = descent(request, Pass(time=0, state=state, burn=burn), _USUAL_DEPARTURE_KM_S)
    return float(loops.periods_s.sum())


def request_of(inputs: dict[str, Any], target: PeriodicOrbit | None) -> Request:
    start, destination = Epoch(inputs["start"]), _destination(inputs, target)
    last = start + inputs["within_days"] * DAY
    open_ephemeris(inputs["ephemeris"]).require("moon", "earth", start.tdb, last.tdb)
    model = with_physics(FlightModel.near(start, inputs["ephemeris"]), inputs)
    floor = inputs["moon_floor_km"]
    if floor is None:
        own = destination.perilune_km if isinstance(destination, LunarOrbit) else math.inf
        floor = max(min(_USUAL_MOON_FLOOR_KM, own - _UNDER_CAPTURE_KM), 0.0)
    request = Request(
        model=replace(model.smooth, bodies=SEARCH_BODIES, near_earth=()),
        flight_model=model,
        destination=destination,
        start=start - model.epoch,
        deadline=last - model.epoch,
        moon_floor_km=floor,
        farthest_km=inputs["max_distance_km"] or math.inf,
        most_burns=inputs["max_burns"] or math.inf,
        longest_eclipse_s=inputs["max_eclipse_s"] or math.inf,
        engine=_engine(inputs),
        longest_burn_s=inputs["max_burn_s"],
        any_node=inputs["any_node"],
        seed=inputs["seed"],
    )
    descent_s = _descent_s(request)
    return replace(request, descent_s=descent_s, deadline=request.deadline - descent_s)


def problems_of(
    inputs: dict[str, Any], request: Request, resolved: dict[tuple[str, str], drop_offs.Parking]
) -> list[Problem]:
    start, problems = Epoch(inputs["start"]), list[Problem]()
    # Drag tells on a long wait, though not on the few passes of a route's search.
    model = replace(request.model, near_earth=request.flight_model.near_earth)
    for (name, variant), found in resolved.items():
        if request.any_node and any(problem.parking.name == name for problem in problems):
            continue  # A preset's variants differ only by a turn about the pole.
        tdb, state = drop_offs.separation(found, start)
        time = tdb - model.epoch.tdb
        ready = max(request.start, time + max(inputs["checkout_days"] * DAY, _FIRST_MOMENT_S))
        label = name if request.any_node else f"{name} {variant}".strip()
        parking = Parking(
            label, model, time, state, ready, max(request.deadline, ready), inputs["earth_floor_km"]
        )
        parking = replace(parking, longest_eclipse_s=request.longest_eclipse_s)
        if request.engine and parking.envelope:
            (perigee,) = parking.envelope.states(model, np.array([ready]), np.zeros(1))
            loops = usual_climb(request, perigee)
            climb_s = float(loops.periods_s.sum())
            delay_s = climb_s - len(loops.shares) * parking.period_s
            parking = replace(parking, climb_s=climb_s, delay_s=delay_s, passes=len(loops.shares))
        problems.append(Problem(request, parking))
    return problems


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
    down = coast.perigee_times[(coast.heights_km < 0) & (coast.perigee_times < parking.ready)]
    if len(down) or coast.end <= parking.ready:
        when = date(down[0] if len(down) else coast.end)
        return f"left to coast it comes down on {when}, before start and checkout_days let it burn"
    # A drop-off at its very perigee has already come through it.
    is_bound_to_pass = (coast.perigee_times > parking.time + _AT_SEPARATION_S) & (
        coast.perigee_times < parking.first_chance
    )
    in_the_air = is_bound_to_pass & (coast.heights_km < min(EARTH_AIR_KM, parking.floor_km))
    if in_the_air.any():
        height, when = coast.heights_km[in_the_air][0], date(coast.perigee_times[in_the_air][0])
        return (
            f"left to coast it dips into the air, to {height:.0f} km on {when}, before it can lift "
            "its perigee. To allow that, give earth_floor_km"
        )
    if not parking.is_slow and parking.floor_km > norm(coast.path.anchors).max() - EARTH.radius_km:
        return f"earth_floor_km, {parking.floor_km:g}, is above the drop-off's apogee"
    if parking.dark_from < parking.ready + parking.period_s * bool(parking.climb_s):
        when = date(parking.dark_from)
        return f"the drop-off orbit has an eclipse longer than max_eclipse_s on {when}"
    if parking.passes > MOST_PASSES:
        return (
            f"thrust_n is too weak: the departure would take over {MOST_PASSES} passes. "
            "For an electric thruster, use spiral"
        )
    if parking.passes + 2 > request.most_burns:
        return f"max_burns is too few for thrust_n: leaving takes {parking.passes + 1} passes"
    if parking.climb_s and parking.looping_from > request.deadline - 2 * DAY:
        days = (parking.climb_s + request.descent_s) / DAY
        return (
            f"thrust_n is too weak for within_days: the climb and the capture take {days:.0f} days"
        )
    return None
