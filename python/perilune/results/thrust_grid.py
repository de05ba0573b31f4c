"""What the results of `porkchop` and `depart` are with low thrust."""

from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.astro.ephemeris import open_ephemeris
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.records import Row
from perilune.files.rows import Chunk
from perilune.plan.places.targets import Target, open_target
from perilune.results.result import Gridded
from perilune.search.thrust_grid import cruise_problem, cruise_search
from perilune.solvers.thrust.search import Search
from perilune.studies.porkchop.study import Porkchop

if TYPE_CHECKING:
    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel
    from perilune.views.view import View


class Delivery(Gridded):
    """Cells that the thrust is too weak for have no figures, and are not `feasible`."""

    def _view(self) -> "View[Any]":
        from perilune.results.thrust_grid_view import DeliveryView

        return DeliveryView(self)

    def _cost(self, chunk: Chunk) -> Floats:
        return np.where(chunk["feasible"], chunk["propellant_kg"], np.nan)

    def _ends(self, ephemeris: str | None = None) -> tuple[Target, Target]:
        inputs = self._header.inputs
        source = open_ephemeris(ephemeris or inputs["ephemeris"])
        return open_target(inputs.get("origin", "earth"), source), open_target(
            inputs["target"], source
        )

    def _cruise(self, row: Row) -> Search:
        """A row's search, run again."""
        inputs, (origin, target) = self._header.inputs, self._ends()
        left, reached = (np.array([row[date].tdb]) for date in ("departure", "arrival"))
        seconds = row.arrival - row.departure
        problem = cruise_problem(inputs, origin.states(left)[0], target.states(reached)[0], seconds)
        return cruise_search(problem, inputs.get("revolutions", 0), [])

    @property
    def notes(self) -> tuple[str, ...]:
        from perilune.flight.thrust_problems import why_not

        if self.best or np.isfinite(self.table["propellant_kg"]).any():
            return super().notes
        row = self.row(int(np.argmax(self.table["tof_days"])))
        search = self._cruise(row)
        reason = why_not(search, search.problem.length, search.problem.time, has_fixed_end=False)
        return (*super().notes, f"On the longest flight of the grid, {reason}.")

    def _flyable(self, row: Row | None) -> Row:
        if not (chosen := self._or_best(row)).feasible:
            raise InputError("this cell has no transfer")
        return chosen


class ThrustPorkchop(Delivery, Porkchop):
    """A grid of low-thrust transfers."""

    def _fly(self, row: Row | None, model: "FlightModel") -> "Flight":  # type: ignore[override]
        from perilune.search.thrust_cruise import launched

        return launched(self, self._flyable(row), model)

    def _ranking(self) -> str:
        return "propellant_kg"
