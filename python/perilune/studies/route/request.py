"""What is asked of the routes from every offer."""

import math
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from perilune.astro.bodies import DAY
from perilune.plan.constraints import PathConstraint
from perilune.plan.model import FlightModel
from perilune.plan.quantities import Distance
from perilune.plan.spacecraft import Amount, Spacecraft

# The planets move a route's dv by under 0.1 m/s, so they are left to the last correction.
SEARCH_BODIES = ("earth", "moon", "sun")
ESCAPE_KM = 2.5e6  # From farther out, the Sun does not bring a craft back within the year.


@dataclass(frozen=True)
class Request:
    """What all offers share. Times are seconds from the model's epoch."""

    model: FlightModel  # Of the search.
    flight_model: FlightModel

    start: float
    deadline: float
    moon_floor_km: float
    farthest_km: float = math.inf
    most_burns: float = math.inf
    longest_eclipse_s: float = math.inf
    craft: Spacecraft = field(default_factory=Spacecraft)
    longest_burn_s: float | None = None
    descent_s: float = 0.0  # From capture to the final orbit. The deadline is that of capture.
    any_node: bool = False
    seed: int = 0

    def era(self, times: Amount, length_s: float) -> Amount:
        """Numbers spans of time that are about so long late in a long search. They are shorter near
        the start, and in a short search."""
        usual, span = 100 * DAY, self.deadline - self.start
        root = np.sqrt(np.maximum(times - self.start, 0) * usual)
        return cast(Amount, 2 * root / length_s * max(usual / span, 1) ** 0.3 // 1)


def within_reach(farthest_km: float) -> tuple[PathConstraint, ...]:
    return (PathConstraint("max_distance_km", Distance(), high=farthest_km),) * (
        farthest_km < math.inf
    )
