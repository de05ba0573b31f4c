"""The options of `depot`."""

from perilune.declaration import Option, choice, number, optional, positive, whole
from perilune.inputs.options import EPHEMERIS, THREADS

_DV, _DAYS = optional(number(0, 20)), optional(number(0, 3000))

OPTIONS = (
    Option(
        "year",
        int,
        "Compute the legs for this year's window.",
        optional(whole(1600, 2640)),
        unset="Conte et al.'s for 2035",
    ),
    Option(
        "route",
        str,
        "With --year: planar, spatial, flyby or best.",
        choice(("best", "planar", "spatial", "flyby")),
    ),
    Option("direct_dv_km_s", float, "LEO to Mars orbit.", _DV),
    Option("direct_days", float, "Its time.", _DAYS),
    Option("to_depot_dv_km_s", float, "LEO to the depot.", _DV),
    Option("to_depot_days", float, "Its time.", _DAYS),
    Option("onward_dv_km_s", float, "The depot to Mars orbit.", _DV),
    Option("onward_days", float, "Its time.", _DAYS),
    Option("capture_dv_km_s", float, "The part spent at Mars, which waits and boils off.", _DV),
    Option("isp_s", float, "Specific impulse.", number(100)),
    Option("refill_days", float, "The stay at the depot.", number(0, 3000)),
    Option("landed_t", float, "Mass landed on Mars.", positive),
    Option("launch_t", float, "Mass that one launch puts in LEO.", positive),
    Option("orbit_mass_per_landed", float, "Mass in Mars orbit for each unit landed.", number(1)),
    Option("mixture_ratio", float, "Oxygen to hydrogen, by mass.", positive),
    Option("tank_fraction", float, "Tank mass for each unit of propellant.", number(0, 1)),
    Option(
        "boiloff_per_day", float, "The share of stored propellant lost each day.", number(0, 0.05)
    ),
    EPHEMERIS,
    THREADS,
)
EXAMPLES = (
    "--tank-fraction 0.05 --boiloff-per-day 0.001 --capture-dv-km-s 2.1",
    "--year 2035 --route spatial",
    "--direct-dv-km-s 5.9 --direct-days 210 --to-depot-dv-km-s 3.5 --to-depot-days 16 "
    "--onward-dv-km-s 3.1 --onward-days 220",
)
