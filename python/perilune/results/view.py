"""What the views of several studies have in common."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from perilune.astro.scales import duration
from perilune.astro.time import Epoch
from perilune.files.records import Row
from perilune.files.rows import Chunk
from perilune.results.result import Gridded, Result
from perilune.views import charts
from perilune.views.cells import DV, Spec
from perilune.views.charts import TradeSpace
from perilune.views.reduction import Map, best_in_bins
from perilune.views.view import View

Studied = TypeVar("Studied", bound=Result)
CRUISE = (
    ("departure UTC", "departure", "16"),
    ("arrival UTC", "arrival", "16"),
    ("days", "tof_days", ".1f"),
    ("C3 km2/s2", "c3_km2_s2", ".3f"),
    ("arrival km/s", "vinf_arrival_km_s", ".3f"),
    DV,
)


class ResultView(View[Studied]):
    def notes(self) -> tuple[str, ...]:
        return self.result.notes

    def inputs(self) -> Mapping[str, Any]:
        return self.result.inputs

    def python(self) -> str:
        given = {key: value for key, value in self.inputs().items() if value is not None}
        lines = "".join(f"    {key}={value!r},\n" for key, value in given.items())
        return f"import perilune\nperilune.{self.result._header.kind}(\n{lines})"


def grid_map(result: Gridded, most: int) -> Map:
    inputs, shape = result._header.inputs, result._header.grid or dict(result._header.facts["grid"])
    (_, inner), (days, width) = shape, shape.values()
    tall, wide = -(-days // most), -(-width // most)
    day = np.timedelta64(1, "D")

    def bins(chunk: Chunk, _: int) -> tuple[Any, ...]:
        down = (chunk["departure"] - Epoch(inputs["depart"][0]).datetime64()) / day
        across = (
            (chunk["arrival"] - Epoch(inputs["arrive"][0]).datetime64()) / day
            if inner == "arrival"
            else chunk["tof_days"] - inputs["tof_days"][0]
        )
        line, column = (np.rint(each / inputs["step_days"]).astype(int) for each in (down, across))
        return line // tall, column // wide

    cells, cost = best_in_bins(
        result._rows, result._cost, (-(-days // tall), -(-width // wide)), bins
    )

    def middles(count: int, stride: int) -> Any:
        return inputs["step_days"] * (np.arange(count) * stride + (stride - 1) / 2)

    x = Epoch(inputs["depart"][0]).datetime64() + duration(86400 * middles(cost.shape[0], tall))
    y = middles(cost.shape[1], wide)
    y = (
        Epoch(inputs["arrive"][0]).datetime64() + duration(86400 * y)
        if inner == "arrival"
        else inputs["tof_days"][0] + y
    )
    return Map(x, y, cells, cost)


def second_axis_label(grid: Map) -> str:
    return "arrival (UTC)" if grid.y.dtype.kind == "M" else "flight time (days)"


def _place(grid: Map, row: Row) -> tuple[Any, Any]:
    y = row.arrival.datetime64() if grid.y.dtype.kind == "M" else row.tof_days
    return row.departure.datetime64(), y


def mark_best(axes: Any, grid: Map, best: Row | None) -> None:
    if best is not None:
        axes.plot(*_place(grid, best), "*", color="w", markeredgecolor="k", markersize=13, zorder=5)


def grid_trade_space(
    result: Gridded, title: str, hover: Sequence[str], rows: Sequence[Row], specs: Sequence[Spec]
) -> TradeSpace:
    grid = grid_map(result, 170)
    marks = [(i, *_place(grid, row)) for i, row in enumerate(rows)]
    chart = charts.heatmap(grid, hover, title, second_axis_label(grid), marks)
    return TradeSpace([chart], rows, charts.listed(specs, rows))
