"""The library of ways out from the drop-off: departures, later burns at perigee, and flybys."""

from collections.abc import Sequence

import numpy as np

from perilune.astro.bodies import DAY, EARTH, MOON
from perilune.astro.conics import asymptote, c3_of
from perilune.astro.orientation import norm
from perilune.checks import Floats, Indices
from perilune.plan.nodes import Node, hyperbola_periapsis
from perilune.search.pareto import regret
from perilune.search.selection import drawn, key_of, stacked
from perilune.studies.route.departures import apogees, burning, departures, to_apogee
from perilune.studies.route.encounters import Encounters, encounters
from perilune.studies.route.library import Arcs, Library, Origin
from perilune.studies.route.problem import Problem
from perilune.studies.route.request import Request
from perilune.sweeps.best_rows import cheapest

_LONGEST_S = 110 * DAY
_BRANCHES, _FLYBYS, _LAMBERT_ARCS = 1000, 10_000, 300_000
_WIDEST_FLYBY_KM = 3e4
_FAST_C3 = 0.1  # A slower pass of the Moon is no hyperbola to speak of.
_FLYBY_WORTH_KM_S = 0.04  # A way to the Moon that costs so much more is tried a third as often.
_LOW_PERIGEE_KM = 4e4  # From the centre. A burn is worth more here than in deep space.


def _burn_at_later_perigees(library: Library, problem: Problem, rng: np.random.Generator) -> None:
    marks = library.perigees
    radius, cost = norm(marks.state), library.arcs.cost[marks.arc]
    weights = (radius < _LOW_PERIGEE_KM) * (radius > EARTH.radius_km)
    marks = marks.at(drawn(rng, weights * np.exp((cost.min(initial=9) - cost) / 0.05), _BRANCHES))
    changes = to_apogee(marks.state, apogees(problem, rng.random(len(marks.time))))
    library.add(library.arcs.branches(Origin.PERIGEE, *marks, changes))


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
    library.add(library.arcs.branches(Origin.PERILUNE, parents, times, states, 0 * poles))


def _fan_out(library: Library, rng: np.random.Generator, meetings: Encounters, count: int) -> None:
    arcs = library.arcs
    leaves = arcs.root_time[meetings.arc]
    keys = key_of(
        leaves // (2 * DAY), meetings.arrival // DAY, arcs.node_offset[meetings.arc] // 0.5
    )
    meetings = meetings.at(cheapest(meetings.cost, len(keys), keys))
    weights = _worth(library.request, meetings.arrival, meetings.cost)
    chosen, which = np.unique(drawn(rng, weights, count), return_inverse=True)
    if not len(chosen):
        return
    meetings, parents = meetings.at(chosen), arcs.at(meetings.arc[chosen])
    aimed = arcs.branches(
        Origin.DEEP_SPACE, meetings.arc, meetings.time, meetings.state, meetings.burn
    )
    at_root = (meetings.time == parents.time) & (parents.parent < 0)
    aimed = stacked([aimed.at(~at_root), burning(parents.at(at_root), meetings.burn[at_root])])
    numbers = len(arcs.time) + np.argsort(np.argsort(at_root, kind="stable"))
    library.add(aimed, flown=False)
    _add_flybys(library, rng, numbers[which], meetings.arrival[which], meetings.vinf[which])


def onward(
    problem: Problem, routes: Sequence[tuple[Node, ...]], rng: np.random.Generator
) -> tuple[Library, Encounters] | None:
    """A library that starts from each meeting with the Moon of routes that are already optimised.
    They know ways there that no Lambert arc shows."""
    beginnings, times, incoming = [], [], []
    for nodes in routes:
        for index, node in enumerate(nodes):
            before = node.state - np.r_[0, 0, 0, node.burn * node.arrives]
            is_fast = node.is_pass and node.body == "moon" and c3_of(before, "moon") > _FAST_C3
            if is_fast and (early := tuple(n for n in nodes[:index] if n.time < node.time - DAY)):
                beginnings.append(early)
                times.append(node.time)
                incoming.append(before)
    if not beginnings:
        return None
    arrivals, states = np.array(times), np.array(incoming)
    costs = np.array([sum(node.dv for node in nodes) for nodes in beginnings])
    vinf = np.sqrt(c3_of(states, "moon"))[:, None] * asymptote(states, MOON.gm, outgoing=False)
    distinct = cheapest(costs, len(costs), key_of(arrivals // DAY, *(vinf // 0.25).T))
    worth = _worth(problem.request, arrivals[distinct], costs[distinct])
    if not len(which := drawn(rng, worth, _FLYBYS)):
        return None
    library = Library(problem.request, 1, _LONGEST_S, problem.request.deadline)
    library.beginnings = [beginnings[i] for i in distinct]
    firsts = np.array([(nodes[0].time, nodes[0].node_offset) for nodes in library.beginnings])
    roots = Arcs.roots(
        Origin.BEGINNING,
        firsts[:, 0],
        states[distinct],
        0 * vinf[distinct],
        cost=costs[distinct],
        node_offset=firsts[:, 1],
    )
    library.add(roots, flown=False)
    _add_flybys(library, rng, which, arrivals[distinct][which], vinf[distinct][which])
    found = encounters(library, rng, _LAMBERT_ARCS // 3, len(distinct))
    _fan_out(library, rng, found, _FLYBYS // 3)
    return library, found


def outbound(problem: Problem, rng: np.random.Generator) -> tuple[Library, Encounters]:
    """The library, and the Lambert arcs from it to the Moon."""
    library = Library(problem.request, 1, _LONGEST_S, problem.request.deadline)
    library.add(stacked(departures(problem, rng)))
    _burn_at_later_perigees(library, problem, rng)
    first, before_flybys = encounters(library, rng, _LAMBERT_ARCS), len(library.arcs.time)
    _fan_out(library, rng, first, _FLYBYS)
    second = encounters(library, rng, _LAMBERT_ARCS // 3, before_flybys)
    _fan_out(library, rng, second, _FLYBYS // 4)
    return library, stacked([first, second])
