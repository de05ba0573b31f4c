"""Holds the parking orbit of a plan to an inclination.

The Moon's place on arrival nearly fixes the direction of the burn from the Earth. Two planes
through that direction have any one inclination, if it is over the burn's latitude: one is flown
northward there, and the other southward.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from perilune.astro.equators import declination_deg, pole
from perilune.astro.orientation import cross, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.flight.solve import breaches, correct, joined
from perilune.plan.constraints import Constraint
from perilune.plan.nodes import Node
from perilune.plan.plan import Plan
from perilune.plan.quantities import Inclination

_NAME = "parking_inclination_deg"
_STEP = math.radians(15)  # Of the azimuth, from one plan that joins to the next.
# The solver can move the burn's latitude a little. Any farther, it bends the row into another path.
_LEEWAY_DEG = 2.0
_LEAST_SINE = 0.1  # Of a first guess's azimuth from east: at 0 a turn leaves the inclination alone.


def _horizon(node: Node) -> tuple[Floats, Floats]:
    """East and north, at its place."""
    east = unit(cross(pole("earth", 0.0), node.state[:3]))
    return east, cross(unit(node.state[:3]), east)


def _azimuth(node: Node) -> float:
    """From east, toward north."""
    east, north = _horizon(node)
    return math.atan2(node.state[3:] @ north, node.state[3:] @ east)


def _latitude_deg(node: Node) -> float:
    return float(declination_deg(node.state[:3], "earth", 0.0))


def _headed(plan: Plan, azimuth: float) -> Plan:
    """With its first node, a level burn along a circle, turned about the vertical."""
    first = plan.nodes[0]
    east, north = _horizon(first)
    heading = math.cos(azimuth) * east + math.sin(azimuth) * north
    state = np.append(first.state[:3], math.hypot(*first.state[3:]) * heading)
    return plan.replacing(0, replace(first, state=state, burn=first.dv * heading))


def _held(plan: Plan, inclination_deg: float) -> Plan:
    others = (each for each in plan.constraints if each.name != _NAME)
    held = Constraint(_NAME, Inclination(), 0, inclination_deg, inclination_deg)
    return replace(plan, constraints=(*others, held))


def _if_joined(plan: Plan) -> Plan | None:
    (found,) = correct([plan])
    return found.plan if found.joined and not breaches(found.plan) else None


def _turned(plan: Plan, azimuth: float, inclination_deg: float) -> Plan | None:
    """At once, or if that does not join, by steps."""
    if found := _if_joined(_held(_headed(plan, azimuth), inclination_deg)):
        return found
    start = _azimuth(plan.nodes[0])
    turn = math.remainder(azimuth - start, math.tau)
    for share in np.linspace(0, 1, math.ceil(abs(turn) / _STEP) + 1)[1:-1]:
        between = start + share * turn
        cosine = math.cos(math.radians(_latitude_deg(plan.nodes[0]))) * math.cos(between)
        plan = _if_joined(_held(_headed(plan, between), math.degrees(math.acos(cosine)))) or plan
    return _if_joined(_held(_headed(plan, azimuth), inclination_deg))


def inclined(plan: Plan, inclination_deg: float | None) -> Plan:
    """The cheaper of the two plans whose first node has this inclination, and keeps it."""
    if inclination_deg is None:
        return plan
    free = joined(plan).plan
    latitude = abs(_latitude_deg(free.nodes[0]))
    failure = f"this row cannot be flown with a {_NAME} of {inclination_deg:g}"
    out_of_reach = InputError(
        f"{failure}: on these dates the burn to the Moon (TLI) is at a latitude of {latitude:.1f} "
        f"degrees, which only inclinations from {latitude:.1f} to {180 - latitude:.1f} reach. "
        "That latitude follows the Moon's declination, so try dates a few days away"
    )
    shortfall = latitude - min(inclination_deg, 180 - inclination_deg)
    if shortfall > _LEEWAY_DEG:
        raise out_of_reach
    cosine = math.cos(math.radians(inclination_deg)) / math.cos(math.radians(latitude))
    most = math.sqrt(1 - _LEAST_SINE**2)
    azimuth = math.acos(min(max(cosine, -most), most))
    planes = (_turned(free, side * azimuth, inclination_deg) for side in (1, -1))
    if found := list(filter(None, planes)):
        return min(found, key=lambda each: each.dv)
    if shortfall > 0:
        raise out_of_reach
    raise ConvergenceError(f"{failure}: no path from such an orbit joined up within the limits")


@contextmanager
def with_advice(inclination_deg: float | None) -> Iterator[None]:
    """For a flight that fails to join, if its inclination was held."""
    try:
        yield
    except ConvergenceError as error:
        if inclination_deg is None:
            raise
        raise ConvergenceError(
            f"{error}. An inclination near the Moon's declination on arrival is at the edge of "
            f"what can be flown: try a {_NAME} a few degrees nearer 90, another date, or none"
        ) from None
