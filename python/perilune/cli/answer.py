"""What follows a search: its flight, its budget and its files. Whichever of them fails, the others
are still made and the search is still printed."""

import json
import shlex
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from perilune.cli import flights
from perilune.declaration import Study
from perilune.errors import PeriluneWarning
from perilune.files.names import readable
from perilune.inputs.options import OUT
from perilune.views.tables import as_text


@dataclass
class Answer:
    study: Study
    result: Any
    values: dict[str, Any]
    stamp: str
    flight: Any = None
    budget: Any = None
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

    def _save(self, product: Any, path: str | None) -> None:
        if product is not None and path:
            if hasattr(product, "_stamp"):
                product._stamp = [self.stamp]
            product.save(path, overwrite=True)

    def _save_result(self) -> None:
        if OUT not in self.study.options:  # A sweep has written its own.
            self._save(self.result, self.values["out"])

    def _fly(self) -> None:
        if flights.is_flown(self.study, self.values):
            self.flight = flights.flight_of(self.study, self.result, self.values)
            self.has_nothing_to_fly = self.flight is None

    def _budget(self) -> None:
        subject = self.flight if flights.is_flown(self.study, self.values) else self.result
        if self.values.get("budget") and subject is not None:
            self.budget = flights.budget_of(self.study, subject, self.values)

    def _plot(self) -> None:
        if path := self.values["plot"]:
            from perilune.views.pictures import plot

            below = self.budget and self.budget._view()
            plot(self.result._view(), path, overwrite=True, stamp=self.stamp, below=below)

    def _report(self) -> None:
        if path := self.values["report"]:
            from perilune.views.report import report

            report(
                self.result._view(),
                path,
                overwrite=True,
                flight=self.flight and self.flight._view(),
                budget=self.budget and self.budget._view(),
                is_best_flown=self._is_best_flown,
                command=readable(shlex.join(["perilune", *sys.argv[1:]])),
                stamp=self.stamp,
            )

    def _as_json(self) -> str:
        summary = self.result.summary()
        if flights.is_flown(self.study, self.values):
            summary["flown"] = self.flight and self.flight.summary()
        if self.values.get("budget"):
            summary["budget"] = self.budget and self.budget.summary()
        return json.dumps(summary, allow_nan=False)

    def _as_text(self) -> str:
        digest = self.result._view().answer()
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
