"""What the views of several studies have in common."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from perilune.astro.scales import duration
from perilune.astro.time import Epoch
from perilune.checks import Floats, Indices
from perilune.files.records import Json, Row
from perilune.files.rows import Chunk
from perilune.results.result import DatedGrid, OnAGrid, Result, cost_of, inputs_of, rows_of
from perilune.views import charts
from perilune.views.cells import DV, Spec
from perilune.views.charts import TradeSpace
from perilune.views.reduction import Map, best_in_bins
from perilune.views.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Studied = TypeVar("Studied", bound=Result[Any])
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

    def inputs(self) -> Mapping[str, Json]:
        return self.result.inputs

    def python(self) -> str:
        given = {key: value for key, value in self.inputs().items() if value is not None}
        lines = "".join(f"    {key}={value!r},\n" for key, value in given.items())
        return f"import perilune\nperilune.{rows_of(self.result).header.kind}(\n{lines})"


def grid_map(result: DatedGrid[OnAGrid], most: int) -> Map:
    inputs, shape = (
        inputs_of(result),
        rows_of(result).header.grid or dict(rows_of(result).header.facts["grid"]),
    )
    (_, inner), (days, width) = shape, shape.values()
    tall, wide = -(-days // most), -(-width // most)
    day, first = np.timedelta64(1, "D"), Epoch(inputs.depart[0]).datetime64()
    second: Any = (
        Epoch(inputs.arrive[0]).datetime64() if inputs.arrive else (inputs.tof_days or [0])[0]
    )

    def bins(chunk: Chunk, _: int) -> tuple[Indices, Indices]:
        down = (chunk["departure"] - first) / day
        across = (chunk[inner] - second) / (day if inputs.arrive else 1)
        line, column = (np.rint(each / inputs.step_days).astype(int) for each in (down, across))
        return line // tall, column // wide

    cells, cost = best_in_bins(
        rows_of(result), cost_of(result), (-(-days // tall), -(-width // wide)), bins
    )

    def middles(count: int, stride: int) -> Floats:
        return inputs.step_days * (np.arange(count) * stride + (stride - 1) / 2)

    x = first + duration(86400 * middles(cost.shape[0], tall))
    y = middles(cost.shape[1], wide)
    y = second + (duration(86400 * y) if inputs.arrive else y)
    return Map(x, y, cells, cost)


def second_axis_label(grid: Map) -> str:
    return "arrival (UTC)" if grid.y.dtype.kind == "M" else "flight time (days)"


def _place(grid: Map, row: Row) -> tuple[np.datetime64, np.datetime64 | float]:
    y = row.arrival.datetime64() if grid.y.dtype.kind == "M" else row.tof_days
    return row.departure.datetime64(), y


def mark_best(axes: "Axes", grid: Map, best: Row | None) -> None:
    if best is not None:
        axes.plot(*_place(grid, best), "*", color="w", markeredgecolor="k", markersize=13, zorder=5)


def grid_trade_space(
    result: DatedGrid[OnAGrid],
    title: str,
    hover: Sequence[str],
    rows: Sequence[Row],
    specs: Sequence[Spec],
) -> TradeSpace:
    grid = grid_map(result, 170)
    marks = [(i, *_place(grid, row)) for i, row in enumerate(rows)]
    chart = charts.heatmap(grid, hover, title, second_axis_label(grid), marks)
    return TradeSpace([chart], rows, charts.listed(specs, rows))


ELEMENTS = (
    ("orbit", "orbit", ""),
    ("epoch UTC", "epoch", "19"),
    ("perigee", "perigee_km", ",.0f"),
    ("apogee", "apogee_km", ",.0f"),
    ("incl.", "inclination_deg", ".2f"),
    ("node", "raan_deg", ".2f"),
    ("argp", "argp_deg", ".2f"),
    ("anomaly", "true_anomaly_deg", ".2f"),
    ("motion", "motion", ""),
)
