"""When an orbit's burns are made and how far ahead they aim, from how unstable it is."""

import math
from typing import NamedTuple, Self

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.operations.budget.station_keeping.reference import Reference
from perilune.solvers.curves import rising_zeros
from perilune.threebody.periodic import Orbit

# An error that grows g times between burns costs about g / ln g a year. That is least at e, and
# only a seventh more at 5, with far fewer burns.
_GROWTH_BETWEEN_BURNS = 5.0
# A burn aims so far ahead that the unstable mode is nearly all of the miss. The NRHO's grows
# about this much by its seventh perilune.
_GROWTH_TO_TARGET = 150.0
_MOST_AHEAD = 6.25  # Revolutions. From apolune, the next perilune after that is the seventh.
_SCAN, _HALVINGS = 16, 10  # Points of a revolution, and what then finds a crossing to a second.
_DEEP = 0.25  # Of the Hill radius. Nearer than this, an error of position costs much.
_NUDGES = np.array([0, -0.15, 0.15, -0.3, 0.3])  # Of the time between burns.
_SPARE_SHARE = 0.03  # A real orbit's revolutions may be this much longer than the ideal's.


class Cadence(NamedTuple):
    burns: float  # In a revolution. A whole number, or one over a whole number.
    ahead: float  # The least revolutions from a burn to its target.

    @classmethod
    def of(cls, orbit: Orbit) -> Self:
        growth = math.acosh(max(orbit.stability_index, 1))  # Its logarithm, in a revolution.
        ahead = math.log(_GROWTH_TO_TARGET) / growth if growth else math.inf
        most_apart = math.log(_GROWTH_BETWEEN_BURNS) / growth if growth else math.inf
        # A quick orbit that is nearly stable waits for as long as the pair takes to turn a radian.
        apart = max(1, math.floor(min(most_apart, 1 / orbit.period)))
        burns = 1 / apart if most_apart >= 1 else math.ceil(1 / most_apart)
        return cls(burns, min(ahead, apart * _MOST_AHEAD))

    @property
    def words(self) -> str:
        if self.burns < 1:
            return f"one burn every {1 / self.burns:.0f} revolutions"
        return f"{'one burn' if self.burns == 1 else f'{self.burns:.0f} burns'} a revolution"

    def span_s(self, kept_s: float, period_s: float) -> float:
        """How long a reference must be: a wait for the first burn, and a target for the last."""
        return kept_s + (self.ahead + 1 + 2 / self.burns) * period_s * (1 + _SPARE_SHARE)


def _near_crossing(orbit: Orbit) -> float:
    """The sign of vy where the orbit crosses the xz-plane nearer to the smaller body, if it is a
    halo. Otherwise 0."""
    if orbit.family not in ("halo", None):
        return 0.0
    states = orbit.states((np.arange(1000) + 0.5) * orbit.period / 1000)
    x, y, z, _, vy, _ = states.T
    crossings = np.flatnonzero(y * np.roll(y, 1) < 0)
    if len(crossings) != 2 or not z[crossings].prod() < 0:
        return 0.0
    return float(np.sign(vy[crossings[np.argmin(np.hypot(x - 1 + orbit.system.mu, z)[crossings])]]))


def near_crossings(reference: Reference, end: float) -> Floats | None:
    """When a halo crosses the xz-plane on its nearer side. None for any other orbit."""
    if not (sign := _near_crossing(reference.orbit)):
        return None
    times = np.arange(reference.start, end, reference.period_s / _SCAN)
    found = rising_zeros(lambda t: sign * reference.states(t)[:, 1], times, _HALVINGS)
    # A real orbit that strays far from its halo has crossings that are not a revolution apart.
    is_regular = len(found) > 1 and (abs(np.diff(found) / reference.period_s - 1) < 0.5).all()
    return found if is_regular else None


def burn_times(reference: Reference, crossings: Floats | None, burns: float, end: float) -> Floats:
    """Evenly through each revolution, and clear of close passes."""
    start, step = reference.start, reference.period_s / burns
    if crossings is not None:
        marks = np.r_[crossings[0] - reference.period_s, crossings]
        turns = (np.arange(int(len(crossings) * burns)) + 0.5) / burns
        times = np.interp(turns, np.arange(len(marks)), marks)
        # One that falls just before the start is made at the start.
        return np.asarray(np.maximum(times[times > start - step / 10], start))
    nudges = min(step, reference.period_s) * _NUDGES
    choices = np.maximum(np.arange(start, end - step / 2, step)[:, None] + nudges, start)
    system = reference.orbit.system
    distances = norm(reference.states(choices.ravel())).reshape(choices.shape)
    clear = np.minimum(distances, _DEEP * system.hill_radius * system.length_km)
    return np.asarray(choices[np.arange(len(choices)), clear.argmax(axis=1)])


def count_within(times: Floats, end: float) -> int:
    """How many burns come before `end`, and at least one. The next ends the campaign."""
    count = max(1, int(np.searchsorted(times, end)))
    if count >= len(times):
        raise ConvergenceError("the path with no burns ends before the orbit's last burn is due")
    return count
