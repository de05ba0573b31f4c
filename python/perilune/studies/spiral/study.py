"""`spiral`: its arguments and its result."""

from perilune.declaration import taking
from perilune.files.rows import Header
from perilune.inputs.study import Study
from perilune.search.drop_off_sweep import drop_off_facts
from perilune.studies.spiral.options import EXAMPLES, SpiralInputs
from perilune.studies.spiral.result import Spirals
from perilune.studies.spiral.sweep import SpiralSweep
from perilune.studies.spiral.view import SpiralView


class Spiral(Spirals):
    """For each offer, the least propellant against days to arrival."""

    _VIEW = SpiralView


@taking(SpiralInputs)
def spiral(inputs: SpiralInputs) -> Spiral:
    """How long does an electric thruster take from this drop-off, and what does coasting save?

    A feedback law steers, in the ephemeris, with no thrust in any shadow. To the Moon it finds the
    capture by itself. Elements are osculating, at separation.

    Returns:
        A `Spiral`, whose rows trade propellant against days, each with its days in the radiation
        belts and its longest eclipse. If the thrust is too weak for `within_days`, `best` is None
        and `notes` gives the least time. `fly` gives any row's trajectory, with mass and thrust.

    Raises:
        InputError: An argument is not allowed, or does not go with another.
        FileError: An offer's file cannot be read, or `out` holds another result.

    Example:
        >>> craft = {"thrust_n": 1, "mass_kg": 300, "isp_s": 3100}
        >>> offer = perilune.Elements(30000, 0.3, 2)
        >>> best = perilune.spiral(offer, "2028-03-01", to="geo", **craft).best
        >>> round(best.days), round(best.dv_km_s, 1)
        (4, 1.1)
    """
    inputs = inputs.but(
        minimize=inputs.minimize or ("propellant" if inputs.within_days else "time")
    )
    facts = drop_off_facts(inputs.drop_offs(inputs.within_days or 3650, inputs.ephemeris))
    return Spiral(inputs.rows_of(SpiralSweep(Header("spiral", inputs.stored(), (), facts))))


SPIRAL = Study(
    spiral,
    SpiralInputs,
    "Low thrust from a drop-off to the Moon or to GEO: propellant against days.",
    Spiral,
    EXAMPLES,
)
