"""The options that several studies share."""

import math
from collections.abc import Mapping
from typing import Any

from perilune import checks
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.time import date_range, exact_text
from perilune.declaration import (
    Option,
    number,
    number_range,
    optional,
    positive,
    whole,
)


def date(name: str, value: Any, _: Mapping[str, Any]) -> str:
    return exact_text(value, name)


def _dates(name: str, value: Any, arguments: Mapping[str, Any]) -> list[str]:
    return list(date_range(name, value, checks.positive("step_days", arguments["step_days"])))


def _periapsis(name: str, value: Any, arguments: Mapping[str, Any]) -> float:
    return checks.number(name, value, 0, arguments.get("capture_apoapsis_km") or math.inf)


EPHEMERIS = Option(
    "ephemeris",
    str,
    "de440, analytic, or the path of a .bsp file.",
    lambda _, value, __: open_ephemeris(value).name,
)
THREADS = Option("threads", int, "How many threads to use.", unset="all")
OUT = Option(
    "out",
    str,
    "Write the result: .csv, .parquet or .nc.",
    python="Rows go to it as they come, and a run that was stopped resumes from it.",
)
OVERWRITE = Option("overwrite", bool, "Replace files that exist.")
SCHEDULER = Option(
    "scheduler",
    str,
    "The address of a Dask scheduler to run on.",
    python="Or a `distributed.Client`.",
)
KEEP = Option(
    "keep",
    int,
    "Keep only this many of the best rows, and the counts.",
    optional(whole(1, 10**7)),
    unset="all",
)
SWEEP = (SCHEDULER, EPHEMERIS, THREADS, OUT, OVERWRITE)

CAPTURE = (
    Option("capture_km", float, "Height of the capture orbit's periapsis.", number(0)),
    Option(
        "capture_apoapsis_km",
        float,
        "Height of its apoapsis.",
        optional(number("capture_km")),
        unset="circular",
    ),
)
RANGE = "Or a pair, or one value."
DATES = (
    Option("depart", str, "Departure dates, A..B.", _dates, python=RANGE),
    Option("arrive", str, "Arrival dates, A..B.", optional(_dates), python=RANGE),
    Option(
        "tof_days",
        str,
        "Flight times in days, MIN..MAX.",
        optional(number_range(1e-3)),
        flag="--tof",
        python=f"{RANGE} Give this or `arrive`; with both, this is a limit.",
    ),
    Option("step_days", float, "Step of the grid, in days.", positive, flag="--step"),
)
SIDE = (
    Option("point", str, "L1, L2 or L3.", unset="L1"),
    Option("branch", str, "north or south.", unset="north"),
)


def selectors(kind: type, word: str) -> tuple[Option, ...]:
    size = "a DRO's far crossing from the Moon, a halo's height"
    return (
        Option("x0", kind, f"{word} by x where it crosses y = 0, normalised."),
        Option("amplitude_km", kind, f"{word} by its size: {size}."),
        Option("jacobi", kind, f"{word} by Jacobi constant."),
        Option("period_days", kind, f"{word} by period."),
    )


LUNAR_ORBIT = Option(
    "orbit",
    str,
    "A family, or a catalog's FILE#ID. Alone, dro is that of x0 = 1.16.",
    flag="ORBIT",
    python="Or a `PeriodicOrbit`.",
)
PICK_ORBIT = (*selectors(float, "Pick the orbit"), *SIDE)
FLYBY = Option(
    "flyby_km", float, "Height of the flyby, and the least over the Moon.", number(0, 20_000)
)
PARKING = Option("parking_km", float, "Height of the circular parking orbit.", number(0))

PRESSURE = Option(
    "solar_pressure_m2_kg",
    float,
    "In flight: reflectivity times area over mass.",
    optional(number(0)),
)
ROW = Option(
    "row",
    int,
    "With --fly: the row of the --out table to fly, from 0.",
    optional(whole(0, 2**53)),
    unset="the best",
)
PERIAPSIS = Option(
    "periapsis_km",
    float,
    "With --fly: the height of capture.",
    optional(_periapsis),
    unset="--capture-km",
)
DATE = Option("date", str, "With --fly: when it starts.", optional(date), unset="2027-01-01")
PARKING_INCLINATION = Option(
    "parking_inclination_deg",
    float,
    "With --fly: of the parking orbit, to the Earth's equator.",
    optional(number(0, 180)),
    unset="the cheapest",
)

# For the examples: a GTO's separation, and a near-Earth asteroid.
GTO = "perigee_km=250,apogee_km=35786,inclination_deg=27,raan_deg=0,argp_deg=180,true_anomaly_deg=0"
ASTEROID = "name=rock,a_au=1.1837,e=0.2092,i=3.728,om=56.02,w=251.64,ma=114.27,epoch=2026-06-09"
TARGET_HELP = (
    "A planet, a NAIF number, typed elements, a table of JPL's small bodies, "
    "or an OEM, Horizons, STK or .bsp file."
)
