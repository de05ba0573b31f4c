"""`rideshare`: its arguments and its result."""

import warnings

from perilune.astro.bodies import DAY
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.time import Epoch
from perilune.declaration import taking
from perilune.errors import PeriluneWarning
from perilune.files.rows import Header
from perilune.inputs.study import Study
from perilune.plan.places.drop_offs import cautions, drop_off_record
from perilune.studies.rideshare.options import EXAMPLES, RideshareInputs
from perilune.studies.rideshare.result import Cases
from perilune.studies.rideshare.sweep import (
    KeptRideshares,
    RideshareSweep,
    columns,
)
from perilune.studies.rideshare.view import RideshareView


class Rideshare(Cases):
    """The kept cases of a rideshare study. Those that hit or fly by the Moon are feasible."""

    _VIEW = RideshareView


@taking(RideshareInputs)
def rideshare(inputs: RideshareInputs) -> Rideshare:
    """When can a craft in these orbits reach the Moon, and for how much delta-v?

    A preset offers every anomaly once in each `step_days`. Any other orbit moves, and offers each
    anomaly whenever the craft passes it. Each case is one burn, aimed at the Moon's centre.

    Returns:
        A `Rideshare`, with a row for each case within `max_dv_km_s`. Its `best` is the cheapest
        that hits or flies by the Moon, or None. `fly` makes any row a trajectory.

    Raises:
        InputError: An argument is not allowed, or a date is outside the ephemeris.
        FileError: A file cannot be read, or `out` holds another result.

    Example:
        >>> found = perilune.rideshare("geo", "2027-01-01")
        >>> found.best.orbit, round(found.best.dv_km_s, 1)
        ('geo', 1.1)
    """
    first = Epoch(inputs.start)
    open_ephemeris(inputs.ephemeris).require(
        "moon", "earth", first.tdb, first.tdb + inputs.days * DAY
    )
    last = first + inputs.days * DAY
    found = inputs.drop_offs(inputs.days, inputs.ephemeris)
    remarks = [text for orbit in found.values() for text in cautions(orbit, first, last)]
    for text in remarks:
        warnings.warn(text, PeriluneWarning, stacklevel=3)
    names, variants = (list(labels) for labels in zip(*found, strict=True))
    facts = {"orbits": [drop_off_record(orbit) for orbit in found.values()], "variants": variants}
    if remarks:
        facts["notes"] = [f"{text[0].upper()}{text[1:]}." for text in remarks]
    header = Header("rideshare", inputs.stored(), columns(names, variants), facts)
    return Rideshare(inputs.rows_of((KeptRideshares if inputs.keep else RideshareSweep)(header)))


RIDESHARE = Study(
    rideshare,
    RideshareInputs,
    "When can a rideshare reach the Moon, and for how much delta-v?",
    Rideshare,
    EXAMPLES,
)
