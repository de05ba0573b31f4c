"""The eclipses of a route that is still in the search."""

from collections.abc import Sequence

import numpy as np

from perilune.errors import ConvergenceError
from perilune.flight.legs import Leg
from perilune.operations.eclipses import eclipses, longest_s
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node

_MOMENT_S = 1e-3


def longest_eclipse_s(model: FlightModel, nodes: Sequence[Node]) -> float:
    """From the first burn to the last, as one leg with an anchor on each side of each node.

    The wait before has a check of its own, and the flight's whole figure is checked at the end.
    """
    times, anchors = [], []
    for node in nodes:
        place = model.body(node.body, "earth", node.time)
        times += [node.time - _MOMENT_S, node.time + _MOMENT_S]
        anchors += [place + node.before, place + node.after]
    leg = Leg("earth", times[1], times[-2], np.array(times[1:-1]), np.array(anchors[1:-1]))
    try:
        return longest_s(eclipses(model, [leg]))
    except ConvergenceError:
        return np.inf
