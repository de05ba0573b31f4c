"""Integrates the screened arcs, and says how each arrives at the Moon."""

from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from perilune.astro.bodies import DAY, EARTH, MOON
from perilune.astro.ephemeris import Span
from perilune.astro.formulas import capture_dv_km_s
from perilune.astro.time import utc_text
from perilune.checks import Flags, Floats, Indices
from perilune.errors import ConvergenceError
from perilune.files.rows import Chunk
from perilune.solvers.dynamics import EphemerisModel, Tabulated, Terms
from perilune.solvers.events import EventLike, Periapsis, Surface
from perilune.solvers.integration import PropagationStatus, Tolerances, integrate
from perilune.studies.rideshare.options import RideshareInputs


class Outcome(IntEnum):
    """How an arc ends. Saved results hold these numbers."""

    IMPACT = 0
    FLYBY = 1
    MISS = 2
    EARTH_IMPACT = 3


class _Watched(IntEnum):
    """The number that the integrator gives each event."""

    MOON_SURFACE = 0
    PERILUNE = 1
    EARTH_SURFACE = 2


OUTCOMES = tuple(outcome.name.lower() for outcome in Outcome)
_EVENTS: dict[_Watched, EventLike] = {
    _Watched.MOON_SURFACE: Surface("moon"),
    _Watched.PERILUNE: Periapsis("moon"),
    _Watched.EARTH_SURFACE: Surface("earth"),
}


def reaches_moon(outcomes: NDArray[np.int32]) -> Flags:
    return np.asarray((outcomes == Outcome.IMPACT) | (outcomes == Outcome.FLYBY))


def _tolerances(
    rtol: float, floor_km: float = EARTH.radius_km, floor_km_s: float = 1
) -> Tolerances:
    return Tolerances(rtol, [rtol * floor_km] * 3 + [rtol * floor_km_s] * 3)


# On an arc of up to _SHORT_ARC_DAYS, each keeps the closest approach to a few km: far inside what
# the two-body screen itself is worth.
TOLERANCES = {
    # Errors made low over the Earth grow the most, and those near the Moon hardly at all. A limit
    # in proportion to the distance suits that, so here the position alone sets the step.
    "rkn86": _tolerances(1e-5, 600, 100),
    "dop853": _tolerances(1e-7),
    "rk8_10": _tolerances(1e-7),
    "rosenbrock23": _tolerances(1e-9),
}
_SHORT_ARC_DAYS = 7.0
# At one tolerance, the worst error grows about thirtyfold from a week to two, then as the square
# of the length. So the tolerance falls at the first doubling, and again at each further one. The
# error of rosenbrock23 goes only as the tolerance to the power 2/3, so it needs more.
_TIGHTENING = {
    "rkn86": (1e-2, 0.2),
    "dop853": (1e-2, 0.2),
    "rk8_10": (1e-2, 0.2),
    "rosenbrock23": (3e-2, 0.1),
}
_TIGHTEST_RTOL = 1e-14  # Below this, rounding sets the error.


def _doublings(arc_days: Floats) -> Indices:
    """How often a short arc must be doubled to be as long as each of these."""
    return np.ceil(np.log2(np.maximum(arc_days / _SHORT_ARC_DAYS, 1))).astype(np.int64)


def _tightened(method: str, doublings: int) -> Tolerances:
    """The tolerances for an arc that long."""
    short, (first, further) = TOLERANCES[method], _TIGHTENING[method]
    if doublings == 0:
        return short
    factor = max(first * further ** (doublings - 1), _TIGHTEST_RTOL / short.rtol)
    return Tolerances(short.rtol * factor, [atol * factor for atol in short.atol])


class Arrivals:
    def __init__(self, model: EphemerisModel, span: Span, inputs: RideshareInputs) -> None:
        self._model, self._span, self._inputs = model, span, inputs
        self.tables = Tabulated(model, span, Terms(moon=8))  # Eight terms hold the Moon to 10 m.

    @cached_property
    def _exact_tables(self) -> Tabulated:
        """For long arcs, which magnify an error in the Moon's place."""
        return Tabulated(self._model, self._span)

    def _fly(
        self, states: Floats, times: Floats, arc_days: Floats, doublings: int, threads: int
    ) -> tuple[NDArray[np.int32], Floats]:
        """The event that stopped each arc, and its closest approach as time, distance and speed."""
        method = self._inputs.method
        tables = self._exact_tables if doublings else self.tables
        flown = integrate(
            tables,
            states,
            times,
            times + arc_days * DAY,
            method,
            _tightened(method, doublings),
            [_EVENTS[event] for event in _Watched],
            threads=threads,
            approached=tables.view("moon"),
        )
        if (failed := flown.endings["status"] > PropagationStatus.EVENT).any():
            raise ConvergenceError(
                "the arc that leaves on "
                f"{utc_text(self._model.epoch + times[failed][0])} could not be integrated"
            )
        return flown.endings["event"].copy(), np.asarray(flown.approaches)

    def _fly_by_length(
        self, states: Floats, times: Floats, arc_days: Floats, threads: int
    ) -> tuple[NDArray[np.int32], Floats]:
        """An arc's own length sets its tolerance, so that no result depends on the other arcs."""
        if arc_days.max(initial=0) <= _SHORT_ARC_DAYS:
            return self._fly(states, times, arc_days, 0, threads)
        doublings = _doublings(arc_days)
        stops, approaches = np.empty(len(times), np.int32), np.empty((len(times), 3))
        for count in np.unique(doublings).tolist():
            alike = doublings == count
            stops[alike], approaches[alike] = self._fly(
                states[alike], times[alike], arc_days[alike], count, threads
            )
        return stops, approaches

    def columns(self, states: Floats, times: Floats, tof_days: Floats, threads: int) -> Chunk:
        inputs = self._inputs
        arc_days = tof_days + inputs.overrun_days
        stops, approaches = self._fly_by_length(states, times, arc_days, threads)
        when, distance, speed = approaches.T.copy()
        hits_earth = stops == _Watched.EARTH_SURFACE
        outcome = np.where(distance > inputs.farthest_approach_km, Outcome.MISS, Outcome.FLYBY)
        outcome[stops == _Watched.MOON_SURFACE] = Outcome.IMPACT
        outcome[hits_earth] = Outcome.EARTH_IMPACT
        c3 = speed**2 - 2 * MOON.gm / distance
        c3[hits_earth | (c3 < -2 * MOON.gm / (MOON.radius_km + inputs.capture_km))] = np.nan
        return {
            "outcome": outcome.astype(np.int32),
            "closest_approach_km": distance,
            "closest_approach_days": (when - times) / DAY,
            "capture_dv_km_s": capture_dv_km_s(
                c3, "moon", inputs.capture_km, inputs.capture_apoapsis_km
            ),
        }
