"""Station-keeping: what it costs to stay on a periodic orbit."""

from typing import NamedTuple

import numpy as np

from perilune import checks
from perilune.astro.bodies import DAY
from perilune.astro.time import utc_text
from perilune.errors import InputError
from perilune.flight.trajectory import Trajectory
from perilune.operations.budget.errors import Errors
from perilune.operations.budget.station_keeping import laws
from perilune.operations.budget.station_keeping.laws import Law, Linearised
from perilune.operations.budget.station_keeping.reference import Periodic, QuasiPeriodic, Reference
from perilune.operations.budget.station_keeping.schedule import (
    Cadence,
    burn_times,
    count_within,
    near_crossings,
)
from perilune.operations.budget.station_keeping.trials import Keeper
from perilune.operations.budget.trials import Campaign, Request, Slot, run_trials
from perilune.threebody.periodic import Orbit

_YEAR_S = 365.25 * DAY
_MOST_BURNS = 20_000
# Crossing control minds one or two of six components, and on some halos it stirs up the rest.
# It gives way where it would cost this many times as much as the regulator.
_WORST_COST_RATIO = 3.0


class Upkeep(NamedTuple):
    years: float
    dead_band_m_s: float | None
    hold_timing: bool | None


def kept_in_cr3bp(orbit: Orbit, request: Request, upkeep: Upkeep) -> Campaign:
    """Timing is free by default: nothing in this model depends on the date."""
    reference, (years, dead_band_m_s, hold_timing) = Periodic(orbit), upkeep
    span_s = _span_s(orbit, years)
    notes = ["It is kept in the CR3BP, with no other forces."]
    if request.separation_given:
        notes += ["The separation error's axes are the rotating ones at the orbit's start."]
    if request.separation.date is not None:
        notes += ["The covariance's date is not used: the CR3BP has none."]
    return _kept(reference, request, 0.0, span_s, years, dead_band_m_s, bool(hold_timing), notes)


def kept_in_ephemeris(flight: Trajectory, request: Request, upkeep: Upkeep) -> Campaign:
    """Timing is held by default: the reference is a coast only at its own dates."""
    plan, flown = flight.plan, flight.orbit
    assert flown is not None
    years, dead_band_m_s, hold_timing = upkeep
    start, span_s = plan.nodes[0].time, _span_s(flown.orbit, years)
    if (date := request.separation.date) is not None:
        # A date in a file is rounded.
        if not -1 < date - flight.start < flight.end - flight.start:
            raise InputError(
                f"the covariance is for {utc_text(date)}, and the flight lasts from "
                f"{utc_text(flight.start)} to {utc_text(flight.end)}"
            )
        start = max(start, date - plan.model.epoch)
    reference = QuasiPeriodic(plan, flown, start + span_s)
    notes = ["It is kept in the flight's forces, which the navigator knows exactly."]
    if reference.is_rebuilt:
        notes += [
            f"The flight is too short, so the reference is the same orbit, flown from the same "
            f"date for {(start + span_s - reference.start) / DAY:,.0f} days."
        ]
    is_held = hold_timing is None or hold_timing
    return _kept(reference, request, start, span_s, years, dead_band_m_s, is_held, notes)


def _span_s(orbit: Orbit, years: float) -> float:
    kept_s = years * _YEAR_S
    cadence, period_s = Cadence.of(orbit), orbit.period_days * DAY
    if (burns := cadence.burns * kept_s / period_s) > _MOST_BURNS:
        raise InputError(
            f"keep_years = {years:g} takes {burns:,.0f} burns on this orbit, and the most is "
            f"{_MOST_BURNS:,}: give fewer years"
        )
    return cadence.span_s(kept_s, period_s)


def _kept(
    reference: Reference,
    request: Request,
    start: float,
    span_s: float,
    years: float,
    dead_band_m_s: float | None,
    hold_timing: bool,
    notes: list[str],
) -> Campaign:
    cadence = Cadence.of(reference.orbit)
    crossings = near_crossings(reference, start + span_s)
    times = burn_times(reference, crossings, cadence.burns, start + span_s)
    times = times[times >= start]
    if request.separation_given:
        factor = reference.frames(np.array([start]))[0] @ request.separation.factor
        notes += ["The cost includes cleaning up the separation error."]
    else:
        start, factor = times[0], np.diag(request.errors.navigation)
        notes += ["It starts within the navigation error: no insertion error is cleaned up."]
    count = count_within(times, times[0] + years * _YEAR_S)
    path = Linearised.of(reference, times)
    law, band_m_s, method = _law(reference, path, crossings, count, dead_band_m_s, hold_timing)
    flown = Linearised(*(each[: count + 1] for each in path))
    keeper = Keeper(
        reference, flown, law, band_m_s / 1e3, hold_timing, request.errors, start, factor
    )
    slots = [
        Slot(f"burn {number}", reference.date(time), 0.0)
        for number, time in enumerate(times[:count].tolist(), 1)
    ]
    timing = "Its timing is held." if hold_timing else "Its timing is left to drift."
    covered = float(times[count] - start) / _YEAR_S
    return Campaign(slots, run_trials(keeper.fly, request), (*method, timing, *notes), covered)


def _law(
    reference: Reference,
    path: Linearised,
    crossings: checks.Floats | None,
    count: int,
    dead_band_m_s: float | None,
    hold_timing: bool,
) -> tuple[Law, float, list[str]]:
    """The law that suits the orbit, its dead band in m/s, and words for both."""
    cadence, regulator = Cadence.of(reference.orbit), laws.regulator(reference, path, hold_timing)
    given = None if dead_band_m_s is None else checks.number("dead_band_m_s", dead_band_m_s, 0)
    why = []
    if crossings is not None:
        ahead = np.searchsorted(crossings, path.times[:count] + cadence.ahead * reference.period_s)
        targets = crossings[np.minimum(ahead, len(crossings) - 1)]
        share = laws.TIME_SHARE / max(cadence.burns, 1) if hold_timing else 0.0
        law = laws.crossing_control(reference, path, targets, share)
        # With the default errors, so that the law does not change with the user's.
        own, rival = (
            laws.typical_cost(each, path, count, Errors().navigation) for each in (law, regulator)
        )
        if own < _WORST_COST_RATIO * rival:
            band = laws.CROSSING_BAND_M_S if given is None else given
            turns = np.mean(targets - path.times[:count]) / reference.period_s
            minutes = band / laws.CROSSING_BAND_M_S * laws.TIME_BAND * reference.period_s / 60
            words = [
                f"X-axis crossing control: {cadence.words}, to restore the rotating vx at "
                f"the nearer crossing about {turns:.1f} revolutions ahead.",
                f"A burn is skipped if vx would miss by under {band:g} m/s"
                + (f", and the time by under {minutes:.0f} minutes." if hold_timing else "."),
            ]
            return law, band, words
        why = ["X-axis crossing control is not used: it keeps this halo badly."]
    band = laws.REGULATOR_BAND_M_S if given is None else given
    words = [
        f"A linear-quadratic regulator: {cadence.words}.",
        *why,
        f"A burn under {band:g} m/s is skipped.",
    ]
    return regulator, band, words
