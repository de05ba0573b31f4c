"""`land` and `ascend`: their arguments and their results."""

from perilune.astro.bodies import DAY
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.time import Epoch
from perilune.declaration import taking
from perilune.files.rows import Header, Rows
from perilune.inputs.forces import own_model
from perilune.inputs.study import Study
from perilune.studies.surface.options import (
    ASCEND_EXAMPLES,
    LAND_EXAMPLES,
    AscendInputs,
    LandInputs,
    SurfaceInputs,
)
from perilune.studies.surface.orbits import orbit_record
from perilune.studies.surface.result import SurfaceTrips
from perilune.studies.surface.sweep import SurfaceSweep
from perilune.studies.surface.view import SurfaceView


class Landing(SurfaceTrips):
    """The least propellant against the date of landing, the thrust, or the site."""

    _INPUTS, _VIEW = LandInputs, SurfaceView


class Ascent(SurfaceTrips):
    """The least propellant against the time of lift-off, the thrust, or the site."""

    _INPUTS, _VIEW = AscendInputs, SurfaceView


def _searched(kind: str, inputs: SurfaceInputs) -> Rows:
    inputs.require_sense()
    first = Epoch(inputs.start).tdb
    open_ephemeris(inputs.ephemeris).require("sun", "moon", first, first + inputs.within_days * DAY)
    facts = {"orbit": orbit_record(inputs, own_model(inputs, inputs.start))} if inputs.orbit else {}
    return inputs.rows_of(SurfaceSweep(Header(kind, inputs.stored(), (), facts)))


@taking(LandInputs)
def land(inputs: LandInputs) -> Landing:
    """From lunar orbit to a site, in the right light, on the least propellant.

    It finds the wait, any plane change, the burn that lowers the perilune (DOI), and the powered
    descent, with no guess. The ground is a sphere through the site: there is no terrain.

    Returns:
        A `Landing`, with a row for each date of touchdown; or with a range of thrusts or of sites,
        the best for each. If the engine is too weak or the site is never lit, `best` is None and
        `notes` gives the least thrust or the next date. `fly` gives any row's trajectory, with its
        mass and its thrust.

    Raises:
        InputError: An argument is not allowed, or does not go with another.
        FileError: A file cannot be read, or `out` holds another result.

    Example:
        >>> lander = {"thrust_n": 45_040, "mass_kg": 15_100, "isp_s": 305}
        >>> best = perilune.land(height_km=110, site="0.7,23.5", start="1969-07-20", **lander).best
        >>> round(best.dv_km_s, 2), round(best.burn_s / 60, 1)
        (1.8, 7.4)
    """
    return Landing(_searched("land", inputs))


@taking(AscendInputs)
def ascend(inputs: AscendInputs) -> Ascent:
    """From a site to lunar orbit, or to meet a craft there, on the least propellant.

    It is the mirror of `land`. It meets `orbit` where a craft on it would be.

    Returns:
        An `Ascent`, with a row for each time of lift-off, which is its `date`.

    Raises:
        InputError: An argument is not allowed, or does not go with another.
        FileError: A file cannot be read, or `out` holds another result.

    Example:
        >>> stage = {"thrust_n": 15_410, "mass_kg": 4888, "isp_s": 309.4, "vertical_m": 77}
        >>> best = perilune.ascend(height_km=89, site="0.7,23.5", start="1969-07-21", **stage).best
        >>> round(best.powered_dv_km_s, 1)
        1.8
    """
    return Ascent(_searched("ascend", inputs))


LAND = Study(
    land,
    LandInputs,
    "From lunar orbit down to a site: propellant against the date.",
    Landing,
    LAND_EXAMPLES,
)
ASCEND = Study(
    ascend,
    AscendInputs,
    "From a site up to lunar orbit, or to a craft: the times of lift-off.",
    Ascent,
    ASCEND_EXAMPLES,
)
