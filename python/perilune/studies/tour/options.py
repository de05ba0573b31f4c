"""The options of `tour`."""

from collections.abc import Mapping
from typing import Any

from perilune import checks
from perilune.astro.bodies import BODIES
from perilune.astro.time import date_range
from perilune.declaration import (
    Option,
    Products,
    choice,
    number,
    number_range,
    optional,
    positive,
    whole,
)
from perilune.errors import InputError
from perilune.inputs.options import ASTEROID, CAPTURE, PARKING, RANGE, ROW, SWEEP

PLANETS = tuple(name for name in BODIES if name not in ("sun", "moon"))
ARRIVALS = ("capture", "flyby", "entry")
MOST_FLYBYS = 8


def _planets(name: str, value: Any, _: Mapping[str, Any]) -> list[str]:
    words = value.replace(",", " ").split() if isinstance(value, str) else value
    if not isinstance(words, list | tuple):
        raise InputError(f"{name} must be planets, such as 'venus,earth', not {value!r:.80}")
    checks.whole(f"the number of planets in {name}", len(words), 0, MOST_FLYBYS)
    return [checks.choice(f"a planet of {name}", word, PLANETS) for word in words]


OPTIONS = (
    Option(
        "origin",
        str,
        "A planet or any body of `porkchop`; or dro, to leave from the depot.",
        flag="ORIGIN",
    ),
    Option("target", str, "Likewise. It may be the origin.", flag="TARGET"),
    Option(
        "depart",
        str,
        "Departure dates, A..B.",
        lambda name, value, _: list(date_range(name, value, 1.0)),
        python=RANGE,
    ),
    Option("max_days", float, "The longest tour.", number(20, 20_000)),
    Option("via", str, "The planets to fly by, in order.", optional(_planets), python="Or a list."),
    Option(
        "max_flybys",
        int,
        "Or try every sequence of up to this many.",
        optional(whole(0, MOST_FLYBYS)),
        unset="2, without --via",
    ),
    Option(
        "flyby_bodies",
        str,
        "With --max-flybys: the planets to use.",
        optional(_planets),
        unset="those from Venus out to the farther end",
    ),
    Option(
        "stay_days",
        str,
        "Stay this long at the target, MIN..MAX, and then return to the origin, as "
        "--arrival says. From the depot, the return is to the Earth and not to the depot.",
        optional(number_range(1)),
        python=RANGE,
    ),
    Option(
        "return_via",
        str,
        "With --stay-days and --via: the flybys on the way home.",
        optional(_planets),
    ),
    Option(
        "arrival",
        str,
        "How it ends: capture, into the orbit of --capture-km; or flyby or entry, which pay "
        "nothing.",
        optional(choice(ARRIVALS)),
        unset="entry for a free return or with --max-entry-km-s, and otherwise capture",
    ),
    Option("free_return", bool, "Allow no burn after the launch."),
    Option("unpowered", bool, "Allow no burn at a flyby."),
    Option(
        "flyby_km",
        float,
        "The least height of a flyby.",
        optional(number(0)),
        unset="200; at a giant, half its radius",
    ),
    Option("revolutions", int, "The most whole revolutions in a leg.", whole(0, 5)),
    PARKING,
    *CAPTURE,
    Option("max_c3_km2_s2", float, "Limit on the departure energy.", optional(positive)),
    Option(
        "max_declination_deg",
        float,
        "Limit on the size of the asymptote's declination, to the origin's own equator.",
        optional(positive),
    ),
    Option("max_vinf_km_s", float, "Limit on the last excess speed.", optional(positive)),
    Option(
        "max_entry_km_s",
        float,
        "Limit on the speed at a height of 125 km, at the end.",
        optional(positive),
    ),
    Option(
        "depot",
        str,
        "Leave from this lunar orbit: nrho, dro, or a file from `perilune orbit --out`. No tour "
        "returns to it.",
        python="Or a `PeriodicOrbit`.",
    ),
    Option("seed", int, "Of the search. Another may find other tours.", whole(0, 2**31 - 1)),
    *SWEEP,
)
FLYING = (ROW,)


def check_flight(values: Mapping[str, Any], products: Products) -> None:
    if values["stay_days"] is not None and any(products):
        raise InputError(
            f"a tour with stay_days has no {'OPM' if products.opm else 'budget'}, since its flight "
            "leaves out the stay. --fly OUT.oem writes both ways and their burns; or fly each way "
            "as a tour of its own"
        )


EXAMPLES = (
    "earth mars --depart 2035-06-15..2035-07-15 --max-days 250 --max-flybys 0",
    "earth earth --depart 2017-12-20..2018-01-20 --max-days 502 --via mars --free-return "
    "--max-entry-km-s 14.3",
    "earth jupiter --depart 1989-10-01..1989-11-15 --max-days 2300 --via venus,earth,earth "
    "--flyby-km 300 --capture-km 200000 --capture-apoapsis-km 10000000 --max-c3-km2-s2 17",
    "earth mars --depart 2033-04-01..2033-04-30 --max-days 1000 --max-flybys 0 "
    "--stay-days 400..550 --capture-apoapsis-km 33000 --max-entry-km-s 12",
    "earth mars --depart 2033-03-15..2033-04-30 --max-days 650 --via venus --stay-days 20..40 "
    "--return-via venus --arrival entry",
    "earth mars --depart 2035-06-01..2035-08-01 --max-days 400 --max-flybys 1 --flyby-bodies venus "
    "--max-declination-deg 20 --max-vinf-km-s 2.8",
    f"earth {ASTEROID} --depart 2027-11-01..2027-12-01 --max-days 300 --max-flybys 0 "
    "--arrival flyby",
    f"earth {ASTEROID} --depart 2027-11-01..2027-12-01 --max-days 340 --max-flybys 0 "
    "--stay-days 8..20 --arrival entry",
    "earth mars --depart 2035-06-20..2035-07-15 --max-days 250 --max-flybys 0 --depot dro",
)
