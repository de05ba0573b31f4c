"""The optimal cruise of each pair of dates. Each cell starts from its neighbour's solution."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from perilune.astro.bodies import AU, SUN
from perilune.astro.orientation import direction_angles_deg, norm
from perilune.checks import Floats
from perilune.files.rows import Chunk, Column, Header
from perilune.flight.thrust_problems import central_problem
from perilune.plan.spacecraft import Engine
from perilune.search.date_grid import DATE_COLUMNS, DateGrid
from perilune.solvers.dynamics import TwoBody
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


def engine_of(inputs: dict[str, Any]) -> Engine:
    return Engine(inputs["thrust_n"], inputs["isp_s"], inputs["mass_kg"])


def cruise_problem(inputs: dict[str, Any], start: Floats, end: Floats, seconds: float) -> Problem:
    launch, sunlit = math.sqrt(inputs["launch_c3_km2_s2"] or 0), AU * inputs["falls_with_sunlight"]
    problem = central_problem(
        TwoBody(SUN.gm), start, end, (0, seconds), engine_of(inputs), launch, sunlit, AU
    )
    return replace(problem, obstacles=())


def cruise_search(problem: Problem, most_revolutions: int, neighbours: list[Extremal]) -> Search:
    search = Search(problem, most_revolutions=most_revolutions or MOST_REVOLUTIONS, precision=ROUGH)
    with np.errstate(all="ignore"):
        if (spirals := Spirals(problem)).exist:
            search.about_one_body(spirals, neighbours)
    return search


def launch_km_s(extremal: Extremal) -> Floats:
    return launch_velocity(extremal) * extremal.problem.length / extremal.problem.time


class DeliverySweep(Sweep):
    gains_from_threads = False
    is_a_search = True

    def __init__(self, header: Header) -> None:
        inputs = header.inputs
        self._grid = grid = DateGrid(inputs, inputs.get("origin", "earth"), _CELLS_A_CHUNK)
        notes = []
        for end, tdb in zip((grid.origin, grid.target), grid.sample_tdb(), strict=True):
            end.require_clear_of_planets(tdb, "low thrust")
            notes += end.notes()[: end.conic is not None]
        notes.append("It arrives with no excess speed, and no capture is counted.")
        self.header = replace(header, grid=grid.shape, facts={**header.facts, NOTES: notes})
        self.chunks, self.most_rows = grid.chunks, grid.cells

    def _figures(self, extremal: Extremal) -> dict[str, float]:
        inputs, launch = self.header.inputs, launch_km_s(extremal)
        final, speed = inputs["mass_kg"] * extremal.final_mass, float(norm(launch))
        angles = direction_angles_deg(launch) if speed else (math.nan, math.nan)
        return {
            "final_mass_kg": final,
            "propellant_kg": inputs["mass_kg"] - final,
            "dv_km_s": -engine_of(inputs).exhaust_km_s * math.log(extremal.final_mass),
            "c3_km2_s2": speed**2,
            "vinf_arrival_km_s": 0.0,
            "right_ascension_deg": float(angles[0]),
            "declination_deg": float(angles[1]),
            "revolutions": extremal.sweep // math.tau,
        }

    def cruises(self, index: int) -> Chunk:
        inputs, (dates, (starts, ends, seconds)) = self.header.inputs, self._grid.chunk(index)
        rows = {column.name: np.full(len(seconds), np.nan) for column in _FIGURES}
        low, high = inputs["tof_days"] or (1e-3, math.inf)
        is_open = (dates["tof_days"] >= low - 1e-9) & (dates["tof_days"] <= high + 1e-9)
        lines = np.arange(len(seconds)).reshape(-1, [*self._grid.shape.values()][1])
        for line in lines[:, ::-1]:
            neighbours: list[Extremal] = []
            for cell in line[is_open[line]]:
                problem = cruise_problem(inputs, starts[cell], ends[cell], seconds[cell])
                search = cruise_search(problem, inputs.get("revolutions", 0), neighbours)
                if search.is_plainly_short:
                    break  # Any earlier rendezvous could have coasted on to this one.
                neighbours = search.found
                for name, value in self._figures(search.best).items() if search.best else ():
                    rows[name][cell] = value
        return {**dates, **rows, "feasible": np.isfinite(rows["final_mass_kg"])}

    def compute(self, index: int, threads: int) -> Piece:
        rows = self.cruises(index)
        return Piece(rows, len(rows["feasible"]))
