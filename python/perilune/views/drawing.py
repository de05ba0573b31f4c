"""The parts that pictures are made of. Importing this does not import Matplotlib."""

from collections.abc import Callable
from typing import Any

import numpy as np

from perilune import checks
from perilune.errors import InputError
from perilune.files.records import Json
from perilune.views.reduction import Map
from perilune.views.scenes import THRUST, BurnMark, Scene, Scenes

_BODY_COLOURS = {"Earth": "#1f6fb4", "Moon": "#777777", "Sun": "#e8a400", "Mars": "#c1440e"}
_THRUST_STYLE = {"color": "C3", "linewidth": 1.4, "zorder": 3.5}
_COAST_STYLE = {"color": "C0", "linewidth": 0.6, "zorder": 3}
UNSETTLED_RING: dict[str, Json] = {
    "marker": "o",
    "markersize": 11,
    "fillstyle": "none",
    "color": "r",
    "linestyle": "",
}
PLANES = {"xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
_PANEL_POINTS = 260  # About the width of what a panel shows, in points of type.
_SIDES = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)])

# A picture offers its panels by name, and draws in the axes that it gets back.
Offer = Callable[[dict[str, Json]], list[Any]]


def one_panel(ax: Any, panel: str | None) -> Offer:
    """Puts `ax` in the place of one panel."""

    def offer(panels: dict[str, Json]) -> list[Any]:
        if panel is None and len(panels) > 1:
            raise InputError(
                f"this picture has {len(panels)} panels, and ax holds one: "
                f"pick it with panel=, from {', '.join(panels)}"
            )
        chosen = next(iter(panels)) if panel is None else checks.choice("panel", panel, panels)
        return [ax if name == chosen else axes for name, axes in panels.items()]

    return offer


def resize(figure: Any, width: float, height: float) -> None:
    """In inches. A subfigure sizes the whole figure, which tells its owner what it needs."""
    figure.figure.set_size_inches(width, height)


def lay_out(figure: Any, offer: Offer, names: list[str]) -> list[Any]:
    """Square panels: in a row, or four as two by two."""
    rows, columns = (2, 2) if len(names) == 4 else (1, len(names))
    resize(figure, max(5.5 * columns, 8), 5.5 * rows)
    return offer(dict(zip(names, figure.subplots(rows, columns, squeeze=False).flat, strict=True)))


def literal(text: str) -> str:
    """A name that Matplotlib will take neither for mathematics nor for a hidden label."""
    return (" " * text.startswith("_") + text).replace("$", r"\$")


def date_axis(axis: Any, values: Any, most: int = 6) -> None:
    from matplotlib import dates

    if np.issubdtype(values.dtype, np.datetime64):
        locator = dates.AutoDateLocator(minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
        axis.set_major_locator(locator)
        days = np.ptp(values) / np.timedelta64(1, "D")
        form = "%b\n%Y" if days > 40 * most else "%d %b\n%Y" if days > most else "%H:%M\n%d %b %Y"
        form = form.replace("\n", " ") if axis.axis_name == "y" else form
        axis.set_major_formatter(dates.DateFormatter(form))  # type: ignore[no-untyped-call]


def mark_points(
    axes: Any, points: dict[str, Json], plane: tuple[int, int] = (0, 1), labelled: bool = True
) -> None:
    if plane == PLANES["yz"]:  # They are all in line, so only the smaller body is marked.
        points = dict([item for item in points.items() if item[0] not in ("L1", "L2")][-1:])
    for name, place in points.items():
        libration = name in ("L1", "L2")
        spot = place[list(plane)]
        axes.plot(
            *spot,
            "+" if libration else "o",
            color=_BODY_COLOURS.get(name.split(" ")[0], "k"),
            markersize=6,
            zorder=4,
        )
        if labelled:
            axes.annotate(
                literal(name),
                spot,
                xytext=(4, -11 if libration else 5),
                textcoords="offset points",
                fontsize=8,
                zorder=5,
            )


def frame_axes(axes: Any, title: str, unit: str, plane: tuple[int, int] = (0, 1)) -> None:
    axes.set(
        title=literal(title),
        xlabel=f"{'xyz'[plane[0]]} ({unit})",
        ylabel=f"{'xyz'[plane[1]]} ({unit})",
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.25)


def _mark_burns(axes: Any, scene: Scene, plane: tuple[int, int]) -> None:
    """Burns that are too close to tell apart share a label, which goes where it hides least."""
    spots = np.array([burn.place for burn in scene.burns])[:, plane]
    style = {"color": "#ffb000", "markeredgecolor": "k", "markeredgewidth": 0.5, "markersize": 9}
    axes.plot(*spots.T, "*", label="burns", zorder=6, **style)
    lines = np.vstack(list(scene.lines.values()))[:, plane]
    low, high = np.nanmin(lines, axis=0), np.nanmax(lines, axis=0)
    point = (high - low).max() / _PANEL_POINTS  # In the scene's units.
    groups: dict[int, list[BurnMark]] = {}
    for i, burn in enumerate(scene.burns):
        first = next((j for j in groups if np.hypot(*(spots[i] - spots[j])) < 16 * point), i)
        groups.setdefault(first, []).append(burn)
    cells = np.unique(np.round(lines[np.isfinite(lines[:, 0])] / (4 * point)), axis=0) * 4 * point
    names = [place[list(plane)] + point * np.array([14, 8]) for place in scene.points.values()]
    taken = np.vstack([spots, *names])
    for first, burns in groups.items():
        name = burns[0].name if len(burns) == 1 else f"{len(burns)} burns"
        dv = 1e3 * sum(burn.dv_km_s for burn in burns)
        text = f"{name}, {dv:.{int(dv < 10)}f} m/s"
        half = np.array([2.1 * len(text), 6.0])
        offsets = _SIDES * (half + 5)
        middles, reach = spots[first] + point * offsets, point * (half + 3)
        hidden = [
            (abs(things - middles[:, None]) < reach).all(axis=2).sum(axis=1)
            for things in (cells, taken)
        ]
        is_outside = abs(middles - (low + high) / 2) + reach > 0.56 * (high - low).max()
        side = np.argmin(hidden[0] + 30 * hidden[1] + 100 * is_outside.any(axis=1))
        axes.annotate(
            text,
            spots[first],
            offsets[side],
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7.5,
            zorder=5,
            bbox={"facecolor": "w", "alpha": 0.75, "linewidth": 0, "pad": 0.8},
        )
        taken = np.vstack([taken, middles[side] + reach * [[-0.8, 0], [0, 0], [0.8, 0]]])


def draw_scene(axes: Any, scene: Scene, plane: tuple[int, int] = (0, 1)) -> None:
    for i, (name, line) in enumerate(scene.lines.items()):
        style = (
            {"color": "C3", "linewidth": 1.2, "zorder": 3}
            if i == 0
            else {"color": f"C{(0, 7, 2)[i % 3]}", "linewidth": 0.8, "linestyle": "--"}
        )
        if THRUST in scene.lines and (i == 0 or name == THRUST):
            style = _THRUST_STYLE if i else _COAST_STYLE
        axes.plot(*line[:, plane].T, label=literal(name), **style)
    if scene.radius:
        rim = scene.radius * np.exp(1j * np.linspace(0, 2 * np.pi, 73))
        axes.fill(rim.real, rim.imag, color="#bbbbbb", linewidth=0, zorder=2)
    mark_points(axes, scene.points, plane)
    frame_axes(axes, scene.caption, scene.unit, plane)
    if scene.burns:
        _mark_burns(axes, scene, plane)
    if len(scene.lines) > 1:
        axes.legend(fontsize=8)


def draw_thrust_history(axes: Any, days: Any, thrust_n: Any, mass_kg: Any) -> None:
    axes.fill_between(days, thrust_n, color="C3", alpha=0.35, linewidth=0)
    axes.set(title="Thrust (shaded) and mass", xlabel="days", ylabel="thrust (N)", ylim=(0, None))
    masses = axes.twinx()
    masses.plot(days, mass_kg, "k")
    masses.set_ylabel("mass (kg)")


def draw_map(
    axes: Any, grid: Map, values: Any, title: str, unit: str, y_label: str, **style: Any
) -> None:
    from matplotlib import dates

    axes.set(title=literal(title), xlabel="departure (UTC)", ylabel=y_label)
    if np.isnan(values).all():
        axes.text(0.5, 0.5, "nothing feasible", transform=axes.transAxes, ha="center")
        axes.set(xticks=[], yticks=[])
        return

    def edges(middles: Any) -> Any:
        """Given outright, so that a single row or column still has a width."""
        numbers = dates.date2num(middles) if middles.dtype.kind == "M" else middles  # type: ignore[no-untyped-call]
        step = numbers[1] - numbers[0] if len(numbers) > 1 else 1.0
        return np.append(numbers, numbers[-1] + step) - step / 2

    mesh = axes.pcolormesh(
        edges(grid.x), edges(grid.y), values.T, rasterized=True, **{"cmap": "viridis_r", **style}
    )
    axes.figure.colorbar(
        mesh,
        ax=axes,
        label=unit,
        extend="max" if style.get("vmax", np.inf) < np.nanmax(values) else "neither",
    )
    date_axis(axes.xaxis, grid.x, 5)
    date_axis(axes.yaxis, grid.y)


def draw_contours(axes: Any, grid: Map, name: str, colour: str, levels: Any, width: float) -> None:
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


def draw_views(figure: Any, offer: Offer, views: Scenes, planes: list[str] | None = None) -> None:
    """The rotating scene in each of `planes`, and the inertial one. By default a path that is well
    out of the plane is also seen from the side."""
    if planes is None:
        path = views["rotating"].lines["path"]
        path = path[np.isfinite(path[:, 0])]
        planes = ["xy", "xz"] if np.ptp(path[:, 2]) > 0.05 * np.ptp(path) else ["xy"]
    *rotating, inertial = lay_out(figure, offer, [*planes, "inertial"])
    for axes, plane in zip(rotating, planes, strict=True):
        draw_scene(axes, views["rotating"], PLANES[plane])
    draw_scene(inertial, views["inertial"])
