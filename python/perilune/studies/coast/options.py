"""The options of `coast`."""

from collections.abc import Mapping
from typing import Any

from perilune.declaration import Option, Products, number, optional
from perilune.errors import InputError
from perilune.inputs.options import EPHEMERIS, PRESSURE
from perilune.inputs.physics import DRAG, GRAVITY, MASS

_AREA, _COEFFICIENT, _FLUX = DRAG

OPTIONS = (
    Option(
        "source",
        str,
        "An OPM, OEM, STK file, TLE, OMM or Horizons table; FILE#NAME picks an object.",
        flag="FILE",
        python="Or a `State`, or the lines of a TLE.",
    ),
    Option("start", str, "Take the file's state at this date.", flag="--from", unset="its first"),
    Option("until", str, "The date to reach.", python="It may be before the start."),
    PRESSURE._replace(help="Reflectivity times area over mass. With 0, an OPM's own holds."),
    *GRAVITY,
    _AREA._replace(
        help="The area that meets the air; 0 for no drag.",
        check=optional(number(0)),
        unset="an OPM's DRAG_AREA, or no drag",
    ),
    _COEFFICIENT._replace(help="With that area.", unset="an OPM's DRAG_COEFF, or 2.2"),
    _FLUX,
    MASS._replace(help="The mass at the start, for areas and manoeuvres.", unset="an OPM's MASS"),
    EPHEMERIS,
)
EXAMPLES = (
    "burns.opm --until 2027-03-03",
    "state.opm --until 2027-03-03",
    "lunar.opm --from 2029-06-01 --until 2029-06-01T12:00",
)


def check_flight(values: Mapping[str, Any], products: Products) -> None:
    if not products.budget:
        return
    from perilune.files.opm import manoeuvres_of
    from perilune.files.reading import is_readable, read_opm

    track = read_opm(values["source"])
    if is_readable(values["source"]) and not (track and track.opm and manoeuvres_of(track.opm)):
        raise InputError(
            "a budget is of burns, and this file has no burns: give an OPM with manoeuvres. "
            "`perilune orbit --budget` gives the cost of keeping a DRO or a halo"
        )
