"""`rideshare`: its arguments and its result."""

import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune import checks
from perilune.astro.bodies import DAY, MOON
from perilune.astro.ephemeris import EphemerisLike, open_ephemeris
from perilune.astro.frames import STATE_COLUMNS
from perilune.astro.time import DateLike, Epoch, one_epoch
from perilune.checks import FilePath, Floats, NumberRange
from perilune.declaration import Study, checked, documented, unless_unset
from perilune.errors import InputError, PeriluneWarning
from perilune.files.records import Row, plain
from perilune.files.rows import Chunk, Header, joined
from perilune.plan.places import drop_offs
from perilune.results.result import Ranked, edge_note
from perilune.solvers.propagate import propagate
from perilune.studies.rideshare import burn_points
from perilune.studies.rideshare.arrivals import OUTCOMES
from perilune.studies.rideshare.ideal import pointer_to_route
from perilune.studies.rideshare.options import EXAMPLES, FLYING, OPTIONS, check_flight
from perilune.studies.rideshare.sweep import (
    BURN_COLUMNS,
    KeptRideshares,
    RideshareSweep,
    columns,
    cost_of,
    outcome_counts,
    screening_model,
)
from perilune.sweeps.run import run

if TYPE_CHECKING:
    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel
    from perilune.views.view import View


class Rideshare(Ranked):
    """The kept cases of a rideshare study. Those that hit or fly by the Moon are feasible."""

    def _view(self) -> "View[Any]":
        from perilune.studies.rideshare.view import RideshareView

        return RideshareView(self)

    def _cost(self, chunk: Chunk) -> Floats:
        return cost_of(self._header.inputs, chunk)

    @property
    def kept(self) -> int:
        """How many cases are within the dv limit, with those that `keep` left out."""
        counts = self._header.facts.get("counts")
        return len(self) if counts is None else sum(map(sum, counts))

    @cached_property
    def _counts(self) -> dict[str, list[int]]:
        header = self._header
        counts = header.facts.get("counts") or sum(
            (outcome_counts(header, chunk) for chunk in self._rows.chunks()),
            outcome_counts(header, joined(header, [])),
        )
        return dict(zip(header.columns[0].labels, np.asarray(counts).tolist(), strict=True))

    @property
    def outcomes(self) -> dict[str, int]:
        """How many kept cases end in each way."""
        return dict(zip(OUTCOMES, map(sum, zip(*self._counts.values(), strict=True)), strict=True))

    @cached_property
    def best_by_orbit(self) -> Mapping[str, Row | None]:
        """The best case from each orbit."""
        found = self._top_rows(len(self._counts), lambda chunk: chunk["orbit"])
        return dict.fromkeys(self._counts) | {row["orbit"]: row for row in found}

    @cached_property
    def _elements(self) -> dict[str, dict[str, Any]]:
        """Those that were used, for each orbit but the presets."""
        orbits = map(drop_offs.restored, self._header.facts["orbits"])
        return {
            orbit.name: drop_offs.description(orbit)
            for orbit in orbits
            if not isinstance(orbit, drop_offs.FrozenOrbit)
        }

    def _edges(self, best: Row) -> list[str | None]:
        inputs, orbit = self._header.inputs, self._parking_of(best)
        start, days = Epoch(inputs["start"]), inputs["days"]
        elapsed = (best.departure.seconds("UTC") - start.seconds("UTC")) / DAY
        if isinstance(orbit, drop_offs.FrozenOrbit):
            last = checks.steps("days", (0.0, days * (1 - 1e-8)), inputs["step_days"])[-1]
            dates = edge_note("departure date", elapsed, (0.0, last))
        else:
            # Its first or last pass of that anomaly, unless there is no craft before or after.
            period = burn_points.period_s(orbit) / DAY
            soonest = 0.0 if drop_offs.earliest(orbit) < start.tdb - 1 else -np.inf
            latest = np.inf if drop_offs.ending(orbit, start.tdb + days * DAY) else days
            dates = edge_note("departure date", elapsed, (soonest, latest), min(period, 1.0))
        flights = checks.steps("tof_days", inputs["tof_days"], inputs["tof_step_days"])
        notes = [dates, edge_note("flight time", best.tof_days, (flights[0], flights[-1]))]
        low, high = inputs["anomaly_deg"]
        if high - low < 360 - inputs["anomaly_step_deg"]:
            anomalies = checks.steps("anomaly_deg", (low, high), inputs["anomaly_step_deg"])
            notes.append(edge_note("anomaly", best.anomaly_deg, (low, anomalies[-1])))
        return notes

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, *filter(None, [pointer_to_route(self.best_by_orbit)]))

    def summary(self) -> dict[str, Any]:
        orbits = {
            name: {
                "kept": sum(counts),
                "outcomes": dict(zip(OUTCOMES, counts, strict=True)),
                "best": plain(self.best_by_orbit[name]),
                "elements": plain(self._elements.get(name)),
            }
            for name, counts in self._counts.items()
        }
        return {**super().summary(), "kept": self.kept, "outcomes": self.outcomes, "orbits": orbits}

    def _heights(self) -> Mapping[str, str]:
        return {"capture_km": "moon"}

    def _fly(
        self,
        row: Row | None,
        model: "FlightModel",
        *,
        periapsis_km: float | None = None,
        inclination_deg: float | None = None,
        impact: bool = False,
        optimize: bool = False,
        thrust_n: float | None = None,
        mass_kg: float | None = None,
        max_burn_s: float | None = None,
    ) -> "Flight":
        from perilune.plan.spacecraft import engine_of
        from perilune.studies.rideshare import passes
        from perilune.studies.rideshare.plan import Case, aim_of

        aim = aim_of(self._header.inputs, periapsis_km, inclination_deg, impact, optimize)
        longest = checks.optional_positive("max_burn_s", max_burn_s)
        engine = engine_of(thrust_n, self._header.inputs["isp_s"], mass_kg, longest)
        if engine and row is None:
            return passes.best_with_room(self, model, aim, engine, longest)
        case = Case(self, self._or_best(row), model, aim)
        if engine:
            return passes.with_finite_burns(case, engine, longest)
        return case.described(case.impulsive())

    def _parking_of(self, row: Mapping[str, Any]) -> drop_offs.Parking:
        facts = self._header.facts
        for record, variant in zip(facts["orbits"], facts["variants"], strict=True):
            if (record["name"], variant) == (row["orbit"], row["variant"]):
                return drop_offs.restored(record)
        raise InputError(f"this study has no orbit {row['orbit']!r}")

    def _path(self, row: Row, count: int = 300) -> tuple[Floats, Floats]:
        """TDB and geocentric states along a case, as far as its closest approach."""
        model = screening_model(self._header.inputs)
        state = np.array([row[name] for name in STATE_COLUMNS])
        state[3:] += [row[name] for name in BURN_COLUMNS]
        t0 = row["departure"] - model.epoch
        # Another integrator than the study's may reach the surface some seconds sooner.
        end = propagate(model, state, (t0, t0 + row["closest_approach_days"] * DAY)).t
        times = t0 + np.linspace(0, 1, count) ** 2 * (end - t0 - 1)
        return model.epoch.tdb + times, np.asarray(
            propagate(model, state, (t0, times[-1]), samples=times).samples
        )


@documented(*OPTIONS)
def rideshare(
    orbits: drop_offs.OrbitLike | Iterable[drop_offs.OrbitLike],
    start: DateLike,
    *,
    days: float = 29,
    step_days: float = 1.0,
    anomaly_deg: NumberRange = "0..360",
    anomaly_step_deg: float = 10.0,
    tof_days: NumberRange = "0.4..5.8",
    tof_step_days: float = 0.3,
    max_dv_km_s: float = 4.0,
    max_approach_km: float | None = None,
    overrun_days: float = 1.0,
    capture_km: float = 200.0,
    capture_apoapsis_km: float | None = None,
    isp_s: float = 200.0,
    minimize: str = "dv",
    method: str = "rkn86",
    keep: int | None = None,
    ephemeris: EphemerisLike = "de440",
    threads: int | None = None,
    scheduler: Any = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> Rideshare:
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
    first = one_epoch("start", start)
    inputs: dict[str, Any] = {"orbits": drop_offs.as_inputs(orbits, first)}
    inputs |= unless_unset(checked(OPTIONS, locals()), "keep")
    inputs["max_approach_km"] = inputs["max_approach_km"] or MOON.sphere_of_influence_km
    open_ephemeris(ephemeris).require("moon", "earth", first.tdb, first.tdb + inputs["days"] * DAY)
    last = first + inputs["days"] * DAY
    found = drop_offs.resolve(inputs["orbits"], first, last, inputs["ephemeris"])
    cautions = [text for orbit in found.values() for text in drop_offs.cautions(orbit, first, last)]
    for text in cautions:
        warnings.warn(text, PeriluneWarning, stacklevel=2)
    names, variants = (list(labels) for labels in zip(*found, strict=True))
    facts = {"orbits": [drop_offs.stored(orbit) for orbit in found.values()], "variants": variants}
    if cautions:
        facts["notes"] = [f"{text[0].upper()}{text[1:]}." for text in cautions]
    kind = RideshareSweep if keep is None else KeptRideshares
    sweep = kind(Header("rideshare", inputs, columns(names, variants), facts))
    return Rideshare(run(sweep, threads=threads, scheduler=scheduler, out=out, overwrite=overwrite))


RIDESHARE = Study(
    rideshare,
    "When can a rideshare reach the Moon, and for how much delta-v?",
    OPTIONS,
    Rideshare,
    FLYING,
    check_flight=check_flight,
    examples=EXAMPLES,
)
