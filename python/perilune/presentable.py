"""Gives results their `plot` and `report` methods, and their printed form."""

from typing import TYPE_CHECKING, Any

from perilune.checks import FilePath as FilePath
from perilune.views.tables import as_html, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from perilune.views.view import View


class Plottable:
    def _view(self) -> "View[Any]":
        """What to show. An override imports its module here, so that a search never loads it."""
        raise NotImplementedError

    def plot(
        self,
        path: FilePath | None = None,
        *,
        overwrite: bool = False,
        ax: "Axes | None" = None,
        panel: str | None = None,
    ) -> "Figure":
        """Draw the result, and save the picture if a path is given.

        `ax` is a Matplotlib axes to draw in. Of a picture with several panels, `panel` names one.
        """
        from perilune.views.pictures import plot

        return plot(self._view(), path, overwrite=overwrite, ax=ax, panel=panel)


class Reportable(Plottable):
    def report(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write one HTML page that works offline."""
        from perilune.views.report import report

        report(self._view(), path, overwrite=overwrite)

    def __str__(self) -> str:
        return as_text(self._view().answer())

    def _repr_html_(self) -> str:
        return as_html(self._view().answer())


class Presentable(Reportable):
    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        raise NotImplementedError
