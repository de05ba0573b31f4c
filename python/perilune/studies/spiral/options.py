"""The options of `spiral`."""

from perilune.declaration import Option, choice, number, optional, positive, whole
from perilune.inputs.options import CAPTURE, ROW, SWEEP, date
from perilune.inputs.physics import PHYSICS
from perilune.studies.rideshare.options import ORBITS

OPTIONS = (
    ORBITS,
    Option("start", str, "When the thrust may begin. Days count from this.", date),
    Option("thrust_n", float, "The thrust.", positive),
    Option("mass_kg", float, "The mass at separation.", positive),
    Option("isp_s", float, "Specific impulse.", positive),
    Option(
        "to",
        str,
        "moon, geo, or an Earth orbit such as perigee_km=20000,apogee_km=20400,inclination_deg=55.",
        python="Or `Elements`, of which the size, the shape and the inclination count.",
    ),
    CAPTURE[0]._replace(check=optional(number(30, 20_000)), unset="100"),
    CAPTURE[1]._replace(check=optional(number(30, 30_000))),
    Option(
        "inclination_deg",
        float,
        "Of the lunar orbit, to the Moon's equator.",
        optional(number(0, 180)),
        unset="any",
    ),
    Option(
        "minimize",
        str,
        "time or propellant.",
        optional(choice(("time", "propellant"))),
        unset="propellant with --within-days, and otherwise time",
    ),
    Option(
        "within_days",
        float,
        "The latest arrival.",
        optional(number(0.1, 3650)),
        unset="about twice the least",
    ),
    Option("duty_cycle", float, "The share of sunlit time that it can thrust.", number(0.01, 1)),
    Option(
        "earth_floor_km",
        float,
        "The least height of every perigee.",
        optional(number(0, 100_000)),
        unset="200, or 20 under the drop-off's own if lower, but not in the air",
    ),
    Option("two_body", bool, "For an Earth orbit: screen with a point mass alone, and no shadows."),
    *PHYSICS,
    Option("seed", int, "Of the search. Another may find other spirals.", whole(0, 2**31 - 1)),
    *SWEEP,
)
FLYING = (ROW,)
_HIGH = (
    "perigee_km=15000,apogee_km=33000,inclination_deg=2,raan_deg=0,argp_deg=0,true_anomaly_deg=0"
)
_CRAFT = "--thrust-n 1 --mass-kg 300 --isp-s 3100"
EXAMPLES = (
    f"{_HIGH} --start 2028-03-01 --to geo {_CRAFT}",
    f"state.opm --start 2027-03-01 --to altitude_km=20000 {_CRAFT} --earth-floor-km 200",
    f"gto --start 2028-03-01 {_CRAFT} --within-days 60 --capture-km 1000 "
    "--capture-apoapsis-km 4000 --inclination-deg 80",
)
