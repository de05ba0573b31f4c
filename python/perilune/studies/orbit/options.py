"""The options of `orbit`, `correct_orbit` and `family`."""

from collections.abc import Mapping
from typing import Any

from perilune.declaration import Option, Products, number, optional, whole
from perilune.errors import InputError
from perilune.inputs.options import DATE, SIDE, selectors

_SYSTEM = (
    Option(
        "system",
        str,
        "earth-moon, sun-earth, mars-phobos, jupiter-europa or saturn-titan.",
        unset="earth-moon",
        python="Or a `System`.",
    ),
    Option("mu", float, "The mass ratio, in place of the system's."),
)
ORBIT_OPTIONS = (
    Option(
        "family",
        str,
        "dro, lyapunov, halo, vertical, butterfly, a catalog's FILE#ID, or guess.",
        flag="FAMILY",
    ),
    *selectors(float, "Pick it"),
    Option("period", float, "Pick it by normalised period."),
    *SIDE,
    Option("member", int, "Which one, where several fit, from the family's small end."),
    Option(
        "guess",
        str,
        "With the family 'guess': X,Y,Z,VX,VY,VZ to correct.",
        flag="--state",
        python="As six numbers.",
        parse=lambda text: text.replace(",", " ").split(),
    ),
    *_SYSTEM,
)
FLYING = (
    DATE,
    Option(
        "revolutions",
        int,
        "With --fly: how many.",
        optional(whole(1, 2000)),
        unset="20, or a year of a DRO",
    ),
    Option(
        "years",
        float,
        "With --fly: how long to watch a DRO.",
        optional(number(0, 1000)),
        unset="30",
    ),
)
GUESS_OPTIONS = (
    Option("guess", str, "The normalised state to correct: x, y, z, vx, vy, vz."),
    Option("period", float, "A guess of the normalised period."),
    Option(
        "hold", str, "The component to keep as it is.", unset="z for a spatial guess, or else x"
    ),
    *_SYSTEM,
)
FAMILY_OPTIONS = (
    Option("name", str, "dro, lyapunov, halo, vertical or butterfly.", flag="FAMILY"),
    Option("count", int, "How many members.", whole(2, 100_000)),
    *selectors(str, "Limit it, MIN..MAX,"),
    Option("period", str, "Limit it, MIN..MAX, by normalised period."),
    *SIDE,
    *_SYSTEM,
)

ORBIT_EXAMPLES = (
    "dro --x0 1.2 --fly out.oem --revolutions 3 --years 1",
    "halo --point L2 --branch south --period-days 6.562 --fly out.oem --date 2029-04-01",
    "lyapunov --jacobi 3.15 --fly out.oem --revolutions 3",
    "halo --system sun-earth --point L2 --amplitude-km 400000 --fly out.oem --revolutions 3",
    "dro --period 3 --mu 0.01215 --budget --keep-years 0.5 --dead-band-m-s 0.02",
    "guess --state 1.2,0,0,0,-0.52,0",
)
FAMILY_EXAMPLES = (
    "dro --count 20 --x0 1.05..1.3",
    "halo --point L2 --branch south --count 20 --period-days 6..14",
    "lyapunov --count 20 --jacobi 3.1..3.18 --mu 0.01215",
    "halo --system sun-earth --count 20 --amplitude-km 100000..500000",
    "vertical --count 20 --period 2.8..3.5",
)


def check_flight(values: Mapping[str, Any], _: Products) -> None:
    pair = (values["system"] or "earth-moon").strip().lower()
    if pair in ("mars-phobos", "jupiter-europa", "saturn-titan"):
        raise InputError(
            f"only Earth-Moon and Sun-Earth orbits can be flown, not those of {pair}. --budget "
            "alone keeps one in the CR3BP"
        )
    is_other = values["family"].strip().lower() in ("lyapunov", "halo", "vertical", "butterfly")
    if values["years"] is not None and (is_other or pair == "sun-earth"):
        raise InputError("years is how long to watch a lunar DRO: for this orbit give revolutions")
