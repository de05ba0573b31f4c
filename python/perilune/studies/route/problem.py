"""What is asked of one offer's routes."""

from dataclasses import dataclass

from perilune.plan.constraints import Floors
from perilune.studies.route.destinations import Destination
from perilune.studies.route.parking import Parking
from perilune.studies.route.request import Request


@dataclass(frozen=True)
class Problem:
    request: Request
    parking: Parking
    destination: Destination

    @property
    def floors(self) -> Floors:
        return Floors({"earth": self.parking.floor_km, "moon": self.request.moon_floor_km})
