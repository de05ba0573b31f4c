"""The options of `route`."""

from perilune.declaration import Option, number, optional, positive, whole
from perilune.inputs.options import CAPTURE, GTO, ROW, SWEEP, date
from perilune.inputs.physics import PHYSICS
from perilune.studies.rideshare.options import ORBITS

OPTIONS = (
    ORBITS,
    Option("start", str, "The first day on which it may burn. Days count from this.", date),
    Option("within_days", float, "The latest arrival.", number(1, 400)),
    Option(
        "to",
        str,
        "moon, nrho (the 9:2), dro (that of x0 = 1.16), or a file from `perilune orbit --out`.",
        python="Or a `PeriodicOrbit`.",
    ),
    CAPTURE[0]._replace(check=optional(number(0, 20_000)), unset="100"),
    CAPTURE[1]._replace(check=optional(number(0, 50_000))),
    Option(
        "inclination_deg",
        float,
        "Of the lunar orbit, to the Moon's equator.",
        optional(number(0, 180)),
        unset="the cheapest",
    ),
    Option(
        "earth_floor_km",
        float,
        "The least height of every perigee.",
        optional(number(0, 100_000)),
        unset="200, or the drop-off's own if that is lower and clears the air",
    ),
    Option(
        "moon_floor_km",
        float,
        "The least height over the Moon.",
        optional(number(0, 20_000)),
        unset="100, or 10 under --capture-km if lower",
    ),
    Option("checkout_days", float, "Days from separation with no burn.", number(0)),
    Option(
        "max_distance_km",
        float,
        "The greatest distance from the Earth.",
        optional(positive),
        unset="any",
    ),
    Option(
        "max_burns", int, "The most burns, with capture.", optional(whole(2, 1000)), unset="any"
    ),
    Option(
        "max_dv_km_s",
        float,
        "The dearest route to show.",
        optional(positive),
        unset="1.5 more than the best",
    ),
    Option(
        "max_eclipse_s", float, "The longest time in a shadow.", optional(positive), unset="any"
    ),
    Option("any_node", bool, "Let the launch pick the node, and say which to ask for."),
    Option("thrust_n", float, "Finite burns of this thrust.", optional(positive), unset="impulses"),
    Option("mass_kg", float, "The mass at separation.", optional(positive)),
    Option(
        "isp_s",
        float,
        "Specific impulse. With --mass-kg, the answer is in kg too.",
        optional(positive),
    ),
    Option(
        "max_burn_s", float, "With --thrust-n: the longest burn.", optional(positive), unset="any"
    ),
    *PHYSICS,
    Option("seed", int, "Of the search. Another may find other routes.", whole(0, 2**31 - 1)),
    *SWEEP,
)
FLYING = (ROW,)
EXAMPLES = (
    f"{GTO} --start 2028-03-18 --within-days 6",
    f"{GTO} --start 2028-03-16 --within-days 10 --capture-km 300 --capture-apoapsis-km 5000 "
    "--inclination-deg 60 --thrust-n 200 --mass-kg 100 --isp-s 300 --max-burn-s 240",
    f"{GTO} --start 2028-03-16 --within-days 12 --to nrho --checkout-days 1 --earth-floor-km 300",
    "state.opm --start 2027-03-10 --within-days 20 --to dro --moon-floor-km 500 --max-burns 4",
    "iss --start 2027-01-01 --within-days 8 --any-node --to halo.nc --max-dv-km-s 4",
    "geo --start 2027-01-01 --within-days 8 --max-distance-km 450000 --max-eclipse-s 4000",
)
