"""Seeds as chains of nodes."""

import numpy as np

from perilune.astro.bodies import DAY
from perilune.checks import Floats
from perilune.search.chains import MOON_NUMBER, Chains, are_passes, picked
from perilune.solvers.shooting import Records
from perilune.studies.route.ends.end import Catchment
from perilune.studies.route.library import Library
from perilune.studies.route.lineages import lineages
from perilune.studies.route.mesh import meshed, point_nodes
from perilune.studies.route.seeds import Seeds


def handovers(nodes: Records) -> Floats:
    """A flyby that was guessed from a conic is true only of its own last days."""
    times, later = nodes["time"], np.roll(nodes["time"], -1)
    is_flyby = np.roll(are_passes(nodes, MOON_NUMBER), -1)
    return np.where(is_flyby, np.maximum(later - 2 * DAY, (times + later) / 2), later)


def sketched(
    destination: Catchment,
    outbound: Library,
    inbound: Library,
    seeds: Seeds,
    rng: np.random.Generator,
) -> Chains:
    model, every = outbound.request.model, np.arange(len(seeds.time))
    early = Chains.of(lineages(outbound, seeds.outbound, every), len(every))
    is_at_a_node = seeds.time == early.nodes["time"][early.lasts]
    early.nodes["burn"][early.lasts[is_at_a_node]] = seeds.burn[is_at_a_node]
    joins = picked(point_nodes(model, seeds.time, seeds.state, seeds.burn), ~is_at_a_node)

    is_met = seeds.inbound >= 0
    late = lineages(inbound, seeds.inbound[is_met], every[is_met])
    if len(straight := every[~is_met]):
        ends = destination.from_hyperbolas(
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
    return meshed(outbound.request, chains, meets)
