"""Gives chains the nodes that suit their paths: one at each close pass, and others between."""

import math

import numpy as np

from perilune.astro.bodies import DAY, EARTH, MOON
from perilune.astro.orientation import norm
from perilune.checks import Flags, Floats, Indices
from perilune.flight.node_records import BODY_NUMBERS, freedom
from perilune.plan.model import FlightModel, tolerances_of
from perilune.plan.nodes import APSIS, BURN
from perilune.plan.plan import SLIGHT_BURN_KM_S
from perilune.search.chains import (
    APART_S,
    EARTH_NUMBER,
    MOON_NUMBER,
    Chains,
    body_places,
    new_nodes,
    picked,
    sides,
)
from perilune.search.selection import ranges
from perilune.solvers.events import Periapsis
from perilune.solvers.shooting import Kind, Records
from perilune.studies.route.request import Request

_CLOSE_KM = {"earth": 7e4, "moon": 2.5e4}  # A nearer periapsis gets a node.
_LET_GO = 1.5  # Times that: a pass that has drifted so far out becomes a waypoint.
_WITH_THE_MOON_KM = 1.2e5  # A nearer waypoint turns with the Moon.
_SAME_PASS_S = {"earth": 3 * 3600.0, "moon": 6 * 3600.0}
_CLEAR_OF_A_PASS_S = {"earth": 3 * 3600.0, "moon": 0.6 * DAY}
_NEXT_TO_A_PASS_S, _LONGEST_GAP_S = 7 * DAY, 24 * DAY
_SAME_POINT = 0.2  # Radians of free fall: nearer waypoints are made one.
_ROUGH = tolerances_of(1e-6, max_steps=300)
_WAYPOINT, _PERIAPSIS = freedom("position", "velocity", *BURN, "time"), freedom(*APSIS, *BURN)


def periapsis_nodes(times: Floats, states: Floats, body: Indices | int, burns: Floats) -> Records:
    return new_nodes(
        len(times), time=times, state=states, body=body, burn=burns, kind=Kind.PASS, free=_PERIAPSIS
    )


def _close_km(bodies: Indices) -> Floats:
    return np.where(bodies == MOON_NUMBER, _CLOSE_KM["moon"], _CLOSE_KM["earth"])


def point_nodes(model: FlightModel, times: Floats, states: Floats, burns: Floats) -> Records:
    """For any states about the Earth."""
    lunar = states - model.body("moon", "earth", times)
    is_lunar = norm(lunar) < _WITH_THE_MOON_KM
    own, bodies = (
        np.where(is_lunar[:, None], lunar, states),
        np.where(is_lunar, MOON_NUMBER, EARTH_NUMBER),
    )
    is_low = norm(own) < 0.4 * _close_km(bodies)
    return new_nodes(
        len(times),
        time=times,
        state=own,
        body=bodies,
        burn=burns,
        kind=np.where(is_low, Kind.PASS, Kind.WAYPOINT),
        free=np.where(is_low, _PERIAPSIS | freedom("path_angle"), _WAYPOINT),
    )


def _are_anchors(nodes: Records) -> Flags:
    is_close = norm(nodes["state"]) < _LET_GO * _close_km(nodes["body"])
    return np.asarray((nodes["kind"] != Kind.WAYPOINT) & is_close)


def _are_apsides(nodes: Records) -> Flags:
    """The anchors, and the apogees that hold a limit on the distance."""
    is_bare = (nodes["kind"] == Kind.PASS) & (nodes["free"] == freedom(*APSIS))
    return np.asarray(_are_anchors(nodes) | is_bare)


def _near_any(
    nodes: Records, owner: Indices, marks: Records, marks_owner: Indices, body: str, reach_s: float
) -> Flags:
    """Whether each node is so near in time to one of the marks at `body`, of its own chain."""
    own = marks["body"] == BODY_NUMBERS[body]
    times = np.sort((marks["time"] + APART_S * marks_owner)[own])
    wanted = nodes["time"] + APART_S * owner
    first, last = np.searchsorted(times, [wanted - reach_s, wanted + reach_s])
    return np.asarray(first < last)


def in_order(chains: Chains) -> Chains:
    """Less the inner nodes that have passed a neighbour. Of two, a waypoint with a slight burn goes
    first, and otherwise the one with the lesser burn."""
    while True:
        nodes, dv = chains.nodes, chains.dv
        worth = dv + 10.0 * ((nodes["kind"] != Kind.WAYPOINT) | (dv > SLIGHT_BURN_KM_S))
        worth[~chains.is_inner] = np.inf
        early = np.flatnonzero((np.diff(nodes["time"]) <= 0) & (np.diff(chains.owner) == 0))
        spare = early + (worth[early + 1] < worth[early])
        if not len(spare := spare[chains.is_inner[spare]]):
            return chains
        kept = np.ones(len(nodes), bool)
        kept[spare] = False
        chains = chains.keeping(kept)


class _Paths:
    """Each node's path, backward and then forward, as far as it holds."""

    def __init__(self, model: FlightModel, chains: Chains, meets: Floats) -> None:
        nodes, self._model, self._chains = chains.nodes, model, chains
        self._starts = np.stack(sides(nodes), axis=1) + body_places(model, nodes)[:, None]
        self._ends = np.column_stack([np.roll(meets, 1), meets])
        self._ends[chains.firsts, 0] = nodes["time"][chains.firsts]
        self._ends[chains.lasts, 1] = nodes["time"][chains.lasts]

    def apsides(self, farthest_km: float) -> tuple[Records, Indices]:
        """The close passes, and the apogees if they are near a limit; and their chains."""
        events = [Periapsis(body) for body in _CLOSE_KM]
        events += [Periapsis("earth", direction=-1)] * math.isfinite(farthest_km)
        times, ends = self._chains.nodes["time"].repeat(2), self._ends.ravel()
        flown = np.flatnonzero(times != ends)
        starts = self._starts.reshape(-1, 6)[flown]
        found = self._model.run(
            "earth", starts, times[flown], ends[flown], events=events, tolerances=_ROUGH
        ).events
        bodies = np.where(found["event"] == 1, MOON_NUMBER, EARTH_NUMBER)
        nodes = periapsis_nodes(found["t"], found["state"], bodies, np.zeros(3))
        nodes["state"] -= body_places(self._model, nodes)
        is_apogee, distance = found["event"] == 2, norm(nodes["state"])
        nodes["free"][is_apogee] = freedom(*APSIS)
        wanted = np.where(is_apogee, distance > 0.7 * farthest_km, distance < _close_km(bodies))
        return picked(nodes, wanted), self._chains.owner[flown[found["case"][wanted]] // 2]

    def waypoints(self, owner: Indices, times: Floats) -> Records:
        chains = self._chains
        meets = np.maximum.accumulate(self._ends[:, 1] + APART_S * chains.owner)
        source = np.minimum(np.searchsorted(meets, times + APART_S * owner), chains.lasts[owner])
        first = chains.nodes["time"][source]
        starts = self._starts[source, (times > first).astype(int)]
        flown = self._model.run("earth", starts, first, times, tolerances=_ROUGH)
        return point_nodes(self._model, times, flown.states, np.zeros(3))


def _retyped(model: FlightModel, chains: Chains) -> Chains:
    loose = np.flatnonzero(chains.is_inner & ~_are_apsides(chains.nodes))
    old, nodes = picked(chains.nodes, loose), chains.nodes.copy()
    states = old["state"] + body_places(model, old)
    nodes[loose] = point_nodes(model, old["time"], states, old["burn"])
    return Chains(nodes, chains.sizes)


def _with_passes(chains: Chains, passes: Records, owner: Indices) -> Chains:
    is_held = _are_apsides(chains.nodes)
    held = picked(chains.nodes, is_held), chains.owner[is_held]
    order = np.lexsort((passes["time"], passes["body"], owner))
    passes, owner = picked(passes, order), owner[order]
    times, is_new = passes["time"] + APART_S * owner, np.zeros(len(passes), bool)
    for body, reach_s in _SAME_PASS_S.items():
        own = np.flatnonzero(passes["body"] == BODY_NUMBERS[body])
        own = own[np.diff(times[own], prepend=-np.inf) > reach_s]
        is_new[own] = ~_near_any(picked(passes, own), owner[own], *held, body, reach_s)
    return chains.adding(picked(passes, is_new), owner[is_new])


def _thinned(chains: Chains) -> Chains:
    """Less the waypoints that crowd a pass, or each other."""
    nodes, is_anchor = chains.nodes, _are_anchors(chains.nodes)
    anchors = picked(nodes, is_anchor), chains.owner[is_anchor]
    crowds = np.zeros(len(nodes), bool)
    for body, reach_s in _CLEAR_OF_A_PASS_S.items():
        crowds |= _near_any(nodes, chains.owner, *anchors, body, reach_s)
    is_spare = chains.is_inner & ~_are_apsides(nodes) & (chains.dv < 5 * SLIGHT_BURN_KM_S)
    chains = chains.keeping(~(crowds & is_spare))

    nodes, is_far = chains.nodes.copy(), chains.is_inner & (chains.nodes["kind"] == Kind.WAYPOINT)
    gm = np.where(nodes["body"] == MOON_NUMBER, MOON.gm, EARTH.gm)
    same_s = _SAME_POINT * np.minimum(norm(nodes["state"]) ** 1.5 / np.sqrt(gm), _LONGEST_GAP_S)
    early = np.flatnonzero(is_far[:-1] & is_far[1:] & (np.diff(nodes["time"]) < same_s[1:]))
    early = early[np.diff(early, prepend=-2) > 1]
    # Both burns go to the place of the larger.
    is_late = chains.dv[early] <= chains.dv[early + 1]
    nodes["state"][early[is_late] + 1, 3:] -= nodes["burn"][early[is_late]]
    nodes["burn"][early + is_late] = nodes["burn"][early] + nodes["burn"][early + 1]
    kept = np.ones(len(nodes), bool)
    kept[early + ~is_late] = False
    return Chains(nodes, chains.sizes).keeping(kept)


def _gaps(chains: Chains) -> tuple[Indices, Floats]:
    """The chains and the times of the waypoints that are missing."""
    gaps = np.flatnonzero(np.diff(chains.owner) == 0)
    is_anchor, times = _are_anchors(chains.nodes), chains.nodes["time"]
    start, end = times[gaps], times[gaps + 1]
    is_short = is_anchor[gaps] & is_anchor[gaps + 1] & (end - start < 2.5 * _NEXT_TO_A_PASS_S)
    middle = is_short & (end - start > 6 * 3600)
    after = ~is_short & is_anchor[gaps] & (end - start > 1.6 * _NEXT_TO_A_PASS_S)
    start = start + after * _NEXT_TO_A_PASS_S
    before = ~is_short & is_anchor[gaps + 1] & (end - start > 1.6 * _NEXT_TO_A_PASS_S)
    end = end - before * _NEXT_TO_A_PASS_S
    counts = np.ceil(np.nan_to_num(end - start) / _LONGEST_GAP_S).astype(int)
    long, step = ranges(np.ones_like(counts), counts)
    evenly = start[long] + (end - start)[long] * step / counts[long]
    which = np.concatenate([gaps[middle], gaps[after], gaps[before], gaps[long]])
    return chains.owner[which], np.r_[(start + end)[middle] / 2, start[after], end[before], evenly]


def meshed(request: Request, chains: Chains, meets: Floats | None = None) -> Chains:
    """`meets` has, for each node, the time up to which its own path holds."""
    if meets is None:
        meets = (chains.nodes["time"] + np.roll(chains.nodes["time"], -1)) / 2
    paths = _Paths(request.model, chains, meets)
    chains = _with_passes(_retyped(request.model, chains), *paths.apsides(request.farthest_km))
    chains = _thinned(in_order(chains))
    owner, times = _gaps(chains)
    return chains.adding(paths.waypoints(owner, times), owner)
