"""The options of `porkchop`."""

from collections.abc import Mapping
from typing import Any

from perilune import checks
from perilune.astro.bodies import DAY
from perilune.astro.time import Epoch
from perilune.declaration import (
    Option,
    Products,
    checked,
    choice,
    optional,
    positive,
    whole,
)
from perilune.errors import InputError
from perilune.inputs.options import (
    ASTEROID,
    CAPTURE,
    DATES,
    KEEP,
    PARKING,
    PERIAPSIS,
    ROW,
    SWEEP,
    TARGET_HELP,
)
from perilune.inputs.thruster import CRUISE

RANKINGS = {"dv": "dv_km_s", "c3": "c3_km2_s2", "vinf": "vinf_arrival_km_s"}


def _launch_period(name: str, value: Any, arguments: Mapping[str, Any]) -> float:
    first, last = (Epoch(day).seconds("UTC") / DAY for day in checked(DATES, arguments)["depart"])
    return checks.number(name, value, 1, round(last - first + 1, 6))


OPTIONS = (
    Option(
        "origin",
        str,
        TARGET_HELP,
        flag="ORIGIN",
        python="Or a `State`, or a pair of heliocentric ecliptic `Elements` and their epoch, which "
        "moves on a conic about the Sun.",
    ),
    Option("target", str, "Likewise.", flag="TARGET"),
    *DATES,
    Option(
        "minimize",
        str,
        "dv, c3 or vinf.",
        choice(RANKINGS),
        python="The dv is from the parking orbit into the capture orbit.",
    ),
    Option(
        "revolutions",
        int,
        "The most whole revolutions to try.",
        whole(0, 100),
        python="Each cell holds the best arc of up to that many.",
    ),
    PARKING,
    *CAPTURE,
    Option("max_c3_km2_s2", float, "Limit on the departure energy.", optional(positive)),
    Option(
        "max_declination_deg",
        float,
        "Limit on the size of the asymptote's declination, to the origin's own equator.",
        optional(positive),
    ),
    Option("max_vinf_km_s", float, "Limit on the arrival speed.", optional(positive)),
    Option(
        "launch_period_days",
        float,
        "Also find the best launch period of this many days.",
        optional(_launch_period),
    ),
    *CRUISE,
    KEEP,
    *SWEEP,
)
FLYING = (ROW, PERIAPSIS)
EXAMPLES = (
    "earth mars --depart 2035-06-20..2035-07-05 --tof 190..210",
    "earth mars --depart 2035-06-01..2035-07-01 --tof 380..420 --step 20 --thrust-n 0.2 "
    "--mass-kg 300 --isp-s 3100 --launch-c3-km2-s2 2",
    "earth mars --depart 2026-10-15..2026-11-25 --arrive 2027-08-01..2027-10-01 --step 2 "
    "--max-c3-km2-s2 10 --max-declination-deg 24 --max-vinf-km-s 2.7 --launch-period-days 5",
    "mars earth --depart 2035-04-15..2035-06-01 --tof 180..220 --step 2 --max-declination-deg 30 "
    "--capture-apoapsis-km 60000 --fly out.oem --periapsis-km 400",
    f"earth {ASTEROID} --depart 2027-11-01..2027-12-01 --tof 230..270 --step 2",
    f"{ASTEROID} earth --depart 2028-07-20..2028-08-10 --tof 70..120 --step 2 --keep 20",
)


def check_flight(values: Mapping[str, Any], _: Products) -> None:
    if "moon" in (str(values[end]).strip().lower() for end in ("origin", "target")):
        raise InputError(
            "a porkchop from or to the Moon cannot be flown, as it leaves out the Earth: use depart"
        )
