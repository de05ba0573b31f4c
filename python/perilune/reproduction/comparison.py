"""A computed value beside its references, and a set of them."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from perilune.files.records import Json, plain

Figures = dict[str, Json]  # Results to draw, by the name of their picture.


class Role(Enum):
    """Only a check can fail, so only a check is counted."""

    CHECK = "check"
    GUIDE = "guide"  # No reference is good enough to hold it to.
    FITTED = "fitted"  # An input was chosen to give it.


class Comparison(NamedTuple):
    table: str
    quantity: str
    computed: float
    published: float | None
    independent: float | None
    tolerance: float
    digits: int
    reason: str = ""
    or_less: bool = False  # The reference is from a coarse search, so a lower value is right too.
    role: Role = Role.CHECK

    @property
    def expected(self) -> float:
        """Where a paper is wrong, Perilune is held to the independent value."""
        return float(self.independent if self.independent is not None else self.published or 0)

    @property
    def counted(self) -> bool:
        return self.role is Role.CHECK

    @property
    def passed(self) -> bool:
        difference = self.computed - self.expected
        miss = difference if self.or_less else abs(difference)
        return not self.counted or miss <= self.tolerance


_JSON_KEYS = (
    "table",
    "quantity",
    "published",
    "independent",
    "computed",
    "tolerance",
    "passed",
    "counted",
    "reason",
)


@dataclass
class Reproduction:
    comparisons: list[Comparison] = field(default_factory=list)
    figures: Figures = field(default_factory=dict)

    @property
    def checks(self) -> list[Comparison]:
        return [row for row in self.comparisons if row.counted]

    @property
    def failures(self) -> list[Comparison]:
        return [check for check in self.checks if not check.passed]

    def summary(self) -> dict[str, Json]:
        rows = [{key: getattr(row, key) for key in _JSON_KEYS} for row in self.comparisons]
        return dict(plain({"passed": not self.failures, "checks": rows}))
