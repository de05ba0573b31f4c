from dataclasses import dataclass

from perilune.astro.bodies import BODIES, LIGHT_SPEED
from perilune.forces.force import Force


@dataclass(frozen=True)
class Relativity(Force):
    """The Schwarzschild term of the centre."""

    kind = "relativity"
    needs_velocity = True

    def parameters(self, center: str) -> tuple[float, float]:
        gm = BODIES[center].gm
        return gm, gm / LIGHT_SPEED**2

    def description(self) -> str:
        return "Relativity: the Schwarzschild term of the centre."
