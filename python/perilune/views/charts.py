"""The trade space of a report, as Plotly charts with the best candidates marked."""

import html
from typing import Any

import numpy as np

from perilune.files.rows import DATE
from perilune.views import digests
from perilune.views.cells import Table, table
from perilune.views.reduction import Map, grid_map, window_maps

_CANDIDATES = 8
_HOVER = {
    "Rideshare": ("departure", "anomaly_deg", "tof_days", "dv_km_s", "capture_dv_km_s"),
    "Porkchop": (
        "departure",
        "arrival",
        "tof_days",
        "c3_km2_s2",
        "vinf_arrival_km_s",
        "declination_deg",
        "dv_km_s",
    ),
    "Departure": (
        "departure",
        "arrival",
        "c3_km2_s2",
        "alpha_deg",
        "delta_deg",
        "departure_dv_km_s",
        "dv_km_s",
    ),
}


def compact(values: Any, digits: int = 5) -> Any:
    """Short in JSON: dates to the minute, and numbers to a few figures."""
    array = np.asarray(values)
    if array.dtype.kind == "M":
        return np.char.replace(array.astype("datetime64[m]").astype(str), "T", " ").tolist()
    short = [float(f"{x:.{digits}g}") if np.isfinite(x) else None for x in array.ravel().tolist()]
    return np.array(short, dtype=object).reshape(array.shape).tolist()


def _heatmap(
    result: Any, grid: Map, title: str, y_title: str, marks: list[tuple[int, Any, Any]]
) -> dict[str, Any]:
    names = _HOVER[type(result).__name__]
    blank = np.isnan(grid.cost.T).tolist()
    figures = [compact(grid.cells[name].T) for name in names]
    dated = {column.name for column in result._header.columns if column.dtype == DATE}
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
            for i, name in enumerate(names)
        )
        + "<extra></extra>",
    }
    return _chart(title, "departure (UTC)", y_title, [cells], marks)


def _chart(
    title: str,
    x_title: str,
    y_title: str,
    traces: list[dict[str, Any]],
    marks: list[tuple[int, Any, Any]],
    log: bool = False,
) -> dict[str, Any]:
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


def _curve(name: str, rows: Any, x: str, y: str, hover: tuple[str, ...]) -> dict[str, Any]:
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


def trade_space(result: Any) -> tuple[list[dict[str, Any]], list[Any], Table | None]:
    """The charts, the candidates, and their table."""
    kind, number = type(result).__name__, ("", "number", "")

    def listed(specs: Any, rows: Any) -> Table:
        return table(
            "Click a candidate to see its path",
            [number, *specs],
            ({"number": i + 1, **row} for i, row in enumerate(rows)),
        )

    if kind == "Rideshare":
        leaders = [row for row in result.best_by_orbit.values() if row]
        others = result._top_rows(
            _CANDIDATES,
            lambda chunk: (
                chunk["departure"].astype("datetime64[D]").astype(np.int64) * 1000 + chunk["orbit"]
            ),
        )
        rows = list(
            {
                (row.orbit, row.departure): row
                for row in others[: max(_CANDIDATES - len(leaders), 1)] + leaders[:20]
            }.values()
        )
        charts = [
            _heatmap(
                result,
                grid,
                f"{name}: least dv (km/s)",
                "anomaly (deg)",
                [
                    (i, r.departure.datetime64(), r.anomaly_deg)
                    for i, r in enumerate(rows)
                    if r.orbit == name
                ],
            )
            for name, grid in window_maps(result, 4).items()
        ]
        return charts, rows, listed(digests.RIDESHARE, rows)
    if kind in ("Porkchop", "Departure"):
        grid, specs = (
            grid_map(result, 170),
            digests.DEPART if kind == "Departure" else digests.CRUISE,
        )
        rows = (
            list(result.optima)
            if kind == "Departure"
            else result._top_rows(_CANDIDATES, lambda c: c["departure"].astype("datetime64[W]"))
        )
        dated = grid.y.dtype.kind == "M"
        marks = [
            (i, r.departure.datetime64(), r.arrival.datetime64() if dated else r.tof_days)
            for i, r in enumerate(rows)
        ]
        title = {"dv": "Total dv (km/s)", "c3": "C3 (km²/s²)", "vinf": "Arrival speed (km/s)"}[
            result.inputs.get("minimize", "dv")
        ]
        return (
            [
                _heatmap(
                    result, grid, title, "arrival (UTC)" if dated else "flight time (days)", marks
                )
            ],
            rows,
            listed(specs, rows),
        )
    if kind == "Transfer":
        rows = result._top_rows(
            _CANDIDATES + 4, lambda chunk: chunk["route"] * 100 + chunk["tof_days"] // 4
        )
        hover = ("tof_days", "dv_km_s", "flyby_dv_km_s", "insertion_dv_km_s")
        curves = [
            _curve(route, group, "tof_days", "dv_km_s", hover)
            for route, group in result.table.groupby("route", observed=True)
        ]
        marks = [(i, row.tof_days, row.dv_km_s) for i, row in enumerate(rows)]
        return (
            [
                _chart(
                    "Dv against flight time", "flight time (days)", "total dv (km/s)", curves, marks
                )
            ],
            rows,
            listed(digests.TRANSFER, rows),
        )
    if kind == "Family":
        members = [
            result[int(i)] for i in np.unique(np.linspace(0, len(result) - 1, _CANDIDATES).round())
        ]
        curve = _curve(
            "family",
            result.table[:: 1 + len(result) // 3000],
            "period",
            "stability_index",
            ("x", "period", "jacobi", "stability_index"),
        )
        chart = _chart(
            "Stability along the family",
            "period",
            "stability index",
            [curve],
            [(i, m.period, m.stability_index) for i, m in enumerate(members)],
            log=True,
        )
        columns = (
            ("period", "period", ".5f"),
            ("days", "period_days", ".3f"),
            ("Jacobi", "jacobi", ".6f"),
            ("stability", "stability_index", ".4f"),
        )
        return [chart], members, listed(columns, (member.summary() for member in members))
    if kind == "Depot":
        masses = result.table
        bars = [
            {"type": "bar", "name": name, "x": list(masses.scenario), "y": compact(masses[name])}
            for name in ("leo_mass_t", "depot_propellant_t")
        ]
        return [_chart("Mass for each scenario", "", "tonnes", bars, [])], [], None
    return [], [None], None
