from perilune.cli.options import CAPTURE, PERIAPSIS, ROW, SCHEDULER, Option
from perilune.cli.study import study
from perilune.studies.rideshare import rideshare

COMMAND = study(
    rideshare,
    "When can a rideshare reach the Moon, and for how much delta-v?",
    (
        Option(
            "orbits",
            list[str],
            "iss, geo, gto, sso, FILE, FILE#NAME, or elements such as "
            "perigee_km=250,apogee_km=35786,inclination_deg=27.",
            "ORBIT...",
        ),
        Option("start", str, "The first day."),
        Option("days", float, "How many days to search."),
        Option("step_days", float, "Days between a preset's departures.", "--step"),
        Option("anomaly_deg", str, "True anomalies of the burn, MIN..MAX."),
        Option("anomaly_step_deg", float, "Their step."),
        Option("tof_days", str, "Flight times in days, MIN..MAX.", "--tof"),
        Option("tof_step_days", float, "Their step, in days.", "--tof-step"),
        Option("max_dv_km_s", float, "The largest departure burn to keep."),
        Option(
            "max_approach_km",
            float,
            "The farthest flyby, from the Moon's centre. [default: its sphere of influence]",
        ),
        Option("overrun_days", float, "How long to fly on after the planned arrival."),
        *CAPTURE,
        Option("isp_s", float, "Specific impulse."),
        Option("minimize", str, "dv (departure) or total (with capture)."),
        Option("method", str, "rkn86, dop853, rk8_10 or rosenbrock23."),
        SCHEDULER,
    ),
    flying=(
        ROW,
        PERIAPSIS,
        Option(
            "inclination_deg", float, "With --fly: to the Moon's equator. [default: the cheapest]"
        ),
        Option("impact", bool, "With --fly: hit the Moon."),
        Option("optimize", bool, "With --fly: least total dv over burn time and flight time."),
        Option("thrust_n", float, "With --fly: finite burns of this thrust."),
        Option("mass_kg", float, "With --thrust-n: the mass at the start."),
        Option(
            "max_burn_s",
            float,
            "With --thrust-n: the longest pass. [default: 40 degrees of the orbit]",
        ),
    ),
)
