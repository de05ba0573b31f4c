"""Draws a result's picture in a figure, and saves it."""

import sys
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from perilune.checks import FilePath
from perilune.errors import InputError
from perilune.files.atomic import check_target, replacing
from perilune.views import drawing
from perilune.views.formats import PICTURE_SUFFIXES
from perilune.views.view import View


def _new_figure(shown: bool) -> Figure:
    if not shown or not ("matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules):
        return Figure(layout="constrained")
    from matplotlib import pyplot

    figure = pyplot.figure(layout="constrained")
    if "ipykernel" in sys.modules:
        pyplot.close(figure)  # A notebook shows the returned figure, and would show it twice.
    return figure


def _draw_stacked(figure: Figure, views: list[View[Any]]) -> None:
    rows, sizes = figure.add_gridspec(len(views), 1), []
    for row, shown in enumerate(views):
        part: Any = figure.add_subfigure(rows[row])
        shown.draw(part, lambda panels: list(panels.values()))
        part.suptitle(drawing.literal(shown.title()), fontsize=11, wrap=True)
        sizes.append(figure.get_size_inches())
    widths, heights = zip(*sizes, strict=True)
    rows.set_height_ratios(heights)
    figure.set_size_inches(max(widths), sum(heights))


def plot(
    shown: View[Any],
    path: FilePath | None = None,
    *,
    overwrite: bool = False,
    stamp: str = "",
    ax: Any = None,
    panel: str | None = None,
    below: View[Any] | None = None,
) -> Figure:
    if isinstance(path, Axes):
        raise InputError("the first argument is a file's path: give the axes as plot(ax=...)")
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib axes, not {ax!r:.80}")
    if ax is not None and ax.name != "rectilinear":
        raise InputError(f"ax must be a plain 2-D axes, not a {ax.name} one")
    target = None if path is None else check_target(path, PICTURE_SUFFIXES, overwrite=overwrite)
    figure: Figure = _new_figure(target is None) if ax is None else ax.figure.figure
    if below is not None:
        _draw_stacked(figure, [shown, below])
    elif ax is None and panel is None:
        shown.draw(figure, lambda panels: list(panels.values()))
    else:  # The other panels go to a figure that is thrown away.
        shown.draw(Figure(), drawing.one_panel(ax or figure.subplots(), panel))
    if ax is None and below is None:
        figure.suptitle(drawing.literal(shown.title()), fontsize=11, wrap=True)
    if target is not None:
        with replacing(target) as scratch:
            figure.savefig(
                scratch,
                format=target.suffix[1:].lower(),
                dpi=110,
                metadata={"Creator": f"Perilune {stamp}".strip()},
            )
    return figure
