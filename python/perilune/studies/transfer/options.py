"""The options of `transfer`."""

from collections.abc import Mapping
from typing import Any

from perilune.declaration import Option, Products, choice, number
from perilune.errors import InputError
from perilune.inputs.options import (
    DATE,
    FLYBY,
    LUNAR_ORBIT,
    PARKING,
    PARKING_INCLINATION,
    PICK_ORBIT,
    ROW,
    THREADS,
)
from perilune.inputs.thruster import CRAFT, THRUST

OPTIONS = (
    LUNAR_ORBIT,
    *PICK_ORBIT,
    Option(
        "route", str, "direct, free, flyby or best.", choice(("best", "direct", "free", "flyby"))
    ),
    PARKING,
    FLYBY,
    Option("max_tof_days", float, "The longest flight.", number(0.5, 40), flag="--max-tof"),
    Option(
        "origin",
        str,
        "With --thrust-n: the orbit to leave: nrho, dro, or a file from `perilune orbit --out`.",
        flag="--from",
        python="Or a `PeriodicOrbit`.",
    ),
    THRUST,
    *CRAFT,
    THREADS,
)
FLYING = (ROW, DATE, PARKING_INCLINATION)
EXAMPLES = (
    "dro --amplitude-km 61500 --max-tof 8 --route direct",
    "dro --x0 1.2 --from dro --max-tof 10 --thrust-n 0.5 --mass-kg 1000 --isp-s 2000",
    "halo --point L2 --branch south --period-days 6.562 --max-tof 8 --fly out.oem "
    "--date 2029-04-01 --parking-inclination-deg 51.6",
    "lyapunov --point L1 --jacobi 3.15 --max-tof 6",
)


def require_a_parking_orbit(parking_inclination_deg: float | None, is_electric: bool) -> None:
    if parking_inclination_deg is not None and is_electric:
        raise InputError("parking_inclination_deg does not go with thrust_n, which leaves no LEO")


def check_flight(values: Mapping[str, Any], _: Products) -> None:
    require_a_parking_orbit(values[PARKING_INCLINATION.name], values[THRUST.name] is not None)
