"""The optimal cruise of each pair of dates. Each cell starts from its neighbour's solution."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from perilune.astro.bodies import AU, SUN
from perilune.astro.orientation import direction_angles_deg, norm
from perilune.checks import Floats
from perilune.files.records import Row
from perilune.files.rows import Chunk, Column, Header
from perilune.flight.thrust_problems import answer, central_problem, why_not
from perilune.inputs.grid import GridInputs
from perilune.search.date_grid import DATE_COLUMNS, DateGrid
from perilune.solvers.dynamics import TwoBody
from perilune.solvers.thrust.control import Control
from perilune.solvers.thrust.guesses import MOST_REVOLUTIONS, Spirals
from perilune.solvers.thrust.indirect import ROUGH, Extremal, launch_velocity
from perilune.solvers.thrust.problem import Problem
from perilune.solvers.thrust.search import Search
from perilune.sweeps.provenance import NOTES
from perilune.sweeps.sweep import Piece, Sweep

_FIGURES = (
    Column("final_mass_kg", "kg"),
    Column("propellant_kg", "kg"),
    Column("dv_km_s", "km/s"),
    Column("c3_km2_s2", "km2/s2"),
    Column("vinf_arrival_km_s", "km/s"),
    Column("right_ascension_deg", "deg"),
    Column("declination_deg", "deg"),
    Column("revolutions"),
)
COLUMNS = (*DATE_COLUMNS, *_FIGURES, Column("feasible", "", "bool"))
_CELLS_A_CHUNK = 20


def cruise_problem(inputs: GridInputs, start: Floats, end: Floats, seconds: float) -> Problem:
    launch, sunlit = math.sqrt(inputs.launch_c3_km2_s2 or 0), AU * inputs.falls_with_sunlight
    problem = central_problem(
        TwoBody(SUN.gm), start, end, (0, seconds), inputs.craft, launch, sunlit, AU
    )
    return replace(problem, obstacles=())


def cruise_search(problem: Problem, most_revolutions: int, neighbours: list[Extremal]) -> Search:
    search = Search(problem, most_revolutions=most_revolutions or MOST_REVOLUTIONS, precision=ROUGH)
    with np.errstate(all="ignore"):
        if (spirals := Spirals(problem)).exist:
            search.about_one_body(spirals, neighbours)
    return search


def row_search(inputs: GridInputs, row: Row) -> Search:
    """A row's search, run again."""
    origin, target = inputs.ends()
    start, end = (
        origin.states(np.array([row.departure.tdb])),
        target.states(np.array([row.arrival.tdb])),
    )
    problem = cruise_problem(inputs, start[0], end[0], row.arrival - row.departure)
    return cruise_search(problem, inputs.most_revolutions, [])


def row_control(inputs: GridInputs, row: Row) -> Control:
    search = row_search(inputs, row)
    return answer(search, search.problem.length, search.problem.time, has_fixed_end=False)


def why_no_cruise(inputs: GridInputs, row: Row) -> str:
    search = row_search(inputs, row)
    return why_not(search, search.problem.length, search.problem.time, has_fixed_end=False)


def launch_km_s(extremal: Extremal) -> Floats:
    return launch_velocity(extremal) * extremal.problem.length / extremal.problem.time


class DeliverySweep(Sweep):
    gains_from_threads = False
    is_a_search = True

    of: ClassVar[type[GridInputs]]
    columns: ClassVar[tuple[Column, ...]] = COLUMNS

    def __init__(self, header: Header) -> None:
        self._inputs = self.of.restored(header.inputs)
        self._grid = grid = DateGrid(self._inputs, _CELLS_A_CHUNK)
        notes = []
        for end, tdb in zip((grid.origin, grid.target), grid.sample_tdb(), strict=True):
            end.require_clear_of_planets(tdb, "low thrust")
            notes += end.notes()[: end.conic is not None]
        notes.append("It arrives with no excess speed, and no capture is counted.")
        self.header = replace(
            header, columns=self.columns, grid=grid.shape, facts={**header.facts, NOTES: notes}
        )
        self.chunks, self.most_rows = grid.chunks, grid.cells

    def _figures(self, extremal: Extremal) -> dict[str, float]:
        inputs, launch = self._inputs, launch_km_s(extremal)
        final, speed = inputs.craft.mass_kg * extremal.final_mass, float(norm(launch))
        angles = direction_angles_deg(launch) if speed else (math.nan, math.nan)
        return {
            "final_mass_kg": final,
            "propellant_kg": inputs.craft.mass_kg - final,
            "dv_km_s": inputs.craft.dv_to(final),
            "c3_km2_s2": speed**2,
            "vinf_arrival_km_s": 0.0,
            "right_ascension_deg": float(angles[0]),
            "declination_deg": float(angles[1]),
            "revolutions": extremal.sweep // math.tau,
        }

    def cruises(self, index: int) -> Chunk:
        inputs, (dates, (starts, ends, seconds)) = self._inputs, self._grid.chunk(index)
        rows = {column.name: np.full(len(seconds), np.nan) for column in _FIGURES}
        is_open = inputs.is_in_time(dates["tof_days"])
        lines = np.arange(len(seconds)).reshape(-1, [*self._grid.shape.values()][1])
        for line in lines[:, ::-1]:
            neighbours: list[Extremal] = []
            for cell in line[is_open[line]]:
                problem = cruise_problem(inputs, starts[cell], ends[cell], seconds[cell])
                search = cruise_search(problem, inputs.most_revolutions, neighbours)
                if search.is_plainly_short:
                    break  # Any earlier rendezvous could have coasted on to this one.
                neighbours = search.found
                for name, value in self._figures(search.best).items() if search.best else ():
                    rows[name][cell] = value
        return {**dates, **rows, "feasible": np.isfinite(rows["final_mass_kg"])}

    def compute(self, index: int, threads: int) -> Piece:
        rows = self.cruises(index)
        return Piece(rows, len(rows["feasible"]))
