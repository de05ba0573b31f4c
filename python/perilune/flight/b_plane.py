"""Aiming at the Moon in the B-plane, whose T axis lies in the Moon's equator."""

import math

import numpy as np

from perilune.astro import equators
from perilune.astro.bodies import MOON
from perilune.astro.conics import asymptote
from perilune.astro.orientation import cross, lunar_pole, norm, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node

# A slower arrival bends so much that its asymptote is no guide. It is aimed as at this speed.
_SLOWEST_AIM_KM_S = 0.2


def _c3(state: Floats, gm: float = MOON.gm) -> float:
    return float(state[3:] @ state[3:] - 2 * gm / norm(state))


def aiming_velocity(state: Floats) -> Floats:
    """A velocity at infinity from which to guess an arrival like this state about the Moon."""
    if _c3(state) < _SLOWEST_AIM_KM_S**2:
        return _SLOWEST_AIM_KM_S * unit(state[3:])
    return math.sqrt(_c3(state)) * asymptote(state, MOON.gm, outgoing=False)


def _axes(vinf: Floats, pole: Floats) -> tuple[Floats, Floats]:
    t = unit(cross(vinf, pole))
    return t, cross(unit(vinf), t)


def orbit_poles(vinf: Floats, pole: Floats, inclination_deg: float | None) -> list[Floats]:
    """The poles of the orbits to try: the two of that inclination, or the two nearest the
    equator."""
    t, r = _axes(vinf, pole)
    angles = [0.0, math.pi]
    if inclination_deg is not None:
        lowest = math.degrees(math.asin(abs(unit(vinf) @ pole)))
        short = max(lowest - inclination_deg, inclination_deg - 180 + lowest)
        if short > 1:
            raise ConvergenceError(
                f"this approach reaches inclinations from {lowest:.1f} to {180 - lowest:.1f} "
                "degrees, "
                f"and misses {inclination_deg:g} by {short:.1f}"
            )
        angle = math.acos(
            np.clip(
                math.cos(math.radians(inclination_deg)) / math.cos(math.radians(lowest)),
                -0.99,
                0.99,
            )
        )
        angles = [angle, -angle]
    return [cross(math.cos(angle) * t + math.sin(angle) * r, unit(vinf)) for angle in angles]


def figures(state: Floats, pole: Floats, gm: float = MOON.gm) -> dict[str, float | None]:
    """Of a state on its way in. A bound one has only its C3."""
    if (c3 := _c3(state, gm)) <= 0:
        return {"b_dot_t_km": None, "b_dot_r_km": None, "vinf_km_s": None, "c3_km2_s2": c3}
    heading = asymptote(state, gm, outgoing=False)
    aim, (t, r) = cross(heading, cross(state[:3], state[3:])) / math.sqrt(c3), _axes(heading, pole)
    return {
        "b_dot_t_km": float(aim @ t),
        "b_dot_r_km": float(aim @ r),
        "vinf_km_s": math.sqrt(c3),
        "c3_km2_s2": c3,
    }


def arrival_figures(model: FlightModel, capture: Node) -> dict[str, float | None]:
    """The B-plane before a capture burn, and the inclination after it."""
    tdb = model.epoch.tdb + capture.time
    inclination = float(equators.inclination_deg(capture.state, "moon", tdb))
    return {**figures(capture.before, lunar_pole(tdb)), "inclination_deg": inclination}
