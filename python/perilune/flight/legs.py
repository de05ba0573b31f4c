"""A solved plan as the stretches between its burns."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from perilune.checks import Floats
from perilune.flight.passage import Passage
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node, OnPath
from perilune.plan.paths import Patched, nearest
from perilune.plan.plan import Arc, Plan, Stay
from perilune.plan.spacecraft import Firing


@dataclass(frozen=True, eq=False)
class Leg:
    """A coast or a thrust arc. Each time is flown from the nearest of its anchors."""

    center: str
    start: float
    end: float
    times: Floats
    anchors: Floats
    firing: Firing | None = None

    @property
    def comment(self) -> str:
        return self.firing.description() if self.firing else "Coast"

    def states(self, model: FlightModel, times: Floats) -> Floats:
        thrust = self.firing and self.firing.thrust
        which, found = nearest(self.times, times), np.empty((len(times), 6))
        for i in np.unique(which):
            found[which == i] = model.states(
                self.center, self.anchors[i], float(self.times[i]), times[which == i], thrust
            )
        return found

    def onward(self, model: FlightModel, states: Floats, t0: Floats, t1: Floats) -> Floats:
        """From some of its states to other times."""
        thrust = self.firing and self.firing.thrust
        return model.run(self.center, states, t0, t1, thrust=thrust).states


def coast_leg(center: str, state: Floats, t0: float, t1: float) -> Leg:
    return Leg(center, min(t0, t1), max(t0, t1), np.array([t0]), state[None])


def _patched(node: Node) -> Patched | None:
    return node.path if isinstance(node, OnPath) and isinstance(node.path, Patched) else None


def _along(node: Node, on_path: bool, state: Floats, t0: float, t1: float) -> Leg:
    if on_path and (path := _patched(node)):
        return Leg(path.center, min(t0, t1), max(t0, t1), path.times, path.anchors)
    return coast_leg(node.center, state, t0, t1)


def _arc_legs(
    model: FlightModel, arc: Arc, ends: tuple[Node, Node], left: Passage, reached: Passage
) -> list[Leg]:
    t0, t1 = float(left.time_out), float(reached.time_in)
    if isinstance(arc, Stay):
        return [_along(ends[0], True, left.state_out, t0, t1)]
    outer = [
        coast_leg(ends[0].center, left.state_out, t0, t0 + arc.leaving_s),
        coast_leg(ends[1].center, reached.state_in, t1, t1 - arc.arriving_s),
    ]
    times = np.array([outer[0].end, outer[1].start])
    anchors = [
        leg.states(model, np.array([t]))[0] + model.body(leg.center, arc.center, t)
        for leg, t in zip(outer, times, strict=True)
    ]
    return [outer[0], Leg(arc.center, times[0], times[1], times, np.array(anchors)), outer[1]]


def _merged(first: Leg, second: Leg) -> Leg:
    earlier = first.times < second.times[0]
    times = np.append(first.times[earlier], second.times)
    anchors = np.vstack([first.anchors[earlier], second.anchors])
    return Leg(first.center, first.start, second.end, times, anchors)


def _cut(leg: Leg, longest: float) -> list[Leg]:
    pieces = max(1, math.ceil((leg.end - leg.start) / longest - 1e-6))
    edges = np.linspace(leg.start, leg.end, pieces + 1)
    return [replace(leg, start=start, end=end) for start, end in pairwise(edges)]


def legs_of(plan: Plan, passages: list[Passage]) -> list[Leg]:
    nodes, first, last = plan.nodes, passages[0], passages[-1]
    t0, t1 = float(first.time_in), float(last.time_out)
    start = max(t0 - plan.lead_in_s, plan.earliest)
    legs = [_along(nodes[0], not nodes[0].arrives, first.state_in, t0, min(start, t0))]
    for index, (node, through) in enumerate(zip(nodes, passages, strict=True)):
        if through.firing and node.dv:
            time, state = (
                (through.time_out, through.state_out)
                if node.arrives
                else (through.time_in, through.state_in)
            )
            span = float(through.time_in), float(through.time_out)
            legs.append(Leg(node.center, *span, np.array([time]), state[None], through.firing))
        if index == len(plan.arcs):
            following = [_along(node, node.arrives, last.state_out, t1, t1 + plan.lead_out_s)]
        else:
            ends = node, nodes[index + 1]
            following = _arc_legs(plan.model, plan.arcs[index], ends, through, passages[index + 1])
        following = [leg for leg in following if leg.end > leg.start]
        if following and not node.dv and legs[-1].center == following[0].center:
            following[0] = _merged(legs.pop(), following[0])
        legs += following
    return [piece for leg in legs for piece in _cut(leg, plan.longest_segment_s)]
