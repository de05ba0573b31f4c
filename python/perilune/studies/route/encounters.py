"""Lambert arcs from the points of a library to the Moon."""

from typing import Any, NamedTuple, Self

import numpy as np

from perilune.astro.bodies import DAY, EARTH, MOON
from perilune.astro.orientation import cross, norm
from perilune.checks import Floats, Indices
from perilune.search.pareto import regret
from perilune.search.selection import drawn, stacked
from perilune.solvers.lambert import lambert
from perilune.studies.route.library import Library, Marks

_ROOT_WEIGHT = 8  # One burn from the drop-off itself is tried so much more than a later point.
_CLEAR_OF_THE_MOON_KM = 1e5  # Nearer, an arc about the Earth alone is no guide.
_WORTH_KEEPING_KM_S = 0.6


class Encounters(NamedTuple):
    arc: Indices
    time: Floats  # Of the burn. At the arc's own time, it takes the place of the arc's burn.
    state: Floats
    burn: Floats
    arrival: Floats
    vinf: Floats
    cost: Floats  # Up to the Moon.

    def at(self, which: Any) -> Self:
        return type(self)(*(values[which] for values in self))


def encounters(
    library: Library, rng: np.random.Generator, count: int, first_arc: int = 0
) -> Encounters:
    request, arcs, samples = library.request, library.arcs, library.samples
    roots = np.flatnonzero(arcs.parent < 0)
    points = stacked([Marks(roots, arcs.time[roots], arcs.state[roots]), samples])
    age_days = (points.time - arcs.time[points.arc]) / DAY
    weights = np.where(age_days == 0, _ROOT_WEIGHT, 1 / (1 + age_days / 15))
    weights *= (points.time < request.deadline - DAY / 2) & (points.arc >= first_arc)
    which = drawn(rng, weights, count)
    points = points.at(which)
    spent = arcs.cost[points.arc] - (age_days[which] == 0) * norm(arcs.change)[points.arc]
    fall_s = np.pi * np.sqrt(((norm(points.state) + MOON.mean_distance_km) / 2) ** 3 / EARTH.gm)
    seconds = np.minimum(2.2 * fall_s, request.deadline - points.time)
    seconds *= np.exp(-2 * rng.random(len(which)))
    then, moon = (request.model.body("moon", "earth", points.time + dt) for dt in (0, seconds))
    found = []
    for way in ("short", "long"):
        arc = lambert(points.state[:, :3], moon[:, :3], seconds, EARTH.gm, way=way, threads=1)
        burns = arc.v1 - points.state[:, 3:]
        # One that falls and then climbs passes its perigee.
        dips = (np.vecdot(points.state[:, :3], arc.v1) < 0) & (np.vecdot(moon[:, :3], arc.v2) > 0)
        clear = ~dips | (
            norm(cross(points.state[:, :3], arc.v1)) ** 2 > 1.8 * EARTH.gm * EARTH.radius_km
        )
        clear &= np.isfinite(burns[:, 0]) & (norm(points.state - then) > _CLEAR_OF_THE_MOON_KM)
        every = Encounters(
            *points, burns, points.time + seconds, arc.v2 - moon[:, 3:], spent + norm(burns)
        )
        found.append(every.at(clear))
    both = stacked(found)
    return both.at(regret(both.arrival, both.cost) < _WORTH_KEEPING_KM_S)
