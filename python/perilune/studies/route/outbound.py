"""The library of ways out from the drop-off: departures, later burns at perigee, and flybys."""

import numpy as np

from perilune.astro.bodies import DAY, EARTH, MOON
from perilune.astro.conics import asymptote, c3_of
from perilune.astro.orientation import norm
from perilune.checks import Floats, Indices
from perilune.plan.nodes import hyperbola_periapsis
from perilune.search.chains import MOON_NUMBER, Chains, are_passes, sides
from perilune.search.pareto import regret
from perilune.search.selection import drawn, key_of, stacked
from perilune.solvers.shooting import Kind
from perilune.studies.route.departures import (
    apogees,
    departure_nodes,
    departures,
    random_burns,
    to_apogee,
)
from perilune.studies.route.encounters import Encounters, encounters
from perilune.studies.route.flybys import FAST_C3, backflips, turn
from perilune.studies.route.library import Arcs, Library, Marks, Origin
from perilune.studies.route.outset import Outset
from perilune.studies.route.request import Request
from perilune.sweeps.best_rows import cheapest

_LONGEST_S = 110 * DAY
_BRANCHES, _FLYBYS, _LAMBERT_ARCS = 1000, 6000, 180_000
_LATER_FLYBYS = 4500
_NUDGES, _NUDGE_KM_S = 1500, (0.003, 0.08)
_WIDEST_FLYBY_KM = 3e4
_BACKFLIP_SHARE = 0.3  # Of the flybys, those that come after one.
# In km/s: about what the Earth's pull at the Moon gains in one, and what its turn may lack.
_BACKFLIP_GAIN, _BACKFLIP_SHORTFALL = 0.02, 0.15
_FLYBY_WORTH_KM_S = 0.04  # A way to the Moon that costs so much more is tried a third as often.
_LOW_PERIGEE_KM = 4e4  # From the centre. A burn is worth more here than in deep space.


def _burn_at_later_perigees(
    library: Library, outset: Outset, marks: Marks, rng: np.random.Generator
) -> None:
    radius, cost = norm(marks.state), library.arcs.cost[marks.arc]
    weights = (radius < _LOW_PERIGEE_KM) * (radius > EARTH.radius_km)
    marks = marks.at(drawn(rng, weights * np.exp((cost.min(initial=9) - cost) / 0.05), _BRANCHES))
    changes = to_apogee(marks.state, apogees(outset, rng.random(len(marks.time))))
    library.fly(library.arcs.branches(Origin.PERIGEE, *marks, changes))


def _worth(request: Request, arrivals: Floats, costs: Floats) -> Floats:
    """Of a way to the Moon as a flyby, which leaves time for more."""
    time_left = np.clip((request.deadline - arrivals) / (60 * DAY) - 0.2, 0, 1)
    return np.asarray(time_left * np.exp(-regret(arrivals, costs) / _FLYBY_WORTH_KM_S))


def _add_flybys(
    library: Library, rng: np.random.Generator, parents: Indices, times: Floats, vinf: Floats
) -> None:
    """On every side of the Moon, since a small burn long before can choose among them."""
    request = library.request
    lowest = MOON.radius_km + request.moon_floor_km
    radii = lowest * max(_WIDEST_FLYBY_KM / lowest, 1) ** rng.random(len(times)) ** 0.7
    poles = rng.normal(size=(len(times), 3))
    states = hyperbola_periapsis("moon", radii, vinf, poles, leaving=False)
    states += request.model.body("moon", "earth", times)
    library.fly(library.arcs.branches(Origin.PERILUNE, parents, times, states, 0 * poles))


def _add_backflips(library: Library, parents: Indices, times: Floats, vinf: Floats) -> Encounters:
    request, sides = library.request, np.tile([1.0, -1.0], len(times))
    parents, times, vinf = parents.repeat(2), times.repeat(2), vinf.repeat(2, axis=0)
    flips = backflips(request, times, norm(vinf), sides)
    states, shortfall = turn(request, vinf, flips.leaving)
    states += request.model.body("moon", "earth", times)
    arcs = library.arcs.branches(Origin.PERILUNE, parents, times, states, 0 * vinf)
    arcs = arcs._replace(cost=arcs.cost + shortfall / 4 - _BACKFLIP_GAIN)
    numbers = library.add(arcs) + np.arange(len(times))
    found = Encounters(numbers, times, states, 0 * vinf, flips.arrival, flips.arriving, arcs.cost)
    return found.at((shortfall < _BACKFLIP_SHORTFALL) & (flips.arrival < request.deadline + DAY))


def _pass_the_moon(
    library: Library,
    rng: np.random.Generator,
    parents: Indices,
    times: Floats,
    vinf: Floats,
    count: int,
) -> Encounters:
    """From the ends of these arcs: by flybys, and by backflips, whose own ends it returns."""
    flips = _add_backflips(library, parents, times, vinf)
    arrivals = np.append(times, flips.arrival)
    worth = _worth(library.request, arrivals, library.arcs.cost[np.append(parents, flips.arc)])
    worth[len(times) :] *= _BACKFLIP_SHARE
    which = drawn(rng, worth, count)
    parents, vinf = np.append(parents, flips.arc), np.vstack([vinf, flips.vinf])
    _add_flybys(library, rng, parents[which], arrivals[which], vinf[which])
    return flips


def _fan_out(
    library: Library, rng: np.random.Generator, meetings: Encounters, count: int
) -> Encounters:
    arcs = library.arcs
    leaves = arcs.root_time[meetings.arc]
    keys = key_of(
        leaves // (2 * DAY), meetings.arrival // DAY, arcs.node_offset[meetings.arc] // 0.5
    )
    meetings = meetings.at(cheapest(meetings.cost, len(keys), keys))
    weights = _worth(library.request, meetings.arrival, meetings.cost)
    chosen = np.unique(drawn(rng, weights, count))
    meetings, parents = meetings.at(chosen), arcs.at(meetings.arc[chosen])
    aimed = arcs.branches(
        Origin.DEEP_SPACE, meetings.arc, meetings.time, meetings.state, meetings.burn
    )
    at_root = (meetings.time == parents.time) & (parents.parent < 0)
    aimed = stacked([aimed.at(~at_root), parents.at(at_root).burning(meetings.burn[at_root])])
    numbers = len(arcs.time) + np.argsort(np.argsort(at_root, kind="stable"))
    library.add(aimed)
    return _pass_the_moon(library, rng, numbers, meetings.arrival, meetings.vinf, count)


def onward(
    request: Request, routes: Chains, rng: np.random.Generator
) -> tuple[Library, Encounters] | None:
    """A library that starts from each meeting with the Moon of routes that are already optimised.
    They know ways there that no Lambert arc shows."""
    nodes, (before, _) = routes.nodes, sides(routes.nodes)
    meetings = np.flatnonzero(are_passes(nodes, MOON_NUMBER) & (c3_of(before, "moon") > FAST_C3))
    firsts, clock = routes.firsts[routes.owner[meetings]], routes.clock
    ends = np.searchsorted(clock, clock[meetings] - DAY)
    meetings, firsts, ends = (each[ends > firsts] for each in (meetings, firsts, ends))
    if not len(meetings):
        return None
    arrivals, states = nodes["time"][meetings], before[meetings]
    costs = routes.running_total(routes.dv)[ends]
    vinf = np.sqrt(c3_of(states, "moon"))[:, None] * asymptote(states, MOON.gm, outgoing=False)
    distinct = cheapest(costs, len(costs), key_of(arrivals // DAY, *(vinf // 0.25).T))
    library = Library(request, 1, _LONGEST_S)
    library.known = routes.stretches(firsts[distinct], ends[distinct])
    roots = Arcs.roots(
        Origin.KNOWN,
        nodes["time"][firsts[distinct]],
        states[distinct],
        0 * vinf[distinct],
        cost=costs[distinct],
        node_offset=nodes["node_offset"][firsts[distinct]],
    )
    parents, count = (
        library.add(roots) + np.arange(len(distinct)),
        library.request.scaled(_LATER_FLYBYS),
    )
    flips = _pass_the_moon(library, rng, parents, arrivals[distinct], vinf[distinct], count)
    found = encounters(library, rng, library.request.scaled(_LAMBERT_ARCS // 3), len(distinct))
    _fan_out(library, rng, found, count // 3)
    return library, stacked([flips, found])


def nudged(request: Request, routes: Chains, rng: np.random.Generator) -> Library:
    """A library that leaves optimised routes by slight burns, at their waypoints."""
    nodes = routes.nodes
    is_free = routes.is_inner & (nodes["kind"] == Kind.WAYPOINT)
    is_free &= nodes["time"][routes.lasts][routes.owner] - nodes["time"] > 3 * DAY
    at = np.flatnonzero(is_free & (nodes["body"] != MOON_NUMBER))
    firsts = routes.firsts[routes.owner[at]]
    library = Library(request, 1, _LONGEST_S)
    library.known = routes.stretches(firsts, at)
    roots = Arcs.roots(
        Origin.KNOWN,
        nodes["time"][firsts],
        nodes["state"][at],
        0 * nodes["burn"][at],
        cost=routes.running_total(routes.dv)[at],
        node_offset=nodes["node_offset"][firsts],
    )
    library.add(roots)
    parents = drawn(rng, np.ones(len(at)), request.scaled(_NUDGES))
    at = at[parents]
    changes = nodes["burn"][at] + random_burns(rng, len(at), *_NUDGE_KM_S)
    arcs = roots.branches(
        Origin.DEEP_SPACE, parents, nodes["time"][at], nodes["state"][at], changes
    )
    # A route can make up for most of such a burn, by changes before it.
    library.fly(arcs._replace(cost=(arcs.cost + roots.cost[parents] + routes.dv[at]) / 2))
    return library


def outbound(outset: Outset, rng: np.random.Generator) -> tuple[Library, Encounters]:
    """The library, and the Lambert arcs from it to the Moon."""
    request = outset.request
    library = Library(request, 1, _LONGEST_S, departure_nodes)
    perigees = library.fly(stacked(departures(outset, rng)), "earth")
    _burn_at_later_perigees(library, outset, perigees, rng)
    first = encounters(library, rng, request.scaled(_LAMBERT_ARCS))
    before_flybys = len(library.arcs.time)
    flips = _fan_out(library, rng, first, request.scaled(_FLYBYS))
    second = encounters(library, rng, request.scaled(_LAMBERT_ARCS // 3), before_flybys)
    _fan_out(library, rng, second, request.scaled(_FLYBYS // 4))
    return library, stacked([first, flips, second])
