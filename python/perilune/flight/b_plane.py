"""Aiming at the Moon in the B-plane, whose T axis lies in the Moon's equator."""

import math

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError


def lunar_pole(tdb: float) -> Floats:
    """The IAU's pole with its two largest periodic terms: good to 0.1 degrees."""
    first, second = np.radians([125.045 - 0.0529921 * tdb / DAY, 250.089 - 0.1059842 * tdb / DAY])
    ascension = math.radians(269.9949 - 3.8787 * math.sin(first) - 0.1204 * math.sin(second))
    declination = math.radians(66.5392 + 1.5419 * math.cos(first) + 0.0239 * math.cos(second))
    return np.array(
        [
            math.cos(declination) * math.cos(ascension),
            math.cos(declination) * math.sin(ascension),
            math.sin(declination),
        ]
    )


def approach(state: Floats) -> Floats:
    """The velocity at infinity of a state about the Moon. A bound one has none, and gives its
    own."""
    r, v = state[:3], state[3:]
    c3, momentum = v @ v - 2 * MOON.gm / norm(r), cross(r, v)
    if c3 < 0.04:
        return 0.2 * unit(v)
    eccentricity = cross(v, momentum) / MOON.gm - unit(r)
    return np.asarray(
        math.sqrt(c3) * unit(eccentricity + math.sqrt(c3) / MOON.gm * cross(momentum, eccentricity))
    )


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


def figures(state: Floats, pole: Floats) -> dict[str, float]:
    """Of a state about the Moon, on its way in."""
    vinf, momentum = approach(state), cross(state[:3], state[3:])
    aim, (t, r) = cross(vinf, momentum) / (vinf @ vinf), _axes(vinf, pole)
    return {
        "b_dot_t_km": float(aim @ t),
        "b_dot_r_km": float(aim @ r),
        "vinf_km_s": float(norm(vinf)),
    }
