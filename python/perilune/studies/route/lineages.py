"""The nodes of a library's arcs, with those of their parents."""

from perilune.checks import Indices
from perilune.search.chains import EARTH_NUMBER, MOON_NUMBER
from perilune.solvers.shooting import Records
from perilune.studies.route.library import Arcs, Library, Origin
from perilune.studies.route.mesh import periapsis_nodes, point_nodes

Part = tuple[Records, Indices]  # Nodes, and the seed of each.


def _nodes(library: Library, origin: Origin, arcs: Arcs) -> Records:
    model = library.request.model
    if origin in (Origin.COAST, Origin.ENVELOPE, Origin.END):
        assert library.end_nodes
        return library.end_nodes(library.request, arcs)
    before, burns = (arcs.state, arcs.change) if library.sense > 0 else (arcs.starts, -arcs.change)
    if origin == Origin.DEEP_SPACE:
        return point_nodes(model, arcs.time, before, burns)
    if origin == Origin.PERILUNE:
        lunar = before - model.body("moon", "earth", arcs.time)
        return periapsis_nodes(arcs.time, lunar, MOON_NUMBER, burns)
    return periapsis_nodes(arcs.time, before, EARTH_NUMBER, burns)


def lineages(library: Library, arcs: Indices, seeds: Indices) -> list[Part]:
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
                nodes = _nodes(library, origin, library.arcs.at(arcs[own]))
                parts.append((nodes, seeds[own]))
        parents = library.arcs.parent[arcs]
        arcs, seeds = parents[parents >= 0], seeds[parents >= 0]
    return [part for parts in generations[:: -library.sense] for part in parts]
