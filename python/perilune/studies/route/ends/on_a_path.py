"""What the ends that are known paths share."""

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.flight.node_records import BODY_NUMBERS, freedom
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN
from perilune.plan.paths import Path
from perilune.search.chains import new_nodes
from perilune.search.selection import drawn
from perilune.solvers.shooting import Kind, Records
from perilune.studies.route.ends.end import DESTINATION_PATH, START_PATH
from perilune.studies.route.library import Arcs, Origin


def path_nodes(model: FlightModel, path: Path, arcs: Arcs, sense: int, *free: str) -> Records:
    return new_nodes(
        len(arcs.time),
        kind=Kind.ON_PATH,
        path=START_PATH if sense > 0 else DESTINATION_PATH,
        time=arcs.time,
        state=path.states(model, arcs.time, arcs.phase),
        phase=arcs.phase,
        body=BODY_NUMBERS[path.body],
        burn=sense * arcs.change,
        arrives=sense < 0,
        free=freedom(*BURN, "time", *free),
    )


def path_points(
    model: FlightModel, path: Path, times: Floats, phases: Floats, rng: np.random.Generator
) -> Arcs:
    """Half of these, and more where the craft is quick, since a burn does the most there."""
    states = path.states(model, times, phases)
    which = drawn(rng, np.nan_to_num(norm(states[:, 3:])), len(times) // 2)
    states = states[which] + model.body(path.body, "earth", times[which])
    changes = np.zeros((len(which), 3))
    return Arcs.roots(Origin.END, times[which], states, changes, phase=phases[which])
