"""The first burns to try, spread evenly over their times, sizes and places."""

import math

import numpy as np

from perilune.astro.bodies import DAY, EARTH
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.flight.node_records import freedom
from perilune.plan.nodes import BURN, with_node_offset
from perilune.search.chains import new_nodes
from perilune.search.selection import evenly_spread, stacked
from perilune.solvers.shooting import Kind, Records
from perilune.studies.route.library import Arcs, Origin
from perilune.studies.route.outset import COAST, ENVELOPE, Outset
from perilune.studies.route.request import Request

_LOWEST_APOGEE_KM, _HIGHEST_APOGEE_KM = 3.0e5, 1.8e6
_LOWEST_LOOP_KM = 7e4  # In a hurry, the plane is turned at the top of a low loop.
_DEPARTURES = 5000  # For each of the things that are free: size and time, place, node.
_NUDGES = 2500  # Small burns in any direction, for a craft that is already on its way.
_SHARP_PERIGEE = 0.3  # Over this eccentricity, a burn far from the perigee is seldom worth trying.


def apogees(outset: Outset, shares: Floats) -> Floats:
    highest = min(_HIGHEST_APOGEE_KM, outset.request.farthest_km)
    lowest = min(_LOWEST_LOOP_KM if outset.request.is_hurried else _LOWEST_APOGEE_KM, 0.9 * highest)
    return np.asarray(lowest * (highest / lowest) ** shares)


def to_apogee(states: Floats, apogees_km: Floats) -> Floats:
    """The tangential burn that gives each state the energy of such an orbit."""
    radius = norm(states)
    speed = np.sqrt(2 * EARTH.gm * (1 / radius - 1 / (radius + apogees_km)))
    return np.asarray((speed - norm(states[:, 3:]))[:, None] * unit(states[:, 3:]))


def _from_envelope(
    outset: Outset, times: Floats, phases: Floats, node_offsets: Floats, apogees_km: Floats
) -> Arcs:
    parking = outset.parking
    assert parking.envelope
    times = np.clip(times, parking.looping_from, parking.looping_until)
    states = with_node_offset(parking.envelope.states(parking.model, times, phases), node_offsets)
    waiting = parking.lift_km_s(parking.shortfall_km(times))
    waiting += outset.climb_loss.by(times) if outset.climb_loss else 0.0
    change = to_apogee(states, apogees_km)
    return Arcs.roots(
        Origin.ENVELOPE, times, states, change, phase=phases, node_offset=node_offsets, cost=waiting
    )


def _from_coast(outset: Outset, times: Floats, node_offsets: Floats) -> Arcs:
    parking = outset.parking
    times = np.clip(times, parking.ready, parking.last_chance)
    states = with_node_offset(parking.coast.at(times), node_offsets)
    return Arcs.roots(
        Origin.COAST, times, states, np.zeros((len(times), 3)), node_offset=node_offsets
    )


def departure_nodes(request: Request, arcs: Arcs) -> Records:
    """Of arcs that are all of one origin."""
    is_smooth = bool((arcs.origin == Origin.ENVELOPE).any())
    own = ["phase"] * is_smooth + ["node_offset"] * request.any_node
    return new_nodes(
        len(arcs.time),
        kind=Kind.ON_PATH,
        path=ENVELOPE if is_smooth else COAST,
        time=arcs.time,
        state=arcs.state,
        burn=arcs.change,
        phase=arcs.phase,
        node_offset=arcs.node_offset,
        free=freedom(*BURN, "time", *own),
    )


def points_anywhere(outset: Outset, rng: np.random.Generator, count: int) -> Arcs:
    """With no burn, all round the orbit. An envelope's are at its apsides too."""
    parking, (when, where, node) = outset.parking, evenly_spread(rng, count, 3).T
    last, found = min(outset.request.deadline, parking.last_chance), []
    offsets = _node_offsets(outset, node)
    if parking.envelope and parking.looping_from < last:
        times = parking.looping_from + (last - parking.looping_from) * when**1.5
        phases = math.tau * (where - np.sin(2 * math.tau * where) / (2 * math.tau))
        arcs = _from_envelope(outset, times, phases, offsets, np.full(count, _LOWEST_APOGEE_KM))
        found.append(arcs.burning(0 * arcs.change))
        last = parking.looping_from
    if not (found and parking.climb_s):
        found.append(_from_coast(outset, parking.ready + (last - parking.ready) * when, offsets))
    return stacked(found)


def _node_offsets(outset: Outset, shares: Floats) -> Floats:
    return math.tau * shares * outset.request.any_node


def _off_perigee(outset: Outset, shares: Floats) -> Floats:
    """Angles from the perigee, which crowd about it as far as that saves dv."""
    centred = 2 * shares - 1
    return math.pi * (centred if outset.parking.eccentricity < _SHARP_PERIGEE else centred**3 / 4)


def departures(outset: Outset, rng: np.random.Generator) -> list[Arcs]:
    parking, request = outset.parking, outset.request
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
        phases, node_offsets = _off_perigee(outset, where), _node_offsets(outset, node)
        found.append(_from_envelope(outset, times, phases, node_offsets, apogees(outset, size)))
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
        outset, passes[(when * len(passes)).astype(int)], _node_offsets(outset, node)
    )
    sweep_s = np.minimum(norm(arcs.state) / norm(arcs.state[:, 3:]), DAY)
    arcs = _from_coast(outset, arcs.time + sweep_s * _off_perigee(outset, where), arcs.node_offset)
    found.append(arcs.burning(to_apogee(arcs.state, apogees(outset, size))))
    if parking.is_slow:
        when, _, _, node = evenly_spread(rng, spread * _NUDGES, 4).T
        times = parking.ready + min(last - parking.ready, 60 * DAY) * when**3
        arcs = _from_coast(outset, times, _node_offsets(outset, node))
        found.append(arcs.burning(random_burns(rng, len(times), 1e-3, 0.25)))
    return found


def random_burns(rng: np.random.Generator, count: int, least: float, most: float) -> Floats:
    sizes = least * (most / least) ** rng.random(count)
    return sizes[:, None] * unit(rng.normal(size=(count, 3)))
