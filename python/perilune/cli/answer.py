"""What follows a search: its flight, its budget and its files. Whichever of them fails, the others
are still made and the search is still printed."""

import json
import shlex
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from perilune.cli.request import Request
from perilune.declaration import Arguments
from perilune.errors import PeriluneWarning
from perilune.files.names import readable
from perilune.inputs.study import Swept, flown_in
from perilune.presentable import Presentable, save_stamped, view_of
from perilune.results.flyable import Flyable, flown
from perilune.views.tables import as_text

if TYPE_CHECKING:
    from perilune.results.budget import Budget
    from perilune.results.flight import Flight


@dataclass
class Answer:
    request: Request
    result: Presentable
    values: Arguments
    stamp: str
    flight: "Flight | None" = None
    budget: "Budget | None" = None
    has_nothing_to_fly: bool = False

    def deliver(self) -> None:
        """Raises the first failure, once all else is done."""
        steps: tuple[Callable[[], None], ...] = (
            self._save_result,
            self._fly,
            lambda: self._save(self.flight, self.values.get("fly")),
            lambda: self._save(self.flight, self.values.get("opm")),
            self._budget,
            self._plot,
            self._report,
        )
        failures = []
        try:
            for step in steps:
                try:
                    step()
                except Exception as error:
                    failures.append(error)
        finally:
            print(self._as_json() if self.values["json"] else self._as_text())
        for later in failures[1:]:
            if str(later) != str(failures[0]):
                warnings.warn(str(later), PeriluneWarning, stacklevel=1)
        if failures:
            raise failures[0]

    @property
    def _is_best_flown(self) -> bool:
        return self.flight is not None and self.values.get("row") is None

    def _save(self, product: Presentable | None, path: str | None) -> None:
        if product is not None and path:
            save_stamped(product, path, self.stamp)

    def _save_result(self) -> None:
        if not isinstance(self.request.inputs, Swept):  # A sweep has written its own.
            self._save(self.result, self.values["out"])

    def _fly(self) -> None:
        if not (wishes := self.request.wishes):
            return
        from perilune.results.flight import Flight

        self.has_nothing_to_fly = (
            getattr(self.result, "best", True) is None and self.request.row is None
        )
        if not self.has_nothing_to_fly:
            assert isinstance(self.result, Flyable)
            self.flight = Flight(
                flown(self.result, self.request.row, wishes, flown_in(self.values["ephemeris"]))
            )

    def _budget(self) -> None:
        subject = self.flight if self.request.wishes else self.result
        if self.request.budget is not None and subject is not None:
            self.budget = cast("Flight", subject).budget(**self.request.budget)

    def _plot(self) -> None:
        if path := self.values["plot"]:
            from perilune.views.pictures import plot

            below = view_of(self.budget) if self.budget else None
            plot(view_of(self.result), path, overwrite=True, stamp=self.stamp, below=below)

    def _report(self) -> None:
        if path := self.values["report"]:
            from perilune.views.report import report

            report(
                view_of(self.result),
                path,
                overwrite=True,
                flight=view_of(self.flight) if self.flight else None,
                budget=view_of(self.budget) if self.budget else None,
                is_best_flown=self._is_best_flown,
                command=readable(shlex.join(["perilune", *sys.argv[1:]])),
                stamp=self.stamp,
            )

    def _as_json(self) -> str:
        summary = self.result.summary()
        if self.request.wishes:
            summary["flown"] = self.flight and self.flight.summary()
        if self.values.get("budget"):
            summary["budget"] = self.budget and self.budget.summary()
        return json.dumps(summary, allow_nan=False)

    def _as_text(self) -> str:
        digest = view_of(self.result).answer()
        parts = [as_text(digest.beside_its_flight() if self._is_best_flown else digest)]
        if self.has_nothing_to_fly:
            parts.append("There is nothing to fly.")
        if self.flight:
            row = self.values.get("row")
            heading = "" if row is None else f"Row {row} of the table:\n"
            parts.append(f"{heading}{self.flight}")
        if self.budget:
            parts.append(str(self.budget))
        return "\n\n".join(parts)
