"""What a rideshare study found."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from perilune import checks
from perilune.astro.bodies import DAY
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.files.records import Json, Row, plain
from perilune.files.rows import Chunk, Header, joined
from perilune.plan.places.drop_offs import DropOff, Preset, earliest, elements_used, ending
from perilune.results.flyable import Brief
from perilune.results.result import Ranked, edge_note
from perilune.search.drop_off_sweep import drop_offs_of
from perilune.studies.rideshare import burn_points
from perilune.studies.rideshare.arrivals import OUTCOMES
from perilune.studies.rideshare.ideal import pointer_to_route
from perilune.studies.rideshare.options import RideshareInputs
from perilune.studies.rideshare.sweep import cost_of, outcome_counts

if TYPE_CHECKING:
    from perilune.flight.trajectory import Trajectory


class Cases(Ranked[RideshareInputs]):
    _INPUTS = RideshareInputs

    def _cost(self, chunk: Chunk) -> Floats:
        return cost_of(self._inputs, chunk)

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

    def _edges(self, best: Row) -> list[str | None]:
        inputs, orbit = self._inputs, self._drop_offs[best.orbit, best.variant]
        start, days = Epoch(inputs.start), inputs.days
        elapsed = (best.departure.seconds("UTC") - start.seconds("UTC")) / DAY
        if isinstance(orbit, Preset):
            last = checks.steps("days", (0.0, days * (1 - 1e-8)), inputs.step_days)[-1]
            dates = edge_note("departure date", elapsed, (0.0, last))
        else:
            # Its first or last pass of that anomaly, unless there is no craft before or after.
            period = burn_points.period_s(orbit) / DAY
            soonest = 0.0 if earliest(orbit) < start.tdb - 1 else -np.inf
            latest = np.inf if ending(orbit, start.tdb + days * DAY) else days
            dates = edge_note("departure date", elapsed, (soonest, latest), min(period, 1.0))
        flights = checks.steps("tof_days", inputs.tof_days, inputs.tof_step_days)
        notes = [dates, edge_note("flight time", best.tof_days, (flights[0], flights[-1]))]
        low, high = inputs.anomaly_deg
        if high - low < 360 - inputs.anomaly_step_deg:
            anomalies = checks.steps("anomaly_deg", (low, high), inputs.anomaly_step_deg)
            notes.append(edge_note("anomaly", best.anomaly_deg, (low, anomalies[-1])))
        return notes

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, *filter(None, [pointer_to_route(self.best_by_orbit)]))

    def summary(self) -> dict[str, Json]:
        elements = elements_of(self._header)
        orbits = {
            name: {
                "kept": sum(counts),
                "outcomes": dict(zip(OUTCOMES, counts, strict=True)),
                "best": plain(self.best_by_orbit[name]),
                "elements": plain(elements.get(name)),
            }
            for name, counts in self._counts.items()
        }
        return {**super().summary(), "kept": self.kept, "outcomes": self.outcomes, "orbits": orbits}

    def _fly(self, row: Row | None, brief: Brief) -> "Trajectory":
        from perilune.studies.rideshare import passes
        from perilune.studies.rideshare.plan import Case

        def case_of(chosen: Row) -> Case:
            return Case(self._inputs, chosen, self._drop_offs[chosen.orbit, chosen.variant], brief)

        if not brief.craft.has_engine:
            case = case_of(self._or_best(row))
            return case.described(case.impulsive())
        if row is None:
            return passes.best_with_room(
                self._top_rows(passes.ROWS_TRIED),
                self._drop_offs,
                self._inputs.start,
                brief,
                case_of,
            )
        return passes.with_finite_burns(case_of(row))

    @cached_property
    def _drop_offs(self) -> dict[tuple[str, str], DropOff]:
        return drop_offs_of(self._header)


def elements_of(header: Header) -> dict[str, dict[str, float | str | Epoch]]:
    """Those that were used, for each orbit but the presets."""
    orbits = drop_offs_of(header).values()
    return {orbit.name: elements_used(orbit) for orbit in orbits if not isinstance(orbit, Preset)}
