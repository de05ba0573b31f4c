"""Gives plans the nodes that suit their paths: one at each close pass, and others between."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.plan.model import tolerances_of
from perilune.plan.nodes import APSIS, BURN, Node, Pass, Waypoint
from perilune.plan.plan import SLIGHT_BURN_KM_S
from perilune.solvers.events import Periapsis
from perilune.studies.route.request import Request

_CLOSE_KM = {"earth": 7e4, "moon": 2.5e4}  # A nearer periapsis gets a node.
_LET_GO = 1.5  # Times that: a pass that has drifted so far out becomes a waypoint.
_WITH_THE_MOON_KM = 1.2e5  # A nearer waypoint turns with the Moon.
_SAME_PASS_S = {"earth": 3 * 3600.0, "moon": 6 * 3600.0}
_CLEAR_OF_A_PASS_S = {"earth": 3 * 3600.0, "moon": 0.6 * DAY}
_NEXT_TO_A_PASS_S, _LONGEST_GAP_S = 7 * DAY, 24 * DAY
_SAME_POINT = 0.2  # Radians of free fall: nearer waypoints are made one.
_ROUGH = tolerances_of(1e-8)
WAYPOINT = ("position", "velocity", *BURN, "time")


class Sketch(NamedTuple):
    """Nodes, and for each gap the time up to which the earlier one's path holds."""

    nodes: Sequence[Node]
    meets: Sequence[float]

    @classmethod
    def of(cls, nodes: Sequence[Node]) -> "Sketch":
        return cls(nodes, [(a.time + b.time) / 2 for a, b in pairwise(nodes)])


def pass_node(time: float, state: Floats, body: str, burn: Floats | None = None) -> Pass:
    burn = np.zeros(3) if burn is None else burn
    return Pass(time=time, state=state, body=body, burn=burn, free=(*APSIS, *BURN))


def point_node(time: float, state: Floats, moon: Floats, burn: Floats) -> Node:
    """For any state about the Earth."""
    lunar = math.dist(state[:3], moon[:3])
    body, own = ("moon", state - moon) if lunar < _WITH_THE_MOON_KM else ("earth", state)
    if math.hypot(*own[:3]) < 0.4 * _CLOSE_KM[body]:
        return Pass(time=time, state=own, body=body, burn=burn, free=(*APSIS, "path_angle", *BURN))
    return Waypoint(time=time, state=own, body=body, burn=burn, free=WAYPOINT)


def _is_anchor(node: Node) -> bool:
    return not node.is_far and math.hypot(*node.state[:3]) < _LET_GO * _CLOSE_KM[node.body]


def _is_apogee(node: Node) -> bool:
    return node.is_pass and node.free == APSIS and not _is_anchor(node)


def _fill(first: Node, last: Node) -> list[float]:
    """The times of the waypoints that a gap needs."""
    start, end, times = first.time, last.time, []
    if _is_anchor(first) and _is_anchor(last) and end - start < 2.5 * _NEXT_TO_A_PASS_S:
        return [(start + end) / 2] if end - start > 6 * 3600 else []
    if _is_anchor(first) and end - start > 1.6 * _NEXT_TO_A_PASS_S:
        times.append(start := start + _NEXT_TO_A_PASS_S)
    if _is_anchor(last) and end - start > 1.6 * _NEXT_TO_A_PASS_S:
        times.append(end := end - _NEXT_TO_A_PASS_S)
    count = math.ceil((end - start) / _LONGEST_GAP_S)
    return times + [start + (end - start) * i / count for i in range(1, count)]


def _can_merge(earlier: Node, later: Node) -> bool:
    if not (earlier.is_far and later.is_far):
        return False
    sweep_s = math.hypot(*later.state[:3]) ** 1.5 / math.sqrt(BODIES[later.body].gm)
    return later.time - earlier.time < _SAME_POINT * min(sweep_s, _LONGEST_GAP_S)


def _merged(earlier: Node, later: Node) -> Node:
    """Both burns at the place of the larger."""
    burn = earlier.burn + later.burn
    if earlier.dv > later.dv:
        return replace(earlier, burn=burn)
    return replace(later, state=later.state - np.r_[0, 0, 0, earlier.burn], burn=burn)


def _with_passes(nodes: Sequence[Node], passes: list[Pass]) -> list[Node]:
    first, *inner, last = nodes
    for new in passes:
        near = [n for n in (first, *inner, last) if abs(n.time - new.time) < _SAME_PASS_S[new.body]]
        if not any(
            (_is_anchor(node) or _is_apogee(node)) and node.body == new.body for node in near
        ):
            inner.append(new)
    anchors = [node for node in (first, *inner, last) if _is_anchor(node)]
    kept: list[Node] = []
    for node in sorted(inner, key=lambda node: node.time):
        if not _is_anchor(node) and not _is_apogee(node):
            crowds = any(abs(node.time - a.time) < _CLEAR_OF_A_PASS_S[a.body] for a in anchors)
            if crowds and node.dv < 5 * SLIGHT_BURN_KM_S:
                continue
            if kept and _can_merge(kept[-1], node):
                node = _merged(kept.pop(), node)
        kept.append(node)
    return [first, *kept, last]


def _apsides(request: Request, starts: Floats, t0: Floats, t1: Floats) -> list[tuple[int, Pass]]:
    """The close passes of each arc, and its apogees if they are near a limit."""
    events = [Periapsis(body) for body in _CLOSE_KM]
    events += [Periapsis("earth", direction=-1)] * math.isfinite(request.farthest_km)
    found = request.model.run("earth", starts, t0, t1, events=events, tolerances=_ROUGH).events
    nodes = []
    for number, event in enumerate(events):
        these, body = found[found["event"] == number], str(event.body)
        states = these["state"] - request.model.body(body, "earth", these["t"])
        is_apogee = event.direction < 0
        wanted = (
            norm(states) > 0.7 * request.farthest_km
            if is_apogee
            else norm(states) < _CLOSE_KM[body]
        )
        for half, time, state in zip(
            these["case"][wanted], these["t"][wanted], states[wanted], strict=True
        ):
            node = pass_node(float(time), state, body)
            nodes.append((int(half), replace(node, free=APSIS) if is_apogee else node))
    return nodes


def meshed(request: Request, sketches: Sequence[Sketch]) -> list[tuple[Node, ...]]:
    model = request.model
    nodes = [node for sketch in sketches for node in sketch.nodes]
    times = np.array([node.time for node in nodes])
    moon = model.body("moon", "earth", times)
    own = np.array([node.state for node in nodes])
    own += moon * np.array([node.body == "moon" for node in nodes])[:, None]
    burns = np.pad([node.burn for node in nodes], ((0, 0), (3, 0)))
    arrives = np.array([node.arrives for node in nodes])[:, None]
    # Each node's path is flown backward, and then forward, as far as it holds.
    starts = np.stack([own - arrives * burns, own + ~arrives * burns], axis=1).reshape(-1, 6)
    ends = np.concatenate(
        [np.repeat([s.nodes[0].time, *s.meets, s.nodes[-1].time], 2)[1:-1] for s in sketches]
    )
    firsts = np.cumsum([0, *(2 * len(sketch.nodes) for sketch in sketches)])
    passes: list[list[Pass]] = [[] for _ in sketches]
    for half, node in _apsides(request, starts, times.repeat(2), ends):
        passes[int(np.searchsorted(firsts, half, "right")) - 1].append(node)

    chains, wanted = [], []
    for number, sketch in enumerate(sketches):
        first = firsts[number] // 2
        inner = [
            node
            if _is_anchor(node) or _is_apogee(node)
            else point_node(node.time, own[i], moon[i], node.burn)
            for i, node in enumerate(sketch.nodes[1:-1], first + 1)
        ]
        chains.append(_with_passes([sketch.nodes[0], *inner, sketch.nodes[-1]], passes[number]))
        for time in (t for pair in pairwise(chains[-1]) for t in _fill(*pair)):
            source = first + int(np.searchsorted(sketch.meets, time))
            wanted.append((number, 2 * source + (time > times[source]), time))
    if wanted:
        numbers, halves, new_times = map(np.array, zip(*wanted, strict=True))
        flown = model.run("earth", starts[halves], times[halves // 2], new_times, tolerances=_ROUGH)
        moons = model.body("moon", "earth", new_times)
        for number, time, state, place in zip(numbers, new_times, flown.states, moons, strict=True):
            chains[number].append(point_node(float(time), state, place, np.zeros(3)))
    return [tuple(sorted(chain, key=lambda node: node.time)) for chain in chains]
