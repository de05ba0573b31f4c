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
from perilune.studies.route.request import Request
from perilune.sweeps.executors import mapped

_ROOT_WEIGHT = 8  # One burn from the drop-off itself is tried so much more than a later point.
_CLEAR_OF_THE_MOON_KM = 1e5  # Nearer, an arc about the Earth alone is no guide.
_WORTH_KEEPING_KM_S = 0.6
_AT_ONCE = 20_000  # Their arrays fit the cache.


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


def _promising(found: Encounters) -> Encounters:
    return found.at(regret(found.arrival, found.cost) < _WORTH_KEEPING_KM_S)


def _arcs(request: Request, points: Marks, spent: Floats, shares: Floats) -> Encounters:
    """Each takes its share of the longest time that is worth trying."""
    fall_s = np.pi * np.sqrt(((norm(points.state) + MOON.mean_distance_km) / 2) ** 3 / EARTH.gm)
    seconds = shares * np.minimum(2.2 * fall_s, request.deadline - points.time)
    moon, found = request.model.body("moon", "earth", points.time + seconds), []
    places = np.ascontiguousarray(points.state[:, :3]), np.ascontiguousarray(moon[:, :3])
    for way in ("short", "long"):
        arc = lambert(*places, seconds, EARTH.gm, way=way, threads=1)
        burns = arc.v1 - points.state[:, 3:]
        # One that falls and then climbs passes its perigee.
        dips = (np.vecdot(places[0], arc.v1) < 0) & (np.vecdot(places[1], arc.v2) > 0)
        clear = ~dips | (norm(cross(places[0], arc.v1)) ** 2 > 1.8 * EARTH.gm * EARTH.radius_km)
        arrival, cost = points.time + seconds, spent + norm(burns)
        which = np.flatnonzero(clear & np.isfinite(cost))
        which = which[regret(arrival[which], cost[which]) < _WORTH_KEEPING_KM_S]
        found.append(Encounters(*points, burns, arrival, arc.v2 - moon[:, 3:], cost).at(which))
    both = stacked(found)
    apart = norm(both.state - request.model.body("moon", "earth", both.time))
    return both.at(apart > _CLEAR_OF_THE_MOON_KM)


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
    spent = arcs.cost[points.arc] - (age_days == 0) * norm(arcs.change)[points.arc]
    shares = np.exp(-2 * rng.random(len(which)))

    def arcs_of(some: slice) -> Encounters:
        return _arcs(request, points.at(which[some]), spent[which[some]], shares[some])

    pieces = [slice(i, i + _AT_ONCE) for i in range(0, max(len(which), 1), _AT_ONCE)]
    return _promising(stacked(mapped(arcs_of, pieces, request.threads)))
