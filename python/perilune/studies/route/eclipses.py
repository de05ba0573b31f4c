"""The eclipses of routes that are still in the search."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from perilune.checks import Flags
from perilune.errors import ConvergenceError
from perilune.flight.legs import Leg
from perilune.operations.eclipses import eclipses, longest_s
from perilune.plan.model import FlightModel
from perilune.search.chains import body_places, sides
from perilune.search.pareto import regret
from perilune.solvers.shooting import Records
from perilune.studies.route.candidates import Candidates
from perilune.studies.route.request import Request
from perilune.sweeps.executors import mapped

_MOMENT_S = 1e-3
_NEAR_THE_FRONT_KM_S, _SOUND_KM_S = 0.02, 0.003
_MOST_PASSES = 4  # In a round. Each one drops some, which brings others to the front.


def _longest_eclipse_s(model: FlightModel, nodes: Records) -> float:
    """From the first burn to the last, as one leg with an anchor on each side of each node.

    The wait before has a check of its own, and the flight's whole figure is checked at the end.
    """
    nodes = nodes[np.argsort(nodes["time"])]
    times = (nodes["time"][:, None] + [-_MOMENT_S, _MOMENT_S]).ravel()
    anchors = (np.stack(sides(nodes), axis=1) + body_places(model, nodes)[:, None]).reshape(-1, 6)
    try:
        leg = Leg("earth", times[1], times[-2], times[1:-1], anchors[1:-1])
        return longest_s(eclipses(model, [leg]))
    except ConvergenceError:
        return math.inf


@dataclass
class Sunlit:
    """Drops the candidates near the front that break the limit on an eclipse."""

    request: Request
    _passed: set[tuple[int, float]] = field(default_factory=set)  # Seeds, with their costs.

    def kept(self, known: Candidates) -> Candidates:
        for _ in range(_MOST_PASSES if self.request.longest_eclipse_s < math.inf else 0):
            is_kept = self._checked(known)
            if is_kept.all():
                break
            known = known.at(is_kept)
        return known

    def _checked(self, known: Candidates) -> Flags:
        request, keys = self.request, list(zip(known.seed, known.cost.round(3), strict=True))
        is_near = regret(known.arrival, known.cost) < _NEAR_THE_FRONT_KM_S
        near = np.flatnonzero(is_near & (known.doubt < _SOUND_KM_S)).tolist()
        new = [index for index in near if keys[index] not in self._passed]
        chains = [known.chains.at(slice(index, index + 1)).nodes for index in new]
        dark_s = mapped(partial(_longest_eclipse_s, request.model), chains, request.threads)
        is_kept = np.ones(known.size, bool)
        is_kept[new] = np.less_equal(dark_s, request.longest_eclipse_s)
        self._passed |= {keys[index] for index in new if is_kept[index]}
        return is_kept
