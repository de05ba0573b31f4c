"""What the solver makes least."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from perilune.plan.nodes import Node
from perilune.plan.quantities import Quantity
from perilune.plan.storable import Storable


class Term(NamedTuple):
    quantity: Quantity
    node: int
    km_s_per_unit: float  # What one of the quantity's units is worth. It may be negative.


@dataclass(frozen=True)
class Objective(Storable, kind="least dv"):
    """The dv times `dv_weight`, plus the `terms`. A new one gives either, or both."""

    dv_weight: ClassVar[float] = 1.0

    def terms(self, nodes: Sequence[Node]) -> Iterable[Term]:
        return ()


@dataclass(frozen=True)
class WithToll(Objective, kind="least dv with a toll"):
    """The dv, plus a quantity in km/s at one node, such as a launcher's burn."""

    toll: Quantity
    place: str | None = None  # That node's. By default it is the first.

    def terms(self, nodes: Sequence[Node]) -> Iterable[Term]:
        node = [each.place for each in nodes].index(self.place) if self.place else 0
        return (Term(self.toll, node, 1.0),)
