"""One HTML page that works offline: the answer, the trade space, and the paths in three
dimensions."""

import html
import json
from importlib import resources
from string import Template
from typing import Any

from perilune.files.atomic import check_target, replacing
from perilune.presentable import FilePath
from perilune.threebody.periodic import PeriodicOrbit
from perilune.views import digests
from perilune.views.cells import Table
from perilune.views.charts import compact, trade_space
from perilune.views.formats import REPORT_SUFFIXES
from perilune.views.scenes import Views, views_of
from perilune.views.tables import as_html, table_html


def _scenes(views: Views) -> dict[str, Any]:
    return {
        frame: {
            "caption": html.escape(scene.caption, quote=False),
            "unit": scene.unit,
            "lines": [
                [html.escape(name, quote=False), compact(line[:: 1 + len(line) // 6000].T, 6)]
                for name, line in scene.lines.items()
            ],
            "points": [
                [html.escape(name, quote=False), compact(place, 6)]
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

    target = check_target(path, REPORT_SUFFIXES, overwrite=overwrite)
    charts, rows, candidates = trade_space(result)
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
