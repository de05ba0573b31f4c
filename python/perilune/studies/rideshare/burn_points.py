"""The moments at which a craft on a moving orbit may burn."""

import math
from typing import NamedTuple

import numpy as np

from perilune.astro import conics
from perilune.astro.bodies import DAY, EARTH
from perilune.checks import Floats
from perilune.plan.places.drop_offs import (
    DropOff,
    MovingOrbit,
    Preset,
    earliest,
    ending,
    osculating,
)

# Under this eccentricity there is no steady perigee, and under this sine no steady node.
_ROUND = 0.02
# A slower craft is bent by the Moon within one revolution, and lingers for days at one anomaly.
_SLOW_PERIOD_S = 2 * DAY
_SLOW_SCAN_S = 60.0  # At most 6 degrees of anomaly, at a low perigee.
_SLOW_BURN_EVERY_S = DAY / 4


class BurnPoints(NamedTuple):
    tdb: Floats
    anomaly_deg: Floats


def period_s(orbit: MovingOrbit) -> float:
    """Infinite if it is not bound."""
    state = orbit.states(np.array([orbit.epoch]))[0]
    return (
        conics.period_of_state(state, EARTH.gm) if osculating(orbit).eccentricity < 1 else math.inf
    )


def is_slow(orbit: DropOff) -> bool:
    return not isinstance(orbit, Preset) and period_s(orbit) > _SLOW_PERIOD_S


def passes_per_day(orbit: MovingOrbit, anomalies: int) -> float:
    """For each anomaly. Of a slow craft it is an upper bound."""
    if is_slow(orbit):
        return DAY / _SLOW_PERIOD_S + DAY / _SLOW_BURN_EVERY_S / anomalies
    return DAY / period_s(orbit)


def semi_major_axis_km(orbit: DropOff) -> float:
    if isinstance(orbit, Preset):
        return orbit.elements[0]
    return math.cbrt(EARTH.gm * (period_s(orbit) / math.tau) ** 2)


def open_span(orbit: MovingOrbit, first: float, last: float) -> tuple[float, float]:
    end = ending(orbit, last + 1)
    return max(first, earliest(orbit)), last if end is None else end.tdb - 1


def _angles(orbit: MovingOrbit, times: Floats) -> tuple[Floats, Floats]:
    """The anomaly and the eccentricity. A near-circular orbit's anomaly counts from the ascending
    node, or from the x axis if it is near-equatorial too."""
    _, e, tilt, node, perigee, anomaly = conics.elements_of_state(orbit.states(times), EARTH.gm)
    at_epoch = osculating(orbit)
    if at_epoch.eccentricity > _ROUND:
        return anomaly, e
    is_tilted = math.sin(math.radians(at_epoch.inclination_deg)) > _ROUND
    return perigee + anomaly + (0 if is_tilted else np.sign(np.cos(tilt)) * node), e


def _crossings(times: Floats, phase: Floats, targets: Floats, labels: Floats) -> BurnPoints:
    """Each time that `phase` rises through one of the `targets`, on any turn."""
    phase = np.unwrap(phase)
    turns = np.arange(phase.min() // math.tau - 1, phase.max() // math.tau + 2)
    wanted = (math.tau * turns[:, None] + targets % math.tau).ravel()
    order = np.argsort(wanted, kind="stable")
    # The shift gives a pass on the very boundary to one day only.
    passed = np.searchsorted(wanted[order], phase - 1e-9)
    counts = np.maximum(np.diff(passed), 0)
    step = np.repeat(np.arange(len(counts)), counts)
    which = order[passed[step] + np.arange(len(step)) - (counts.cumsum() - counts)[step]]
    slope = np.diff(times)[step] / np.diff(phase)[step]
    found = times[step] + slope * np.maximum(wanted[which] - phase[step], 0)
    return BurnPoints(found, np.tile(labels, len(turns))[which])


def _on_grid(orbit: MovingOrbit, first: float, last: float, step: float) -> Floats:
    """Times from `first` until `last`, on a grid that does not depend on either."""
    numbers = np.arange(*np.ceil((np.array([first, last]) - orbit.epoch) / step - 1e-8))
    return np.asarray(orbit.epoch + step * numbers)


def passes(orbit: MovingOrbit, first: float, last: float, anomalies_deg: Floats) -> BurnPoints:
    """Every time from `first` until `last` at which the craft is at one of the anomalies."""
    first, last = open_span(orbit, first, last)
    if first >= last:
        return BurnPoints(np.empty(0), np.empty(0))
    targets = np.radians(anomalies_deg)
    if is_slow(orbit):
        times = np.union1d(_on_grid(orbit, first, last, _SLOW_SCAN_S), [first, last])
        return _crossings(times, _angles(orbit, times)[0], targets, anomalies_deg)
    times = np.linspace(first, last, 2 + int(32 * (last - first) / period_s(orbit)))
    phase, e = _angles(orbit, times)
    if (e0 := osculating(orbit).eccentricity) > _ROUND:
        # The mean anomaly is all but linear in time, so few samples place a pass well.
        phase, targets = conics.mean_anomaly(phase, e), conics.mean_anomaly(targets, e0)
    return _crossings(times, phase, targets, anomalies_deg)


def timed(orbit: MovingOrbit, first: float, last: float, span_deg: list[float]) -> BurnPoints:
    """A slow craft's further chances, by the clock from its epoch, within a span of anomalies."""
    first, last = open_span(orbit, first, last)
    if first >= last or not is_slow(orbit):
        return BurnPoints(np.empty(0), np.empty(0))
    times, (low, high) = _on_grid(orbit, first, last, _SLOW_BURN_EVERY_S), span_deg
    anomalies = low + (np.degrees(_angles(orbit, times)[0]) - low) % 360
    return BurnPoints(times[anomalies <= high], anomalies[anomalies <= high])
