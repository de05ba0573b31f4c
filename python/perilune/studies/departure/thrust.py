"""Low thrust after a departure from a depot, whose burns give the launch."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.astro.scales import tdb_of_dates
from perilune.checks import Floats
from perilune.files.records import Row
from perilune.files.rows import Header
from perilune.results.thrust_grid import Delivery
from perilune.search import thrust_grid
from perilune.search.date_grid import Arcs
from perilune.search.depot import cells
from perilune.search.depot.problem import Problem
from perilune.studies.departure.study import Departure
from perilune.sweeps.sweep import Piece

if TYPE_CHECKING:
    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel

_NOT_OF_THE_FALL = {
    "capture_dv_km_s",
    "direct_dv_km_s",
    *(column.name for column in thrust_grid.COLUMNS),
}
_OF_THE_FALL = tuple(column for column in cells.COLUMNS if column.name not in _NOT_OF_THE_FALL)
COLUMNS = (*thrust_grid.COLUMNS, *_OF_THE_FALL)


def excess_velocities(rows: Any) -> Floats:
    ascension, declination = (
        np.radians(rows[f"{x}_deg"]) for x in ("right_ascension", "declination")
    )
    flat = np.cos(declination)
    direction = np.stack(
        [flat * np.cos(ascension), flat * np.sin(ascension), np.sin(declination)], -1
    )
    return np.asarray(np.sqrt(rows["c3_km2_s2"])[..., None] * direction)


class DepotDeliverySweep(thrust_grid.DeliverySweep):
    def __init__(self, header: Header) -> None:
        super().__init__(header)
        self._problem = Problem(header)

    def compute(self, index: int, threads: int) -> Piece:
        rows = self.cruises(index)
        launches = excess_velocities(rows)
        falls = cells.cells(
            self._problem,
            tdb_of_dates(rows["departure"]),
            rows["tof_days"],
            Arcs(launches, np.zeros_like(launches), rows["feasible"]),
            self.header.inputs["step_days"],
        )
        rows |= {column.name: falls[column.name] for column in _OF_THE_FALL}
        rows["dv_km_s"] = rows["dv_km_s"] + rows["departure_dv_km_s"]
        return Piece(rows | {"feasible": falls["route"] > 0}, len(launches))


class ThrustDeparture(Delivery, Departure):
    """Low-thrust transfers from a depot. The mass is that after its burns."""

    def _row(self, values: dict[str, Any]) -> Row:
        if values["route"] == "none":
            return Row({**values, "burns": ()})
        return Row(
            {**values, "burns": self._problem.leaving_burns(values, excess_velocities(values))}
        )

    @cached_property
    def optima(self) -> tuple[Row, ...]:
        """The best cell of each of the best few weeks."""
        return tuple(self._top_rows(5, lambda chunk: chunk["departure"].astype("datetime64[W]")))

    @property
    def direct(self) -> Row | None:
        return None

    def _fly(self, row: Row | None, model: "FlightModel") -> "Flight":  # type: ignore[override]
        from perilune.search.thrust_cruise import from_depot

        return from_depot(self, self._flyable(row), model)
