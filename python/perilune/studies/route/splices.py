"""New routes from old: the way to the Moon of one, and the way on from a flyby of another.

A flyby joins any two whose dates and excess speeds are alike, if the Moon can turn the one into the
other. That is a match in two figures, where a meeting in open space takes six.
"""

from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.conics import asymptote, c3_of
from perilune.astro.orientation import orbital_axes, turned, turned_back
from perilune.checks import Floats, Indices
from perilune.search.chains import MOON_NUMBER, Chains, are_passes, sides
from perilune.search.pareto import regret
from perilune.search.selection import key_of
from perilune.studies.route.candidates import Candidates
from perilune.studies.route.flybys import FAST_C3, turn
from perilune.studies.route.mesh import periapsis_nodes
from perilune.studies.route.problem import Problem
from perilune.sweeps.best_rows import cheapest

_CLEAR_S = DAY  # Nodes that are nearer to a flyby belong to it.
_MOST_APART_S = 2.5 * DAY
# What a mismatch is thought to cost: in km/s for a day, and for each km/s of excess velocity.
_DAY_KM_S, _SPEED_WEIGHT = 0.015, 0.25
_LEEWAY_S = 10 * DAY


class Ways(NamedTuple):
    """Parts of routes that end at a pass of the Moon, or begin at one."""

    route: Indices
    first: Indices  # Their nodes, less those of the pass.
    end: Indices
    time: Floats
    vinf: Floats
    cost: Floats

    def at(self, which: Indices) -> "Ways":
        return Ways._make(values[which] for values in self)


def ways(routes: Candidates, sense: int) -> Ways:
    """To the Moon, or with a `sense` of 1 from it. Of those that are alike, only the cheapest."""
    chains, is_outgoing = routes.chains, sense > 0
    states = sides(chains.nodes)[is_outgoing]
    at = np.flatnonzero(are_passes(chains.nodes, MOON_NUMBER) & (c3_of(states, "moon") > FAST_C3))
    route, edge = (
        chains.owner[at],
        np.searchsorted(chains.clock, chains.clock[at] + sense * _CLEAR_S),
    )
    first, end = (edge, chains.lasts[route] + 1) if is_outgoing else (chains.firsts[route], edge)
    spent = np.append(0, np.cumsum(chains.dv))
    # What a route costs beyond its burns is put down to its start.
    beyond = (routes.cost - routes.doubt - chains.total(chains.dv))[route] * (not is_outgoing)
    cost = spent[end] - spent[first] + np.maximum(beyond, 0) + routes.doubt[route]
    vinf = np.sqrt(c3_of(states[at], "moon"))[:, None] * asymptote(states[at], MOON.gm, is_outgoing)
    found = Ways(route, first, end, chains.nodes["time"][at], vinf, cost).at(
        np.flatnonzero(end > first)
    )
    arrivals = routes.arrival[found.route] // (3 * DAY) * is_outgoing
    keys = key_of(arrivals, found.time // DAY, *(found.vinf // 0.25).T)
    return found.at(cheapest(found.cost, len(keys), keys))


def spliced(problem: Problem, routes: Candidates, count: int, tried: set[int]) -> Chains:
    """`tried` holds the pairs of seeds that have been spliced, and gains these."""
    request, chains = problem.request, routes.chains
    early, late = ways(routes, -1), ways(routes, 1)
    one, other = np.nonzero(abs(early.time[:, None] - late.time) < _MOST_APART_S)
    is_new = early.route[one] != late.route[other]
    one, other = one[is_new], other[is_new]
    early, late = early.at(one), late.at(other)
    if not len(one):
        return chains.at(slice(0))

    times = (early.time + late.time) / 2
    then, now = (orbital_axes(request.model.body("moon", "earth", t)) for t in (early.time, times))
    later = orbital_axes(request.model.body("moon", "earth", late.time))
    arriving = turned_back(now, turned(then, early.vinf))
    leaving = turned_back(now, turned(later, late.vinf))
    flybys = turn(request, arriving, leaving)
    costs = early.cost + late.cost + _SPEED_WEIGHT * flybys.shortfall_km_s
    costs += _DAY_KM_S * abs(early.time - late.time) / DAY

    # Only those that may beat the route that their later part is from, and the best for each.
    pairs = (
        routes.seed[early.route] << 40
        | routes.seed[late.route] << 16
        | (times // (4 * DAY)).astype(int)
    )
    best = np.flatnonzero((costs < routes.cost[late.route] - 0.003) & ~np.isin(pairs, list(tried)))
    best = best[cheapest(costs[best], len(best), key_of(other[best], early.time[best] // DAY))]
    every = np.append(routes.arrival[late.route[best]], routes.arrival)
    behind = regret(every, np.append(costs[best], routes.cost), _LEEWAY_S)[: len(best)]
    if not len(best := best[np.argsort(behind)[:count]]):
        return chains.at(slice(0))

    tried |= set(pairs[best].tolist())
    passes = periapsis_nodes(times[best], flybys.perilune[best], MOON_NUMBER, np.zeros(3))
    heads, tails = (chains.stretches(part.first[best], part.end[best]) for part in (early, late))
    parts = (heads.nodes, heads.owner), (passes, np.arange(len(best))), (tails.nodes, tails.owner)
    return Chains.of(parts, len(best))
