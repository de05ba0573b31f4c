"""One figure for each kind of result."""

import sys
from typing import Any

import numpy as np
from matplotlib import colormaps, colors
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from perilune.files.atomic import check_target, replacing
from perilune.presentable import FilePath
from perilune.views import drawing
from perilune.views.digests import digest
from perilune.views.drawing import draw_map, draw_scene, literal
from perilune.views.formats import PICTURE_SUFFIXES
from perilune.views.reduction import grid_map, window_maps
from perilune.views.scenes import landmarks, views_of


def _rideshare(figure: Figure, result: Any) -> None:
    maps = window_maps(result, 6)
    figure.set_size_inches(13, 8.5)
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(3, 2))[:, 0]
    by_day, paths = top.subplots(1, 2)
    what = "departure" if result.inputs["minimize"] == "dv" else "departure + capture"
    for i, (axes, (name, grid)) in enumerate(
        zip(bottom.subplots(1, len(maps), squeeze=False)[0], maps.items(), strict=True)
    ):
        draw_map(
            axes, grid, grid.cost, f"Windows from {name}", f"{what} dv (km/s)", "anomaly (deg)"
        )
        by_day.plot(
            grid.x, np.fmin.reduce(grid.cost, axis=1), ".-", color=f"C{i}", label=literal(name)
        )
        if row := result.best_by_orbit[name]:
            scene = views_of(result, row)["inertial"]
            if not paths.lines:
                paths.plot(
                    *scene.lines["Moon's path"][:, :2].T,
                    "--",
                    color="C7",
                    linewidth=0.8,
                    label="Moon's path",
                )
                drawing.mark_points(paths, {"Earth": scene.points["Earth"]})
            paths.plot(*scene.lines["parking orbit"][:, :2].T, color=f"C{i}", linewidth=0.5)
            paths.plot(*scene.lines["path"][:, :2].T, color=f"C{i}", label=literal(name))
            drawing.mark_points(paths, {"Moon": scene.points["Moon"]}, labelled=False)
    by_day.set(title="Least dv by day", xlabel="departure (UTC)", ylabel=f"{what} dv (km/s)")
    drawing.date_axis(by_day.xaxis, grid.x, 8)
    by_day.grid(alpha=0.25)
    by_day.legend()
    drawing.frame_axes(paths, "Best path from each orbit (ICRF)", "1000 km")
    if paths.lines:
        paths.legend(fontsize=8)


def _contours(axes: Any, grid: Any, name: str, colour: str, levels: Any, width: float) -> None:
    lines = axes.contour(
        grid.x,
        grid.y,
        np.ma.masked_invalid(grid.cells[name].T),
        levels=levels,
        colors=colour,
        linewidths=width,
    )
    # Only long lines get a label: the ridge of half turns breaks into many small loops.
    spots = [
        part[len(part) // 5]
        for parts in lines.allsegs
        for part in parts
        if len(part) > max(8, 0.4 * max(map(len, parts)))
    ]
    if spots:
        axes.clabel(lines, fontsize=8, fmt="%g", manual=spots)


def _porkchop(figure: Figure, result: Any) -> None:
    grid = grid_map(result, 500)
    figure.set_size_inches(14, 6.5)
    classic, total = figure.subplots(1, 2)
    y_label, dv = (
        drawing.second_axis_label(grid),
        np.where(np.isnan(grid.cost), np.nan, grid.cells["dv_km_s"]),
    )
    c3, vinf = grid.cells["c3_km2_s2"], grid.cells["vinf_arrival_km_s"]
    if min(c3.shape) < 3 or np.isnan(c3).all():
        draw_map(classic, grid, c3, "Departure energy", "C3 (km²/s²)", y_label)
    else:

        def levels(values: Any, factor: float) -> Any:
            """Round values that crowd about the least."""
            wanted = (np.nanmin(values) + 0.01) * factor ** (
                np.array([0.04, 0.15, 0.3, 0.5, 0.75, 1])
            )
            unit = 10 ** (np.floor(np.log10(wanted)) - 1)
            return np.unique(np.ceil(wanted / unit) * unit)

        _contours(classic, grid, "c3_km2_s2", "C3", levels(c3, 3), 1.1)
        _contours(classic, grid, "vinf_arrival_km_s", "C0", levels(vinf, 2), 0.8)
        keys = {"C3 (km²/s²)": "C3", "arrival speed (km/s)": "C0"}
        if grid.y.dtype.kind == "M":
            _contours(classic, grid, "tof_days", "0.6", 7, 0.5)
            keys["flight time (days)"] = "0.6"
        classic.legend(
            [Line2D([], [], color=colour) for colour in keys.values()],
            list(keys),
            loc="upper left",
            fontsize=9,
        )
        classic.set(
            title="Departure energy and arrival speed", xlabel="departure (UTC)", ylabel=y_label
        )
        drawing.date_axis(classic.xaxis, grid.x, 8)
        drawing.date_axis(classic.yaxis, grid.y, 8)
    draw_map(
        total,
        grid,
        dv,
        "Total dv, within the limits",
        "km/s",
        y_label,
        vmax=1.6 * np.fmin.reduce(dv, axis=None),
    )
    for axes in (classic, total):
        drawing.mark_best(axes, grid, result.best)


def _paths(figure: Figure, result: Any) -> None:
    views = views_of(result)
    spatial = np.ptp(views["rotating"].lines["path"][:, 2]) > 0.05 * np.ptp(
        views["rotating"].lines["path"]
    )
    panels = [
        ("rotating", (0, 1)),
        *([("rotating", (0, 2))] if spatial else []),
        ("inertial", (0, 1)),
    ]
    figure.set_size_inches(5.5 * len(panels), 5.5)
    for axes, (frame, plane) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        draw_scene(axes, views[frame], plane)


def _family(figure: Figure, family: Any) -> None:
    table, (scale, unit, points) = family._rows.whole(), landmarks(family.system)
    members = [family[int(i)] for i in np.unique(np.linspace(0, len(family) - 1, 40).round())]
    lines = [views_of(member)["rotating"].lines["path"][:401] for member in members]
    large, small = list(points)[:2]
    if max(abs(line - points[small]).max() for line in lines) < 0.6 * scale:
        del points[large]
    planes = [(0, 1), (0, 2)] if table["z"].any() or table["vz"].any() else [(0, 1)]
    figure.set_size_inches(5.5 * (len(planes) + 1), 5.5)
    *panels, stability = figure.subplots(1, len(planes) + 1)
    shade = colors.Normalize(table["jacobi"].min(), table["jacobi"].max())
    for axes, plane in zip(panels, planes, strict=True):
        for member, line in zip(members, lines, strict=True):
            axes.plot(
                *line[:, plane].T, color=colormaps["viridis"](shade(member.jacobi)), linewidth=0.7
            )
        drawing.mark_points(axes, points, plane)
        drawing.frame_axes(axes, "Rotating, barycentric", unit, plane)
    period, label = (
        (table["period"], "period")
        if np.isnan(table["period_days"]).all()
        else (table["period_days"], "period (days)")
    )
    dots = stability.scatter(period, table["stability_index"], c=table["jacobi"], s=10, norm=shade)
    for code, marker in enumerate("os^", 1):
        if (forks := table["bifurcation"] == code).any():
            stability.plot(
                period[forks],
                table["stability_index"][forks],
                marker,
                color="C3",
                fillstyle="none",
                label=family._header.columns[-1].labels[code],
            )
    stability.set(
        title="Stability (1 is stable)",
        xlabel=label,
        ylabel="stability index",
        yscale="log" if table["stability_index"].max() > 20 else "linear",
    )
    stability.ticklabel_format(axis="x", useOffset=False)
    if stability.lines:
        stability.legend(fontsize=8, title="bifurcations")
    figure.colorbar(dots, ax=stability, label="Jacobi constant")


def _transfer(figure: Figure, result: Any) -> None:
    figure.set_size_inches(16, 5.5)
    trade, *panels = figure.subplots(1, 3)
    for route, rows in result.table.groupby("route", observed=True):
        trade.plot(rows.tof_days, rows.after_departure_dv_km_s, ".-", label=route)
    trade.set(
        title="Dv against flight time",
        xlabel="flight time (days)",
        ylabel="dv after departure (km/s)",
    )
    trade.grid(alpha=0.25)
    if result.best:
        trade.legend()
        for axes, scene in zip(panels, views_of(result, result.best).values(), strict=True):
            draw_scene(axes, scene)


def _departure(figure: Figure, result: Any) -> None:
    grid = grid_map(result, 500)
    figure.set_size_inches(16, 9.5)
    (alpha, delta, falls), (leaving, total, path) = figure.subplots(2, 3)
    y_label = drawing.second_axis_label(grid)
    draw_map(
        alpha,
        grid,
        grid.cells["alpha_deg"],
        r"Asymptote's right ascension in the rotating frame",
        "alpha (deg)",
        y_label,
        cmap="twilight",
        vmin=0,
        vmax=360,
    )
    draw_map(
        delta,
        grid,
        grid.cells["delta_deg"],
        "Asymptote's declination",
        "delta (deg)",
        y_label,
        cmap="coolwarm",
        vmin=-60,
        vmax=60,
    )
    for axes, name, title in (
        (leaving, "departure_dv_km_s", "Departure dv"),
        (total, "dv_km_s", "Total dv"),
    ):
        values = grid.cells[name]
        draw_map(
            axes,
            grid,
            values,
            f"{title} (blank: no departure)",
            "km/s",
            y_label,
            vmax=np.fmin.reduce(values, axis=None) + 2.5,
        )
        drawing.mark_best(axes, grid, result.best)
    table = result.falls(
        result.best.route if result.best else result.inputs["route"].replace("best", "spatial")
    )
    table = table.sort_values("dv_km_s", ascending=False)
    dots = falls.scatter(
        table.perigee_angle_deg, table.dv_km_s, c=table.fall_days, s=4, rasterized=True
    )
    falls.set(
        title="Falls to perigee", xlabel="perigee angle (deg)", ylabel="dv before perigee (km/s)"
    )
    figure.colorbar(dots, ax=falls, label="days")
    if result.best:
        draw_scene(path, views_of(result, result.best)["rotating"])
        path.set_title("To the sphere of influence (rotating)")


def _depot(figure: Figure, result: Any) -> None:
    figure.set_size_inches(10, 5)
    axes, table = figure.subplots(), result.table
    names = list(table.scenario)
    bars = axes.bar(names, table.leo_mass_t.fillna(0), label="launched to LEO")
    axes.bar(
        names,
        table.depot_propellant_t.fillna(0),
        bottom=table.leo_mass_t.fillna(0),
        color="C2",
        alpha=0.6,
        label="from the depot",
    )
    labels = [
        f"{row.launches:.0f} launches\ngear ratio {row.gear_ratio:.2f}"
        if row.gear_ratio > 0
        else ""
        for row in table.itertuples()
    ]
    axes.bar_label(bars, labels, label_type="center", color="w")
    axes.set(ylabel="mass (t)")
    axes.margins(y=0.2)
    axes.legend(ncols=2)


_PICTURES = {
    "Rideshare": _rideshare,
    "Porkchop": _porkchop,
    "Family": _family,
    "Transfer": _transfer,
    "Departure": _departure,
    "Depot": _depot,
}


def plot(
    result: Any, path: FilePath | None = None, *, overwrite: bool = False, stamp: str = ""
) -> Figure:
    target = None if path is None else check_target(path, PICTURE_SUFFIXES, overwrite=overwrite)
    if target is None and ("matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules):
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
        if "ipykernel" in sys.modules:
            pyplot.close(figure)  # A notebook shows the returned figure, and would show it twice.
    else:
        figure = Figure(layout="constrained")
    _PICTURES.get(type(result).__name__, _paths)(figure, result)
    figure.suptitle(literal(digest(result).sentence), fontsize=11, wrap=True)
    if target is not None:
        with replacing(target) as scratch:
            figure.savefig(
                scratch,
                format=target.suffix[1:].lower(),
                dpi=110,
                metadata={"Creator": f"Perilune {stamp}".strip()},
            )
    return figure
