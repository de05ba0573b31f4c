from dataclasses import KW_ONLY, dataclass

import numpy as np

from perilune import checks
from perilune.astro.bodies import EARTH, EARTH_SPIN
from perilune.checks import Floats
from perilune.forces import atmosphere
from perilune.forces.force import Curve, Force, listed_numbers, per_case
from perilune.forces.j2 import EARTH_POLE
from perilune.forces.sunlight import area_over_mass

_M_PER_KM = 1e3
_POLAR_RADIUS_KM = EARTH.radius_km * (1 - 1 / 298.257223563)  # WGS 84
_SUN = Curve(atmosphere.sun_direction, terms=5)


@dataclass(frozen=True)
class Drag(Force):
    """Drag in the Earth's air, which turns with it and ends 1,100 km above the ellipsoid.

    `m2_kg` is the drag coefficient times the area over the mass, once or for each case. The density
    is a fit to NRLMSISE-00 in height, time of day, latitude and season, at a steady solar activity:
    `f107` is the 10.7 cm flux in solar flux units (70 at a minimum, 250 at a strong maximum), and
    `ap` the daily geomagnetic index. The defaults are moderate.
    """

    m2_kg: float | tuple[float, ...]
    _: KW_ONLY
    f107: float = 150.0
    ap: float = 15.0

    kind = "drag"
    needs_velocity = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "m2_kg", area_over_mass(self.m2_kg))
        object.__setattr__(self, "f107", checks.number("f107", self.f107, *atmosphere.F107_RANGE))
        object.__setattr__(self, "ap", checks.number("ap", self.ap, 0, 200))

    def parameters(self, center: str) -> Floats:
        return _M_PER_KM / 2 * per_case([self.m2_kg])

    def data(self, center: str) -> Floats:
        shape = EARTH.radius_km, _POLAR_RADIUS_KM, EARTH_SPIN
        air = *shape, atmosphere.LAYER_KM, atmosphere.FADE_KM
        return np.append(air, atmosphere.log_density_table(self.f107, self.ap))

    def tables(self) -> tuple[str, Curve, Curve]:
        return "earth", EARTH_POLE, _SUN

    def description(self) -> str:
        return (
            f"Drag: Cd A/m {listed_numbers(self.m2_kg)} m2/kg, in air that turns with the Earth, "
            f"from a fit to NRLMSISE-00 at F10.7 {self.f107:g} and Ap {self.ap:g}."
        )
