"""How the craft goes through a plan's nodes: when and in what state it reaches and leaves them."""

from typing import NamedTuple

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.flight.posing import posed
from perilune.flight.shooting import point_of
from perilune.plan.firing import Firing
from perilune.plan.model import PRECISE
from perilune.plan.plan import Plan
from perilune.plan.quantities import Point
from perilune.solvers.shooting import passages


class Passage(NamedTuple):
    """States are about the node's centre."""

    time_in: float
    state_in: Floats
    time_out: float
    state_out: Floats
    firing: Firing | None
    point: Point  # What a quantity sees.


def passages_of(plan: Plan) -> list[Passage]:
    """Of each node as it stands."""
    craft, found = plan.craft, []
    for node, record in zip(plan.nodes, passages(posed([plan], PRECISE, exact=True)), strict=True):
        point, firing = point_of(plan.model, craft, node.body, node.arrives, record), None
        if craft.has_finite_burns:
            mass_kg, dv = craft.mass_after(point.spent), norm((point.after - point.before)[3:])
            figures = mass_kg, dv, point.time, record["direction"], record["turn"]
            firing = Firing(craft, *map(np.array, figures))
        times = float(record["time_in"]), float(record["time_out"])
        found.append(
            Passage(times[0], record["state_in"], times[1], record["state_out"], firing, point)
        )
    return found
