"""The parts of a plan that go between planets."""

import math
from collections.abc import Iterator

from perilune import checks
from perilune.astro.bodies import DAY
from perilune.astro.time import Epoch
from perilune.errors import InputError
from perilune.inputs.grid import GridInputs
from perilune.inputs.places import Captured, Limited
from perilune.plan.constraints import Constraint
from perilune.plan.model import FlightModel
from perilune.plan.places.place import Place
from perilune.plan.places.small_body import at_rest_by
from perilune.plan.places.targets import Target
from perilune.plan.quantities import C3, Declination, Time


def capture_place(inputs: Captured, target: Target, periapsis_km: float | None = None) -> Place:
    """The study's, or with another periapsis."""
    low, high = inputs.capture_km, inputs.capture_apoapsis_km
    if periapsis_km is not None:
        if not target.has_gravity:
            raise InputError(f"{target.name} is met with no orbit about it: leave out periapsis_km")
        low = checks.number("periapsis_km", periapsis_km, 0, high or math.inf)
    return at_rest_by(target, low, high)


def launch_constraints(inputs: Limited, node: int) -> Iterator[Constraint]:
    if (c3 := inputs.max_c3_km2_s2) is not None:
        yield Constraint("max_c3_km2_s2", C3(), node, high=c3)
    if (angle := inputs.max_declination_deg) is not None:
        yield Constraint("max_declination_deg", Declination(), node, -angle, angle)


def date_constraints(
    inputs: GridInputs, model: FlightModel, leaves: int, arrives: int, delay_s: float = 0.0
) -> Iterator[Constraint]:
    """The ranges of a grid of dates, whose departure is `delay_s` after the node `leaves`."""
    first, last = (Epoch(date) - model.epoch - delay_s for date in inputs.depart)
    yield Constraint("the dates of depart", Time(), leaves, first, last)
    if inputs.arrive is not None:
        first, last = (Epoch(date) - model.epoch for date in inputs.arrive)
        yield Constraint("the dates of arrive", Time(), arrives, first, last)
    if inputs.tof_days is not None:
        shortest, longest = (days * DAY + delay_s for days in inputs.tof_days)
        yield Constraint("tof_days", Time(), arrives, shortest, longest, since=leaves)
