"""The options that name places: targets, and orbits about them."""

from perilune.astro.ephemeris import open_ephemeris
from perilune.declaration import Arguments, Raw, number, option, positive
from perilune.inputs.study import StudyInputs
from perilune.plan.places.targets import open_target


class Captured(StudyInputs):
    capture_km: float = option("Height of the capture orbit's periapsis.", number(0), default=200.0)
    capture_apoapsis_km: float | None = option(
        "Height of its apoapsis.", number("capture_km"), default=None, unset="circular"
    )


class Parked(StudyInputs):
    parking_km: float = option("Height of the circular parking orbit.", number(0), default=300.0)


class Limited(StudyInputs):
    max_c3_km2_s2: float | None = option("Limit on the departure energy.", positive, default=None)
    max_declination_deg: float | None = option(
        "Limit on the size of the asymptote's declination, to the origin's own equator.",
        positive,
        default=None,
    )
    max_vinf_km_s: float | None = option(
        "Limit on the excess speed of the last arrival.", positive, default=None
    )


def checked_target(name: str, value: Raw, arguments: Arguments) -> str:
    return open_target(value, open_ephemeris(arguments["ephemeris"])).source


TARGET_HELP = (
    "A planet, a NAIF number, typed elements, a table of JPL's small bodies, or "
    "an OEM, Horizons, STK or .bsp file."
)
