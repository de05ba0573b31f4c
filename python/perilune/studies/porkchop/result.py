"""What a porkchop found."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from perilune import checks
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.records import Json, Row, plain
from perilune.files.rows import Chunk
from perilune.results.flyable import Brief
from perilune.results.result import DatedGrid
from perilune.studies.porkchop.options import RANKINGS, PorkchopInputs

if TYPE_CHECKING:
    from perilune.flight.trajectory import Trajectory


class Cells(DatedGrid[PorkchopInputs]):
    _INPUTS = PorkchopInputs

    def _cost(self, chunk: Chunk) -> Floats:
        return self._inputs.costs(chunk)

    def _ranking(self) -> str:
        return RANKINGS[self._inputs.minimize]

    @cached_property
    def _daily(self) -> tuple[np.ndarray, Floats]:
        days, width = self._header.grid.values()
        dates, least, first = np.empty(days, "datetime64[us]"), np.full(days, np.inf), 0
        for chunk in self._rows.chunks():
            day = np.arange(first, first := first + len(chunk["departure"])) // width
            dates[day] = chunk["departure"]
            np.fmin.at(least, day, self._cost(chunk))
        return dates, least

    def _fly(self, row: Row | None, brief: Brief) -> "Trajectory":
        from perilune.studies.porkchop.plan import flight_of

        return flight_of(self._inputs, self._or_best(row), brief)

    def launch_period(self, days: float) -> Row | None:
        """The run of `days` launch days whose worst day is best, or None if no such run is
        feasible.

        Each day takes its own best arrival. The row has `opens`, `closes`, and the worst day's
        value of whatever the study minimises.
        """
        self._require_every_cell("a launch period")
        inputs = self._inputs
        count = 1 + int(
            np.ceil((checks.number("launch_period_days", days, 1) - 1) / inputs.step_days - 1e-9)
        )
        dates, least = self._daily
        if count > len(dates):
            raise InputError(
                f"a launch period of {days:g} days is longer than the departure dates span"
            )
        worst = np.lib.stride_tricks.sliding_window_view(least, count).max(axis=1)
        first = int(np.argmin(worst))
        if np.isinf(worst[first]):
            return None
        return Row(
            {
                "opens": Epoch(dates[first]),
                "closes": Epoch(dates[first + count - 1]),
                self._ranking(): float(worst[first]),
            }
        )

    def summary(self) -> dict[str, Json]:
        summary = super().summary()
        if days := self._inputs.launch_period_days:
            summary["launch_period"] = plain(self.launch_period(days))
        if self._inputs.keep:
            summary["feasible"] = self._header.facts["counts"]
        return summary
