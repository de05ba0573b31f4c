"""One HTML page that works offline: the answer, the trade space, and the paths in three
dimensions."""

import html
import json
from importlib import resources
from string import Template
from typing import Any

import numpy as np

from perilune.files.atomic import check_target, replacing
from perilune.files.rows import DATE
from perilune.presentable import FilePath
from perilune.threebody.periodic import PeriodicOrbit
from perilune.views import digests
from perilune.views.digests import Table
from perilune.views.reduction import Map, grid_map, window_maps
from perilune.views.scenes import Views, views_of
from perilune.views.tables import as_html, table_html

SUFFIXES = (".html", ".htm")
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


def _listed(values: Any, digits: int = 5) -> Any:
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
    figures = [_listed(grid.cells[name].T) for name in names]
    dated = {column.name for column in result._header.columns if column.dtype == DATE}
    least = float(np.nan_to_num(np.fmin.reduce(grid.cost, axis=None)))
    cells = {
        "type": "heatmap",
        "x": _listed(grid.x),
        "y": _listed(grid.y, 8),
        "z": _listed(grid.cost.T, 4),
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
                "x": _listed(x, 8),
                "y": _listed(y, 8),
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
        "x": _listed(rows[x], 8),
        "y": _listed(rows[y], 8),
        "customdata": _listed(rows[list(hover)], 7),
        "hovertemplate": "<br>".join(
            f"{column}: %{{customdata[{i}]}}" for i, column in enumerate(hover)
        ),
    }


def _trade(result: Any) -> tuple[list[dict[str, Any]], list[Any], Table | None]:
    """The charts, the candidates, and their table."""
    kind, number = type(result).__name__, ("", "number", "")

    def listed(specs: Any, rows: Any) -> Table:
        return digests.table(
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
        table = result.table
        bars = [
            {"type": "bar", "name": name, "x": list(table.scenario), "y": _listed(table[name])}
            for name in ("leo_mass_t", "depot_propellant_t")
        ]
        return [_chart("Mass for each scenario", "", "tonnes", bars, [])], [], None
    return [], [None], None


def _scenes(views: Views) -> dict[str, Any]:
    return {
        frame: {
            "caption": html.escape(scene.caption, quote=False),
            "unit": scene.unit,
            "lines": [
                [html.escape(name, quote=False), _listed(line[:: 1 + len(line) // 6000].T, 6)]
                for name, line in scene.lines.items()
            ],
            "points": [
                [html.escape(name, quote=False), _listed(place, 6)]
                for name, place in scene.points.items()
            ],
        }
        for frame, scene in views.items()
    }


def _expression(result: Any) -> str:
    if isinstance(result, PeriodicOrbit):
        state, mu = result.state.tolist(), result.system.mu
        return f"perilune.correct_orbit({state}, {result.period!r}, mu={mu!r})"
    arguments = {key: repr(value) for key, value in result.inputs.items() if value is not None}
    if hasattr(result, "orbit") and "orbit" not in arguments:
        arguments["orbit"] = _expression(result.orbit)
    lines = "".join(f"    {key}={value},\n" for key, value in arguments.items())
    return f"perilune.{result._header.kind}(\n{lines})"


def _python_call(result: Any, name: str) -> str:
    if hasattr(result, "burns"):  # A flight keeps no inputs.
        return f"flight.report({name!r})"
    return f"import perilune\n{_expression(result)}.report({name!r})"


def report(
    result: Any,
    path: FilePath,
    *,
    overwrite: bool = False,
    flight: Any = None,
    command: str = "",
    stamp: str = "",
) -> None:
    from plotly.offline import get_plotlyjs

    target = check_target(path, SUFFIXES, overwrite=overwrite)
    charts, rows, candidates = _trade(result)
    paths = [_scenes(views_of(result, row)) for row in rows]
    flown = (
        ""
        if flight is None
        else (
            f'<h2>Flown</h2>{as_html(flight)}<p><button id="flown">Show the flown path</button></p>'
        )
    )
    inputs = getattr(result, "inputs", {})
    given = Table(
        "Inputs",
        [],
        [
            [key, json.dumps(value, ensure_ascii=False)]
            for key, value in inputs.items()
            if value is not None
        ],
    )
    data = {
        "charts": charts,
        "paths": paths,
        "flown": None if flight is None else _scenes(views_of(flight)),
    }
    page = Template(
        resources.files("perilune.views").joinpath("report.html").read_text("utf-8")
    ).substitute(
        title=html.escape(digests.digest(result).sentence),
        stamp=html.escape(stamp),
        answer=as_html(result),
        flown=flown,
        candidates=table_html(candidates, 'id="candidates"')
        if candidates and candidates.rows
        else "",
        inputs=table_html(given) if given.rows else "",
        command=html.escape(command or _python_call(result, target.name)),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script=resources.files("perilune.views").joinpath("report.js").read_text("utf-8"),
    )
    with replacing(target) as scratch:
        scratch.write_text(page, "utf-8", errors="replace")
