"""Follows a batch of lunar orbits until each comes down or leaves, or the time is up."""

from dataclasses import replace
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perilune.astro.bodies import DAY, MOON
from perilune.astro.conics import period_of_state
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.forces import GravityField
from perilune.plan.records import Lifetime
from perilune.solvers.dynamics import EphemerisModel
from perilune.solvers.events import Periapsis, Surface
from perilune.solvers.integration import PropagationStatus
from perilune.solvers.propagate import propagate

ESCAPE_KM = 200_000.0  # From the Moon: beyond the distant retrograde orbits that last.
# Loose, since where the craft is along its orbit hardly matters. docs/models.md has the effects.
_RTOL = 1e-6
_STRETCH_DAYS = 16.0  # Between stretches, Ctrl-C is heard and the orbits that ended are dropped.
_HISTORY_POINTS = 400
_HIGH_PERIOD_DAYS = 0.25


class Outcome(IntEnum):
    IN_ORBIT = 0
    IMPACT = 1
    ESCAPE = 2
    FAILED = 3


OUTCOMES = tuple(outcome.name.lower().replace("_", " ") for outcome in Outcome)
_OUTCOME_OF = {
    PropagationStatus.OK: Outcome.IN_ORBIT,
    PropagationStatus.IMPACT: Outcome.IMPACT,
    PropagationStatus.EVENT: Outcome.ESCAPE,
}


class History(NamedTuple):
    """The lowest point of each of some hundreds of equal parts of an orbit's life."""

    days: Floats
    height_km: Floats


class Followed(NamedTuple):
    outcomes: NDArray[np.int32]
    days: Floats
    states: Floats  # The last.
    histories: list[History]


class Detail(NamedTuple):
    """How much of the Moon's field acts, unless the degree is fixed."""

    max_degree: int
    tolerance_km_s2: float


ONE_ORBIT, MAP = Detail(100, 1e-9), Detail(50, 1e-8)


def lunar_field(degree: int | None, file: str | None, detail: Detail) -> GravityField:
    if degree is not None:
        return GravityField("moon", degree, file=file)
    field = GravityField("moon", file=file, tolerance=detail.tolerance_km_s2)
    if field.coefficients.degree <= detail.max_degree:  # A user's file may have fewer.
        return field
    return replace(field, max_degree=detail.max_degree)


def lunar_model(epoch: Epoch, field: GravityField, ephemeris: str) -> EphemerisModel:
    return EphemerisModel(
        epoch, "moon", bodies=("earth", "sun"), j2=False, ephemeris=ephemeris, forces=field
    )


def _lowest(days: Floats, heights: Floats, part_days: float) -> History:
    """The lowest point in each part of this length."""
    parts = days // part_days
    order = np.lexsort((heights, parts))
    kept = order[np.unique(parts[order], return_index=True)[1]]
    return History(days[kept], heights[kept])


def _history(passes: list[History], end_day: float, end_km: float, outcome: int) -> History:
    days, heights = (np.concatenate(values) for values in zip(*passes, strict=True))
    # The last point counts only if no perilune was lower, as at an impact.
    if outcome != Outcome.FAILED and end_km < heights.min(initial=np.inf):
        days, heights = np.append(days, end_day), np.append(heights, end_km)
    return _lowest(days, heights, (end_day or 1.0) / _HISTORY_POINTS)


def follow(model: EphemerisModel, starts: Floats, days: float, threads: int) -> Followed:
    """`starts` are ICRF states about the Moon, at the model's epoch."""
    states, reached = starts.copy(), np.zeros(len(starts))
    outcomes = np.full(len(starts), Outcome.IN_ORBIT, np.int32)
    passes: list[list[History]] = [[] for _ in starts]
    events = Periapsis(), Surface(radius=ESCAPE_KM, direction=1)
    for first, last in pairwise([*np.arange(0, days, _STRETCH_DAYS), days]):
        flying = np.flatnonzero(outcomes == Outcome.IN_ORBIT)
        if not len(flying):
            break
        span = first * DAY, last * DAY
        arcs = propagate(
            model, states[flying], span, rtol=_RTOL, events=events, threads=threads or None
        )
        states[flying], reached[flying] = arcs.state, arcs.t / DAY
        outcomes[flying] = [_OUTCOME_OF.get(s, Outcome.FAILED) for s in np.ravel(arcs.status)]
        (times, _), (perilunes, _) = arcs.event_times, arcs.event_states
        for case, t, heights in zip(flying, times, norm(perilunes) - MOON.radius_km, strict=True):
            found = np.isfinite(t)
            passes[case].append(History(t[found] / DAY, heights[found]))
    # A start that is lower than the first perilune is one itself, and events pass over it.
    for own, height in zip(passes, norm(starts) - MOON.radius_km, strict=True):
        if (height < own[0].height_km[:1]).all():
            own.insert(0, History(np.zeros(1), np.array([height])))
    ends_km = np.where(outcomes == Outcome.IMPACT, 0.0, norm(states) - MOON.radius_km)
    cases = zip(passes, reached, ends_km, outcomes.tolist(), strict=True)
    histories = [_history(*case) for case in cases]
    return Followed(outcomes, reached, states, histories)


def days_left(epoch: Epoch, ephemeris: str) -> float:
    """In the ephemeris, with some to spare."""
    return max((open_ephemeris(ephemeris).span("earth", "moon")[1] - epoch.tdb) / DAY - 8, 0.01)


def lifetime_of(date: Epoch, state: Floats, ephemeris: str) -> Lifetime:
    """At a glance, from an ICRF state: a low orbit for a year, and a high one for five."""
    period_days = period_of_state(state, MOON.gm) / DAY
    days = min(5 * 365.0 if period_days > _HIGH_PERIOD_DAYS else 365.0, days_left(date, ephemeris))
    flown = follow(lunar_model(date, lunar_field(None, None, MAP), ephemeris), state[None], days, 1)
    least = float(flown.histories[0].height_km.min(initial=np.inf))
    return Lifetime(
        outcome=OUTCOMES[flown.outcomes[0]], days=float(flown.days[0]), least_perilune_km=least
    )
