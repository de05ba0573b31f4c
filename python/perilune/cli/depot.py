from perilune.cli.options import Option
from perilune.cli.study import study
from perilune.studies.depot import depot

COMMAND = study(
    depot,
    "What a propellant depot in a DRO saves on the way to Mars.",
    (
        Option(
            "year",
            int,
            "Compute the legs for this year's window. [default: Conte et al.'s for 2035]",
        ),
        Option("route", str, "With --year: planar, spatial, flyby or best."),
        Option("direct_dv_km_s", float, "LEO to Mars orbit."),
        Option("direct_days", float, "Its time."),
        Option("to_depot_dv_km_s", float, "LEO to the depot."),
        Option("to_depot_days", float, "Its time."),
        Option("onward_dv_km_s", float, "The depot to Mars orbit."),
        Option("onward_days", float, "Its time."),
        Option("capture_dv_km_s", float, "The part spent at Mars, which waits and boils off."),
        Option("isp_s", float, "Specific impulse."),
        Option("refill_days", float, "The stay at the depot."),
        Option("landed_t", float, "Mass landed on Mars."),
        Option("launch_t", float, "Mass that one launch puts in LEO."),
        Option("orbit_mass_per_landed", float, "Mass in Mars orbit for each unit landed."),
        Option("mixture_ratio", float, "Oxygen to hydrogen, by mass."),
        Option("tank_fraction", float, "Tank mass for each unit of propellant."),
        Option("boiloff_per_day", float, "The share of stored propellant lost each day."),
    ),
)
