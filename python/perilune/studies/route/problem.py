"""What is asked of one offer's routes."""

from dataclasses import dataclass
from functools import cached_property

from perilune.plan.constraints import Floors
from perilune.plan.paths import Path
from perilune.studies.route.climbs import ClimbLoss
from perilune.studies.route.destinations import Destination
from perilune.studies.route.parking import Parking
from perilune.studies.route.request import Request

COAST, ENVELOPE = 0, 1  # Places in `Problem.paths`. The destination's own is next.


@dataclass(frozen=True)
class Problem:
    request: Request
    parking: Parking
    destination: Destination

    @property
    def floors(self) -> Floors:
        return Floors({"earth": self.parking.floor_km, "moon": self.request.moon_floor_km})

    @cached_property
    def climb_loss(self) -> ClimbLoss | None:
        parking = self.parking
        return parking.climbs and ClimbLoss(parking.climbs, parking.ready + parking.period_s)

    @property
    def paths(self) -> tuple[Path, ...]:
        coast = self.parking.coast
        return coast, self.parking.envelope or coast, *self.destination.paths
