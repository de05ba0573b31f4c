"""Gives results their `plot` and `report` methods, and their printed form."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

from perilune.checks import FilePath as FilePath
from perilune.files.records import Json
from perilune.views.tables import as_html, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from perilune.views.view import View


class Plottable:
    _VIEW: ClassVar[Callable[..., "View[Any]"]]

    def _view(self) -> "View[Any]":
        return type(self)._VIEW(self)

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

    def _save_stamped(self, path: FilePath, stamp: str) -> None:
        self.save(path, overwrite=True)

    def summary(self) -> dict[str, Json]:
        raise NotImplementedError


def view_of(shown: Plottable) -> "View[Any]":
    return shown._view()


def save_stamped(product: Presentable, path: FilePath, stamp: str) -> None:
    """Over any file. One that can hold a comment is marked with the request that made it."""
    product._save_stamped(path, stamp)
