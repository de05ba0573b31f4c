"""Low thrust after a departure from a depot, whose burns give the launch."""

from collections.abc import Mapping

import numpy as np

from perilune.astro.scales import tdb_of_dates
from perilune.checks import Floats
from perilune.files.records import Json
from perilune.files.rows import Header
from perilune.inputs.depot import DepartInputs
from perilune.search import thrust_grid
from perilune.search.date_grid import Arcs
from perilune.search.depot import cells
from perilune.search.depot.problem import problem_of
from perilune.sweeps.sweep import Piece

_NOT_OF_THE_FALL = {
    "capture_dv_km_s",
    "direct_dv_km_s",
    *(column.name for column in thrust_grid.COLUMNS),
}
_OF_THE_FALL = tuple(column for column in cells.COLUMNS if column.name not in _NOT_OF_THE_FALL)
COLUMNS = (*thrust_grid.COLUMNS, *_OF_THE_FALL)


def excess_velocities(rows: Mapping[str, Json]) -> Floats:
    ascension, declination = (
        np.radians(rows[f"{x}_deg"]) for x in ("right_ascension", "declination")
    )
    flat = np.cos(declination)
    direction = np.stack(
        [flat * np.cos(ascension), flat * np.sin(ascension), np.sin(declination)], -1
    )
    return np.asarray(np.sqrt(rows["c3_km2_s2"])[..., None] * direction)


class DepotDeliverySweep(thrust_grid.DeliverySweep):
    of, columns = DepartInputs, COLUMNS

    def __init__(self, header: Header) -> None:
        super().__init__(header)
        self._problem = problem_of(header)

    def compute(self, index: int, threads: int) -> Piece:
        rows = self.cruises(index)
        launches = excess_velocities(rows)
        falls = cells.cells(
            self._problem,
            tdb_of_dates(rows["departure"]),
            rows["tof_days"],
            Arcs(launches, np.zeros_like(launches), rows["feasible"]),
            self._inputs.step_days,
        )
        rows |= {column.name: falls[column.name] for column in _OF_THE_FALL}
        rows["dv_km_s"] = rows["dv_km_s"] + rows["departure_dv_km_s"]
        return Piece(rows | {"feasible": falls["route"] > 0}, len(launches))
