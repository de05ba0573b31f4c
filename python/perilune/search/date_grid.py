"""The grid of dates of an interplanetary study, and the Lambert arcs on it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perilune import checks
from perilune.astro.bodies import DAY, SUN
from perilune.astro.orientation import cross
from perilune.astro.scales import Dates, duration, tdb_of_dates
from perilune.astro.time import date_steps
from perilune.checks import Flags, Floats
from perilune.errors import InputError
from perilune.files.rows import Chunk, Column, date_column
from perilune.inputs.grid import GridInputs
from perilune.solvers.lambert import BRANCHES, lambert
from perilune.sweeps.limits import require_chunks

DATE_COLUMNS = (date_column("departure"), date_column("arrival"), Column("tof_days", "days"))
_LONGEST_LINE = 100_000  # A line of more cells is cut into several chunks.


class Arcs(NamedTuple):
    vinf_departure: Floats  # Vectors, NaN where there is no arc.
    vinf_arrival: Floats
    long_way: Flags


def arcs(
    start: Floats,
    end: Floats,
    seconds: Floats,
    threads: int = 1,
    revolutions: int = 0,
    branch: str = BRANCHES[0],
) -> Arcs:
    """Between heliocentric states, going round the way that the first body does."""
    pole = cross(start[..., :3], start[..., 3:])
    arc = lambert(
        start[..., :3],
        end[..., :3],
        seconds,
        SUN.gm,
        revolutions=revolutions,
        branch=branch,
        normal=pole,
        threads=threads or None,
    )
    long_way = np.einsum("...i,...i", cross(pole, start[..., :3]), end[..., :3]) < 0
    return Arcs(arc.v1 - start[..., 3:], arc.v2 - end[..., 3:], long_way)


def _spread(dates: Dates, most: int) -> Dates:
    """All of them, or so many from the first to the last."""
    picks = np.linspace(0, len(dates) - 1, min(most, len(dates))).round().astype(int)
    return np.asarray(dates[picks])


class DateGrid:
    """Departure dates against arrival dates, or against flight times if no arrivals are given."""

    def __init__(self, inputs: GridInputs, cells_per_chunk: int) -> None:
        (self.origin, self.target), step = inputs.ends(), inputs.step_days
        self.departures = date_steps("depart", inputs.depart, step)
        self._by_arrival = inputs.arrive is not None
        if inputs.arrive is not None:
            self._second: NDArray[Any] = date_steps("arrive", inputs.arrive, step)
            if self._second[-1] <= self.departures[0]:
                raise InputError(
                    f"every arrival, to {inputs.arrive[1]} UTC, is before the first departure, "
                    f"{inputs.depart[0]} UTC"
                )
        else:
            self._second = checks.steps("tof_days", inputs.tof_days or (), step)
            checks.number("tof_days", self._second[-1], high=1e6)
        self.shape = {
            "departure": len(self.departures),
            "arrival" if self._by_arrival else "tof_days": len(self._second),
        }
        self.cells = math.prod(self.shape.values())
        self._lines = max(1, min(cells_per_chunk, _LONGEST_LINE) // len(self._second))
        self._cuts = math.ceil(len(self._second) / _LONGEST_LINE)  # The chunks of one line.
        self.chunks = -(-len(self.departures) // self._lines) * self._cuts
        require_chunks(max(self.chunks, self.cells / cells_per_chunk), self.cells)
        # A date outside an ephemeris is refused now, and not in the last chunk.
        corners = self._arrivals(self.departures[[0, -1]], self._second[[0, -1]])
        self.origin.states(tdb_of_dates(self.departures[[0, -1]]))
        self.target.states(tdb_of_dates(corners[[0, -1], [0, -1]]))

    def sample_tdb(self) -> tuple[Floats, Floats]:
        """Departures and arrivals from the first to the last, a few thousand at most."""
        # With the counts, np.unique does not import numpy.ma, which slows the command's start.
        some = self._arrivals(_spread(self.departures, 10), _spread(self._second, _LONGEST_LINE))
        reached, _ = np.unique(some, return_counts=True)
        return tdb_of_dates(_spread(self.departures, 2000)), tdb_of_dates(_spread(reached, 2000))

    def _arrivals(self, departures: Dates, second: NDArray[Any]) -> Dates:
        if self._by_arrival:
            return np.broadcast_to(second, (len(departures), len(second)))
        return np.asarray(departures[:, None] + duration(second * DAY))

    def chunk(self, index: int) -> tuple[Chunk, tuple[Floats, Floats, Floats]]:
        """The date columns of a chunk; then for each cell the states at both ends, and the seconds
        between them."""
        block, cut = divmod(index, self._cuts)
        departures = self.departures[block * self._lines : (block + 1) * self._lines]
        second = self._second[cut * _LONGEST_LINE : (cut + 1) * _LONGEST_LINE]
        arrivals, width = self._arrivals(departures, second).ravel(), len(second)
        # Cells share their dates, so each ephemeris is read once for each date.
        dates, which = np.unique(arrivals, return_inverse=True)
        left, reached = tdb_of_dates(departures), tdb_of_dates(dates)
        rows: Chunk = {"departure": departures.repeat(width), "arrival": arrivals}
        rows["tof_days"] = (
            np.subtract(arrivals, rows["departure"]) / np.timedelta64(1, "D")
            if self._by_arrival
            else np.tile(second, len(departures))
        )
        return rows, (
            self.origin.states(left).repeat(width, 0),
            self.target.states(reached).take(which, 0),
            reached[which] - left.repeat(width),
        )
