"""The periodic orbit that users hold: it draws, saves and flies."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from perilune.checks import FilePath
from perilune.declaration import documented
from perilune.files.records import plain
from perilune.files.rows import Column, Header, Rows
from perilune.operations.budget.options import OPTIONS, TRIALS
from perilune.presentable import Plottable, Presentable
from perilune.solvers.events import EventLike
from perilune.solvers.propagate import Propagation
from perilune.storage import save_rows
from perilune.threebody.manifolds import follow
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import System

if TYPE_CHECKING:
    from perilune.astro.time import Epoch
    from perilune.flight.trajectory import Flight
    from perilune.operations.budget.statistics import Budget
    from perilune.plan.model import FlightModel
    from perilune.views.view import View


STATE = ("x", "y", "z", "vx", "vy", "vz")
STATE_COLUMNS = tuple(Column(name, "normalised") for name in STATE)


class Manifolds(Propagation, Plottable):
    """A batch of arcs about `orbit`, with the `kind` and the `side` of each.

    `event_times` and `event_states` hold the events that were asked for, then the two surfaces.
    """

    orbit: "PeriodicOrbit"
    kind: NDArray[np.str_]
    side: NDArray[np.str_]

    def _view(self) -> "View[Any]":
        from perilune.studies.orbit.view import ManifoldsView

        return ManifoldsView(self)


@dataclass(frozen=True, eq=False)
class PeriodicOrbit(Orbit, Presentable):
    """An orbit of the CR3BP. `state` and `period` are normalised.

    `others` holds the other members of the family that fit what was asked for. `guess` is the
    state that it was corrected from, if any.
    """

    others: tuple["PeriodicOrbit", ...] = field(default=(), repr=False)

    @classmethod
    def _of(cls, orbit: Orbit) -> Self:
        values = {entry.name: getattr(orbit, entry.name) for entry in fields(orbit)}
        values["others"] = tuple(map(cls._of, orbit.others))
        return cls(**values)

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

    @documented(*OPTIONS)
    def budget(
        self,
        *,
        trials: int = TRIALS,
        seed: int = 0,
        error_scale: float = 1.0,
        errors: Mapping[str, float] | FilePath | None = None,
        separation_km: float | None = None,
        separation_m_s: float | None = None,
        navigation_km: float | None = None,
        navigation_m_s: float | None = None,
        burn_along_m_s: float | None = None,
        burn_along_percent: float | None = None,
        burn_across_m_s: float | None = None,
        burn_across_mrad: float | None = None,
        mass_kg: float | None = None,
        isp_s: float | None = None,
        keep_years: float | None = None,
        dead_band_m_s: float | None = None,
        timing: str | None = None,
        threads: int | None = None,
    ) -> "Budget":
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

        return of_orbit(self, locals())

    def _fly(
        self,
        row: None,
        model: "FlightModel",
        *,
        date: "Epoch | None" = None,
        revolutions: int | None = None,
        years: float | None = None,
    ) -> "Flight":
        from perilune.search.orbit_plan import fly_orbit

        return fly_orbit(self, model, (date or model.epoch) - model.epoch, revolutions, years)

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write a .csv, .parquet or .nc file that `perilune.load` opens again."""
        save_rows(orbit_rows(self), path, overwrite)

    def _view(self) -> "View[Any]":
        from perilune.studies.orbit.view import OrbitView

        return OrbitView(self)


def system_facts(pair: System) -> dict[str, Any]:
    return dict(plain(asdict(pair)))


def system_from(facts: Mapping[str, Any]) -> System:
    length, time, *radii = np.array(
        [facts["length_km"], facts["time_s"], *facts["radii_km"]], float
    ).tolist()
    return System(facts["mu"], length, time, tuple(facts["names"]), (radii[0], radii[1]))


def orbit_facts(found: Orbit) -> dict[str, Any]:
    return {
        "system": system_facts(found.system),
        "state": found.state.tolist(),
        "period": found.period,
        "family": found.family,
        "point": found.point,
        "branch": found.branch,
    }


def orbit_from(facts: Mapping[str, Any]) -> PeriodicOrbit:
    return PeriodicOrbit(**{**facts, "system": system_from(facts["system"])})


def orbit_rows(found: PeriodicOrbit) -> Rows:
    """One period, in 500 steps."""
    t = np.linspace(0, found.period, 501)
    facts = {
        "orbit": orbit_facts(found),
        "others": [orbit_facts(other) for other in found.others],
        "guess": None if found.guess is None else found.guess.tolist(),
    }
    header = Header("orbit", {}, (Column("t", "normalised"), *STATE_COLUMNS), facts)
    return Rows.of(header, [{"t": t, **dict(zip(STATE, found.states(t).T, strict=True))}])


def orbit_from_rows(rows: Rows) -> PeriodicOrbit:
    facts = rows.header.facts
    others = tuple(map(orbit_from, facts["others"]))
    return replace(orbit_from(facts["orbit"]), others=others, guess=facts.get("guess"))
