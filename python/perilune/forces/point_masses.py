"""Gravity of bodies taken as points."""

from dataclasses import dataclass

from perilune.astro.bodies import BODIES
from perilune.forces.force import Force


@dataclass(frozen=True)
class PointMass(Force):
    body: str

    needs_velocity = False

    def data(self, center: str) -> tuple[float]:
        return (BODIES[self.body].gm,)

    def description(self) -> str:
        return f"{self.body} {BODIES[self.body].gm!r}"


class CentralBody(PointMass):
    """The body at the origin."""

    kind = "central_body"


class ThirdBody(PointMass):
    """Another body's pull on the craft, less its pull on the centre."""

    kind = "third_body"

    def tables(self) -> tuple[str]:
        return (self.body,)


@dataclass(frozen=True)
class GivenMass(CentralBody):
    """With a GM that need not be its body's."""

    gm: float

    def data(self, center: str) -> tuple[float]:
        return (self.gm,)

    def description(self) -> str:
        return f"{self.body} {self.gm!r}"
