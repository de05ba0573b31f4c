"""`route`: its arguments and its result."""

from perilune.declaration import taking
from perilune.files.rows import Header
from perilune.inputs.study import Study
from perilune.search.drop_off_sweep import drop_off_facts
from perilune.studies.route.options import EXAMPLES, RouteInputs
from perilune.studies.route.result import Routes
from perilune.studies.route.sweep import RouteSweep
from perilune.studies.route.view import RouteView


class Route(Routes):
    """For each offer, the least dv against days to arrival. Every row has been flown."""

    _VIEW = RouteView


@taking(RouteInputs)
def route(inputs: RouteInputs) -> Route:
    """What does it cost from here to there in the Earth-Moon system, and what does waiting buy?

    It searches the ephemeris with no guess, for one burn, phasing loops, mid-course and bi-elliptic
    burns, lunar flybys, low-energy transfers and their mixtures. Elements are osculating, at
    separation. An element set or a preset is taken as it is at `start`.

    Returns:
        A `Route`, whose rows trade dv against days for each offer. Its `best` is the cheapest, with
        its `kind` in words, its `burns`, and its `lunar_orbit`, `earth_orbit`, `entry` or `impact`.
        From a pad it has a `launch`, and the result has `launch_windows`. If a limit leaves no
        route, `best` is None and `notes` names that limit. `fly` gives any row's trajectory, from
        separation to the final orbit.

    Raises:
        InputError: An argument is not allowed, or does not go with another.
        FileError: An offer's file, or the destination's, cannot be read, or `out` holds another
            result.

    Example:
        >>> offer = perilune.Elements(24396, 0.7283, 27, 0, 180)
        >>> best = perilune.route(offer, "2028-03-18", within_days=8).best
        >>> best.burns[-1].place, round(best.dv_km_s, 1)
        ('capture', 1.6)
    """
    facts = drop_off_facts(inputs.drop_offs(inputs.within_days, inputs.ephemeris))
    return Route(inputs.rows_of(RouteSweep(Header("route", inputs.stored(), (), facts))))


ROUTE = Study(
    route,
    RouteInputs,
    "To the Moon, home from it, or about it: the least delta-v against days.",
    Route,
    EXAMPLES,
)
