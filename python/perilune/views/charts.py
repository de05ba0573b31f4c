"""The trade space of a report, as Plotly charts with the best candidates marked."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from perilune.files.records import Json
from perilune.views.cells import Spec, Table, table
from perilune.views.reduction import Map

CANDIDATES = 8  # As many paths as keep a page small.

Chart = dict[str, Json]
Mark = tuple[int, Any, Any]  # The number of a candidate, from 0, and its x and y.


class TradeSpace(NamedTuple):
    charts: list[Chart]
    candidates: Sequence[Any]  # Whose scenes the page holds.
    table: Table | None = None  # With a row for each candidate.
    names: Sequence[str] = ()  # Of the candidates, if they are not just counted from 1.


def compact(values: Any, digits: int = 5) -> Any:
    """Short in JSON: dates to the minute, and numbers to a few figures."""
    array = np.asarray(values)
    if array.dtype.kind == "M":
        return np.char.replace(array.astype("datetime64[m]").astype(str), "T", " ").tolist()
    short = [float(f"{x:.{digits}g}") if np.isfinite(x) else None for x in array.ravel().tolist()]
    return np.array(short, dtype=object).reshape(array.shape).tolist()


def heatmap(grid: Map, hover: Sequence[str], title: str, y_title: str, marks: list[Mark]) -> Chart:
    blank = np.isnan(grid.cost.T).tolist()
    figures = [compact(grid.cells[name].T) for name in hover]
    dated = {name for name in hover if grid.cells[name].dtype.kind == "M"}
    least = float(np.nan_to_num(np.fmin.reduce(grid.cost, axis=None)))
    cells = {
        "type": "heatmap",
        "x": compact(grid.x),
        "y": compact(grid.y, 8),
        "z": compact(grid.cost.T, 4),
        "colorscale": "Viridis",
        "reversescale": True,
        "zmin": least,
        "zmax": min(2 * least + 2, float(np.nan_to_num(np.fmax.reduce(grid.cost, axis=None)))),
        "hoverongaps": False,
        "customdata": [
            [None if empty else [f[j][i] for f in figures] for i, empty in enumerate(line)]
            for j, line in enumerate(blank)
        ],
        "hovertemplate": "<br>".join(
            f"{name}: %{{customdata[{i}]}}{' UTC' * (name in dated)}"
            for i, name in enumerate(hover)
        )
        + "<extra></extra>",
    }
    return chart(title, "departure (UTC)", y_title, [cells], marks)


def chart(
    title: str,
    x_title: str,
    y_title: str,
    traces: list[dict[str, Json]],
    marks: list[Mark],
    log: bool = False,
) -> Chart:
    if marks:
        numbers, x, y = zip(*marks, strict=True)
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": "candidates",
                "x": compact(x, 8),
                "y": compact(y, 8),
                "customdata": numbers,
                "meta": "candidates",
                "text": [f"Candidate {n + 1}: click to see its path" for n in numbers],
                "hoverinfo": "text",
                "showlegend": False,
                "marker": {
                    "symbol": "star",
                    "size": 14,
                    "color": "white",
                    "line": {"color": "black", "width": 1},
                },
            }
        )
    axes = {
        "xaxis": {"title": {"text": x_title}},
        "yaxis": {"title": {"text": y_title}, **({"type": "log"} if log else {})},
    }
    return {
        "data": traces,
        "layout": {
            "title": {"text": html.escape(title, quote=False)},
            "hovermode": "closest",
            "hoverdistance": 8,
            **axes,
        },
    }


def curve(name: str, rows: Any, x: str, y: str, hover: tuple[str, ...]) -> dict[str, Json]:
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": name,
        "x": compact(rows[x], 8),
        "y": compact(rows[y], 8),
        "customdata": compact(rows[list(hover)], 7),
        "hovertemplate": "<br>".join(
            f"{column}: %{{customdata[{i}]}}" for i, column in enumerate(hover)
        ),
    }


def listed(specs: Sequence[Spec], rows: Iterable[Mapping[str, Json]]) -> Table:
    return table(
        "Click a candidate to see its path",
        [("", "number", ""), *specs],
        ({"number": i + 1, **row} for i, row in enumerate(rows)),
    )
