"""The Lambert arcs of a porkchop, and what each costs."""

from dataclasses import replace

import numpy as np

from perilune.astro.orientation import direction_angles_deg, norm
from perilune.astro.scales import tdb_of_dates
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.records import Json
from perilune.files.rows import Chunk, Column, Header, label_column
from perilune.plan.places.satellites import Visit
from perilune.search.date_grid import DATE_COLUMNS, Arcs, DateGrid, arcs
from perilune.solvers.lambert import BRANCHES
from perilune.studies.porkchop.options import RANKINGS, PorkchopInputs
from perilune.sweeps.best_rows import BestRows
from perilune.sweeps.provenance import NOTES
from perilune.sweeps.sweep import Piece, Sweep

COLUMNS = (
    *DATE_COLUMNS,
    Column("c3_km2_s2", "km2/s2"),
    Column("vinf_arrival_km_s", "km/s"),
    Column("right_ascension_deg", "deg"),
    Column("declination_deg", "deg"),
    Column("transfer_type", "", "int32"),  # 1 under half a turn, 2 under a whole one, and so on
    label_column("branch", ("direct", *BRANCHES)),
    Column("departure_dv_km_s", "km/s"),
    Column("capture_dv_km_s", "km/s"),
    Column("dv_km_s", "km/s"),
    Column("feasible", "", "bool"),
)


class PorkchopSweep(Sweep):
    def __init__(self, header: Header) -> None:
        self._inputs = inputs = PorkchopInputs.restored(header.inputs)
        self._grid = DateGrid(inputs, 100_000 // (1 + 2 * inputs.revolutions))
        notes = self._assumptions()
        facts = {**header.facts, NOTES: notes} if notes else header.facts
        self.header = replace(header, grid=self._grid.shape, facts=facts)
        self.chunks, self.most_rows = self._grid.chunks, self._grid.cells

    def _assumptions(self) -> list[str]:
        ends = self._grid.origin, self._grid.target
        notes, orbited = [], []
        for end, tdb in zip(ends, self._grid.sample_tdb(), strict=True):
            visited = end.visits(tdb)
            orbited.append({visit.planet.name for visit in visited if visit.is_bound})
            notes += end.notes() + [
                f"Where {end.name} is near {visit.planet.name.title()}, C3 and the excess speed "
                "are the planet's, and the dv joins its hyperbola directly, with no burn at a low "
                "periapsis."
                for visit in visited
            ]
        for planet in (orbited[0] | {ends[0].name}) & (orbited[1] | {ends[1].name}):
            if planet in orbited[0] | orbited[1]:
                raise InputError(
                    f"a porkchop is of arcs about the Sun, but {ends[0].name} and {ends[1].name} "
                    f"are both in the system of {planet.title()}"
                    + (": for the Moon use rideshare or transfer" if planet == "earth" else "")
                )
        return list(dict.fromkeys(notes))

    def compute(self, index: int, threads: int) -> Piece:
        inputs = self._inputs
        dates, problem = self._grid.chunk(index)
        visited = [
            end.visits(tdb_of_dates(dates[column])) if end.may_visit_planets else []
            for end, column in ((self._grid.origin, "departure"), (self._grid.target, "arrival"))
        ]
        best = self._figures(arcs(*problem, threads), visited, dates["tof_days"], 0, 0)
        cost = RANKINGS[inputs.minimize]
        for revolutions in range(1, inputs.revolutions + 1):
            for code, branch in enumerate(BRANCHES, 1):
                other = self._figures(
                    arcs(*problem, threads, revolutions, branch),
                    visited,
                    dates["tof_days"],
                    revolutions,
                    code,
                )
                better = np.where(
                    other["feasible"] == best["feasible"],
                    other[cost] < best[cost],
                    other["feasible"],
                )
                best = {
                    name: np.where(better, other[name], values) for name, values in best.items()
                }
        return Piece(dates | best, len(dates["tof_days"]))

    def _figures(
        self,
        found: Arcs,
        visited: list[list[Visit]],
        tof_days: Floats,
        revolutions: int,
        branch: int,
    ) -> Chunk:
        inputs, grid = self._inputs, self._grid
        start = grid.origin.end(visited[0], found.vinf_departure, leaving=True)
        finish = grid.target.end(visited[1], found.vinf_arrival, leaving=False)
        c3 = (norm(start.vinf) if visited[0] else start.speed) ** 2
        vinf = norm(finish.vinf) if visited[1] else finish.speed
        ascension, declination = direction_angles_deg(start.vinf)
        leave = grid.origin.burn(start.speed**2, inputs.parking_km, None)
        capture = grid.target.burn(finish.speed**2, inputs.capture_km, inputs.capture_apoapsis_km)
        solved, feasible = np.isfinite(c3), np.isfinite(leave + capture)
        for values, limit in (
            (c3, inputs.max_c3_km2_s2),
            (vinf, inputs.max_vinf_km_s),
        ):
            if limit is not None:
                feasible = feasible & (values <= limit)
        if (angle := inputs.max_declination_deg) is not None:
            northward = np.dot(start.vinf, grid.origin.pole(Epoch(inputs.depart[0]).tdb))
            reach = norm(start.vinf) * np.sin(np.radians(min(angle, 90)))
            feasible = feasible & (abs(northward) <= reach)
        if inputs.tof_days is not None:
            feasible = feasible & inputs.is_in_time(tof_days)
        return {
            "c3_km2_s2": c3,
            "vinf_arrival_km_s": vinf,
            "right_ascension_deg": ascension,
            "declination_deg": declination,
            "transfer_type": (solved * (1 + 2 * revolutions + found.long_way)).astype(np.int32),
            "branch": np.full(len(c3), branch, np.int32),
            "departure_dv_km_s": leave,
            "capture_dv_km_s": capture,
            "dv_km_s": leave + capture,
            "feasible": feasible,
        }


class KeptCells(BestRows):
    whole = PorkchopSweep

    def cost(self, chunk: Chunk) -> Floats:
        return PorkchopInputs.restored(self.header.inputs).costs(chunk)

    def counts(self, chunk: Chunk) -> Json:
        return chunk["feasible"].sum()

    def note(self, counts: Json) -> str:
        return f"Only the best {min(self._keep, counts):,} of {counts:,} feasible cells are held."
