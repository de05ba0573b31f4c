"""Runs the search for each case, and makes the rows of the result."""

import math
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import MOON
from perilune.astro.scales import dates_of_tdb
from perilune.astro.time import utc_text
from perilune.files.records import Json
from perilune.files.rows import Chunk, Column, Header, Rows, date_column, label_column
from perilune.inputs.forces import own_model
from perilune.plan.places.closed_orbits import closed_orbit
from perilune.studies.surface.free_plane import is_under
from perilune.studies.surface.obstacles import why_none
from perilune.studies.surface.options import AscendInputs, LandInputs, SurfaceInputs
from perilune.studies.surface.plan import ways_of
from perilune.studies.surface.search import Way
from perilune.studies.surface.seeds import CAPTURE, KINDS, LEAVING, LOWERING, TURNING
from perilune.studies.surface.setting import Case, Grid, Setting
from perilune.sweeps.provenance import NOTES
from perilune.sweeps.sweep import Piece, Sweep

OUTCOMES = ("feasible", "no date suits", "too weak", "no way")
# The columns of the burns in orbit, each with the names that its burn may have.
BURNS = {
    "transfer_dv_km_s": (LEAVING, TURNING),
    "parking_dv_km_s": (CAPTURE,),
    "perilune_dv_km_s": (LOWERING,),
}
_SKY = (("elevation_deg", "deg"), ("azimuth_deg", "deg"), ("up_days", "days"))
COLUMNS = (
    Column("latitude_deg", "deg"),
    Column("longitude_deg", "deg"),
    Column("thrust_n", "N"),
    label_column("outcome", OUTCOMES),
    *map(date_column, ("date", "departure", "arrival")),
    Column("dv_km_s", "km/s"),
    Column("propellant_kg", "kg"),
    Column("final_mass_kg", "kg"),
    Column("burn_s", "s"),
    *(Column(name, "km/s") for name in ("powered_dv_km_s", *BURNS)),
    *(Column(name, "km") for name in ("junction_km", "range_km", "cross_range_km")),
    Column("inclination_deg", "deg"),
    Column("node_deg", "deg"),
    *(Column(f"{body}_{name}", unit) for body in ("sun", "earth") for name, unit in _SKY),
    label_column("kind", (*KINDS, "")),
)
SAME_DIGITS = 4  # Of the dv in km/s. Of rows that agree in them, the first is the best.
_CASES_IN_A_CHUNK = 8
_MOST_ROWS = 2000  # Of one case.


def inputs_in(header: Header) -> SurfaceInputs:
    return (LandInputs if header.kind == "land" else AscendInputs).restored(header.inputs)


def _figures(case: Case, way: Way) -> dict[str, Json]:
    arc, plan, flight, epoch = case.arc, way.plan, way.powered, way.plan.model.epoch
    junction, *others = plan.nodes[:: -arc.sense]
    ground_time = way.ground_time
    ends = sorted([ground_time, (others or [junction])[-1].time])
    low = next((node for node in others if node.place in LOWERING), junction)
    orbit = closed_orbit("", "moon", epoch + low.time, low.state)
    _, aside = arc.site.seen_from(junction.state, np.array(epoch.tdb + ground_time))
    final_kg, is_ascent = case.craft.mass_after(way.dv_km_s), not arc.is_descent
    return {
        "tdb": epoch.tdb + ground_time,
        **dict(
            zip(
                ("date", "departure", "arrival"),
                dates_of_tdb(epoch.tdb + np.array([ground_time, *ends])),
                strict=True,
            )
        ),
        "dv_km_s": way.dv_km_s,
        "propellant_kg": case.craft.mass_kg - final_kg,
        "final_mass_kg": final_kg,
        "burn_s": flight.seconds,
        "powered_dv_km_s": flight.dv_km_s,
        **{
            name: sum(
                node.dv for node in others if node.place in [each[is_ascent] for each in places]
            )
            for name, places in BURNS.items()
        },
        "junction_km": math.hypot(*junction.state[:3]) - MOON.radius_km,
        "range_km": flight.range_angle % math.tau * arc.site.radius_km,
        "cross_range_km": abs(float(aside)) * arc.site.radius_km,
        **({"inclination_deg": orbit.inclination_deg, "node_deg": orbit.node_deg} if orbit else {}),
        "kind": way.kind,
    }


def _lit_rows(case: Case, ways: list[Way]) -> list[dict[str, Json]]:
    """The best of each slot."""
    rows = [_figures(case, way) for way in {way.slot: way for way in reversed(ways)}.values()][::-1]
    sky, margins = case.light.figures(np.array([row["tdb"] for row in rows]))
    rows = [row | {name: sky[name][i] for name in sky} for i, row in enumerate(rows)]
    return [row for row, margin in zip(rows, margins, strict=True) if margin >= 0]


class SurfaceSweep(Sweep):
    gains_from_threads = False
    is_a_search = True

    def __init__(self, header: Header) -> None:
        inputs = inputs_in(header)
        self._grid = Grid.of(inputs)
        self._setting = Setting(inputs, own_model(inputs, inputs.start), header.facts.get("orbit"))
        self.header = replace(header, columns=COLUMNS)
        self.chunks = -(-self._grid.size // _CASES_IN_A_CHUNK)
        self.most_rows = max(self._grid.size, _MOST_ROWS)

    def _rows(self, number: int, threads: int) -> tuple[list[dict[str, Json]], str]:
        """Of a case among many, only the best, or a row that says why there is none."""
        cell, inputs, is_brief = self._grid.cell(number), self._setting.inputs, self._grid.size > 1
        case, rows, note = self._setting.case(*cell), [], ""
        if len(case.slots) and is_under(case.arc.site, inputs.inclination_deg):
            rows = _lit_rows(case, ways_of(case, threads, is_brief=is_brief))
        kept = [row for row in rows if row["final_mass_kg"] >= (inputs.dry_kg or 0)]
        if not kept:
            outcome, note = why_none(case, rows, is_brief)
            kept = [{"outcome": OUTCOMES.index(outcome), "kind": len(KINDS)}] * is_brief
        elif is_brief:
            kept = [min(kept, key=lambda row: round(row["dv_km_s"], SAME_DIGITS))]
        named = dict(zip(("latitude_deg", "longitude_deg", "thrust_n"), cell, strict=True))
        return [{"outcome": 0} | row | named for row in kept], note * (not is_brief)

    def compute(self, index: int, threads: int) -> Piece:
        first = index * _CASES_IN_A_CHUNK
        found = [
            self._rows(n, threads)
            for n in range(first, min(first + _CASES_IN_A_CHUNK, self._grid.size))
        ]
        rows = [row for own, _ in found for row in own]
        chunk: Chunk = {
            column.name: np.array([row.get(column.name) for row in rows], column.dtype)
            for column in COLUMNS
        }
        notes = [note for _, note in found if note]
        if rows and not index and self._setting.record and (orbit := self._setting.orbit).sinks:
            date = utc_text(self._setting.model.epoch + orbit.last)
            notes.append(
                f"Left to coast, the orbit meets the ground on {date}, so the search ends there."
            )
        return Piece(chunk, max(len(rows), len(found)), notes)

    def gathered(self, rows: Rows, records: list[Json]) -> Rows:
        facts = {**rows.header.facts, NOTES: [note for each in records for note in each]}
        return replace(rows, header=replace(rows.header, facts=facts))
