"""What the results of `porkchop` and `depart` are with low thrust."""

import numpy as np

from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.records import Row
from perilune.files.rows import Chunk
from perilune.results.result import DatedGrid, OnAGrid


class Delivery(DatedGrid[OnAGrid]):
    """Cells that the thrust is too weak for have no figures, and are not `feasible`."""

    def _cost(self, chunk: Chunk) -> Floats:
        return np.where(chunk["feasible"], chunk["propellant_kg"], np.nan)

    @property
    def notes(self) -> tuple[str, ...]:
        from perilune.search.thrust_grid import why_no_cruise

        if self.best or np.isfinite(self.table["propellant_kg"]).any():
            return super().notes
        reason = why_no_cruise(self._inputs, self.row(int(np.argmax(self.table["tof_days"]))))
        return (*super().notes, f"On the longest flight of the grid, {reason}.")

    def _flyable(self, row: Row | None) -> Row:
        if not (chosen := self._or_best(row)).feasible:
            raise InputError("this cell has no transfer")
        return chosen
