from dataclasses import dataclass

from perilune.astro.bodies import BODIES, EARTH, EARTH_J2
from perilune.astro.equators import pole
from perilune.astro.orientation import true_of_date
from perilune.forces.force import Curve, Force

EARTH_POLE = Curve(lambda tdb: true_of_date(tdb)[..., 2, :], terms=5)
# MRO120D (Konopliv et al. 2016): its normalised C20, and its reference radius.
_MARS_J2, _MARS_RADIUS_KM = 0.8750220924537e-3 * 5**0.5, 3396.0
_MARS_POLE = Curve(lambda tdb: pole("mars", tdb), terms=2)


@dataclass(frozen=True)
class EarthJ2(Force):
    """The Earth's oblateness, about its true pole of date."""

    kind = "j2"
    needs_velocity = False

    def data(self, center: str) -> tuple[float]:
        return (EARTH.gm * (EARTH_J2 * EARTH.radius_km**2),)

    def tables(self) -> tuple[str, Curve]:
        return "earth", EARTH_POLE

    def description(self) -> str:
        return f"Earth J2 {EARTH_J2} at radius {EARTH.radius_km} km, about the true pole of date."


@dataclass(frozen=True)
class MarsJ2(Force):
    """Mars' oblateness, about its mean pole of date."""

    kind = "j2"
    needs_velocity = False

    def data(self, center: str) -> tuple[float]:
        return (BODIES["mars"].gm * (_MARS_J2 * _MARS_RADIUS_KM**2),)

    def tables(self) -> tuple[str, Curve]:
        return "mars", _MARS_POLE

    def description(self) -> str:
        return f"Mars J2 {_MARS_J2:.10g} at radius {_MARS_RADIUS_KM} km, about the IAU 2015 pole."
