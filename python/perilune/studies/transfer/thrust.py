"""Low thrust from one periodic orbit to another: propellant against flight time."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.checks import Floats
from perilune.files.records import Row, plain
from perilune.files.rows import Chunk, Column, Header, Rows
from perilune.flight.thrust_problems import three_body_problem, why_not
from perilune.results.periodic_orbit import orbit_from
from perilune.results.result import edge_note
from perilune.search.thrust_grid import engine_of
from perilune.solvers.thrust.control import Control
from perilune.solvers.thrust.indirect import FINE, Extremal, corrected
from perilune.solvers.thrust.problem import Problem
from perilune.solvers.thrust.search import Search
from perilune.studies.low_thrust.study import LowThrust
from perilune.studies.transfer.options import require_a_parking_orbit
from perilune.studies.transfer.study import Transfer

if TYPE_CHECKING:
    from perilune.astro.time import Epoch
    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel
    from perilune.views.view import View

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
_STORED = ("shares", "starts", "freedoms")


def _problem(header: Header, days: float) -> Problem:
    first, last = (orbit_from(header.facts[end]) for end in ("origin", "orbit"))
    span = 0.0, days / last.system.time_days
    return three_body_problem(last.system, first, last, span, engine_of(header.inputs))


def _arc(header: Header, extremal: Extremal) -> LowThrust:
    first, last = (orbit_from(header.facts[end]) for end in ("origin", "orbit"))
    return LowThrust(Control(extremal), last.system, engine_of(header.inputs), (first, last))


def rows_of(inputs: dict[str, Any], facts: dict[str, Any]) -> Rows:
    """Only those that are cheaper than every quicker one are kept."""
    header, found, notes = Header("transfer", inputs, _COLUMNS, facts), list[Extremal](), []
    for share in _SHARES:
        search = Search(_problem(header, share * inputs["max_tof_days"]))
        if not (best := search.run()):
            if not found:
                pair = orbit_from(facts["orbit"]).system
                reason = why_not(search, pair.length_km, pair.time_s)
                notes.append(f"{reason[0].upper()}{reason[1:]}.")
            break
        found = [best, *(other for other in found if other.final_mass > best.final_mass)]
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
    records = [
        {"smoothing": e.smoothing, **{name: getattr(e, name).tolist() for name in _STORED}}
        for e in found
    ]
    more = {"cases": len(arcs), "notes": notes, "arcs": records}
    return Rows.of(replace(header, facts=facts | more), [chunk])


class ThrustTransfer(Transfer):
    """Low-thrust transfers between two periodic orbits, with both phases free."""

    def _view(self) -> "View[Any]":
        from perilune.studies.transfer.thrust_view import ThrustTransferView

        return ThrustTransferView(self)

    def _cost(self, chunk: Chunk) -> Floats:
        return chunk["propellant_kg"]

    def _edges(self, best: Row) -> list[str | None]:
        return [edge_note("flight time", best.tof_days, (0.0, self._header.inputs["max_tof_days"]))]

    def _row(self, values: dict[str, Any]) -> Row:
        return Row({**values, "burns": ()})

    @property
    def inputs(self) -> dict[str, Any]:
        """The arguments that make this result again."""
        return {"origin": self._header.facts["origin"]} | super().inputs

    def arc(self, row: Row | None = None) -> LowThrust:
        """That of a row, or of the best."""
        chosen = self._or_best(row)
        record = self._header.facts["arcs"][chosen["arc"]]
        stored = Extremal(
            _problem(self._header, chosen.tof_days),
            **{name: np.array(record[name]) for name in _STORED},  # type: ignore[arg-type]
            smoothing=record["smoothing"],
            final_mass=chosen.final_mass_kg / self._header.inputs["mass_kg"],
        )
        return _arc(self._header, corrected(stored, FINE) or stored)

    def _fly(
        self,
        row: Row | None,
        model: "FlightModel",
        *,
        date: "Epoch | None" = None,
        parking_inclination_deg: float | None = None,
    ) -> "Flight":
        require_a_parking_orbit(parking_inclination_deg, is_electric=True)
        return self.arc(row)._fly(None, model, date=date)

    def summary(self) -> dict[str, Any]:
        trade = [self.row(number) for number in range(len(self))]
        found = {
            "best": self.best,
            "trade": trade,
            "orbit": self.orbit.summary(),
            "notes": self.notes,
        }
        return dict(plain(found))
