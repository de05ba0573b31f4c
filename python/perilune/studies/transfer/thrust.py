"""Low thrust from one periodic orbit to another: propellant against flight time."""

from dataclasses import replace

import numpy as np

from perilune.checks import Floats
from perilune.files.periodic_orbits import orbit_from
from perilune.files.records import Json, Row, plain
from perilune.files.rows import Chunk, Column, Header, Rows
from perilune.flight.thrust_problems import costates_of, extremal_from, three_body_problem, why_not
from perilune.flight.trajectory import Trajectory
from perilune.results.arc_figures import solution_of
from perilune.results.flyable import Brief
from perilune.results.low_thrust import LowThrust
from perilune.results.result import edge_note
from perilune.search.arc_plan import flight_of_arc
from perilune.search.optimal_arc import OptimalArc
from perilune.search.pareto import front
from perilune.solvers.thrust.control import Control
from perilune.solvers.thrust.indirect import FINE, Extremal, corrected
from perilune.solvers.thrust.problem import Problem
from perilune.solvers.thrust.search import Search
from perilune.studies.transfer.options import TransferInputs
from perilune.studies.transfer.result import Transfers

_SHARES = (1.0, 0.75, 0.5)  # Of the longest flight.
_COLUMNS = (
    Column("tof_days", "days"),
    Column("propellant_kg", "kg"),
    Column("final_mass_kg", "kg"),
    Column("dv_km_s", "km/s"),
    Column("leave_phase"),
    Column("insertion_phase"),
    Column("arc", "", "int32"),
)


def _problem(header: Header, days: float) -> Problem:
    first, last = (orbit_from(header.facts[end]) for end in ("origin", "orbit"))
    span = 0.0, days / last.system.time_days
    return three_body_problem(
        last.system, first, last, span, TransferInputs.restored(header.inputs).craft
    )


def _arc(header: Header, extremal: Extremal) -> LowThrust:
    first, last = (orbit_from(header.facts[end]) for end in ("origin", "orbit"))
    return LowThrust(
        OptimalArc(
            Control(extremal),
            last.system,
            TransferInputs.restored(header.inputs).craft,
            (first, last),
        )
    )


def thrust_rows(inputs: TransferInputs, facts: dict[str, Json]) -> Rows:
    """Only those that are cheaper than every quicker one are kept."""
    header, found, notes = (
        Header("transfer", inputs.stored(), _COLUMNS, facts),
        list[Extremal](),
        [],
    )
    for share in _SHARES:
        search = Search(_problem(header, share * inputs.max_tof_days))
        if not (best := search.run()):
            if not found:
                pair = orbit_from(facts["orbit"]).system
                reason = why_not(search, pair.length_km, pair.time_s)
                notes.append(f"{reason[0].upper()}{reason[1:]}.")
            break
        found.append(best)
    times, masses = np.array([(each.duration, each.final_mass) for each in found]).reshape(-1, 2).T
    found = [found[index] for index in front(times, -masses)]
    arcs = [_arc(header, extremal) for extremal in found]
    values = [
        (a.days, a.propellant_kg, a.final_mass_kg, a.dv_km_s, *a.phases, i)
        for i, a in enumerate(arcs)
    ]
    chunk: Chunk = dict(
        zip(
            (c.name for c in _COLUMNS),
            np.array(values, float).reshape(-1, len(_COLUMNS)).T,
            strict=True,
        )
    )
    records = [plain(costates_of(extremal)) for extremal in found]
    more = {"cases": len(arcs), "notes": notes, "arcs": records}
    return Rows.of(replace(header, facts=facts | more), [chunk])


class ThrustTransfers(Transfers):
    def _cost(self, chunk: Chunk) -> Floats:
        return chunk["propellant_kg"]

    def _edges(self, best: Row) -> list[str | None]:
        return [edge_note("flight time", best.tof_days, (0.0, self._inputs.max_tof_days))]

    def _row(self, values: dict[str, Json]) -> Row:
        return Row({**values, "burns": ()})

    @property
    def inputs(self) -> dict[str, Json]:
        """The arguments that make this result again."""
        return {"origin": self._header.facts["origin"]} | super().inputs

    def arc(self, row: Row | None = None) -> LowThrust:
        """That of a row, or of the best."""
        chosen = self._or_best(row)
        record = self._header.facts["arcs"][chosen["arc"]]
        stored = extremal_from(record, _problem(self._header, chosen.tof_days))
        stored = replace(stored, final_mass=chosen.final_mass_kg / self._inputs.craft.mass_kg)
        return _arc(self._header, corrected(stored, FINE) or stored)

    def _fly(self, row: Row | None, brief: Brief) -> Trajectory:
        return flight_of_arc(solution_of(self.arc(row)), brief.model, brief.start_s)

    def summary(self) -> dict[str, Json]:
        trade = [self.row(number) for number in range(len(self))]
        found = {
            "best": self.best,
            "trade": trade,
            "orbit": self.orbit.summary(),
            "notes": self.notes,
        }
        return dict(plain(found))
