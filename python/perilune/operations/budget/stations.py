"""The points of a flight at which its trials are compared with it, and may burn.

A trial reaches each at a time of its own. A burn at perigee is made when the craft is there, not
when the clock says so, and an hour's delay is then a small error rather than a large one.
"""

import math
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from perilune.astro import conics
from perilune.astro.bodies import BODIES, DAY, MOON
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.flight.legs import Leg, leg_at
from perilune.flight.passage import passages_of
from perilune.flight.trajectory import Trajectory
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node
from perilune.plan.phases import IGNITION
from perilune.plan.plan import Plan
from perilune.plan.records import Burn
from perilune.plan.spacecraft import Spacecraft

_QUICK_SWEEP_S = DAY / 2  # A burn where a radian takes less is timed by its place.
_STEEPEST_CLIMB = math.sin(math.radians(60))  # On a steeper path an angle tells the place badly.
_SHORTEST_SEARCH_S = 60.0  # Any sooner after a station, a trial may be past the next already.
_SAME_TIME_S = 1e-3
LEAD_S = 3600.0
_SMALL_BODY_MISS_KM = 1e4  # It has no gravity to give a scale, and is a point of light from there.
_CORRIDOR_KM = 25.0  # Of height, at an entry from the Moon. It is about a degree of path angle.
_EARTH_ORBIT_S = 4 * DAY  # An orbit of this period reaches about half way to the Moon.


class Trigger(Enum):
    TIMER = auto()  # As long after the station before as was planned.
    DATE = auto()
    ANOMALY = auto()  # At the planned angle about the body.
    SURFACE = auto()
    RANGE = auto()  # At the planned distance from the body, on the way in.


class Goal(Enum):
    NONE = auto()
    ORBIT = auto()  # The planned one, at any time.
    RENDEZVOUS = auto()
    IMPACT = auto()
    PLACE = auto()  # The last position, at any velocity.
    IGNITION = auto()  # Of a powered descent: its height and its climb, and nearly its plane.


@dataclass(frozen=True, kw_only=True, eq=False)
class Station:
    time: float
    body: str
    state: Floats  # About `body`, before any burn.
    trigger: Trigger = Trigger.TIMER
    goal: Goal = Goal.NONE
    place: str = ""  # The name of its burn, if it may have one.
    burn: Floats = field(default_factory=lambda: np.zeros(3))  # As planned.
    turn: Floats = field(default_factory=lambda: np.zeros(3))  # Of a finite burn's direction.
    seconds: float = 0.0  # Of that burn.
    engine: Spacecraft | None = None  # If it is not the itinerary's.
    is_flyby: bool = False
    farthest_miss_km: float | None = None  # Of a goal that has a bound of its own.
    name: str = ""  # Of a goal that is flown through.

    @property
    def dv(self) -> float:
        return math.hypot(*self.burn)

    @property
    def is_key(self) -> bool:
        """What the corrections before it aim at."""
        return bool(self.dv) or self.is_flyby or self.goal is not Goal.NONE

    @property
    def period_s(self) -> float:
        return conics.period_of_state(self.state, BODIES[self.body].gm)


class Itinerary(NamedTuple):
    model: FlightModel
    legs: list[Leg]
    planned: list[Station]  # Each burn, and the end if that is none.
    engine: Spacecraft | None
    is_launched: bool = False  # Whether the first burn is a launcher's.
    is_tracked: bool = False  # Whether it waits at the Moon before its first burn.


def about_nearest(
    model: FlightModel, center: str, state: Floats, time: float
) -> tuple[str, Floats]:
    if center == "earth":
        lunar = state - model.body("moon", "earth", time)
        if norm(lunar) < MOON.sphere_of_influence_km:
            return "moon", lunar
    return center, state


def on_coast(model: FlightModel, legs: list[Leg], time: float, place: str = "") -> Station:
    leg = leg_at(legs, time)
    body, state = about_nearest(model, leg.center, leg.states(model, np.array([time]))[0], time)
    return Station(time=time, body=body, state=state, place=place)


def trigger_at(body: str, state: Floats, since_s: float) -> Trigger:
    is_quick = norm(state) < _QUICK_SWEEP_S * norm(state[3:])
    is_level = abs(unit(state[:3]) @ unit(state[3:])) < _STEEPEST_CLIMB
    by_place = body != "sun" and is_quick and is_level and since_s > _SHORTEST_SEARCH_S
    return Trigger.ANOMALY if by_place else Trigger.TIMER


def _last_aim(plan: Plan) -> Node:
    """The node that the whole flight is for: its last, unless that only marks time in the orbit
    that an earlier burn reached."""
    if plan.nodes[-1].place == IGNITION:
        return plan.nodes[-1]
    last = plan.nodes[-1]
    is_bound = conics.period_of_state(last.state, BODIES[last.body].gm) < math.inf
    if plan.impact or last.arrives or last.body == "sun" or not is_bound:
        return last
    return next(node for node in reversed(plan.nodes) if node.dv)


def _farthest_miss_km(goal: Goal, body: str, state: Floats) -> float | None:
    if body == "sun" and goal in (Goal.PLACE, Goal.RENDEZVOUS):
        return _SMALL_BODY_MISS_KM
    return (float(norm(state)) - BODIES[body].radius_km) / 2 if goal is Goal.PLACE else None


def _of_plan(plan: Plan, start: float) -> list[Station]:
    model, found, free_from, last = plan.model, [], start, _last_aim(plan)
    for node, through in zip(plan.nodes, passages_of(plan), strict=True):
        if not node.dv and node is not last:
            continue
        time, firing = through.time_in, through.firing
        body, state = about_nearest(model, node.center, through.state_in, time)
        trigger, goal = trigger_at(body, state, time - free_from), Goal.NONE
        if plan.impact and node is last:
            trigger, goal = Trigger.SURFACE, Goal.IMPACT
        elif node.arrives and node.path:
            trigger, goal = Trigger.DATE, Goal.RENDEZVOUS
        elif node is last and (node.dv or node.arrives) and not node.is_flown_through:
            goal = Goal.ORBIT
        elif node is last and node.place == IGNITION:
            trigger, goal = Trigger.ANOMALY, Goal.IGNITION
        elif node is last:  # A flyby or an entry. A small body is there only on its date.
            is_far = body == "sun" or (node.is_flown_through and node.is_far)
            trigger, goal = Trigger.DATE if is_far else Trigger.ANOMALY, Goal.PLACE
        is_an_entry = goal is Goal.PLACE and node.is_flown_through and node.is_pass
        found.append(
            Station(
                time=time,
                body=body,
                state=state,
                trigger=trigger,
                goal=goal,
                place=node.place if node.dv else "",
                burn=node.burn,
                turn=firing.turn if firing else np.zeros(3),
                seconds=float(firing.seconds) if firing and node.dv else 0.0,
                farthest_miss_km=_CORRIDOR_KM
                if is_an_entry
                else _farthest_miss_km(goal, body, state),
                name=node.place * node.is_flown_through,
            )
        )
        free_from = float(through.time_out)
    return found


def _of_burn(flight: Trajectory, burn: Burn, spent: float, free_from: float) -> Station:
    """A finite burn that was flown in parts is taken as one that turns steadily."""
    model, seconds = flight.model, burn.get("duration_s", 0.0)
    time = burn.date - model.epoch
    leg = leg_at(flight.legs, time + _SAME_TIME_S)
    (state,) = leg.states(model, np.array([time]))
    engine, turn = None, np.zeros(3)
    if leg.firing and seconds:
        last = leg_at(flight.legs, time + seconds - _SAME_TIME_S).firing or leg.firing
        if apart_s := float(last.middle - leg.firing.middle):
            turn = (unit(last.direction) - unit(leg.firing.direction)) / apart_s
        own = leg.firing.craft
        engine = replace(
            own, mass_kg=float(leg.firing.mass_kg) * math.exp(spent / own.exhaust_km_s)
        )
    elif time < leg.end - _SAME_TIME_S:
        state[3:] -= burn.vector_km_s
    body, state = about_nearest(model, leg.center, state, time)
    return Station(
        time=time,
        body=body,
        state=state,
        trigger=trigger_at(body, state, time - free_from),
        place=burn.place,
        burn=burn.vector_km_s,
        turn=turn,
        seconds=seconds,
        engine=engine,
    )


def _is_about_to_strike(end: Station) -> bool:
    """Then a trial that is a moment early meets the surface, and that is no failure."""
    body = BODIES[end.body]
    a, e, *_ = conics.elements_of_state(end.state, body.gm)
    is_falling = end.state[:3] @ end.state[3:] < 0 and a * (1 - e) < body.radius_km
    return bool(is_falling and norm(end.state) < 2 * body.radius_km)


def _of_burns(flight: Trajectory) -> list[Station]:
    """The goal of a flight that was given its burns is the orbit that its last burn leaves it in,
    if it stays
    in that, and otherwise its end."""
    model, legs, found = flight.model, flight.legs, []
    spent, free_from = 0.0, legs[0].start
    for burn in flight.burns:
        found.append(station := _of_burn(flight, burn, spent, free_from))
        spent, free_from = spent + station.dv, station.time + station.seconds
    end = on_coast(model, legs, legs[-1].end)
    is_coasting = end.time - free_from > _SHORTEST_SEARCH_S
    if flight.plan.impact or (is_coasting and _is_about_to_strike(end)):
        return [*found, replace(end, trigger=Trigger.SURFACE, goal=Goal.IMPACT)]
    left_in = on_coast(model, legs, min(free_from + _SAME_TIME_S, end.time))
    is_captured = left_in.body == end.body != found[0].body and left_in.period_s < math.inf
    is_captured &= end.body != "sun"  # About the Sun the place on the orbit is what counts.
    goes_round = left_in.period_s <= max(end.time - free_from, _EARTH_ORBIT_S)
    if is_captured or not is_coasting or goes_round:
        return [*found[:-1], replace(found[-1], goal=Goal.ORBIT)]
    return [*found, replace(end, goal=Goal.PLACE)]


def _part(flight: Trajectory, first: int, last: int) -> Itinerary:
    """From one node to another. After a stay, it starts shortly before its first burn."""
    plan = flight.plan
    part = replace(
        plan, nodes=plan.nodes[first : last + 1], phases=plan.phases[first:last], constraints=()
    )
    start = max(plan.nodes[first].time - LEAD_S, plan.nodes[first - 1].time) if first else -math.inf
    end = plan.nodes[last].time + 1 if last + 1 < len(plan.nodes) else math.inf
    legs = [
        replace(leg, start=max(leg.start, start), end=min(leg.end, end))
        for leg in flight.legs
        if leg.end > start and leg.start < end
    ]
    engine = plan.craft if plan.craft.has_finite_burns else None
    is_on_a_lunar_path = plan.nodes[first].body == "moon" and plan.nodes[first].path is not None
    is_tracked = is_on_a_lunar_path and plan.earliest > -math.inf  # A depot's craft has no wait.
    stations = _of_plan(part, legs[0].start)
    return Itinerary(
        plan.model, legs, stations, engine, flight.is_launched and not first, is_tracked
    )


def itineraries_of(flight: Trajectory) -> list[Itinerary]:
    """One for each part that a tended stay sets apart."""
    plan = flight.plan
    if not (flight.dv_km_s or plan.nodes[-1].is_flown_through):
        raise InputError("this flight has no burns and is no periodic orbit, so it has no budget")
    if plan.is_prescribed:
        return [Itinerary(plan.model, flight.legs, _of_burns(flight), None)]
    starts = [0, *(index + 1 for index in plan.tended_stays), len(plan.nodes)]
    return [_part(flight, first, following - 1) for first, following in pairwise(starts)]
