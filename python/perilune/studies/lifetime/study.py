"""`lifetime`: how long an orbit about the Moon lasts with no burns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.astro.ephemeris import EphemerisLike
from perilune.astro.frames import State
from perilune.astro.time import DateLike, exact_text
from perilune.checks import FilePath, Floats, NumberRange
from perilune.declaration import Study, checked, documented
from perilune.files.records import Row
from perilune.files.rows import Chunk, Header
from perilune.flight.trajectory import Flight
from perilune.results.result import Gridded
from perilune.studies.lifetime.histories import OUTCOMES, Outcome
from perilune.studies.lifetime.options import (
    DEFAULT_HEIGHT_STEP_KM,
    DEFAULT_INCLINATION_STEP_DEG,
    DEFAULT_START,
    EXAMPLES,
    OPTIONS,
)
from perilune.studies.lifetime.orbits import Starts, assumed, given_orbit
from perilune.studies.lifetime.sweep import COLUMNS, LifetimeSweep, surface_note
from perilune.sweeps.provenance import NOTES
from perilune.sweeps.run import run

if TYPE_CHECKING:
    from perilune.views.view import View


class Lifetime(Gridded):
    """A row for each lunar orbit. The `best` lasts longest, or of those that last, stays highest.

    A row's `outcome` is "in orbit", "impact" or "escape", and `days` is how long it was followed.
    If the integration could not go on, it is "failed".
    """

    def _view(self) -> "View[Any]":
        from perilune.studies.lifetime.view import LifetimeView

        return LifetimeView(self)

    def _cost(self, chunk: Chunk) -> Floats:
        lasted = chunk["outcome"] == Outcome.IN_ORBIT
        cost = -chunk["days"] - np.where(lasted, chunk["least_perilune_km"], 0)
        return np.where(chunk["outcome"] == Outcome.FAILED, np.nan, cost)

    def _edges(self, best: Row) -> list[str | None]:
        """None: a map is not a search, and its highest orbits nearly always last longest."""
        return []

    @property
    def outcomes(self) -> dict[str, int]:
        """How many orbits had each outcome."""
        counts = np.bincount(self._rows.whole()["outcome"], minlength=len(OUTCOMES))
        return dict(zip(OUTCOMES, counts.tolist(), strict=True))

    @property
    def frozen_inclinations_deg(self) -> tuple[float, ...]:
        """Those of a map at which orbits last longer, or stay higher, than on either side."""
        return tuple(self._header.facts["frozen_inclinations_deg"])

    def summary(self) -> dict[str, Any]:
        return super().summary() | {
            "start": self._header.facts["start"],
            "outcomes": self.outcomes,
            "frozen_inclinations_deg": list(self.frozen_inclinations_deg),
        }


@documented(*OPTIONS)
def lifetime(
    orbit: FilePath | State | Flight | None = None,
    *,
    height_km: NumberRange | None = None,
    apolune_km: float | None = None,
    inclination_deg: NumberRange | None = None,
    node_deg: float | None = None,
    argp_deg: float | None = None,
    start: DateLike | None = None,
    days: float = 365.0,
    height_step_km: float = DEFAULT_HEIGHT_STEP_KM,
    inclination_step_deg: float = DEFAULT_INCLINATION_STEP_DEG,
    gravity_degree: int | None = None,
    gravity_file: FilePath | None = None,
    ephemeris: EphemerisLike = "de440",
    threads: int | None = None,
    scheduler: Any = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> Lifetime:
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
    inputs = {"orbit": None, **checked(OPTIONS, locals())}
    if orbit is None:
        facts: dict[str, Any] = {"start": inputs["start"] or DEFAULT_START}
        notes = assumed(inputs)
    else:
        inputs["orbit"], state, notes = given_orbit(orbit, inputs)
        facts = {"start": exact_text(state.epoch), "state": state.vector.tolist()}
    facts[NOTES] = [*notes, *Starts(inputs, facts).notes(), surface_note()]
    sweep = LifetimeSweep(Header("lifetime", inputs, COLUMNS, facts))
    sweep.require_feasible(on_cluster=scheduler is not None)
    return Lifetime(run(sweep, threads=threads, scheduler=scheduler, out=out, overwrite=overwrite))


LIFETIME = Study(
    lifetime, "How long an orbit about the Moon lasts.", OPTIONS, Lifetime, examples=EXAMPLES
)
