"""Seeds as chains of nodes."""

import numpy as np

from perilune.astro.bodies import DAY
from perilune.checks import Floats, Indices
from perilune.flight.node_records import freedom
from perilune.plan.nodes import BURN
from perilune.search.chains import EARTH_NUMBER, MOON_NUMBER, Chains, are_passes, new_nodes, picked
from perilune.solvers.shooting import Kind, Records
from perilune.studies.route.library import Arcs, Library, Origin
from perilune.studies.route.mesh import meshed, periapsis_nodes, point_nodes
from perilune.studies.route.problem import COAST, ENVELOPE, Problem
from perilune.studies.route.seeds import Seeds

Part = tuple[Records, Indices]  # Nodes, and the seed of each.


def _nodes(problem: Problem, origin: Origin, arcs: Arcs, sense: int) -> Records:
    request, model = problem.request, problem.request.model
    if origin == Origin.ARRIVAL:
        return problem.destination.arrivals(model, arcs)
    if origin in (Origin.COAST, Origin.ENVELOPE):
        is_smooth = origin == Origin.ENVELOPE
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
    before, burns = (arcs.state, arcs.change) if sense > 0 else (arcs.starts, -arcs.change)
    if origin == Origin.DEEP_SPACE:
        return point_nodes(model, arcs.time, before, burns)
    if origin == Origin.PERILUNE:
        lunar = before - model.body("moon", "earth", arcs.time)
        return periapsis_nodes(arcs.time, lunar, MOON_NUMBER, burns)
    return periapsis_nodes(arcs.time, before, EARTH_NUMBER, burns)


def _lineages(problem: Problem, library: Library, arcs: Indices, seeds: Indices) -> list[Part]:
    """The nodes of these arcs and of their parents, in the order of time."""
    generations: list[list[Part]] = []
    while len(arcs):
        generations.append(parts := [])
        origins = library.arcs.origin[arcs]
        for origin in map(Origin, set(origins.tolist())):
            own = origins == origin
            if origin == Origin.KNOWN:
                known = library.known.at(arcs[own])
                parts.append((known.nodes, seeds[own][known.owner]))
            else:
                nodes = _nodes(problem, origin, library.arcs.at(arcs[own]), library.sense)
                parts.append((nodes, seeds[own]))
        parents = library.arcs.parent[arcs]
        arcs, seeds = parents[parents >= 0], seeds[parents >= 0]
    return [part for parts in generations[:: -library.sense] for part in parts]


def handovers(nodes: Records) -> Floats:
    """A flyby that was guessed from a conic is true only of its own last days."""
    times, later = nodes["time"], np.roll(nodes["time"], -1)
    is_flyby = np.roll(are_passes(nodes, MOON_NUMBER), -1)
    return np.where(is_flyby, np.maximum(later - 2 * DAY, (times + later) / 2), later)


def sketched(
    problem: Problem, outbound: Library, inbound: Library, seeds: Seeds, rng: np.random.Generator
) -> Chains:
    model, every = problem.request.model, np.arange(len(seeds.time))
    early = Chains.of(_lineages(problem, outbound, seeds.outbound, every), len(every))
    is_at_a_node = seeds.time == early.nodes["time"][early.lasts]
    early.nodes["burn"][early.lasts[is_at_a_node]] = seeds.burn[is_at_a_node]
    joins = picked(point_nodes(model, seeds.time, seeds.state, seeds.burn), ~is_at_a_node)

    is_met = seeds.inbound >= 0
    late = _lineages(problem, inbound, seeds.inbound[is_met], every[is_met])
    if len(straight := every[~is_met]):
        ends = problem.destination.from_hyperbolas(
            inbound, seeds.arrival[straight], seeds.vinf[straight], rng
        )
        late += [(nodes, straight) for nodes in ends]
    chains = Chains.of(
        [(early.nodes, early.owner), (joins, every[~is_at_a_node]), *late], len(every)
    )

    # The paths of the late nodes were flown backward.
    place = np.arange(len(chains.nodes)) - chains.firsts[chains.owner]
    is_late = place >= (early.sizes + ~is_at_a_node - is_met)[chains.owner]
    meets = np.where(is_late, chains.nodes["time"], handovers(chains.nodes))
    return meshed(problem.request, chains, meets)
