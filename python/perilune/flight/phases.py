"""Flies each phase of a plan whose nodes are settled."""

import math
from dataclasses import replace
from functools import singledispatch
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.flight.legs import Leg, coast_leg
from perilune.flight.passage import Passage
from perilune.flight.steered import Optimal, Steered, Stepped
from perilune.flight.thrust_problems import answer, central_problem, extremal_from
from perilune.plan.nodes import Node
from perilune.plan.phases import (
    Coast,
    Drift,
    FiniteBurn,
    GivenThrust,
    GuidedArc,
    Phase,
    Stay,
    ThrustArc,
)
from perilune.plan.plan import Plan
from perilune.solvers.spirals import CRAFT, GAINS, STEP, Outcome, fly_spiral
from perilune.solvers.thrust.search import Search


class Stretch(NamedTuple):
    """A phase's nodes, and how the craft goes through them."""

    plan: Plan
    first: Node
    last: Node
    left: Passage
    reached: Passage
    mass_kg: float  # At its start.

    @property
    def span(self) -> tuple[float, float]:
        return self.left.time_out, self.reached.time_in

    def ends_about(self, center: str) -> tuple[Floats, Floats]:
        (t0, t1), place = self.span, self.plan.model.body
        return (
            self.left.state_out + place(self.first.center, center, t0),
            self.reached.state_in + place(self.last.center, center, t1),
        )


def _along(node: Node, on_path: bool, state: Floats, t0: float, t1: float) -> Leg:
    if on_path and node.path and (path := node.path.patched):
        return Leg(path.center, min(t0, t1), max(t0, t1), path.times, path.anchors)
    return coast_leg(node.center, state, t0, t1)


@singledispatch
def flown(phase: Phase, stretch: Stretch) -> list[Leg]:
    """A new kind of phase registers how it is flown."""
    raise NotImplementedError


@flown.register
def _(phase: Coast, stretch: Stretch) -> list[Leg]:
    model, (t0, t1) = stretch.plan.model, stretch.span
    leaving = coast_leg(stretch.first.center, stretch.left.state_out, t0, t0 + phase.leaving_s)
    arriving = coast_leg(stretch.last.center, stretch.reached.state_in, t1, t1 - phase.arriving_s)
    times = np.array([leaving.end, arriving.start])
    anchors = [
        leg.states(model, np.array([t]))[0] + model.body(leg.center, phase.center, t)
        for leg, t in zip((leaving, arriving), times, strict=True)
    ]
    return [leaving, Leg(phase.center, times[0], times[1], times, np.array(anchors)), arriving]


@flown.register
def _(phase: Stay, stretch: Stretch) -> list[Leg]:
    node = stretch.first if stretch.first.path else stretch.last
    return [_along(node, True, stretch.left.state_out, *stretch.span)]


@flown.register
def _(phase: Drift, stretch: Stretch) -> list[Leg]:
    (first, last), (t0, t1) = stretch.ends_about(phase.center), stretch.span
    if phase.is_backward:
        return [coast_leg(phase.center, last, t1, t0)]
    return [coast_leg(phase.center, first, t0, t1)]


@flown.register
def _(phase: FiniteBurn, stretch: Stretch) -> list[Leg]:
    first, _ = stretch.ends_about(phase.center)
    return [replace(coast_leg(phase.center, first, *stretch.span), firing=phase.firing)]


@flown.register
def _(phase: ThrustArc, stretch: Stretch) -> list[Leg]:
    craft, (t0, t1) = stretch.plan.craft.given(stretch.mass_kg), stretch.span
    forces = stretch.plan.model.tabulated(
        phase.center, (t0, t0 + (t1 - t0) * (3 if phase.least_time else 1))
    )
    problem = central_problem(
        forces,
        *stretch.ends_about(phase.center),
        (t0, t1),
        craft,
        sunlit_km=phase.sunlit_km,
        length_km=phase.length_km,
    )
    search = Search(replace(problem, least_time=phase.least_time), phase.revolutions)
    if phase.costates:
        with np.errstate(all="ignore"):
            search.near(extremal_from(phase.costates, search.problem))
    if not search.best:
        search.run()
    control = answer(search, problem.length, problem.time, phase.has_fixed_end)
    return [Optimal.of(phase.center, control, craft)]


@flown.register
def _(phase: GuidedArc, stretch: Stretch) -> list[Leg]:
    plan, (t0, t1), steps = stretch.plan, stretch.span, phase.steps
    if steps is None:
        first, _ = stretch.ends_about(phase.center)
        start, parts = np.array([(t0, first, stretch.mass_kg, phase.dark_since)], CRAFT), []
        for guidance, gains in phase.laws:
            end, own = fly_spiral(guidance.stage(plan.model, plan.craft), start, gains.view(GAINS))
            if end["outcome"][0] != Outcome.ARRIVED:
                raise ConvergenceError("in these forces the steering law does not reach its goal")
            start = end["last"]
            parts.append(own)
        steps, t1 = np.concatenate(parts), float(start["t"][0])
    return [Stepped.of(phase.center, steps, t1, plan.craft)]


@flown.register
def _(phase: GivenThrust, stretch: Stretch) -> list[Leg]:
    steps = np.ascontiguousarray(phase.steps).view(STEP).ravel()
    return [Stepped.of(phase.center, steps, stretch.span[1], stretch.plan.craft)]


def _merged(first: Leg, second: Leg) -> Leg:
    earlier = first.times < second.times[0]
    times = np.append(first.times[earlier], second.times)
    anchors = np.vstack([first.anchors[earlier], second.anchors])
    return Leg(first.center, first.start, second.end, times, anchors)


def _cut(leg: Leg, longest: float) -> list[Leg]:
    pieces = max(1, math.ceil((leg.end - leg.start) / longest - 1e-6))
    edges = np.linspace(leg.start, leg.end, pieces + 1)
    return [replace(leg, start=start, end=end) for start, end in pairwise(edges)]


def _burn_leg(node: Node, through: Passage) -> list[Leg]:
    if not (through.firing and node.dv):
        return []
    span = through.time_in, through.time_out
    time, state = (span[1], through.state_out) if node.arrives else (span[0], through.state_in)
    return [Leg(node.center, *span, np.array([time]), state[None], through.firing)]


def legs_of(plan: Plan, passages: list[Passage]) -> list[Leg]:
    nodes, first, last = plan.nodes, passages[0], passages[-1]
    t0, t1, mass_kg = first.time_in, last.time_out, plan.craft.mass_kg
    start = max(t0 - plan.lead_in_s, plan.earliest)
    legs = [_along(nodes[0], not nodes[0].arrives, first.state_in, t0, min(start, t0))]
    for index, (node, through) in enumerate(zip(nodes, passages, strict=True)):
        legs += _burn_leg(node, through)
        if index == len(plan.phases):
            following = [_along(node, node.arrives, last.state_out, t1, t1 + plan.lead_out_s)]
        else:
            ends = node, nodes[index + 1], through, passages[index + 1]
            following = flown(plan.phases[index], Stretch(plan, *ends, mass_kg))
        following = [leg for leg in following if leg.end > leg.start]
        if following and isinstance(following[-1], Steered):
            mass_kg = following[-1].final_mass_kg
        elif following and not (node.dv or plan.is_prescribed) and _go_on(legs[-1], following[0]):
            following[0] = _merged(legs.pop(), following[0])
        legs += following
    return [piece for leg in legs for piece in _cut(leg, plan.longest_segment_s)]


def _go_on(first: Leg, second: Leg) -> bool:
    """Whether they are one coast."""
    return first.center == second.center and not isinstance(first, Steered) and not first.firing
