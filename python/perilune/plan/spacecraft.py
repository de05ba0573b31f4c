"""The craft: its mass, its engine, and what meets the air and the sunlight."""

import math
from dataclasses import dataclass, replace
from typing import Self, TypeVar, cast

import numpy as np

from perilune.astro.bodies import STANDARD_GRAVITY
from perilune.checks import Floats
from perilune.plan.storable import Storable

UNKNOWN = math.nan
USUAL_DRAG_COEFFICIENT = 2.2  # Of a compact craft in free molecular flow (Cook 1965).
Amount = TypeVar("Amount", bound=float | Floats)


def known(value: float) -> float | None:
    return None if math.isnan(value) else value


@dataclass(frozen=True, kw_only=True)
class Spacecraft(Storable, kind="spacecraft"):
    """With no thrust given, its burns are impulses."""

    mass_kg: float = UNKNOWN  # At the start.
    thrust_n: float = math.inf
    isp_s: float = UNKNOWN
    least_throttle: float = 1.0  # The share of its thrust that it can go down to.
    # Whether the engine serves thrust arcs alone. Any burn is then an impulse of another stage,
    # and the mass is that after it.
    is_electric: bool = False
    drag_area_m2: float = 0.0
    drag_coefficient: float = USUAL_DRAG_COEFFICIENT
    solar_pressure_m2_kg: float = 0.0  # The reflectivity times the area, over the mass.
    reflectivity: float = 1.0

    def given(
        self,
        mass_kg: float | None = None,
        thrust_n: float | None = None,
        isp_s: float | None = None,
    ) -> Self:
        """With those of the figures that are not None."""
        return replace(
            self,
            mass_kg=mass_kg or self.mass_kg,
            thrust_n=thrust_n or self.thrust_n,
            isp_s=isp_s or self.isp_s,
        )

    @property
    def has_engine(self) -> bool:
        return self.thrust_n < math.inf

    @property
    def has_finite_burns(self) -> bool:
        return self.has_engine and not self.is_electric

    @property
    def is_weighed(self) -> bool:
        """Whether its mass can be followed through a flight."""
        return not math.isnan(self.mass_kg + self.isp_s)

    @property
    def exhaust_km_s(self) -> float:
        return self.isp_s * STANDARD_GRAVITY

    @property
    def flow_kg_s(self) -> float:
        return self.thrust_n / (1000 * self.exhaust_km_s)

    def mass_after(self, dv: Amount) -> Amount:
        return cast(Amount, self.mass_kg * np.exp(-dv / self.exhaust_km_s))

    def dv_to(self, mass_kg: float) -> float:
        return self.exhaust_km_s * math.log(self.mass_kg / mass_kg)

    def seconds(self, dv: Amount, spent: Amount | float = 0.0) -> Amount:
        """How long a burn lasts, after others that have `spent` so much dv."""
        mass = self.mass_kg * np.exp(-spent / self.exhaust_km_s)
        return cast(Amount, -mass * np.expm1(-dv / self.exhaust_km_s) / self.flow_kg_s)

    def dv(self, seconds: Amount, spent: float = 0.0) -> Amount:
        share = self.flow_kg_s * seconds / self.mass_after(spent)
        return cast(Amount, -self.exhaust_km_s * np.log1p(-share))
