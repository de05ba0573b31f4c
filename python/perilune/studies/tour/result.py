"""What a search for tours found."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from perilune.astro.clearances import CLEARANCES
from perilune.checks import Floats
from perilune.files.records import Json, Row, plain
from perilune.files.rows import Chunk, Rows
from perilune.flight.trajectory import Trajectory
from perilune.results.flyable import Brief
from perilune.results.result import Ranked, edge_note
from perilune.search.conic_notes import drift_note, end_notes
from perilune.search.settling import settling
from perilune.studies.tour import rows
from perilune.studies.tour.depot import way_home
from perilune.studies.tour.ends import assumptions, ends_in_words
from perilune.studies.tour.options import TourInputs
from perilune.studies.tour.plan import flight_of
from perilune.studies.tour.search import LATE_GAINS, trade
from perilune.studies.tour.setting import Setting


class TourRows(Ranked[TourInputs]):
    _INPUTS = TourInputs

    def _cost(self, chunk: Chunk) -> Floats:
        return chunk["dv_km_s"]

    @cached_property
    def _setting(self) -> Setting:
        return Setting(self._inputs)

    def _row(self, values: dict[str, Json]) -> Row:
        names = tuple(values["sequence"].split(" > "))
        itinerary = self._setting.itinerary_of(names)
        tour, cruises = rows.as_tour(itinerary, values)
        more: dict[str, Json] = {
            "sequence": names,
            "dates": tuple(map(rows.date_of, tour.dates)),
            "flybys": rows.flybys(itinerary, tour, cruises),
            "burns": rows.burns(itinerary, self._setting.costs(), tour, cruises, values),
        }
        if self._inputs.arrival == "depot":
            home = self._setting.homeward.listed_burns(way_home(values), cruises.arriving[-1])
            more["burns"] = (*(burn for burn in more["burns"] if burn.place != "capture"), *home)
        gains = self._header.facts.get(LATE_GAINS, {}).get(values["sequence"], [(0, None)])
        _, gain = min(gains, key=lambda pair: abs(pair[0] - values["days"]))
        return Row(values | more | settling(gain))

    def _edges(self, best: Row) -> list[str | None]:
        return [
            edge_note("departure date", best.departure.tdb / 86400, self._setting.window, 0.01),
            edge_note("flight time", best.days, (0.0, self._inputs.max_days), 0.01),
        ]

    def _heights(self) -> Mapping[str, str]:
        """A height that serves several planets is judged by the one that needs the most."""
        inputs, best = self._inputs, self.best
        captures = [inputs.target] * (inputs.stay_days is not None)
        if inputs.arrival not in ("entry", "depot"):
            captures.append(inputs.target if inputs.stay_days is None else inputs.origin)
        bodies = {
            "parking_km": [] if inputs.depot else [inputs.origin],
            "capture_km": captures,
            "flyby_km": [flyby.body for flyby in best.flybys] if best else [],
        }
        return {
            name: max(known, key=lambda body: CLEARANCES[body].height_km)
            for name, some in bodies.items()
            if (known := [body for body in some if body in CLEARANCES])
        }

    @cached_property
    def _notes_of_best(self) -> list[str]:
        best, setting = self._or_best(None), self._setting
        notes: list[str | None] = [ends_in_words(setting, best)]
        notes += assumptions(setting, best)
        notes += end_notes(setting.origin, best.departure, best.c3_km2_s2**0.5, "leaves")
        if (stay := setting.sequence_of(best.sequence).stay) is not None:
            drifts = [drift_note(setting.target, best.dates[stop]) for stop in (stay + 1, stay)]
            notes.append(drifts[0] or drifts[1])
        notes += end_notes(setting.home, best.arrival, best.vinf_arrival_km_s, "reaches")
        return [note for note in notes if note]

    @property
    def notes(self) -> tuple[str, ...]:
        if self.best:
            return (*self._notes_of_best, *super().notes)
        limits = [
            n
            for n, v in self._header.inputs.items()
            if v and n.startswith(("max_", "free_", "unp", "depot"))
        ]
        return (*super().notes, f"Try a wider depart, or ease one of {', '.join(limits)}.")

    @cached_property
    def trade(self) -> tuple[Row, ...]:
        """Of all the sequences together, from the quickest tour to the cheapest."""
        return tuple(map(self.row, trade_numbers(self._rows)))

    @cached_property
    def best_by_sequence(self) -> Mapping[tuple[str, ...], Row]:
        """From the cheapest on. A sequence with no tour within the limits is left out."""
        found = self._top_rows(max(len(self), 1), lambda chunk: np.asarray(chunk["sequence"]))
        return {row.sequence: row for row in found}

    def _fly(self, row: Row | None, brief: Brief) -> Trajectory:
        return flight_of(self._setting, self._or_best(row), brief.model)

    def summary(self) -> dict[str, Json]:
        """What the command prints with --json."""
        more = {"trade": self.trade, "sequences": list(self.best_by_sequence.values())}
        return {**super().summary(), **plain(more)}


def trade_numbers(found: Rows) -> list[int]:
    whole = found.whole()
    return list(trade(whole["days"], whole["dv_km_s"]).tolist())
