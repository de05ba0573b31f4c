"""Gives results their `plot`, `report` and `save` methods.

The code that does those jobs sits in higher layers than the results do. The package's root
supplies it through `Presentable.lookup`, so that no import has to point upward.
"""

from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, cast

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FilePath = str | PathLike[str]


class Presentable:
    lookup: ClassVar[Callable[[str], Callable[..., Any]]]

    def plot(self, path: FilePath | None = None, *, overwrite: bool = False) -> "Figure":
        """Draw the result, and save the picture if a path is given."""
        return cast("Figure", Presentable.lookup("plot")(self, path, overwrite=overwrite))

    def report(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write one HTML page that works offline."""
        Presentable.lookup("report")(self, path, overwrite=overwrite)

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write a .csv, .parquet or .nc file that `perilune.load` opens again."""
        Presentable.lookup("save")(self, path, overwrite=overwrite)

    def __str__(self) -> str:
        return str(Presentable.lookup("as_text")(self))

    def _repr_html_(self) -> str:
        return str(Presentable.lookup("as_html")(self))
