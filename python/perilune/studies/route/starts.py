"""From the inputs of `route` to its starts."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.orientation import norm, unit
from perilune.astro.time import Epoch, exact_text
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.motion import CoastingOrbit
from perilune.files.records import Json, plain
from perilune.flight.quasi_periodic import real_orbit
from perilune.inputs.ends import FromAPad
from perilune.plan.model import tolerances_of
from perilune.plan.nodes import OnPath
from perilune.plan.paths import Ballistic
from perilune.plan.places import starts
from perilune.plan.places.closed_orbits import closed_orbit
from perilune.plan.places.drop_offs import DropOff, about_the_moon, separation
from perilune.plan.places.periodic import flyable_orbit
from perilune.plan.pulsating import Pulsating
from perilune.studies.route.climbs import usual_climbs
from perilune.studies.route.ends.drop_off import FromDropOff
from perilune.studies.route.ends.end import Start
from perilune.studies.route.ends.known_path import FromLunarState, FromPath, lunar_period_s
from perilune.studies.route.ends.pad import FromPad
from perilune.studies.route.ends.periodic import FromPeriodic
from perilune.studies.route.options import RouteInputs
from perilune.studies.route.parking import Parking
from perilune.studies.route.passes import passes_of
from perilune.studies.route.request import SEARCH_BODIES, Request

_FIRST_MOMENT_S = 1.0  # No burn is at the very moment of separation, so that an export shows both.
_NEAR_THE_MOON_KM = 2 * MOON.sphere_of_influence_km
# The Moon carries an orbit once round the Earth in less, so a longer wait finds nothing new.
_LONGEST_WAIT_S = 35 * DAY
_ROUGH = tolerances_of(1e-7, max_steps=10**7)  # A low orbit is dear to follow through the field.
_USUAL_EXCESS_KM_S = 0.85  # Of a return from the Moon.
_MOST_CLIMBING_SHARE = 0.4  # Of the days. Beyond that, a weak engine makes fewer, longer passes.


def _ready(inputs: RouteInputs, request: Request, time: float) -> float:
    return max(request.start, time + max(inputs.checkout_days * DAY, _FIRST_MOMENT_S))


def _dropped_off(
    inputs: RouteInputs, request: Request, name: str, time: float, state: Floats
) -> Start:
    # Drag tells on a long wait, though not on the few passes of a route's search.
    model, ready = (
        replace(request.flight_model.smooth, bodies=SEARCH_BODIES),
        _ready(inputs, request, time),
    )
    until = max(request.deadline, ready)
    parking = Parking(name, model, time, state, ready, until, inputs.earth_floor_km)
    parking = replace(parking, longest_eclipse_s=request.longest_eclipse_s)
    if request.craft.has_engine and parking.envelope:
        (perigee,) = parking.envelope.states(model, np.array([ready]), np.zeros(1))
        climbs = usual_climbs(request, perigee)
        parking = replace(parking, climbs=climbs) if len(climbs.seconds) else parking
    return FromDropOff(parking)


def _climb_s(request: Request, state: Floats, period_s: float, ready: float) -> float:
    """For a weak engine to leave the Moon."""
    if math.isinf(period_s):
        return 0.0
    speed = math.sqrt(_USUAL_EXCESS_KM_S**2 + 2 * MOON.gm / norm(state))
    change = (speed - norm(state[3:])) * unit(state[3:])
    most_s = _MOST_CLIMBING_SHARE * (request.deadline - ready)
    loops = passes_of(request, "moon", state, change, 0.0, most_s)
    return float(loops.periods_s.sum()) + 1.2 * period_s * bool(len(loops.shares))


def _near_the_moon(
    inputs: RouteInputs, request: Request, name: str, time: float, state: Floats, is_leaving: bool
) -> Start:
    date, ready = request.model.epoch + time, _ready(inputs, request, time)
    if (height := float(norm(state)) - MOON.radius_km) <= 0:
        raise InputError(f"{name} is {-height:,.0f} km under the Moon's surface")
    period_s = lunar_period_s(state)
    until = max(min(request.deadline, ready + _LONGEST_WAIT_S), ready)
    orbit = closed_orbit("left", "moon", date, state)
    used = {"epoch": exact_text(date), "height_km": height, "orbit": plain(orbit)}
    return FromLunarState(
        name=name,
        path=Ballistic("moon", request.flight_model, time, state, until, None, _ROUGH),
        time=time,
        ready=ready,
        until=until,
        period_s=period_s,
        used={"lunar": used},
        climb_s=_climb_s(request, state, period_s, ready) if is_leaving else 0.0,
        asked_floor_km=inputs.moon_floor_km,
    )


def _on_a_periodic_orbit(inputs: RouteInputs, request: Request, source: Json) -> Start:
    ideal, ready = Pulsating.of(flyable_orbit(source)), _ready(inputs, request, request.start)
    name = ideal.orbit.family or "periodic orbit" if isinstance(source, Mapping) else source
    if inputs.phase is None:
        return FromPeriodic(name, ideal, ready)
    model, period_s = request.flight_model, ideal.period_s
    until = max(min(request.deadline, ready + max(_LONGEST_WAIT_S, period_s)), ready)
    node = OnPath.at(model, ideal, request.start, inputs.phase * ideal.orbit.period)
    path = real_orbit(node, model, period_s, until - request.start + 1.5 * period_s)
    used = {"periodic": {"period_days": period_s / DAY, "phase": inputs.phase}}
    return FromPath(name, path, request.start, ready, until, period_s, used)


def _every_start(
    inputs: RouteInputs,
    request: Request,
    found: Mapping[tuple[str, str], DropOff],
    is_leaving: bool,
) -> Iterator[Start]:
    date, named = Epoch(inputs.start), set[str]()
    for (name, variant), orbit in found.items():
        if request.any_node and name in named:
            continue  # A preset's variants differ only by a turn about the pole.
        named.add(name)
        tdb, state = separation(orbit, date)
        time, label = (
            tdb - request.model.epoch.tdb,
            name if request.any_node else f"{name} {variant}",
        )
        if (
            isinstance(orbit, CoastingOrbit)
            and norm(lunar := about_the_moon(orbit)) < _NEAR_THE_MOON_KM
        ):
            yield _near_the_moon(inputs, request, name, time, lunar, is_leaving)
        else:
            yield _dropped_off(inputs, request, label.strip(), time, state)
    for source in inputs.orbits:
        if starts.is_a_pad(source):
            pad = inputs.pad(starts.pad_site(source))
            yield FromPad("pad", pad, request.start, inputs.checkout_days * DAY)
        elif starts.is_lunar_elements(source):
            state = starts.lunar_state(source, date)
            yield _near_the_moon(inputs, request, "lunar orbit", request.start, state, is_leaving)
        elif starts.is_periodic(source):
            yield _on_a_periodic_orbit(inputs, request, source)


def _refuse_stray_options(inputs: RouteInputs) -> None:
    if not any(map(starts.is_a_pad, inputs.orbits)) and (stray := inputs.given(*FromAPad.options)):
        raise InputError(f"{stray[0]} is of a launch, and no start is a pad")
    if inputs.phase is not None and not any(map(starts.is_periodic, inputs.orbits)):
        raise InputError("phase is of a periodic orbit, and no start is one")


def starts_of(
    inputs: RouteInputs,
    request: Request,
    found: Mapping[tuple[str, str], DropOff],
    is_leaving: bool,
) -> list[Start]:
    """`is_leaving` says whether a start at the Moon must get away from it. Two of one name are told
    apart by a number."""
    _refuse_stray_options(inputs)
    every, counts = list[Start](), Counter[str]()
    for start in _every_start(inputs, request, found, is_leaving):
        if request.any_node and not isinstance(start, FromDropOff):
            raise InputError(f"any_node turns a drop-off about the Earth, and {start.name} is none")
        if request.is_free_return and start.body != "earth":
            raise InputError(
                f"a free_return starts about the Earth, and {start.name} is at the Moon"
            )
        if isinstance(start, FromPad) and inputs.to == "earth" and not request.is_free_return:
            raise InputError(
                "from a pad, an entry would follow the launch at once. To go round the Moon first, "
                "give free_return"
            )
        counts[start.name] += 1
        if counts[start.name] > 1:
            start = replace(start, name=f"{start.name} ({counts[start.name]})")  # type: ignore[type-var]
        every.append(start)
    return every
