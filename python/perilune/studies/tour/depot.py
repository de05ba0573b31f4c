"""A tour's departure from a depot about the Moon, priced as `depart` prices it, and its return."""

from collections.abc import Mapping

import numpy as np

from perilune.astro.bodies import DAY
from perilune.checks import Floats
from perilune.files.records import Json
from perilune.files.rows import Chunk
from perilune.search.date_grid import Arcs
from perilune.search.depot import cells
from perilune.search.depot.homeward import Homeward
from perilune.search.depot.problem import Problem
from perilune.search.perigee_transfers.shooting import TRANSFER_COLUMNS
from perilune.studies.tour.model import Tours
from perilune.studies.tour.search import Polished, Search

_OF_THE_FALL = ("route", "perigee", "fall_days", "leave_phase", *TRANSFER_COLUMNS)
COLUMNS = tuple(column for column in cells.COLUMNS if column.name in _OF_THE_FALL)
_HOME = "home_"
HOME_COLUMNS = tuple(column._replace(name=_HOME + column.name) for column in COLUMNS)
_SOONER_DAYS = np.arange(0.0, 28, 2)
_SHIFTS_DAYS = np.arange(-14.0, 14.1, 1.0)  # A month of places of the Moon.
_MOST_SHIFTED = 4


def on_other_days(search: Search, best: Polished) -> Polished:
    """Each tour, polished again with its launch held on each day of a month."""
    (first, last), days = search.itinerary.window, np.ptp(best.tours.dates, axis=1)
    picks = np.unique(np.linspace(0, len(days) - 1, _MOST_SHIFTED).round().astype(int))
    which = picks.repeat(len(_SHIFTS_DAYS))
    seeds = best.tours.at(which)
    middles = np.clip(seeds.dates[:, 0], min(first + 14, last), max(last - 14, first))
    seeds.dates[:, 0] = np.clip(middles + np.tile(_SHIFTS_DAYS, len(picks)), first, last)
    longest = np.where(which == picks[-1], search.itinerary.longest_days, days[which] + 14)
    longest = np.minimum(longest, search.itinerary.longest_days)
    with np.errstate(all="ignore"):
        return search.polish(seeds, seeds.dates[:, [0, 0]], longest, np.arange(len(which)))


def priced(problem: Problem, rows: Chunk, launch_days: Floats, vinf: Floats) -> Chunk:
    """With NaN for the dv of a tour that has no way out on its day."""
    arcs = Arcs(vinf, np.zeros_like(vinf), np.zeros(len(vinf), bool))
    falls = cells.cells(problem, launch_days * DAY, rows["days"], arcs, 1.0)
    leaving = falls["departure_dv_km_s"]
    dv = rows["dv_km_s"] - rows["departure_dv_km_s"] + leaving
    return (
        rows
        | {name: falls[name] for name in _OF_THE_FALL}
        | {"departure_dv_km_s": leaving, "dv_km_s": dv}
    )


def home_on_other_days(search: Search, tours: Tours) -> Polished:
    """Each tour with its launch held, and its arrival on each day of a month about its own."""
    which = np.arange(len(tours.dates)).repeat(len(_SOONER_DAYS))
    seeds = tours.at(which)
    latest = np.minimum(np.ptp(seeds.dates, axis=1) + 4, search.itinerary.longest_days)
    longest = latest - np.tile(_SOONER_DAYS, len(tours.dates))
    with np.errstate(all="ignore"):
        return search.polish(seeds, seeds.dates[:, [0, 0]], longest, np.arange(len(which)))


def priced_home(homeward: Homeward, rows: Chunk, arrival_days: Floats, vinf: Floats) -> Chunk:
    """With NaN for the dv of a tour that has no way to the depot on its day."""
    climbs = homeward.cells(arrival_days * DAY, rows["days"], vinf)
    arriving = climbs["departure_dv_km_s"]
    dv = rows["dv_km_s"] - rows["arrival_dv_km_s"] + arriving
    own = {_HOME + name: climbs[name] for name in _OF_THE_FALL}
    return rows | own | {"arrival_dv_km_s": arriving, "dv_km_s": dv}


def way_home(row: Mapping[str, Json]) -> dict[str, Json]:
    return {name: row[_HOME + name] for name in _OF_THE_FALL}
