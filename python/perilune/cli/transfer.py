from perilune.cli.options import DATE, ROW, SIDE, Option, selectors
from perilune.cli.study import study
from perilune.studies.transfer import transfer

COMMAND = study(
    transfer,
    "From low Earth orbit to a DRO or a halo: dv against flight time.",
    (
        Option(
            "orbit",
            str,
            "A family, or a catalog's FILE#ID. Alone, dro is that of x0 = 1.16.",
            "ORBIT",
        ),
        *selectors(float, "Pick the orbit"),
        *SIDE,
        Option("route", str, "direct, free, flyby or best."),
        Option("parking_km", float, "Height of the circular parking orbit."),
        Option("flyby_km", float, "Height of the flyby, and the least over the Moon."),
        Option("max_tof_days", float, "The longest flight.", "--max-tof"),
    ),
    flying=(ROW, DATE),
)
