"""The periodic orbit that users hold: it draws, saves and flies."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from perilune.checks import FilePath
from perilune.declaration import method_taking
from perilune.files.periodic_orbits import orbit_rows
from perilune.files.records import Row
from perilune.files.results import save_rows
from perilune.inputs.study import StudyInputs
from perilune.operations.budget.options import BudgetInputs
from perilune.presentable import Plottable, Presentable
from perilune.results.budget import Budget
from perilune.results.flyable import Brief, Flyable
from perilune.results.orbit_view import ManifoldsView, OrbitView
from perilune.solvers.events import EventLike
from perilune.solvers.propagate import Propagation
from perilune.threebody.manifolds import Tubes, follow
from perilune.threebody.periodic import Orbit

if TYPE_CHECKING:
    from perilune.flight.trajectory import Trajectory


class OrbitFlights(StudyInputs):
    wishes = ("date", "revolutions", "years")


class Manifolds(Propagation, Plottable):
    """A batch of arcs about `orbit`, with the `kind` and the `side` of each.

    `event_times` and `event_states` hold the events that were asked for, then the two surfaces.
    """

    orbit: "PeriodicOrbit"
    kind: NDArray[np.str_]
    side: NDArray[np.str_]

    def _view(self) -> ManifoldsView:
        return ManifoldsView((self.orbit, Tubes(self, self.kind, self.side)))


@dataclass(frozen=True, eq=False)
class PeriodicOrbit(Orbit, Flyable, Presentable):
    """An orbit of the CR3BP. `state` and `period` are normalised.

    `others` holds the other members of the family that fit what was asked for. `guess` is the
    state that it was corrected from, if any.
    """

    others: tuple["PeriodicOrbit", ...] = field(default=(), repr=False)
    _VIEW = OrbitView

    def manifolds(
        self,
        duration: float,
        *,
        count: int = 50,
        offset: float = 1e-6,
        samples: int = 200,
        kind: str = "both",
        side: str = "both",
        events: EventLike | Iterable[EventLike] = (),
    ) -> Manifolds:
        """`count` arcs along each tube that is asked for, as one batch.

        `kind` is "unstable", "stable" or "both"; stable arcs come last, and run backward. `side` is
        "toward" or "away" from the smaller body, or "both". Each arc starts `offset` from the
        orbit, and stops at a surface or at a terminal one of `events`.
        """
        tubes = follow(self, duration, count, offset, samples, kind, side, events)
        found = Manifolds(*tubes.arcs)
        found.orbit, found.kind, found.side = self, tubes.kind, tubes.side
        return found

    @method_taking(BudgetInputs)
    def budget(self, inputs: BudgetInputs) -> Budget:
        """What it costs to stay on this orbit in the CR3BP. `fly(orbit).budget()` gives the cost
        in the ephemeris.

        Returns:
            A `Budget`, whose `per_year_km_s` is the mean cost of a year.

        Raises:
            InputError: An argument is not allowed, or the orbit meets a surface.

        Example:
            >>> nrho = perilune.orbit("halo", period_days=6.562, point="L2", branch="south")
            >>> round(1000 * nrho.budget(trials=500).per_year_km_s)
            1
        """
        from perilune.operations.budget.methods import of_orbit

        return Budget(of_orbit(self, inputs))

    def _asked(self) -> StudyInputs:
        return OrbitFlights()

    def _fly(self, row: Row | None, brief: Brief) -> "Trajectory":
        from perilune.search.orbit_plan import fly_orbit

        return fly_orbit(
            self, brief.model, brief.start_s, brief.wishes.revolutions, brief.wishes.years
        )

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write a .csv, .parquet or .nc file that `perilune.load` opens again."""
        save_rows(orbit_rows(self), path, overwrite)


def held(orbit: Orbit) -> PeriodicOrbit:
    """As users hold it."""
    values = {entry.name: getattr(orbit, entry.name) for entry in fields(orbit)}
    values["others"] = tuple(map(held, orbit.others))
    return PeriodicOrbit(**values)
