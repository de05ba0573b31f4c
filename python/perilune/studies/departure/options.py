"""The options of `depart`."""

from collections.abc import Mapping
from typing import Any

from perilune import checks
from perilune.declaration import (
    Option,
    Products,
    choice,
    number,
    optional,
)
from perilune.errors import InputError
from perilune.inputs.options import (
    ASTEROID,
    CAPTURE,
    DATES,
    FLYBY,
    LUNAR_ORBIT,
    PARKING,
    PARKING_INCLINATION,
    PERIAPSIS,
    PICK_ORBIT,
    ROW,
    SWEEP,
    TARGET_HELP,
    date,
)
from perilune.inputs.thruster import CRUISE
from perilune.search.depot.problem import ROUTES


def _over_the_floor(name: str, value: Any, arguments: Mapping[str, Any]) -> float:
    return checks.number(
        f"{name} (see earth_floor_km)",
        value,
        checks.number("earth_floor_km", arguments["earth_floor_km"], 0),
    )


def require_a_parking_orbit(parking_inclination_deg: float | None, from_leo: bool) -> None:
    if parking_inclination_deg is not None and not from_leo:
        raise InputError(
            "parking_inclination_deg goes with from_leo: without it, the flight starts at the depot"
        )


OPTIONS = (
    LUNAR_ORBIT,
    Option(
        "target",
        str,
        TARGET_HELP,
        flag="TARGET",
    ),
    *DATES,
    *PICK_ORBIT,
    Option("route", str, "planar, spatial, flyby or best.", choice(("best", *ROUTES[1:]))),
    Option(
        "depot_phase",
        float,
        "Where the depot is, as a share of a period from the orbit's start.",
        optional(number(0, 1)),
        unset="wherever suits best",
    ),
    Option("depot_epoch", str, "When it is there.", optional(date)),
    Option("perigee_km", float, "Height of the escape burn.", _over_the_floor),
    Option("earth_floor_km", float, "The least height over the Earth.", number(0)),
    FLYBY,
    Option("max_fall_days", float, "The longest time from the depot to perigee.", number(0.5, 40)),
    PARKING._replace(help="Height of the parking orbit of the direct departure."),
    *CAPTURE,
    *CRUISE,
    *SWEEP,
)
FLYING = (
    ROW,
    PERIAPSIS,
    Option("from_leo", bool, "With --fly: join the transfer from LEO to the depot too."),
    PARKING_INCLINATION._replace(
        help="With --from-leo: of the parking orbit, to the Earth's equator."
    ),
)
_MARS = "mars --depart 2035-07-01..2035-07-09 --step 2"
EXAMPLES = (
    f"dro {_MARS} --tof 195..205",
    "dro mars --depart 2035-06-01..2035-06-21 --tof 380..420 --step 20 --thrust-n 0.2 "
    "--mass-kg 300 --isp-s 3100 --launch-c3-km2-s2 2",
    f"dro {_MARS} --tof 200 --x0 1.18 --fly out.oem --from-leo --parking-inclination-deg 51.6",
    f"dro {_MARS} --arrive 2036-01-15..2036-01-25 --amplitude-km 70000 --depot-phase 0.3 "
    "--depot-epoch 2035-06-01 --capture-apoapsis-km 33000 --fly out.oem --periapsis-km 400",
    f"halo {_MARS} --tof 200 --point L2 --branch south --period-days 6.562",
    f"dro {ASTEROID} --depart 2027-11-01..2027-12-01 --tof 230..270 --step 5 --jacobi 2.93",
)


def check_flight(values: Mapping[str, Any], _: Products) -> None:
    require_a_parking_orbit(values[PARKING_INCLINATION.name], values["from_leo"])
    heights = values["parking_km"], values["earth_floor_km"]
    if values["from_leo"] and None not in heights and heights[0] < heights[1]:
        raise InputError("from_leo needs a parking_km of at least earth_floor_km")
