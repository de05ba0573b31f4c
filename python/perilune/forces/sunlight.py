from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from perilune import checks
from perilune.astro.bodies import AU, BODIES, SOLAR_PRESSURE
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.forces.force import Force, listed_numbers, per_case

_KM_PER_M = 1e-3
_OPAQUE = tuple(name for name in BODIES if name != "sun")


def area_over_mass(m2_kg: object) -> float | tuple[float, ...]:
    """Checked, once or for each case."""
    given = np.asarray(m2_kg, object)
    each = tuple(checks.number("m2_kg", one, 0) for one in given.ravel().tolist())
    if not each:
        raise InputError("m2_kg is empty: give one number, or one for each case")
    return each if given.ndim else each[0]


def _shading(shadows: object) -> tuple[str, ...]:
    if isinstance(shadows, bool | np.bool_):
        return ("earth", "moon") if shadows else ()
    if not isinstance(shadows, Iterable):
        raise InputError(f"shadows must be True, False or the names of bodies, not {shadows!r}")
    names = [shadows] if isinstance(shadows, str) else shadows
    chosen = {checks.choice("a body that casts a shadow", name, _OPAQUE) for name in names}
    return tuple(name for name in _OPAQUE if name in chosen)


@dataclass(frozen=True, init=False)
class Sunlight(Force):
    """Solar pressure on a sphere.

    `m2_kg` is the reflectivity coefficient times the area over the mass, once or for each case.
    `shadows` names the bodies that cast one; True stands for the Earth and the Moon. Each is a
    sphere with no air, and dims the light by the share of the Sun's disc that it covers.
    """

    m2_kg: float | tuple[float, ...]
    shadows: tuple[str, ...] = ()

    kind = "sunlight"
    needs_velocity = False

    def __init__(
        self, m2_kg: float | Iterable[float], shadows: bool | str | Iterable[str] = False
    ) -> None:
        object.__setattr__(self, "m2_kg", area_over_mass(m2_kg))
        object.__setattr__(self, "shadows", _shading(shadows))

    def parameters(self, center: str) -> Floats:
        return SOLAR_PRESSURE * _KM_PER_M * AU**2 * per_case([self.m2_kg])

    def data(self, center: str) -> list[float]:
        return [BODIES[name].radius_km for name in self.tables()] if self.shadows else []

    def tables(self) -> tuple[str, ...]:
        return "sun", *self.shadows

    def description(self) -> str:
        shadows = "no shadows"
        if self.shadows:
            spheres = (f"{name.title()} {BODIES[name].radius_km:.10g}" for name in self.tables())
            shadows = f"the umbra and penumbra of spheres, with radii in km: {', '.join(spheres)}"
        return f"Solar pressure: Cr A/m {listed_numbers(self.m2_kg)} m2/kg, with {shadows}."
