"""Routes under way in the search, as plans."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY
from perilune.plan.constraints import Constraint
from perilune.plan.nodes import BURN, Node, OnPath
from perilune.plan.plan import Plan
from perilune.plan.quantities import Distance, Time
from perilune.studies.route.library import Arcs, Library, Origin
from perilune.studies.route.mesh import Sketch, meshed, pass_node, point_node
from perilune.studies.route.parking import Envelope
from perilune.studies.route.problem import Problem
from perilune.studies.route.request import Request
from perilune.studies.route.seeds import Seeds

_WELL_WITHIN = 0.9995  # A node is near the farthest point, and not quite on it.


class Candidate(NamedTuple):
    nodes: tuple[Node, ...]
    deadline: float  # Its own. The trade is made of the best routes under each of several.
    cost: float = np.inf  # With its defects closed, and its wait paid for.

    @property
    def arrival(self) -> float:
        return self.nodes[-1].time


def distance_constraints(request: Request, nodes: Sequence[Node]) -> list[Constraint]:
    return [
        Constraint("max_distance_km", Distance(), index, high=_WELL_WITHIN * request.farthest_km)
        for index, node in enumerate(nodes)
        if node.body == "earth" and math.hypot(*node.state[:3]) > 0.5 * request.farthest_km
    ]


def with_burns(nodes: Sequence[Node], most: float, least_km_s: float = 0.0) -> tuple[Node, ...]:
    """With only the largest burns. The first and the last are always kept."""
    inner = sorted(range(1, len(nodes) - 1), key=lambda index: -nodes[index].dv)
    dropped = {i for rank, i in enumerate(inner) if rank >= most - 2 or nodes[i].dv <= least_km_s}
    return tuple(coasting(node) if i in dropped else node for i, node in enumerate(nodes))


def coasting(node: Node) -> Node:
    """Away from a pass, its time matters only to its burn."""
    return node.coasting() if node.is_pass else node.coasting().holding("time")


def plan_of(problem: Problem, candidate: Candidate) -> Plan:
    request, parking, nodes = problem.request, problem.parking, candidate.nodes
    first, last = nodes[0], len(nodes) - 1
    window = parking.ready, parking.last_chance
    if isinstance(first.path, Envelope):
        window = parking.looping_from, parking.looping_until
    constraints = (
        Constraint("checkout_days", Time(), 0, *window),
        Constraint("within_days", Time(), last, high=candidate.deadline),
        *problem.destination.constraints(last),
        *distance_constraints(request, nodes),
    )
    return Plan(
        name=parking.name,
        model=request.model,
        nodes=nodes,
        constraints=constraints,
        floors=problem.floors,
    )


def _node(problem: Problem, arc: Arcs, sense: int) -> Node:
    model, parking, time = problem.request.model, problem.parking, float(arc.time)
    if arc.origin == Origin.ARRIVAL:
        return problem.destination.arrival(model, arc)
    if arc.origin in (Origin.COAST, Origin.ENVELOPE):
        smooth = arc.origin == Origin.ENVELOPE
        return OnPath(
            path=parking.envelope if smooth and parking.envelope else parking.coast,
            time=time,
            state=arc.state,
            burn=arc.change,
            phase=float(arc.phase),
            node_offset=float(arc.node_offset),
            free=(
                *BURN,
                "time",
                *["phase"] * int(smooth),
                *["node_offset"] * problem.request.any_node,
            ),
        )
    moon = model.body("moon", "earth", time)
    before, burn = (
        (arc.state, arc.change)
        if sense > 0
        else (arc.state + np.r_[0, 0, 0, arc.change], -arc.change)
    )
    if arc.origin == Origin.DEEP_SPACE:
        return point_node(time, before, moon, burn)
    lunar = arc.origin == Origin.PERILUNE
    return pass_node(time, before - moon * lunar, "moon" if lunar else "earth", burn)


def branch_nodes(problem: Problem, library: Library, arc: int, sense: int) -> list[Node]:
    """In the order of time."""
    root, *branches = library.lineage(arc)
    if library.arcs.origin[root] == Origin.BEGINNING:
        nodes = list(library.beginnings[root])
    else:
        nodes = [_node(problem, library.arcs.at(root), sense)]
    return (nodes + [_node(problem, library.arcs.at(i), sense) for i in branches])[::sense]


def _handover(earlier: Node, later: Node) -> float:
    """A flyby that was guessed from a conic is true only of its own last days."""
    if later.is_pass and later.body == "moon":
        return max(later.time - 2 * DAY, (earlier.time + later.time) / 2)
    return later.time


def sketches_of(
    problem: Problem, outbound: Library, inbound: Library, seeds: Seeds, rng: np.random.Generator
) -> list[Sketch]:
    request, sketches = problem.request, []
    moons = request.model.body("moon", "earth", seeds.time)
    for i, moon in enumerate(moons):
        early, time = (
            branch_nodes(problem, outbound, int(seeds.outbound[i]), 1),
            float(seeds.time[i]),
        )
        if time == early[-1].time:
            early[-1] = replace(early[-1], burn=seeds.burn[i])
        else:
            early.append(point_node(time, seeds.state[i], moon, seeds.burn[i]))
        if seeds.inbound[i] >= 0:
            late, meet = branch_nodes(problem, inbound, int(seeds.inbound[i]), -1), time
        else:
            arrival = float(seeds.arrival[i])
            late = problem.destination.from_hyperbola(inbound, arrival, seeds.vinf[i], rng)
            meet = _handover(early[-1], late[0])
        meets = [
            *(_handover(*pair) for pair in pairwise(early)),
            meet,
            *(node.time for node in late[:-1]),
        ]
        sketches.append(Sketch([*early, *late], meets))
    return sketches


def remeshed(problem: Problem, candidates: Sequence[Candidate]) -> list[Candidate]:
    sketches = [Sketch.of(candidate.nodes) for candidate in candidates]
    chains = meshed(problem.request, sketches) if sketches else []
    return [c._replace(nodes=nodes) for c, nodes in zip(candidates, chains, strict=True)]
