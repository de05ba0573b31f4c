"""Passes of the Moon that are guessed from excess velocities."""

from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import MOON, SIDEREAL_MONTH
from perilune.astro.orientation import cross, norm, orbital_axes, unit
from perilune.checks import Floats
from perilune.plan.nodes import hyperbola_periapsis
from perilune.studies.route.request import Request

FAST_C3 = 0.1  # A slower pass of the Moon is no hyperbola to speak of.
_WIDEST_KM = 4e4


class Turn(NamedTuple):
    perilune: Floats  # About the Moon.
    shortfall_km_s: Floats  # Of the excess velocity that leaves, which the Moon cannot give.


def turn(request: Request, arriving: Floats, leaving: Floats) -> Turn:
    speeds, lowest = (norm(arriving) + norm(leaving)) / 2, MOON.radius_km + request.moon_floor_km
    angles = np.arccos(np.clip(np.vecdot(unit(arriving), unit(leaving)), -1, 1))
    sharpest = 2 * np.arcsin(1 / (1 + lowest * speeds**2 / MOON.gm))
    radii = MOON.gm / speeds**2 * (1 / np.sin(np.maximum(angles, 1e-3) / 2) - 1)
    radii = np.maximum(np.minimum(radii, _WIDEST_KM), lowest)
    vinf, poles = speeds[:, None] * unit(arriving), cross(arriving, leaving)
    return Turn(
        hyperbola_periapsis("moon", radii, vinf, poles, leaving=False),
        abs(norm(arriving) - norm(leaving)) + speeds * np.maximum(angles - sharpest, 0),
    )


class Backflips(NamedTuple):
    leaving: Floats  # Excess velocities, as is the last.
    arrival: Floats
    arriving: Floats


def backflips(request: Request, times: Floats, speeds: Floats, sides: Floats) -> Backflips:
    """Onto the Moon's own orbit, tilted to the north or the south about its radius, which meets it
    again half a turn later (Uphoff 1989). Lambert's problem does not define such an arc."""
    moon = request.model.body("moon", "earth", times)
    outward, ahead, _ = np.moveaxis(orbital_axes(moon), -2, 0)
    arrival = times + SIDEREAL_MONTH / 2
    for _ in range(3):
        later = request.model.body("moon", "earth", arrival)
        arrival = arrival - np.vecdot(later[:, :3], ahead) / np.vecdot(later[:, 3:], ahead)
    sines = np.minimum(speeds / (2 * np.vecdot(moon[:, 3:], ahead)), 1)
    tilts = (2 * sides * np.arcsin(sines))[:, None]

    def excess(velocity: Floats) -> Floats:
        aside = cross(outward, velocity)
        return np.asarray(np.sin(tilts) * aside + (1 - np.cos(tilts)) * cross(outward, aside))

    return Backflips(excess(moon[:, 3:]), arrival, excess(later[:, 3:]))
