"""Direct transfers between two bodies, for every pair of dates."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune import checks
from perilune.astro.ephemeris import EphemerisLike, open_ephemeris
from perilune.astro.orientation import direction_angles_deg, norm
from perilune.astro.scales import tdb_of_dates
from perilune.astro.time import DateRange, Epoch
from perilune.checks import FilePath, Floats, NumberRange
from perilune.declaration import Study, checked, documented, unless_unset
from perilune.errors import InputError
from perilune.files.records import Row, plain
from perilune.files.rows import Chunk, Column, Header, Rows, label_column
from perilune.inputs.thruster import CRUISE, thrust_inputs
from perilune.plan.places.satellites import Visit
from perilune.plan.places.targets import TargetLike, open_target
from perilune.results.result import Gridded
from perilune.search.conic_notes import grid_notes
from perilune.search.date_grid import DATE_COLUMNS, Arcs, DateGrid, arcs, require_arrivals
from perilune.solvers.lambert import BRANCHES
from perilune.studies.porkchop.options import EXAMPLES, FLYING, OPTIONS, RANKINGS, check_flight
from perilune.sweeps.best_rows import BestRows
from perilune.sweeps.provenance import NOTES
from perilune.sweeps.run import run
from perilune.sweeps.sweep import Piece, Sweep

if TYPE_CHECKING:
    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel
    from perilune.views.view import View

_COLUMNS = (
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
_OF_IMPULSES = (
    "minimize",
    "capture_km",
    "capture_apoapsis_km",
    "max_c3_km2_s2",
    "max_declination_deg",
    "max_vinf_km_s",
)


def _cost_of(inputs: dict[str, Any], chunk: Chunk) -> Floats:
    return np.where(chunk["feasible"], chunk[RANKINGS[inputs["minimize"]]], np.nan)


class PorkchopSweep(Sweep):
    def __init__(self, header: Header) -> None:
        self._grid = DateGrid(
            header.inputs,
            header.inputs["origin"],
            100_000 // (1 + 2 * header.inputs["revolutions"]),
        )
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
        inputs = self.header.inputs
        dates, problem = self._grid.chunk(index)
        visited = [
            end.visits(tdb_of_dates(dates[column])) if end.may_visit_planets else []
            for end, column in ((self._grid.origin, "departure"), (self._grid.target, "arrival"))
        ]
        best = self._figures(arcs(*problem, threads), visited, dates["tof_days"], 0, 0)
        cost = RANKINGS[inputs["minimize"]]
        for revolutions in range(1, inputs["revolutions"] + 1):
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
        inputs, grid = self.header.inputs, self._grid
        start = grid.origin.end(visited[0], found.vinf_departure, leaving=True)
        finish = grid.target.end(visited[1], found.vinf_arrival, leaving=False)
        c3 = (norm(start.vinf) if visited[0] else start.speed) ** 2
        vinf = norm(finish.vinf) if visited[1] else finish.speed
        ascension, declination = direction_angles_deg(start.vinf)
        leave = grid.origin.burn(start.speed**2, inputs["parking_km"], None)
        capture = grid.target.burn(
            finish.speed**2, inputs["capture_km"], inputs["capture_apoapsis_km"]
        )
        solved, feasible = np.isfinite(c3), np.isfinite(leave + capture)
        for values, limit in (
            (c3, "max_c3_km2_s2"),
            (vinf, "max_vinf_km_s"),
        ):
            if inputs[limit] is not None:
                feasible = feasible & (values <= inputs[limit])
        if (angle := inputs["max_declination_deg"]) is not None:
            northward = start.vinf @ grid.origin.pole(Epoch(inputs["depart"][0]).tdb)
            reach = norm(start.vinf) * np.sin(np.radians(min(angle, 90)))
            feasible = feasible & (abs(northward) <= reach)
        if inputs["tof_days"] is not None:
            feasible = (
                feasible
                & (tof_days >= inputs["tof_days"][0] - 1e-9)
                & (tof_days <= inputs["tof_days"][1] + 1e-9)
            )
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
        return _cost_of(self.header.inputs, chunk)

    def counts(self, chunk: Chunk) -> Any:
        return chunk["feasible"].sum()

    def note(self, counts: Any) -> str:
        return f"Only the best {min(self._keep, counts):,} of {counts:,} feasible cells are held."


class Porkchop(Gridded):
    """A grid of transfers. Cells beyond a limit keep their figures, but are not `feasible`."""

    def _view(self) -> "View[Any]":
        from perilune.studies.porkchop.view import PorkchopView

        return PorkchopView(self)

    def _cost(self, chunk: Chunk) -> Floats:
        return _cost_of(self._header.inputs, chunk)

    @cached_property
    def _end_notes(self) -> list[str]:
        return grid_notes(self._header.inputs, self._header.inputs["origin"], self.best)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, *self._end_notes)

    def _heights(self) -> Mapping[str, str]:
        inputs = self._header.inputs
        return {"parking_km": inputs["origin"], "capture_km": inputs["target"]}

    def _ranking(self) -> str:
        return RANKINGS[self._header.inputs["minimize"]]

    @cached_property
    def _daily(self) -> tuple[np.ndarray, Floats]:
        days, width = self._header.grid.values()
        dates, least, first = np.empty(days, "datetime64[us]"), np.full(days, np.inf), 0
        for chunk in self._rows.chunks():
            day = np.arange(first, first := first + len(chunk["departure"])) // width
            dates[day] = chunk["departure"]
            np.fmin.at(least, day, self._cost(chunk))
        return dates, least

    def _fly(
        self, row: Row | None, model: "FlightModel", *, periapsis_km: float | None = None
    ) -> "Flight":
        from perilune.flight.solve import solve
        from perilune.studies.porkchop.plan import plan_of

        return solve(plan_of(self.inputs, self._or_best(row), model, periapsis_km))

    def launch_period(self, days: float) -> Row | None:
        """The run of `days` launch days whose worst day is best, or None if no such run is
        feasible.

        Each day takes its own best arrival. The row has `opens`, `closes`, and the worst day's
        value of whatever the study minimises.
        """
        self._require_every_cell("a launch period")
        inputs = self._header.inputs
        count = 1 + int(
            np.ceil((checks.number("launch_period_days", days, 1) - 1) / inputs["step_days"] - 1e-9)
        )
        dates, least = self._daily
        if count > len(dates):
            raise InputError(
                f"a launch period of {days:g} days is longer than the departure dates span"
            )
        worst = np.lib.stride_tricks.sliding_window_view(least, count).max(axis=1)
        first = int(np.argmin(worst))
        if np.isinf(worst[first]):
            return None
        return Row(
            {
                "opens": Epoch(dates[first]),
                "closes": Epoch(dates[first + count - 1]),
                self._ranking(): float(worst[first]),
            }
        )

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        if days := self._header.inputs["launch_period_days"]:
            summary["launch_period"] = plain(self.launch_period(days))
        if "keep" in self._header.inputs:
            summary["feasible"] = self._header.facts["counts"]
        return summary


def _opened(rows: Rows) -> Porkchop:
    if "thrust_n" not in rows.header.inputs:
        return Porkchop(rows)
    from perilune.results.thrust_grid import ThrustPorkchop

    return ThrustPorkchop(rows)


@documented(*OPTIONS)
def porkchop(
    origin: TargetLike,
    target: TargetLike,
    depart: DateRange,
    *,
    arrive: DateRange | None = None,
    tof_days: NumberRange | None = None,
    step_days: float = 1.0,
    minimize: str = "dv",
    revolutions: int = 0,
    parking_km: float = 300.0,
    capture_km: float = 200.0,
    capture_apoapsis_km: float | None = None,
    max_c3_km2_s2: float | None = None,
    max_declination_deg: float | None = None,
    max_vinf_km_s: float | None = None,
    launch_period_days: float | None = None,
    thrust_n: float | None = None,
    mass_kg: float | None = None,
    isp_s: float | None = None,
    launch_c3_km2_s2: float | None = None,
    falls_with_sunlight: bool = False,
    keep: int | None = None,
    ephemeris: EphemerisLike = "de440",
    threads: int | None = None,
    scheduler: Any = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> Porkchop:
    """When to leave one body for another, by prograde Lambert arcs about the Sun.

    For a moon, the dv takes in leaving or reaching its planet. With `thrust_n`, each cell is
    the low-thrust rendezvous that delivers the most mass, in any number of revolutions unless told.

    Returns:
        A `Porkchop`, with a row for each cell of the grid. Its `best` is the best within the
        limits, or None. `fly` makes any row a trajectory.

    Raises:
        InputError: An argument is not allowed, or a date is outside the ephemeris.
        FileError: A file cannot be read, or `out` holds another result.

    Example:
        >>> found = perilune.porkchop("earth", "mars", "2035-06-01..2035-08-01", tof_days=200)
        >>> round(found.best.dv_km_s, 1)
        5.8
    """
    source = open_ephemeris(ephemeris)
    ends = [open_target(end, source) for end in (origin, target)]
    require_arrivals(arrive, tof_days)
    inputs = {"origin": ends[0].source, "target": ends[1].source}
    inputs |= unless_unset(checked(OPTIONS, locals()), "keep")
    for name in ("launch_period_days", "thrust_n"):
        if keep is not None and locals()[name] is not None:
            raise InputError(f"keep does not go with {name}, which needs every cell")
    facts = {"origin": ends[0].facts(), "target": ends[1].facts()}
    if electric := thrust_inputs(porkchop, locals(), CRUISE, _OF_IMPULSES):
        from perilune.search.thrust_grid import COLUMNS, DeliverySweep

        inputs = {name: value for name, value in inputs.items() if name not in _OF_IMPULSES}
        sweep: Sweep = DeliverySweep(Header("porkchop", inputs | electric, COLUMNS, facts))
    else:
        kind = PorkchopSweep if keep is None else KeptCells
        sweep = kind(Header("porkchop", inputs, _COLUMNS, facts))
    return _opened(run(sweep, threads=threads, scheduler=scheduler, out=out, overwrite=overwrite))


PORKCHOP = Study(
    porkchop,
    "When to leave one body for another.",
    OPTIONS,
    _opened,
    FLYING,
    check_flight=check_flight,
    examples=EXAMPLES,
)
