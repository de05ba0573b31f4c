"""A place says what is free there and what must hold, so it serves as a start and an end alike."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from perilune.checks import Floats
from perilune.plan.constraints import Constraint
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node


class Guess(NamedTuple):
    """When and how a screened path leaves a place, or reaches it."""

    time: float
    vinf: Floats  # The excess velocity, or by a body of no gravity the relative one.
    pole: Floats | None = None  # Of the plane to be nearest. By default, the body's own.


class Place(ABC):
    shown_s: ClassVar[float] = 3600.0  # For how long the export follows the craft there.

    @abstractmethod
    def node(self, model: FlightModel, guess: Guess, arrives: bool) -> Node:
        """Its variables are those that the place leaves free, and those of its burn. Its time is
        held."""

    def constraints(self, node: int) -> tuple[Constraint, ...]:
        return ()

    @property
    def surface(self) -> str | None:
        """The body that a flight to it ends on."""
        return None
