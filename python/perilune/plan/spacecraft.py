"""Burns that take time: constant thrust, along a direction that changes linearly."""

from typing import Any, NamedTuple

import numpy as np

from perilune import checks
from perilune.astro.bodies import STANDARD_GRAVITY
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.plan.model import Thrust


class Engine(NamedTuple):
    thrust_n: float
    isp_s: float
    mass_kg: float  # Before the first burn.

    @property
    def exhaust_km_s(self) -> float:
        return self.isp_s * STANDARD_GRAVITY

    @property
    def flow_kg_s(self) -> float:
        return self.thrust_n / (1000 * self.exhaust_km_s)

    def mass_after(self, dv: Any) -> Any:
        return self.mass_kg * np.exp(-dv / self.exhaust_km_s)

    def seconds(self, dv: Any, spent: Any = 0.0) -> Any:
        """How long a burn lasts, after others that have `spent` so much dv."""
        return -self.mass_after(spent) * np.expm1(-dv / self.exhaust_km_s) / self.flow_kg_s

    def dv(self, seconds: Any, spent: Any = 0.0) -> Any:
        return -self.exhaust_km_s * np.log1p(-self.flow_kg_s * seconds / self.mass_after(spent))


def engine_of(
    thrust_n: float | None, isp_s: float, mass_kg: float | None, max_burn_s: float | None
) -> Engine | None:
    """None, if the burns are to be impulses."""
    if thrust_n is None and mass_kg is None and max_burn_s is None:
        return None
    if thrust_n is None or mass_kg is None:
        raise InputError("finite burns need both thrust_n and mass_kg")
    return Engine(checks.positive("thrust_n", thrust_n), isp_s, checks.positive("mass_kg", mass_kg))


class Firing(NamedTuple):
    """One burn, or an array of them."""

    engine: Engine
    mass_kg: Floats  # At its start.
    dv: Floats
    middle: Floats
    direction: Floats  # At its middle.
    turn: Floats  # Its change each second.

    @property
    def propellant_kg(self) -> Floats:
        return np.asarray(-self.mass_kg * np.expm1(-self.dv / self.engine.exhaust_km_s))

    @property
    def seconds(self) -> Floats:
        return self.propellant_kg / self.engine.flow_kg_s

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
            acceleration=self.engine.thrust_n / 1000 / mass,
            mass_rate=self.engine.flow_kg_s / mass,
            direction=self.direction.reshape(-1, 3),
            turn=self.turn.reshape(-1, 3),
        )

    def at(self, index: Any) -> "Firing":
        _, *arrays = self
        return Firing(self.engine, *(np.asarray(values)[index] for values in arrays))

    def description(self) -> str:
        return (
            f"Thrust of {self.engine.thrust_n:g} N at Isp {self.engine.isp_s:g} s from a mass of "
            f"{self.mass_kg:.9f} kg. Direction, to be normalised: {self.direction.tolist()} plus "
            f"{self.turn.tolist()} times the seconds from mid-burn."
        )
