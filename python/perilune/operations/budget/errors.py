"""The errors that a trial draws. Each figure is one sigma on each axis."""

from typing import NamedTuple, Self

import numpy as np

from perilune.astro.orientation import norm
from perilune.astro.time import Epoch
from perilune.checks import Floats

LEAST_BURN_KM_S = 1e-8  # A smaller command is rounding: the engine is not lit.


LARGEST_SIGMA = 1e4
OF_SEPARATION = ("separation_km", "separation_m_s")


class Errors(NamedTuple):
    separation_km: float = 1.0
    separation_m_s: float = 1.0
    navigation_km: float = 1.0
    navigation_m_s: float = 0.01
    burn_along_m_s: float = 0.001
    burn_along_percent: float = 0.5
    burn_across_m_s: float = 0.001
    burn_across_mrad: float = 5.0

    def scaled(self, factor: float) -> Self:
        return type(self)(*(factor * sigma for sigma in self))

    @property
    def separation(self) -> Floats:
        """In km and km/s, for each component of a state."""
        return np.repeat([self.separation_km, self.separation_m_s / 1e3], 3)

    @property
    def navigation(self) -> Floats:
        return np.repeat([self.navigation_km, self.navigation_m_s / 1e3], 3)

    def gates(self, dv: Floats) -> tuple[Floats, Floats]:
        """The sigmas along and across a burn, in km/s (Gates 1963, JPL report 32-504)."""
        return (
            np.hypot(self.burn_along_m_s / 1e3, self.burn_along_percent / 100 * dv),
            np.hypot(self.burn_across_m_s / 1e3, self.burn_across_mrad / 1e3 * dv),
        )

    def executed(self, commands: Floats, normals: Floats) -> Floats:
        """What the engine gives, in km/s. `normals` are standard draws of the same shape."""
        dv = norm(commands)[..., None]
        is_lit = dv > LEAST_BURN_KM_S
        heading = commands / np.where(is_lit, dv, 1)
        ahead = np.vecdot(normals, heading)[..., None] * heading
        along, across = self.gates(dv)
        return np.where(is_lit, commands + along * ahead + across * (normals - ahead), 0)


class Separation(NamedTuple):
    """The error at the start: `factor` times six standard draws, in ICRF axes, km and km/s."""

    factor: Floats
    date: Epoch | None = None  # Of a covariance that has one. Otherwise the flight's start.
