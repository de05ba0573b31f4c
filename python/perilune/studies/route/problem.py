"""What is asked of one offer's routes."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.astro.bodies import DAY
from perilune.plan.model import FlightModel
from perilune.plan.spacecraft import Engine
from perilune.solvers.integration import Tolerances

if TYPE_CHECKING:
    from perilune.studies.route.destinations import Destination
    from perilune.studies.route.parking import Parking

# The planets move a route's dv by under 0.1 m/s, so they are left to the last correction.
SEARCH_BODIES = ("earth", "moon", "sun")
ESCAPE_KM = 2.5e6  # From farther out, the Sun does not bring a craft back within the year.


def tolerances(rtol: float, max_steps: int = 2000) -> Tolerances:
    return Tolerances(rtol, [1e3 * rtol] * 3 + [0.1 * rtol] * 3, max_steps=max_steps)


@dataclass(frozen=True)
class Request:
    """What all offers share. Times are seconds from the model's epoch."""

    model: FlightModel  # Of the search.
    flight_model: FlightModel
    destination: "Destination"
    start: float
    deadline: float
    moon_floor_km: float
    farthest_km: float = math.inf
    most_burns: float = math.inf
    longest_eclipse_s: float = math.inf
    engine: Engine | None = None
    longest_burn_s: float | None = None
    descent_s: float = 0.0  # From capture to the final orbit. The deadline is that of capture.
    any_node: bool = False
    seed: int = 0

    def era(self, times: Any, length_s: float) -> Any:
        """Numbers spans of time that are about so long late in a long search. They are shorter near
        the start, and in a short search."""
        usual, span = 100 * DAY, self.deadline - self.start
        root = np.sqrt(np.maximum(times - self.start, 0) * usual)
        return 2 * root / length_s * max(usual / span, 1) ** 0.3 // 1


@dataclass(frozen=True)
class Problem:
    request: Request
    parking: "Parking"

    @property
    def floors_km(self) -> dict[str, float]:
        return {"earth": self.parking.floor_km, "moon": self.request.moon_floor_km}
