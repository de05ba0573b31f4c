"""Burns that take time: constant thrust, along a direction that changes linearly."""

from dataclasses import dataclass

import numpy as np

from perilune.checks import Floats
from perilune.plan.model import Thrust
from perilune.plan.spacecraft import Spacecraft
from perilune.plan.storable import Storable


@dataclass(frozen=True, eq=False)
class Firing(Storable, kind="firing"):
    """One burn, or an array of them."""

    craft: Spacecraft
    mass_kg: Floats  # At its start.
    dv: Floats
    middle: Floats
    direction: Floats  # At its middle.
    turn: Floats  # Its change each second.

    @property
    def propellant_kg(self) -> Floats:
        return np.asarray(-self.mass_kg * np.expm1(-self.dv / self.craft.exhaust_km_s))

    @property
    def seconds(self) -> Floats:
        return self.propellant_kg / self.craft.flow_kg_s

    @property
    def start(self) -> Floats:
        return self.middle - self.seconds / 2

    @property
    def end(self) -> Floats:
        return self.middle + self.seconds / 2

    @property
    def thrust(self) -> Thrust:
        mass = np.ravel(self.mass_kg - self.propellant_kg / 2)
        return Thrust(
            time=np.ravel(self.middle),
            acceleration=self.craft.thrust_n / 1000 / mass,
            mass_rate=self.craft.flow_kg_s / mass,
            direction=self.direction.reshape(-1, 3),
            turn=self.turn.reshape(-1, 3),
        )

    def description(self) -> str:
        return (
            f"Thrust of {self.craft.thrust_n:g} N at Isp {self.craft.isp_s:g} s from a mass of "
            f"{self.mass_kg:.9f} kg. Direction, to be normalised: {self.direction.tolist()} plus "
            f"{self.turn.tolist()} times the seconds from mid-burn."
        )


class SteadyFiring(Firing, kind="steady firing"):
    """Of a craft whose mass is not known."""

    def description(self) -> str:
        return (
            f"Constant acceleration of {self.dv / self.seconds:.12e} km/s2. Direction, to be "
            f"normalised: {self.direction.tolist()} plus {self.turn.tolist()} times the seconds "
            "from mid-burn."
        )
