"""Names a route's burns, and says what kind of route it is."""

import math
from dataclasses import replace
from itertools import takewhile

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.conics import c3_of
from perilune.checks import Floats
from perilune.flight.trajectory import Trajectory
from perilune.plan.nodes import Node
from perilune.plan.plan import Plan

_NEAR_KM = {"earth": 7e4, "moon": 2.5e4}  # From the centre: a nearer burn is at a periapsis.
_FLYBY_KM = 4e4  # A pass of the Moon that is this near turns the path by tens of degrees.
_PART_OF_CAPTURE_S = 8 * DAY  # A later pass is part of the arrival.
_PART_OF_LEAVING_S = DAY / 8
_SUNWARD_KM = 7.5e5  # From here out, the Sun's tide can lift a perigee to the Moon's distance.
_SLOW_ARRIVAL_C3, _SMALL_INSERTION_KM_S = 0.2, 0.15
_LOOP_KM = 4e4  # An orbit about the Moon whose major axis is shorter is no flyby of it.
_HIGH_KM = 4.5e5
_MID_COURSE_KM_S, _TURN_KM_S = 0.003, 0.06


def _distance(node: Node) -> float:
    return math.hypot(*node.state[:3])


def _is_near(node: Node, body: str) -> bool:
    return node.body == body and not node.is_far and _distance(node) < _NEAR_KM[body]


def _is_in_a_lunar_loop(state: Floats) -> bool:
    return bool(c3_of(state, "moon") < -2 * MOON.gm / _LOOP_KM)


def _is_a_top(node: Node) -> bool:
    """Whether it is in the slow half of a loop about the Moon."""
    is_slow = np.vecdot(node.state[3:], node.state[3:]) * _distance(node) < MOON.gm
    return bool(node.body == "moon" and is_slow and _distance(node) < MOON.sphere_of_influence_km)


def _arriving(plan: Plan) -> list[int]:
    """A lift at the start arrives too, on the coast that follows it."""
    named = ("capture", "insertion")
    return [i for i, node in enumerate(plan.nodes) if (i and node.arrives) or node.place in named]


def arrival_of(plan: Plan) -> Node:
    """The first node of its capture; or its last."""
    return plan.nodes[(_arriving(plan) or [-1])[0]]


def _leaving(plan: Plan) -> list[int]:
    """The burns at perigee that come before the craft first nears the Moon or goes far. Those of
    a start that is no drop-off have their names already."""
    if plan.nodes[0].place and not plan.nodes[0].arrives:
        return []
    early = takewhile(
        lambda i: plan.nodes[i].body == "earth" and _distance(plan.nodes[i]) < _HIGH_KM,
        range(len(plan.nodes)),
    )
    burning = [i for i in early if plan.nodes[i].dv and not plan.nodes[i].arrives]
    return [i for i in burning if _is_near(plan.nodes[i], "earth")] or burning[:1]


def with_places(plan: Plan) -> Plan:
    nodes, leaving = plan.nodes, _leaving(plan)
    arriving = [i for i in _arriving(plan) if nodes[i].dv]
    left = (
        leaving[-1]
        if leaving
        else next((i for i, n in enumerate(nodes) if n.place == "departure"), 0)
    )
    places = {
        i: f"raising {n}" if len(leaving) > 2 else "phasing" for n, i in enumerate(leaving, 1)
    }
    places |= dict.fromkeys(leaving[-1:], "departure")
    places |= {i: f"lowering {n}" for n, i in enumerate(arriving) if n}

    def place(index: int, node: Node) -> str:
        if index in places or node.place:
            return places.get(index, node.place)
        if _is_near(node, "earth") or (_is_near(node, "moon") and not _is_a_top(node)):
            is_in_orbit = _is_in_a_lunar_loop(node.before) or _is_in_a_lunar_loop(node.after)
            return "perigee" if node.body == "earth" else "perilune" if is_in_orbit else "flyby"
        is_in_a_loop = index < left or (arriving and index > arriving[0]) or _is_a_top(node)
        return {"earth": "apogee", "moon": "apolune"}[node.body] if is_in_a_loop else "mid-course"

    return replace(plan, nodes=tuple(replace(n, place=place(i, n)) for i, n in enumerate(nodes)))


def _counted(count: int, thing: str, things: str) -> list[str]:
    return [f"{count} {things}" if count > 1 else thing] * bool(count > 0)


def flybys(plan: Plan, flight: Trajectory) -> int:
    first, capture = (
        next((n for n in plan.nodes if n.place == "departure"), plan.nodes[0]),
        arrival_of(plan),
    )
    looping = [node.time for node in plan.nodes if node.place == "perilune"]
    powered = [node.time for node in plan.nodes if node.place == "flyby" and node.dv]
    begins = first.time + _PART_OF_LEAVING_S * (first.body == "moon")
    ends = capture.time - _PART_OF_CAPTURE_S * (capture.body == "moon")
    return sum(
        apsis.body == "moon"
        and math.hypot(*apsis.state[:3]) < _FLYBY_KM
        and not _is_in_a_lunar_loop(apsis.state)
        and not any(abs(apsis.time - time) < DAY / 8 for time in looping)
        and (
            (begins if first.body == "moon" else -math.inf) < apsis.time < ends
            or any(abs(apsis.time - time) < DAY / 4 for time in powered)
        )
        for apsis in flight.periapses
    )


def kind_of(plan: Plan, flight: Trajectory) -> str:
    """Of a plan that has its places."""
    nodes = plan.nodes
    capture = arrival_of(plan)
    first = next((node.time for node in nodes if node.dv and not node.arrives), nodes[0].time)
    loops = sum(
        apsis.body == "earth"
        and first + 3600 < apsis.time < capture.time - 600
        and math.hypot(*apsis.state[:3]) < _NEAR_KM["earth"]
        for apsis in flight.periapses
    )
    passes = sum(node.place.startswith("raising") for node in nodes) * plan.craft.has_engine
    deep = [node for node in nodes if node.place == "mid-course" and node.dv > _MID_COURSE_KM_S]
    turns = [n for n in deep if n.dv > _TURN_KM_S and n.body == "earth" and _distance(n) > _HIGH_KM]

    if capture.body == "earth":
        is_slow = True
    elif capture.path:
        is_slow = sum(node.dv for node in nodes if node.body == "moon") < _SMALL_INSERTION_KM_S
    else:
        is_slow = bool(c3_of(capture.before, "moon") < _SLOW_ARRIVAL_C3)
    is_low_energy = is_slow and capture.place != "escape" and flight.farthest_km > _SUNWARD_KM
    lunar = [
        n.place for n in nodes if n.time < capture.time and n.dv > _MID_COURSE_KM_S and not passes
    ]
    parts = [
        *_counted(passes, "a raising pass", "raising passes"),
        *_counted(max(loops - passes, 0), "phasing loop", "phasing loops"),
        *["bi-elliptic turn"] * (bool(turns) and not is_low_energy),
        *_counted(
            (len(deep) - len(turns)) * (not is_low_energy), "mid-course burn", "mid-course burns"
        ),
        *_counted(lunar.count("apolune"), "turn at an apolune", "turns at apolunes"),
        *_counted(lunar.count("perilune"), "burn at a perilune", "burns at perilunes"),
        *_counted(flybys(plan, flight), "lunar flyby", "lunar flybys"),
        *["low-energy transfer"] * is_low_energy,
    ]
    lowering = sum(node.place.startswith("lowering") for node in nodes)
    parts = (parts or ["direct"]) + [f"capture in {lowering + 1} passes"] * (lowering > 0)
    return ", ".join(parts)
