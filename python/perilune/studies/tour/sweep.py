"""A chunk for each sequence, whose rows are its trade of dv against time."""

from dataclasses import replace

import numpy as np

from perilune.errors import InputError
from perilune.files.records import Json
from perilune.files.rows import Chunk, Header, Rows, joined, taken
from perilune.studies.tour import depot, rows
from perilune.studies.tour.model import Tours, flown
from perilune.studies.tour.options import TourInputs
from perilune.studies.tour.search import (
    LATE_GAINS,
    Effort,
    Polished,
    Search,
    joined_tours,
    trade_without_twins,
)
from perilune.studies.tour.setting import Setting
from perilune.sweeps.provenance import NOTES
from perilune.sweeps.sweep import Piece, Sweep

_MOST_BROUGHT_HOME = 4
_ONE_SEQUENCE, _ONE_OF_MANY = (
    Effort(seeds=32, steps=200),
    Effort(seeds=10, steps=90, passes=2),
)


class TourSweep(Sweep):
    gains_from_threads = False
    is_a_search = True

    def __init__(self, header: Header) -> None:
        self._setting = setting = Setting(TourInputs.restored(header.inputs))
        self._sequences, self._costs = setting.sequences(), setting.costs()
        if not self._sequences:
            raise InputError("a tour back to its origin needs a flyby of another planet: give via")
        names = [setting.names(sequence) for sequence in self._sequences]
        setting.itinerary(self._sequences[0])  # A date outside the ephemeris is refused now.
        columns = rows.columns([" > ".join(each) for each in names], max(map(len, names)) - 1)
        if setting.inputs.depot:
            columns += depot.COLUMNS + depot.HOME_COLUMNS * (setting.inputs.arrival == "depot")
        self.header = replace(header, columns=columns, facts={**header.facts, NOTES: self._notes()})
        self.chunks, self.most_rows = len(names), 20 * len(names)

    def _notes(self) -> list[str]:
        setting, notes = self._setting, []
        span = np.array(setting.window) * 86400
        for end in (setting.origin, setting.target):
            end.require_clear_of_planets(span, "a tour")
            notes += end.notes()[: end.conic is not None]
        if setting.inputs.stay_days is not None and setting.target.has_gravity:
            notes.append(
                "Turning the orbit of the stay, from the plane and the apse of the arrival to "
                "those of the departure, is not counted here. A flight pays for it."
            )
        return notes

    def effort(self, index: int) -> float:
        return len(self._setting.names(self._sequences[index]))

    def _trade(self, search: Search) -> Polished | None:
        """Each unit of effort searches again, on another grid of dates."""
        inputs, found = self._setting.inputs, None
        for number in range(inputs.effort):
            search.seed = (inputs.seed, number) if number else inputs.seed
            if more := search.run():
                found = found._replace(gains=0 * found.gains).followed_by(more) if found else more
        if not (found and found.is_sound.any()):
            return None
        return found.at(found.trade())

    def _rows(self, search: Search, found: Polished) -> Chunk:
        if not self._setting.inputs.depot:
            return rows.as_rows(search.itinerary, self._costs, found.tours)

        shifted = depot.on_other_days(search, found)
        tours = joined_tours(shifted.tours.at(shifted.is_sound), found.tours)
        priced = self._priced(search, tours)
        if self._setting.inputs.arrival == "depot":
            best = np.argsort(priced["dv_km_s"])[:_MOST_BROUGHT_HOME]
            sooner = depot.home_on_other_days(search, tours.at(best))
            priced = self._priced(search, joined_tours(sooner.tours.at(sooner.is_sound), tours))
        return taken(priced, trade_without_twins(priced["days"], priced["dv_km_s"]))

    def _priced(self, search: Search, tours: Tours) -> Chunk:
        setting, screened = self._setting, rows.as_rows(search.itinerary, self._costs, tours)
        priced = depot.priced(setting.falls, screened, tours.dates[:, 0], tours.leaving[:, 0])
        if setting.inputs.arrival != "depot":
            return priced
        arriving = flown(search.itinerary, tours).arriving[:, -1]
        return depot.priced_home(setting.homeward, priced, tours.dates[:, -1], arriving)

    def compute(self, index: int, threads: int) -> Piece:
        itinerary = self._setting.itinerary(self._sequences[index])
        effort = _ONE_SEQUENCE if self.chunks <= 4 else _ONE_OF_MANY
        search = Search(itinerary, self._costs, self._setting.inputs.seed, effort)
        if (trade := self._trade(search)) is None:
            return Piece(joined(self.header, []), search.cases)
        found = self._rows(search, trade)
        count = len(found["days"])
        found["sequence"] = np.full(count, index, np.int32)
        whole = {c.name: found.get(c.name, np.full(count, np.nan)) for c in self.header.columns}
        label = self.header.columns[0].labels[index]
        return Piece(whole, search.cases, {label: np.c_[trade.days, trade.gains].round(4).tolist()})

    def gathered(self, found: Rows, records: list[Json]) -> Rows:
        gains = {label: each for record in records for label, each in (record or {}).items()}
        header = replace(found.header, facts={**found.header.facts, LATE_GAINS: gains})
        return replace(found, header=header)
