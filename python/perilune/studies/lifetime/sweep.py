"""The orbits of a lifetime study, in chunks."""

from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.ephemeris import open_ephemeris
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.records import Json
from perilune.files.rows import Chunk, Column, Header, Rows, label_column
from perilune.operations.lifetime import (
    MAP,
    ONE_ORBIT,
    OUTCOMES,
    History,
    Outcome,
    follow,
    lunar_field,
    lunar_model,
)
from perilune.studies.lifetime.frozen import frozen_inclinations, steadiness, telling_rows
from perilune.studies.lifetime.options import LifetimeInputs
from perilune.studies.lifetime.orbits import Starts, shape_of
from perilune.sweeps.sweep import Piece, Sweep

COLUMNS = (
    Column("height_km", "km"),
    Column("inclination_deg", "deg"),
    label_column("outcome", OUTCOMES),
    Column("days", "days"),
    Column("least_perilune_km", "km"),
    Column("last_perilune_km", "km"),
    Column("last_apolune_km", "km"),
    Column("last_inclination_deg", "deg"),
)
_ORBITS_PER_CHUNK = 16  # As many as the widest lanes. Ctrl-C waits for a chunk on a thread.
_MOST_REMEMBERED = 5000  # Histories. Those of a larger map are flown again for the picture.
# For an estimate: a year at 100 km. The time goes about as the cube of the degree.
_YEAR_S, _YEAR_DEGREE = 1.5, 50
_MOST_HOURS, _MOST_CLUSTER_HOURS = 100.0, 100_000.0


class LifetimeSweep(Sweep):
    def __init__(self, header: Header) -> None:
        inputs = LifetimeInputs.restored(header.inputs)
        self._starts = starts = Starts(inputs, header.facts)
        self._days = inputs.days
        open_ephemeris(inputs.ephemeris).require(
            "earth", "moon", starts.epoch.tdb, starts.epoch.tdb + self._days * DAY
        )
        self._field = lunar_field(
            inputs.gravity_degree,
            inputs.gravity_file,
            ONE_ORBIT if starts.count == 1 else MAP,
        )
        self._model = lunar_model(starts.epoch, self._field, inputs.ephemeris)
        self._shown: dict[int, tuple[History, Floats]] = {}
        grid = {
            "height_km": len(starts.heights_km),
            "inclination_deg": len(starts.inclinations_deg),
        }
        self.header = replace(header, grid=grid)
        self.chunks, self.most_rows = -(-starts.count // _ORBITS_PER_CHUNK), starts.count

    def require_feasible(self, on_cluster: bool) -> None:
        degree = max(self._field.coefficients.degree, 20)
        orbit_years = self.most_rows * self._days / 365
        hours = orbit_years * _YEAR_S * (degree / _YEAR_DEGREE) ** 3 / 3600
        most = _MOST_CLUSTER_HOURS if on_cluster else _MOST_HOURS
        if hours > most:
            raise InputError(
                f"{self.most_rows:,} orbits for {self._days:g} days could take {hours:,.0f} hours "
                f"of one core, and the most is {most:,.0f}: take longer steps, fewer days or a "
                f"lower degree{'' if on_cluster else ', or give a scheduler'}"
            )

    def compute(self, index: int, threads: int) -> Piece:
        first = index * _ORBITS_PER_CHUNK
        numbers = np.arange(first, min(first + _ORBITS_PER_CHUNK, self.most_rows))
        flown = follow(self._model, self._starts.states(numbers), self._days, threads)
        if self.most_rows <= _MOST_REMEMBERED:
            kept = zip(flown.histories, flown.states, strict=True)
            self._shown.update(zip(numbers.tolist(), kept, strict=True))
        heights, inclinations = self._starts.cells(numbers)
        last = shape_of(flown.states, self._starts.epoch.tdb + flown.days * DAY)
        least = [history.height_km.min(initial=np.inf) for history in flown.histories]
        rows: Chunk = {
            "height_km": heights,
            "inclination_deg": inclinations,
            "outcome": flown.outcomes,
            "days": flown.days,
            "least_perilune_km": np.where(flown.outcomes == Outcome.FAILED, np.nan, least),
            **{f"last_{name}": values for name, values in last.items()},
        }
        return Piece(rows, len(numbers))

    def _forces(self) -> str:
        used = self._field.coefficients
        fading = "" if self._field.degree is not None else " at most, as the height needs"
        return (
            f"Forces: the Earth, the Sun, and the Moon's field {used.name} to degree "
            f"{used.degree}{fading}."
        )

    def conclude(self, rows: Rows) -> dict[str, Json]:
        """The frozen inclinations, and what the picture shows of a few orbits."""
        scores = steadiness(rows.whole(), self._days).reshape(*self.header.grid.values())
        frozen = frozen_inclinations(self._starts.inclinations_deg, scores)
        numbers = telling_rows(scores, frozen)
        if missing := [number for number in numbers if number not in self._shown]:
            flown = follow(self._model, self._starts.states(np.array(missing)), self._days, 0)
            kept = zip(flown.histories, flown.states, strict=True)
            self._shown.update(zip(missing, kept, strict=True))
        shown = []
        for number, first in zip(numbers, self._starts.states(np.array(numbers)), strict=True):
            history, last = self._shown[number]
            shown.append(
                {
                    "row": number,
                    "days": history.days.round(5).tolist(),
                    "perilune_km": history.height_km.round(3).tolist(),
                    "first_state": first.tolist(),
                    "last_state": last.tolist(),
                }
            )
        return {
            "frozen_inclinations_deg": self._starts.inclinations_deg[frozen].tolist(),
            "shown": shown,
            "forces": self._forces(),
        }


def surface_note() -> str:
    return (
        f"The surface is a sphere of radius {MOON.radius_km:g} km. Mountains reach 11 km above "
        "it, so an orbit that comes so low may end sooner."
    )
