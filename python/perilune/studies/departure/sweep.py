"""The cells of a departure, and the refining of the best."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.scales import tdb_of_dates
from perilune.astro.time import Epoch, exact_text
from perilune.checks import Floats
from perilune.files.records import Json, Row, plain
from perilune.files.rows import Chunk, Header, Rows, length, row_of
from perilune.inputs.depot import DepartInputs
from perilune.results.result import Ranked, top_rows
from perilune.search.date_grid import DateGrid, arcs
from perilune.search.depot.cells import cells
from perilune.search.depot.problem import problem_of
from perilune.studies.departure import refine
from perilune.sweeps.provenance import NOTES
from perilune.sweeps.sweep import Piece, Sweep

_DIRECT = ("departure", "arrival", "tof_days", "c3_km2_s2", "vinf_arrival_km_s")


class _ByColumn(Ranked[DepartInputs]):
    _INPUTS = DepartInputs

    def __init__(self, rows: Rows, column: str) -> None:
        super().__init__(rows)
        self._column = column

    def _cost(self, chunk: Chunk) -> Floats:
        return np.where(self._inputs.is_in_time(chunk["tof_days"]), chunk[self._column], np.nan)


def _stored(row: Mapping[str, Json]) -> dict[str, Json]:
    return {
        name: exact_text(value) if isinstance(value, Epoch) else plain(value)
        for name, value in row.items()
    }


def _distinct(one: Mapping[str, Json], other: Mapping[str, Json], days: float) -> bool:
    apart = [abs(one[date] - other[date]) / DAY for date in ("departure", "arrival")]
    return bool(apart[0] > days or apart[1] > 40)


class DepartureSweep(Sweep):
    def __init__(self, header: Header) -> None:
        self._problem = problem_of(header)
        self._grid = DateGrid(self._problem.inputs, 20_000)
        self._grid.target.require_clear_of_planets(self._grid.sample_tdb()[1], "depart")
        notes = self._grid.target.notes()
        facts = {**header.facts, NOTES: notes} if notes else header.facts
        self.header = replace(header, grid=self._grid.shape, facts=facts)
        self.chunks, self.most_rows = self._grid.chunks, self._grid.cells

    def prepare(self) -> None:
        for route in self._problem.routes:
            self._problem.library(route)

    def compute(self, index: int, threads: int) -> Piece:
        dates, ends = self._grid.chunk(index)
        days, which = np.unique(dates["departure"], return_inverse=True)
        found = cells(
            self._problem,
            tdb_of_dates(days)[which],
            dates["tof_days"],
            arcs(*ends, threads),
            self._problem.inputs.step_days,
        )
        return Piece(dates | found, length(dates))

    def conclude(self, rows: Rows) -> dict[str, Json]:
        def opportunity(chunk: Chunk) -> np.ndarray:
            """Cells of one route, one fortnight and one kind of cruise lead to one optimum."""
            fortnight = chunk["departure"].astype("datetime64[D]").astype(np.int64) // 14
            return np.asarray(
                (fortnight * 1000 + np.nan_to_num(chunk["tof_days"]) // 90) * 4 + chunk["route"]
            )

        answers: list[dict[str, Json]] = []
        inputs, seeds = self._problem.inputs, list[Row]()
        for cell in top_rows(_ByColumn(rows, "dv_km_s"), 10, opportunity):
            if len(seeds) < 5 and all(_distinct(cell, other, 8) for other in seeds):
                seeds.append(cell)
        free = inputs.depot_phase is None
        for cell in seeds:
            # Refining gains less than this, so such a cell cannot become the best.
            if free and cell["dv_km_s"] > seeds[0]["dv_km_s"] + 0.15 * max(inputs.step_days, 1):
                answers.append(dict(cell))
                continue
            found = (refine.zoom if cell["route"] == "planar" else refine.optimise)(
                self._problem, dict(cell)
            )
            if length(found):
                answers.append(row_of(self.header, found, 0))
            # With a phased depot a cell is only near its date, so it is no answer by itself.
            if free and not (length(found) and found["dv_km_s"][0] <= cell["dv_km_s"]):
                answers.append(dict(cell))
        distinct: list[dict[str, Json]] = []
        for answer in sorted(answers, key=lambda row: row["dv_km_s"]):
            if all(_distinct(answer, other, 2) for other in distinct):
                distinct.append(answer)
        direct = _ByColumn(rows, "direct_dv_km_s").best
        return {
            "optima": [_stored(answer) for answer in distinct],
            "direct": direct
            and _stored(
                {**{name: direct[name] for name in _DIRECT}, "dv_km_s": direct["direct_dv_km_s"]}
            ),
        }
