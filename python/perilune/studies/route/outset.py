"""A drop-off, with what is asked of the routes from it."""

from dataclasses import dataclass
from functools import cached_property

from perilune.studies.route.climbs import ClimbLoss
from perilune.studies.route.parking import Parking
from perilune.studies.route.request import Request

COAST, ENVELOPE = 0, 1  # The numbers of its paths.


@dataclass(frozen=True)
class Outset:
    request: Request
    parking: Parking

    @cached_property
    def climb_loss(self) -> ClimbLoss | None:
        parking = self.parking
        return parking.climbs and ClimbLoss(parking.climbs, parking.ready + parking.period_s)
