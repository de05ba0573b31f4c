"""The options that name places: drop-offs, targets, and orbits about the Moon and the planets."""

from collections.abc import Iterable

from perilune.astro.bodies import DAY
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.time import DateLike, Epoch, one_epoch
from perilune.declaration import Arguments, Field, Raw, number, option, positive
from perilune.files.records import Json
from perilune.inputs.dates import checked_date
from perilune.inputs.study import StudyInputs
from perilune.plan.places.drop_offs import DropOff, OrbitLike, as_inputs, drop_offs_in
from perilune.plan.places.targets import open_target


def _drop_offs(name: str, value: Raw, arguments: Arguments) -> list[Json]:
    return as_inputs(value, one_epoch("start", arguments["start"]))


class DroppedOff(StudyInputs):
    orbits: Field[OrbitLike | Iterable[OrbitLike], list[Json]] = option(
        "iss, geo, gto, sso, FILE, FILE#NAME, or elements such as "
        "perigee_km=250,apogee_km=35786,inclination_deg=27.",
        _drop_offs,
        kw_only=False,
        kind=list[str],
        flag="ORBIT...",
        python="Or `Elements` or a `State`; one, or a list.",
    )
    start: Field[DateLike, str] = option(
        "The first day on which it may burn. Days count from this.", checked_date, kw_only=False
    )

    @property
    def sources(self) -> tuple[Json, ...]:
        return tuple(self.orbits)

    def drop_offs(self, days: float, ephemeris: str) -> dict[tuple[str, str], DropOff]:
        start = Epoch(self.start)
        return drop_offs_in(self.orbits, start, start + days * DAY, ephemeris)


class Captured(StudyInputs):
    capture_km: float = option(
        "Height of the capture orbit's periapsis (at the Moon, of LOI).", number(0), default=200.0
    )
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
