"""Where a flight's stations go, and every place at which a correction may serve."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from perilune.astro.bodies import BODIES, DAY, MOON
from perilune.astro.orientation import norm
from perilune.astro.time import utc_text
from perilune.errors import InputError
from perilune.flight.apsides import apsides
from perilune.flight.legs import Leg, leg_at
from perilune.operations.budget.stations import (
    Itinerary,
    Station,
    Trigger,
    about_nearest,
    on_coast,
    trigger_at,
)
from perilune.plan.model import FlightModel

CORRECTION = "correction"
_HOUR = 3600.0
TRACKING_S = 3 * _HOUR  # The least in which a team can track a craft and command a burn.
# Candidates lie this far from either end of a coast. What an error costs to mend goes as a power
# of the time since it was made, or of the time to go, so equal ratios are equally fine steps.
_OFFSETS_S = TRACKING_S * 3.0 ** np.arange(9)
_APSIDES_TO_A_COAST = 10  # Of each kind. A long wait has many more, which are all alike.
_LONGEST_LOOP_S = 20 * DAY  # The Sun and the Moon move the apoapsis of a longer one too freely.
_CLOSE_KM = 1e5  # A farther pass bends a path too little to count as a flyby.
_STEEP = 0.7  # The sine of a path's slope.
_CLEAR_S = 0.5 * _HOUR  # An apsis this near a burn is that burn's.


def _apsis_stations(model: FlightModel, legs: list[Leg], sense: int) -> list[Station]:
    found = []
    for body in dict.fromkeys(["moon", *(leg.center for leg in legs if leg.center != "sun")]):
        for apsis in apsides(model, legs, body, sense):
            center = leg_at(legs, apsis.time).center
            state = apsis.state + model.body(body, center, apsis.time)
            if about_nearest(model, center, state, apsis.time)[0] != body:
                continue
            station = Station(time=apsis.time, body=body, state=apsis.state)
            is_loop = station.period_s < _LONGEST_LOOP_S
            if body == "moon":
                semi_major = (MOON.gm * (station.period_s / (2 * np.pi)) ** 2) ** (1 / 3)
                is_loop = 2 * semi_major < MOON.sphere_of_influence_km
            is_close = norm(apsis.state) < min(BODIES[body].sphere_of_influence_km / 2, _CLOSE_KM)
            if is_loop or (sense > 0 and is_close):
                is_flyby = not is_loop
                found.append(replace(station, trigger=Trigger.ANOMALY, is_flyby=is_flyby))
    return sorted(found, key=lambda station: station.time)


def _thinned(stations: list[Station], first: float, last: float) -> list[Station]:
    """The first and the last of those between two times, and others evenly."""
    inside = [s for s in stations if first + _CLEAR_S < s.time < last - _CLEAR_S]
    picks = np.linspace(0, len(inside) - 1, min(len(inside), _APSIDES_TO_A_COAST))
    return [inside[i] for i in np.round(picks).astype(int)]


def _from_either_end(first: float, last: float) -> list[float]:
    length = last - first
    steps = _OFFSETS_S[0.4 * length > _OFFSETS_S]
    middle = [length / 2] if length >= 2 * TRACKING_S else []
    return [float(first + step) for step in (*steps, *middle, *(length - steps))]


def _is_approach(station: Station, keys: list[Station]) -> bool:
    """Whether it falls steeply toward a close pass, so that its distance tells the time to go."""
    key = next(key for key in keys if key.time > station.time)
    fall = -station.state[:3] @ station.state[3:] / norm(station.state) / norm(station.state[3:])
    is_next = key.time - station.time < station.period_s / 2
    is_pass = key.trigger in (Trigger.ANOMALY, Trigger.SURFACE) and key.body == station.body
    is_far = norm(station.state) > 3 * norm(key.state)
    return bool(station.body != "earth" and is_pass and is_next and is_far and fall > _STEEP)


def _asked(times: list[float], keys: list[Station], model: FlightModel) -> list[float]:
    for time in times:
        named = f"the correction of {utc_text(model.epoch + time)}"
        if time <= keys[0].time:
            raise InputError(
                f"{named} is not after the start, {utc_text(model.epoch + keys[0].time)}"
            )
        if time >= keys[-1].time:
            raise InputError(f"{named} is after arrival, {utc_text(model.epoch + keys[-1].time)}")
        for key in keys:
            if key.dv and key.time - 1 < time < key.time + key.seconds + 1:
                raise InputError(f"{named} falls on the {key.place} burn: move it")
    if len(set(times)) < len(times):
        raise InputError("corrections names one time twice")
    return times


def stations_of(itinerary: Itinerary, corrections: list[float] | None) -> list[Station]:
    """From the start of its legs to arrival. Without `corrections`, every candidate has a place."""
    model, legs, (leading, *later) = itinerary.model, itinerary.legs, itinerary.planned
    start = legs[0].start
    if leading.trigger in (Trigger.TIMER, Trigger.ANOMALY):  # The start may have moved.
        trigger = trigger_at(leading.body, leading.state, leading.time - start)
        leading = replace(leading, trigger=trigger)
    planned = [leading, *later]
    first = on_coast(model, legs, start)
    if planned[0].time <= start + 1e-3:  # The leg's own state is the one after that burn.
        first = replace(first, time=planned[0].time, body=planned[0].body, state=planned[0].state)
    lows, highs = (_apsis_stations(model, legs, sense) for sense in (1, -1))
    keys = [first, *planned]
    for before, after in pairwise(list(keys)):
        free = before.time + before.seconds + _CLEAR_S, after.time - _CLEAR_S
        keys += [s for s in lows if s.is_flyby and free[0] < s.time < free[1]]
    keys.sort(key=lambda station: station.time)
    changes = [b.start for a, b in pairwise(legs) if a.center != b.center]
    changes = [time for time in changes if all(abs(time - key.time) > 1e-3 for key in planned)]
    others = [on_coast(model, legs, time) for time in changes if time < keys[-1].time]
    times = [] if corrections is None else _asked(corrections, keys, model)
    for before, after in pairwise(keys):
        span = before.time + before.seconds, after.time
        loops = [*_thinned(lows, *span), *_thinned(highs, *span)]
        if corrections is not None:
            others += loops
            continue
        others += [
            replace(s, place=CORRECTION) if s.time > span[0] + TRACKING_S else s for s in loops
        ]
        for time in _from_either_end(*span):
            is_clear = all(abs(time - s.time) > TRACKING_S for s in others)
            # On a quick orbit only the apsides serve, but for the first climb after a burn.
            since_s = time - span[0] if before.dv else np.inf
            shortest_period_s = min((span[1] - span[0]) / 2, 2 * since_s)
            if is_clear and on_coast(model, legs, time).period_s > shortest_period_s:
                times.append(time)
    for time in times:
        station = on_coast(model, legs, time, CORRECTION)
        is_ranged = corrections is None and _is_approach(station, keys)
        others.append(replace(station, trigger=Trigger.RANGE) if is_ranged else station)
    for before, after in pairwise(keys):
        if after.trigger is Trigger.DATE:  # A delay would eat the time that is left to correct in.
            middle = (before.time + after.time) / 2
            others = [
                replace(s, trigger=Trigger.DATE)
                if s.trigger is Trigger.TIMER and middle <= s.time < after.time
                else s
                for s in others
            ]
    return sorted([*keys, *others], key=lambda station: station.time)
