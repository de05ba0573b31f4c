"""The options of `rideshare`."""

from collections.abc import Mapping
from typing import Any

from perilune.declaration import (
    Option,
    Products,
    choice,
    number,
    number_range,
    optional,
    positive,
)
from perilune.errors import InputError
from perilune.inputs.options import (
    CAPTURE,
    GTO,
    KEEP,
    PERIAPSIS,
    RANGE,
    ROW,
    SWEEP,
    date,
)
from perilune.studies.rideshare.arrivals import TOLERANCES

RANKINGS = {"dv": "dv_km_s", "total": "total_dv_km_s"}

ORBITS = Option(
    "orbits",
    list[str],
    "iss, geo, gto, sso, FILE, FILE#NAME, or elements such as "
    "perigee_km=250,apogee_km=35786,inclination_deg=27.",
    flag="ORBIT...",
    python="Or `Elements` or a `State`; one, or a list.",
)
OPTIONS = (
    ORBITS,
    Option("start", str, "The first day.", date),
    Option("days", float, "How many days to search.", positive),
    Option("step_days", float, "Days between a preset's departures.", positive, flag="--step"),
    Option(
        "anomaly_deg", str, "True anomalies of the burn, MIN..MAX.", number_range(), python=RANGE
    ),
    Option("anomaly_step_deg", float, "Their step.", positive),
    Option(
        "tof_days",
        str,
        "Flight times in days, MIN..MAX.",
        number_range(1e-3),
        flag="--tof",
        python=RANGE,
    ),
    Option("tof_step_days", float, "Their step, in days.", positive, flag="--tof-step"),
    Option("max_dv_km_s", float, "The largest departure burn to keep.", positive),
    Option(
        "max_approach_km",
        float,
        "The farthest flyby, from the Moon's centre.",
        optional(positive),
        unset="its sphere of influence",
    ),
    Option("overrun_days", float, "How long to fly on after the planned arrival.", number(0)),
    *CAPTURE,
    Option("isp_s", float, "Specific impulse.", positive),
    Option("minimize", str, "dv (departure) or total (with capture).", choice(RANKINGS)),
    Option(
        "method",
        str,
        "rkn86, dop853, rk8_10 or rosenbrock23.",
        choice(TOLERANCES),
        python="The integrator.",
    ),
    KEEP,
    *SWEEP,
)
FLYING = (
    ROW,
    PERIAPSIS,
    Option(
        "inclination_deg",
        float,
        "With --fly: to the Moon's equator.",
        optional(number(0, 180)),
        unset="the cheapest",
    ),
    Option("impact", bool, "With --fly: hit the Moon."),
    Option("optimize", bool, "With --fly: least total dv over burn time and flight time."),
    Option("thrust_n", float, "With --fly: finite burns of this thrust.", optional(positive)),
    Option(
        "mass_kg",
        float,
        "With --thrust-n or --drag-area-m2: the mass at the start.",
        optional(positive),
    ),
    Option(
        "max_burn_s",
        float,
        "With --thrust-n: the longest pass.",
        optional(positive),
        unset="40 degrees of the orbit",
    ),
)

EXAMPLES = (
    "gto --start 2027-01-20 --days 4",
    "gto --start 2027-01-20 --days 4 --fly out.oem --thrust-n 400 --mass-kg 100 --max-burn-s 300",
    "iss --start 2027-01-01 --days 14 --tof 3..5 --max-approach-km 20000 --keep 50",
    f"{GTO} --start 2028-03-16 --days 5 --capture-apoapsis-km 5000 --fly out.oem "
    "--periapsis-km 300 --inclination-deg 90",
    "state.opm --start 2027-03-01 --days 8 --anomaly-deg -40..40 --fly out.oem --impact",
)


def check_flight(values: Mapping[str, Any], _: Products) -> None:
    aimed = [name for name in ("periapsis_km", "inclination_deg") if values[name] is not None]
    if values["impact"] and aimed:
        raise InputError("an impact has no periapsis_km or inclination_deg")
    wants_an_engine = any(values[name] is not None for name in ("thrust_n", "max_burn_s"))
    if wants_an_engine and None in (values["thrust_n"], values["mass_kg"]):
        raise InputError("finite burns need both thrust_n and mass_kg")
