"""The options of an orbit about the Moon that a search is to reach."""

from perilune.declaration import number, option
from perilune.inputs.study import StudyInputs
from perilune.plan.places.near_a_body import OrbitAbout

_USUAL_HEIGHT_KM = 100.0


class ToLunarOrbit(StudyInputs):
    capture_km: float | None = option(
        "Height of the perilune after capture (LOI).",
        number(0, 20_000),
        default=None,
        unset=f"{_USUAL_HEIGHT_KM:g}",
    )
    capture_apoapsis_km: float | None = option(
        "Height of its apoapsis.", number(0, 50_000), default=None, unset="circular"
    )
    inclination_deg: float | None = option(
        "Of the lunar orbit, to the Moon's equator.",
        number(0, 180),
        default=None,
        unset="the cheapest",
    )

    @property
    def lunar_orbit(self) -> OrbitAbout:
        low = _USUAL_HEIGHT_KM if self.capture_km is None else self.capture_km
        return OrbitAbout.of("moon", low, self.capture_apoapsis_km, self.inclination_deg)
