"""The first burns to try, spread evenly over their times, sizes and places."""

import math

import numpy as np

from perilune.astro.bodies import DAY, EARTH
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.plan.nodes import with_node_offset
from perilune.search.selection import evenly_spread
from perilune.studies.route.library import Arcs, Origin
from perilune.studies.route.problem import Problem

_LOWEST_APOGEE_KM, _HIGHEST_APOGEE_KM = 3.0e5, 1.8e6
_LOWEST_LOOP_KM = 7e4  # In a hurry, the plane is turned at the top of a low loop.
_DEPARTURES = 5000  # For each of the things that are free: size and time, place, node.
_NUDGES = 2500  # Small burns in any direction, for a craft that is already on its way.
_SHARP_PERIGEE = 0.3  # Over this eccentricity, a burn far from the perigee is seldom worth trying.


def apogees(problem: Problem, shares: Floats) -> Floats:
    highest = min(_HIGHEST_APOGEE_KM, problem.request.farthest_km)
    lowest = min(
        _LOWEST_LOOP_KM if problem.request.is_hurried else _LOWEST_APOGEE_KM, 0.9 * highest
    )
    return np.asarray(lowest * (highest / lowest) ** shares)


def to_apogee(states: Floats, apogees_km: Floats) -> Floats:
    """The tangential burn that gives each state the energy of such an orbit."""
    radius = norm(states)
    speed = np.sqrt(2 * EARTH.gm * (1 / radius - 1 / (radius + apogees_km)))
    return np.asarray((speed - norm(states[:, 3:]))[:, None] * unit(states[:, 3:]))


def _from_envelope(
    problem: Problem, times: Floats, phases: Floats, node_offsets: Floats, apogees_km: Floats
) -> Arcs:
    parking = problem.parking
    assert parking.envelope
    times = np.clip(times, parking.looping_from, parking.looping_until)
    states = with_node_offset(parking.envelope.states(parking.model, times, phases), node_offsets)
    waiting = parking.lift_km_s(parking.shortfall_km(times))
    waiting += problem.climb_loss.by(times) if problem.climb_loss else 0.0
    change = to_apogee(states, apogees_km)
    return Arcs.roots(
        Origin.ENVELOPE, times, states, change, phase=phases, node_offset=node_offsets, cost=waiting
    )


def _from_coast(problem: Problem, times: Floats, node_offsets: Floats) -> Arcs:
    parking = problem.parking
    times = np.clip(times, parking.ready, parking.last_chance)
    states = with_node_offset(parking.coast.at(times), node_offsets)
    return Arcs.roots(
        Origin.COAST, times, states, np.zeros((len(times), 3)), node_offset=node_offsets
    )


def burning(arcs: Arcs, changes: Floats) -> Arcs:
    return arcs._replace(change=changes, cost=arcs.cost - norm(arcs.change) + norm(changes))


def _node_offsets(problem: Problem, shares: Floats) -> Floats:
    return math.tau * shares * problem.request.any_node


def _off_perigee(problem: Problem, shares: Floats) -> Floats:
    """Angles from the perigee, which crowd about it as far as that saves dv."""
    centred = 2 * shares - 1
    return math.pi * (centred if problem.parking.eccentricity < _SHARP_PERIGEE else centred**3 / 4)


def departures(problem: Problem, rng: np.random.Generator) -> list[Arcs]:
    parking, request = problem.parking, problem.request
    spread = 1 + (parking.eccentricity < _SHARP_PERIGEE) + request.any_node
    found = []
    last = min(
        request.deadline - min(2 * DAY, (request.deadline - parking.ready) / 2), parking.last_chance
    )
    if parking.envelope and parking.looping_from < last:
        count = round(spread * _DEPARTURES * min(1, (last - parking.ready) / (100 * DAY)) ** 0.5)
        when, size, where, node = evenly_spread(rng, count, 4).T
        # An early departure has more routes open to it.
        times = parking.looping_from + (last - parking.looping_from) * when**1.3
        phases, node_offsets = _off_perigee(problem, where), _node_offsets(problem, node)
        found.append(_from_envelope(problem, times, phases, node_offsets, apogees(problem, size)))
        last = parking.looping_from
    if parking.climb_s:
        return found
    coast = parking.coast
    passes = coast.periapsis_times[
        (coast.periapsis_times < last) & (coast.periapsis_times > parking.ready)
    ]
    passes = np.append(parking.ready, passes[:8])
    when, size, where, node = evenly_spread(rng, spread * 150 * len(passes), 4).T
    arcs = _from_coast(
        problem, passes[(when * len(passes)).astype(int)], _node_offsets(problem, node)
    )
    sweep_s = np.minimum(norm(arcs.state) / norm(arcs.state[:, 3:]), DAY)
    arcs = _from_coast(
        problem, arcs.time + sweep_s * _off_perigee(problem, where), arcs.node_offset
    )
    found.append(burning(arcs, to_apogee(arcs.state, apogees(problem, size))))
    if parking.is_slow:
        when, _, _, node = evenly_spread(rng, spread * _NUDGES, 4).T
        times = parking.ready + min(last - parking.ready, 60 * DAY) * when**3
        arcs = _from_coast(problem, times, _node_offsets(problem, node))
        found.append(burning(arcs, random_burns(rng, len(times), 1e-3, 0.25)))
    return found


def random_burns(rng: np.random.Generator, count: int, least: float, most: float) -> Floats:
    sizes = least * (most / least) ** rng.random(count)
    return sizes[:, None] * unit(rng.normal(size=(count, 3)))
