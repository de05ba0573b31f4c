"""`lifetime`: how long an orbit about the Moon lasts with no burns."""

from perilune.astro.time import exact_text
from perilune.declaration import taking
from perilune.files.records import Json
from perilune.files.rows import Header
from perilune.inputs.study import Study
from perilune.studies.lifetime.options import (
    DEFAULT_START,
    EXAMPLES,
    LifetimeInputs,
)
from perilune.studies.lifetime.orbits import Starts, assumed, given_orbit
from perilune.studies.lifetime.result import Fates
from perilune.studies.lifetime.sweep import COLUMNS, LifetimeSweep, surface_note
from perilune.studies.lifetime.view import LifetimeView
from perilune.sweeps.provenance import NOTES


class Lifetime(Fates):
    """A row for each lunar orbit. The `best` lasts longest, or of those that last, stays highest.

    A row's `outcome` is "in orbit", "impact" or "escape", and `days` is how long it was followed.
    If the integration could not go on, it is "failed".
    """

    _VIEW = LifetimeView


@taking(LifetimeInputs)
def lifetime(inputs: LifetimeInputs) -> Lifetime:
    """How long a lunar orbit lasts in the Moon's gravity field, with the Earth and the Sun.

    One height and one inclination give one orbit, and a range of either gives a map. Elements are
    osculating, in the Moon's mean-Earth axes at the start. The surface is a sphere.

    Returns:
        A `Lifetime`, with a row for each orbit. For one orbit, `best` is that row.

    Raises:
        InputError: An argument is not allowed, a date is outside the ephemeris, or the map is too
            large to finish.
        FileError: A file cannot be read, or `out` holds another result.

    Example:
        >>> orbit = perilune.lifetime(height_km=30, inclination_deg=10).best
        >>> orbit.outcome, orbit.days < 30
        ('impact', True)
    """
    facts: dict[str, Json] = {"start": inputs.start or DEFAULT_START}
    if inputs.orbit is None:
        notes = assumed(inputs)
    else:
        source, state, notes = given_orbit(inputs.orbit, inputs)
        inputs = inputs.but(orbit=source)
        facts = {"start": exact_text(state.epoch), "state": state.vector.tolist()}
    facts[NOTES] = [*notes, *Starts(inputs, facts).notes(), surface_note()]
    sweep = LifetimeSweep(Header("lifetime", inputs.stored(), COLUMNS, facts))
    sweep.require_feasible(on_cluster=inputs.scheduler is not None)
    return Lifetime(inputs.rows_of(sweep))


LIFETIME = Study(
    lifetime,
    LifetimeInputs,
    "How long an orbit about the Moon lasts.",
    Lifetime,
    EXAMPLES,
    flies=False,
)
