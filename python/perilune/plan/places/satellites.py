"""An end of an arc that is near a planet, as a moon is: the craft must also leave that planet."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES, Body
from perilune.astro.conics import escape_velocity
from perilune.astro.ephemeris import Ephemeris
from perilune.astro.orientation import cross, norm
from perilune.checks import Flags, Floats
from perilune.errors import InputError

_PLANETS = [body for body in BODIES.values() if body.name not in ("sun", "moon")]


class Visit(NamedTuple):
    """The dates at which a body is within a planet's sphere of influence."""

    planet: Body
    near: Flags
    relative: Floats  # The states about the planet, at those dates.

    @property
    def is_bound(self) -> bool:
        radius, speed = norm(self.relative[:, :3]), norm(self.relative[:, 3:])
        return bool((speed**2 * radius < 2 * self.planet.gm).any())


def visits(states: Floats, tdb: Floats, ephemeris: Ephemeris) -> Iterator[Visit]:
    """Of heliocentric states."""
    dates, which = np.unique(tdb, return_inverse=True)
    for planet in _PLANETS:
        try:
            relative = states - ephemeris.vectors(planet.name, "sun", dates)[which]
        except InputError:  # This ephemeris lacks the planet.
            continue
        radius = norm(relative[:, :3])
        # What is inside the planet is the planet itself, or the barycentre of its system.
        near = (radius > 0.9 * planet.radius_km) & (radius < planet.sphere_of_influence_km)
        if near.any():
            yield Visit(planet, near, relative[near])


def escape_burns(planet: Body, states: Floats, vinf: Floats, lowest_km: float = 0.0) -> Floats:
    """The least change of velocity that puts each state on a hyperbola with the outgoing `vinf`.

    Two hyperbolas pass through a point with one asymptote, one each way round the planet. One that
    dips under `lowest_km` is left out, and the result is NaN if both do.
    """
    r, speed = states[:, :3], norm(vinf)
    least = np.full(r.shape, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        for way in (1, -1):
            v = escape_velocity(r, vinf, planet.gm, way)
            p, burns = norm(cross(r, v)) ** 2 / planet.gm, v - states[:, 3:]
            periapsis = p / (1 + np.sqrt(1 + p * speed**2 / planet.gm))
            clear = (np.vecdot(r, v) >= 0) | (periapsis > planet.radius_km + lowest_km)
            least = np.where((clear & ~(norm(least) <= norm(burns)))[:, None], burns, least)
    return least
