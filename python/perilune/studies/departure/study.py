"""`depart`: its arguments, its sweep and its result."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune import checks
from perilune.astro.bodies import DAY
from perilune.astro.ephemeris import EphemerisLike, open_ephemeris
from perilune.astro.orientation import norm
from perilune.astro.scales import Dates, tdb_of_dates
from perilune.astro.time import DateLike, DateRange, Epoch, exact_text
from perilune.checks import FilePath, Floats, NumberRange
from perilune.declaration import Study, checked, documented
from perilune.errors import InputError
from perilune.files.records import Row, plain
from perilune.files.rows import DATE, Chunk, Header, Rows, length
from perilune.inputs.thruster import CRUISE, thrust_inputs
from perilune.plan.places.periodic import LunarOrbitLike, is_dro, lunar_orbit, with_orbit
from perilune.plan.places.targets import open_target
from perilune.results.periodic_orbit import PeriodicOrbit, orbit_facts
from perilune.results.result import Gridded, Ranked, row_of
from perilune.search.conic_notes import grid_notes
from perilune.search.date_grid import DateGrid, arcs, require_arrivals
from perilune.search.depot.cells import COLUMNS, cells
from perilune.search.depot.problem import ROUTES, Problem
from perilune.studies.departure import refine
from perilune.studies.departure.options import EXAMPLES, FLYING, OPTIONS, check_flight
from perilune.sweeps.provenance import NOTES
from perilune.sweeps.run import run
from perilune.sweeps.sweep import Piece, Sweep

if TYPE_CHECKING:
    import pandas as pd

    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel
    from perilune.views.view import View

_DIRECT = ("departure", "arrival", "tof_days", "c3_km2_s2", "vinf_arrival_km_s")


class _ByColumn(Ranked):
    def __init__(self, rows: Rows, column: str) -> None:
        super().__init__(rows)
        self._column = column

    def _cost(self, chunk: Chunk) -> Floats:
        low, high = self._header.inputs["tof_days"] or (0, np.inf)
        return np.where(
            (chunk["tof_days"] >= low - 1e-9) & (chunk["tof_days"] <= high + 1e-9),
            chunk[self._column],
            np.nan,
        )


def _stored(row: Any) -> dict[str, Any]:
    return {
        name: exact_text(value) if isinstance(value, Epoch) else plain(value)
        for name, value in row.items()
    }


def _revived(stored: dict[str, Any]) -> dict[str, Any]:
    dates = {column.name for column in COLUMNS if column.dtype == DATE}
    return {name: Epoch(value) if name in dates else value for name, value in stored.items()}


def _distinct(one: Any, other: Any, days: float) -> bool:
    apart = [abs(one[date] - other[date]) / DAY for date in ("departure", "arrival")]
    return bool(apart[0] > days or apart[1] > 40)


class DepartureSweep(Sweep):
    def __init__(self, header: Header) -> None:
        self._grid, self._problem = DateGrid(header.inputs, "earth", 20_000), Problem(header)
        self._grid.target.require_clear_of_planets(self._grid.sample_tdb()[1], "depart")
        notes = self._grid.target.notes()
        facts = {**header.facts, NOTES: notes} if notes else header.facts
        self.header = replace(header, grid=self._grid.shape, facts=facts)
        self.chunks, self.most_rows = self._grid.chunks, self._grid.cells

    def prepare(self) -> None:
        for route in self._problem.routes:
            self._problem.library(route)

    def compute(self, index: int, threads: int) -> Piece:
        dates, ends = self._grid.chunk(index)
        days, which = np.unique(dates["departure"], return_inverse=True)
        found = cells(
            self._problem,
            tdb_of_dates(days)[which],
            dates["tof_days"],
            arcs(*ends, threads),
            self.header.inputs["step_days"],
        )
        return Piece(dates | found, length(dates))

    def conclude(self, rows: Rows) -> dict[str, Any]:
        def opportunity(chunk: Chunk) -> np.ndarray:
            """Cells of one route, one fortnight and one kind of cruise lead to one optimum."""
            fortnight = chunk["departure"].astype("datetime64[D]").astype(np.int64) // 14
            return np.asarray(
                (fortnight * 1000 + np.nan_to_num(chunk["tof_days"]) // 90) * 4 + chunk["route"]
            )

        answers: list[dict[str, Any]] = []
        inputs, seeds = self.header.inputs, list[Row]()
        for cell in _ByColumn(rows, "dv_km_s")._top_rows(10, opportunity):
            if len(seeds) < 5 and all(_distinct(cell, other, 8) for other in seeds):
                seeds.append(cell)
        free = inputs["depot_phase"] is None
        for cell in seeds:
            # Refining gains less than this, so such a cell cannot become the best.
            if free and cell["dv_km_s"] > seeds[0]["dv_km_s"] + 0.15 * max(inputs["step_days"], 1):
                answers.append(dict(cell))
                continue
            found = (refine.zoom if cell["route"] == "planar" else refine.optimise)(
                self._problem, dict(cell)
            )
            if length(found):
                answers.append(row_of(self.header, found, 0))
            # With a phased depot a cell is only near its date, so it is no answer by itself.
            if free and not (length(found) and found["dv_km_s"][0] <= cell["dv_km_s"]):
                answers.append(dict(cell))
        distinct: list[dict[str, Any]] = []
        for answer in sorted(answers, key=lambda row: row["dv_km_s"]):
            if all(_distinct(answer, other, 2) for other in distinct):
                distinct.append(answer)
        direct = _ByColumn(rows, "direct_dv_km_s").best
        return {
            "optima": [_stored(answer) for answer in distinct],
            "direct": direct
            and _stored(
                {**{name: direct[name] for name in _DIRECT}, "dv_km_s": direct["direct_dv_km_s"]}
            ),
        }


class Departure(Gridded):
    """Departures from a depot. The grid is blank where there is none; `best` lies between its
    cells."""

    def _view(self) -> "View[Any]":
        from perilune.studies.departure.view import DepartureView

        return DepartureView(self)

    def _cost(self, chunk: Chunk) -> Floats:
        return chunk["dv_km_s"]

    @cached_property
    def _problem(self) -> Problem:
        return Problem(self._header)

    @cached_property
    def _end_notes(self) -> list[str]:
        return grid_notes(self._header.inputs, "earth", self.best)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, *self._end_notes)

    def _heights(self) -> Mapping[str, str]:
        of_the_earth = dict.fromkeys(("perigee_km", "earth_floor_km", "parking_km"), "earth")
        return {**of_the_earth, "flyby_km": "moon", "capture_km": self._header.inputs["target"]}

    def _row(self, values: dict[str, Any]) -> Row:
        return Row(
            {**values, "burns": () if values["route"] == "none" else self._problem.burns(values)}
        )

    @property
    def inputs(self) -> dict[str, Any]:
        """The arguments that make this result again."""
        return with_orbit(super().inputs, self._header)

    @property
    def orbit(self) -> PeriodicOrbit:
        return self._problem.orbit

    @cached_property
    def optima(self) -> tuple[Row, ...]:
        """The best few opportunities, cheapest first. The close rivals are refined beyond the
        grid."""
        return tuple(self._row(_revived(stored)) for stored in self._header.facts["optima"])

    @cached_property
    def best(self) -> Row | None:
        """The cheapest departure, or None if there is none."""
        return next(iter(self.optima), None)

    @property
    def direct(self) -> Row | None:
        """The cheapest departure from the parking orbit, on the same grid."""
        stored = self._header.facts["direct"]
        return Row(_revived(stored)) if stored else None

    @cached_property
    def feasible_days(self) -> Dates:
        """The departure dates of the grid on which the depot has any way out."""
        return np.unique(
            np.concatenate(
                [np.unique(chunk["departure"][chunk["route"] > 0]) for chunk in self._rows.chunks()]
            )
        )

    def _fly(
        self,
        row: Row | None,
        model: "FlightModel",
        *,
        periapsis_km: float | None = None,
        from_leo: bool = False,
        parking_inclination_deg: float | None = None,
    ) -> "Flight":
        from perilune.flight.solve import solve
        from perilune.studies.departure.plan import plan_of

        chosen = self._or_best(row)
        return solve(plan_of(self, chosen, model, periapsis_km, from_leo, parking_inclination_deg))

    def falls(self, route: str = "planar") -> "pd.DataFrame":
        """The table of falls to perigee that a route chooses from."""
        import pandas as pd

        library = self._problem.library(checks.choice("route", route, ROUTES[1:]))
        return pd.DataFrame(
            {
                "leave_phase": library.x[:, 0] / self.orbit.period,
                "y_km": library.transfers.on_orbit(library.x[:, 0])[:, 1]
                * self.orbit.system.length_km,
                "dv_km_s": library.cost,
                "fall_days": library.seconds / DAY,
                "perigee_speed_km_s": norm(library.states[:, 3:]),
                "perigee_angle_deg": library.angle_deg,
            }
        )

    def summary(self) -> dict[str, Any]:
        days = [Epoch(day) for day in self.feasible_days]
        return {
            **super().summary(),
            "direct": plain(self.direct),
            "feasible_days": plain(days),
            "orbit": self.orbit.summary(),
        }


def _opened(rows: Rows) -> Departure:
    if "thrust_n" not in rows.header.inputs:
        return Departure(rows)
    from perilune.studies.departure.thrust import ThrustDeparture

    return ThrustDeparture(rows)


@documented(*OPTIONS)
def depart(
    orbit: LunarOrbitLike,
    target: FilePath,
    depart: DateRange,
    *,
    arrive: DateRange | None = None,
    tof_days: NumberRange | None = None,
    step_days: float = 1.0,
    x0: float | None = None,
    amplitude_km: float | None = None,
    jacobi: float | None = None,
    period_days: float | None = None,
    point: str | None = None,
    branch: str | None = None,
    route: str = "best",
    depot_phase: float | None = None,
    depot_epoch: DateLike | None = None,
    perigee_km: float = 300.0,
    earth_floor_km: float = 200.0,
    flyby_km: float = 100.0,
    max_fall_days: float = 20.0,
    parking_km: float = 300.0,
    capture_km: float = 200.0,
    capture_apoapsis_km: float | None = None,
    thrust_n: float | None = None,
    mass_kg: float | None = None,
    isp_s: float | None = None,
    launch_c3_km2_s2: float | None = None,
    falls_with_sunlight: bool = False,
    ephemeris: EphemerisLike = "de440",
    threads: int | None = None,
    scheduler: Any = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> Departure:
    """When to leave a lunar orbit for another body, by a fall to `perigee_km` and a burn there.

    The departure date is that of perigee. Routes: "spatial" tilts the fall with the depot's burn;
    "flyby" goes by a burn `flyby_km` above the Moon; "best" takes the cheaper of those; "planar" is
    the method of Conte et al. No path goes under `earth_floor_km` or `flyby_km`.

    With `thrust_n`, the burns give up to `launch_c3_km2_s2`, and low thrust does the rest. The best
    cell then delivers the most of `mass_kg`, which is the mass after the burns.

    Returns:
        A `Departure`, with a row for each cell of the grid. Its `best` is refined between the
        cells, and has its `burns`; it is None if there is no way out. `direct` is the cheapest
        departure from the parking orbit. `fly` makes any row a trajectory.

    Raises:
        InputError: An argument is not allowed, or a date is outside the ephemeris.
        FileError: A file cannot be read, or `out` holds another result.

    Example:
        >>> dates = "2035-07-03..2035-07-05"
        >>> found = perilune.depart("dro", "mars", dates, tof_days=200, route="spatial")
        >>> found.best.dv_km_s < found.direct.dv_km_s
        True
    """
    source = open_ephemeris(ephemeris)
    (depot, named), goal = lunar_orbit(orbit, locals()), open_target(target, source)
    if goal.source in ("earth", "moon", "emb"):
        raise InputError(f"the target must be beyond the Earth and the Moon, not {goal.name}")
    if (depot_phase is None) != (depot_epoch is None):
        raise InputError("depot_phase and depot_epoch go together: give both, or neither")
    require_arrivals(arrive, tof_days)
    inputs = {**named, "target": goal.source, **checked(OPTIONS, locals())}
    if inputs["route"] == "planar" and not is_dro(depot):
        raise InputError("the planar route needs a DRO: use spatial, flyby or best")
    facts = {"orbit": orbit_facts(depot), "target": goal.facts()}
    unused = ("capture_km", "capture_apoapsis_km")
    if electric := thrust_inputs(DEPART.function, locals(), CRUISE, unused):
        from perilune.studies.departure import thrust as thrusting

        if not electric["launch_c3_km2_s2"]:
            raise InputError("give launch_c3_km2_s2: the energy that the depot's burns are to give")
        sweep: Sweep = thrusting.DepotDeliverySweep(
            Header("depart", inputs | electric, thrusting.COLUMNS, facts)
        )
    else:
        sweep = DepartureSweep(Header("depart", inputs, COLUMNS, facts))
    return _opened(run(sweep, threads=threads, scheduler=scheduler, out=out, overwrite=overwrite))


DEPART = Study(
    depart,
    "From a DRO to Mars or any other body, beside the direct departure.",
    OPTIONS,
    _opened,
    FLYING,
    examples=EXAMPLES,
    check_flight=check_flight,
)
