"""The options of a study that has a cell for each pair of dates."""

import math

from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.time import DateRange
from perilune.checks import Flags, Floats, NumberRange
from perilune.declaration import Field, number, number_range, option, positive
from perilune.errors import InputError
from perilune.inputs.dates import RANGE, checked_dates
from perilune.inputs.places import TARGET_HELP, Captured, Parked, checked_target
from perilune.inputs.study import Swept
from perilune.inputs.thruster import MayBeElectric
from perilune.plan.places.targets import Target, TargetLike, open_target


class GridInputs(Parked, Captured, MayBeElectric, Swept):
    target: Field[TargetLike, str] = option(
        TARGET_HELP, checked_target, kw_only=False, flag="TARGET"
    )
    depart: Field[DateRange, list[str]] = option(
        "Departure dates, A..B.", checked_dates, kw_only=False, python=RANGE
    )
    arrive: Field[DateRange | None, list[str] | None] = option(
        "Arrival dates, A..B.", checked_dates, default=None, python=RANGE
    )
    tof_days: Field[NumberRange | None, list[float] | None] = option(
        "Flight times in days, MIN..MAX.",
        number_range(1e-3),
        default=None,
        flag="--tof",
        python=f"{RANGE} Give this or `arrive`; with both, this is a limit.",
    )
    step_days: float = option("Step of the grid, in days.", positive, default=1.0, flag="--step")
    launch_c3_km2_s2: float | None = option(
        "With --thrust-n: the most that the launch gives.", number(0, 400), default=None, unset="0"
    )
    falls_with_sunlight: bool = option(
        "With --thrust-n: beyond 1 au it falls as the inverse square.", default=False
    )

    of_thrust = (*MayBeElectric.of_thrust, "launch_c3_km2_s2", "falls_with_sunlight")

    @property
    def planets(self) -> tuple[str, ...]:
        """The origin and the target."""
        return "earth", self.target

    @property
    def most_revolutions(self) -> int:
        return 0

    def ends(self, ephemeris: str | None = None) -> tuple[Target, Target]:
        origin, target = (
            open_target(end, open_ephemeris(ephemeris or self.ephemeris)) for end in self.planets
        )
        return origin, target

    def is_in_time(self, tof_days: Floats) -> Flags:
        low, high = self.tof_days or (1e-3, math.inf)
        return (tof_days >= low - 1e-9) & (tof_days <= high + 1e-9)

    def require_a_grid(self) -> None:
        if self.arrive is None and self.tof_days is None:
            raise InputError(
                "give the arrival dates (--arrive A..B) or the flight times (--tof MIN..MAX)"
            )
        self.require_one_engine()
