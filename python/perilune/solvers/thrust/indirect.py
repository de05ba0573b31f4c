"""The indirect method: Newton's, on pieces of an extremal, while the throttle is sharpened."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.solvers.extremals import COSTATE, MASS, MASS_COSTATE, PRIMER, SIZE, STATE, follow
from perilune.solvers.thrust.charts import Equinoctial
from perilune.solvers.thrust.direct import Draft
from perilune.solvers.thrust.problem import DURATION, END_PHASE, START_PHASE, Loop, Problem

_NUDGE = 1e-7
_SEGMENTS_A_PIECE = {True: 24, False: 6}  # About one body, and otherwise.
_SHARP = 2e-2  # From this smoothing on, it tries none at all.
_LEAST_SMOOTHING = 5e-4
# A factor of the smoothing. Where a burn is about to split, steps are short.
_LEAST_SHARPENING = 0.96
_BLUNTEST = 0.05  # Up to here, one that stalls is within about 1% of the least propellant.


class Precision(NamedTuple):
    rtol: float
    miss: float


ROUGH, FINE = Precision(1e-10, 1e-6), Precision(1e-13, 3e-11)


@dataclass(frozen=True, eq=False)
class Extremal:
    problem: Problem
    shares: Floats  # Of the flight, at which the pieces begin and end.
    starts: Floats  # Of the pieces. Of the first, only the costates count; see `first`.
    freedoms: Floats
    smoothing: float
    final_mass: float = np.nan
    sweep: float = np.nan  # The angle that it goes round, if it is about one body.

    @classmethod
    def near(cls, draft: Draft) -> "Extremal":
        problem, flown = draft.problem, draft.flown()
        nudged = flown.reached + _NUDGE * np.eye(6)[:, None]
        by_state = (draft.chart.defects(nudged, flown.states[1:]) - flown.defects) / _NUDGE
        costates = np.einsum("jki,ki->kj", by_state, draft.costates)
        spent = np.append(0, np.cumsum(flown.reach * norm(draft.throttles)))
        points = np.ones((len(flown.times), SIZE))
        points[:, STATE], points[:, MASS] = flown.states, np.exp(-spent / problem.exhaust_speed)
        points[1:, COSTATE] = costates
        if not problem.least_time:
            points[:, MASS_COSTATE] = draft.mass_costates(flown)
        ends = flown.states[0] + _NUDGE * np.vstack([np.eye(6), np.zeros(6)])
        *moved, middle = problem.coast(ends, np.zeros(7), np.full(7, flown.times[1]))
        points[0, COSTATE] = (moved - middle) / _NUDGE @ costates[0]
        if problem.launch_speed:
            points[0, PRIMER] += draft.launch(draft.freedoms) / problem.launch_speed
        pieces = -(-len(costates) // _SEGMENTS_A_PIECE[isinstance(draft.chart, Equinoctial)])
        picks = np.linspace(0, len(costates), pieces + 1).round().astype(int)
        shares = flown.times[picks] / flown.times[-1]
        found = cls(problem, shares, points[picks[:-1]], draft.freedoms, draft.law.smoothing)
        if isinstance(draft.chart, Equinoctial):
            return replace(found, sweep=float(np.ptp(draft.chart.longitudes)))
        return found

    @property
    def duration(self) -> float:
        return float(self.freedoms[DURATION])

    @property
    def cost(self) -> float:
        """A dv, or one at the first mass for the least time."""
        if self.problem.least_time:
            return self.problem.acceleration * self.duration
        return float(-self.problem.exhaust_speed * np.log(self.final_mass))

    def first(self, given: Floats, state: Floats) -> Floats:
        """With a launch, the part of the given primer that is within the unit ball is the excess
        velocity, and the rest is the primer. So one is at its limit or the other is zero."""
        point = given.copy()
        point[..., STATE], point[..., MASS] = state, 1
        if self.problem.launch_speed:
            within = given[..., PRIMER] / np.maximum(norm(given[..., PRIMER]), 1)[..., None]
            point[..., 3:6] += self.problem.launch_speed * within
            point[..., PRIMER] -= within
        return point

    def points(self) -> tuple[Floats, Floats]:
        """The times of the pieces, and their whole starts."""
        starts = self.starts.copy()
        starts[0] = self.first(starts[0], self.problem.ends(self.freedoms)[0])
        return self.problem.begins + self.duration * self.shares, starts


class _Equations:
    """The unknowns are the first costates, the later starts, and the freedoms. The residuals are
    the joins, the miss, the last mass_costate less 1, and a condition for each freedom."""

    def __init__(self, extremal: Extremal, precision: Precision, tether: float) -> None:
        self.extremal, self.problem = extremal, extremal.problem
        self.rocket = self.problem.rocket(extremal.smoothing, precision.rtol)
        self.tether = tether
        wanted = [DURATION] if tether == np.inf else [DURATION, START_PHASE, END_PHASE]
        self.free = [which for which in wanted if which in self.problem.free]
        self.is_unknown = np.ones(extremal.starts.shape, bool)
        self.is_unknown[0] = False
        self.is_unknown[0, COSTATE] = self.is_unknown[0, MASS_COSTATE] = True
        # A short burn comes and goes with a slight change of the primer.
        self.nudge = _NUDGE if extremal.smoothing > _SHARP else _NUDGE / 10
        self.scales = np.ones(SIZE)
        self.scales[COSTATE] = self.scales[MASS_COSTATE] = max(
            1.0, abs(extremal.starts[:, COSTATE]).max()
        )
        self.size = np.linalg.norm(extremal.starts[0, COSTATE])

    def moved(self, extremal: Extremal, step: Floats) -> Extremal:
        change, freedoms = np.zeros(extremal.starts.shape), extremal.freedoms.copy()
        change[self.is_unknown], freed = np.split(step, [self.is_unknown.sum()])
        freedoms[self.free] += freed
        return replace(extremal, starts=extremal.starts + change * self.scales, freedoms=freedoms)

    def _conditions(self, given: Floats, first: Floats, last: Floats, freedoms: Floats) -> Floats:
        found = []
        for which in self.free:
            if which == DURATION:  # The costates have no scale of their own.
                found.append(np.linalg.norm(given[:, COSTATE], axis=-1) / self.size - 1)
                continue
            loop, point = (
                (self.problem.start, first) if which == START_PHASE else (self.problem.end, last)
            )
            assert isinstance(loop, Loop)
            along = loop.tangents(freedoms[:, which])
            slope = np.vecdot(point[:, COSTATE], along) * (1 if which == END_PHASE else -1)
            pull = self.tether * (freedoms[:, which] - self.extremal.freedoms[which])
            found.append((slope + pull) / (1 + self.tether))
        return np.reshape(found, (len(found), len(first))).T

    def _flown(self, starts: Floats, freedoms: Floats) -> tuple[Floats, Floats, Floats]:
        """For each case: the first point, the end of each piece, and the target."""
        origin, target = self.problem.ends(freedoms)
        points = starts.copy()
        points[:, 0] = self.extremal.first(starts[:, 0], origin)
        times = self.problem.begins + freedoms[:, DURATION, None] * self.extremal.shares
        spans = np.stack([times[:, :-1], times[:, 1:]], axis=-1).reshape(-1, 2)
        return (
            points[:, 0],
            follow(self.rocket, points, spans).reached.reshape(starts.shape),
            target,
        )

    def _assembled(
        self, starts: Floats, freedoms: Floats, first: Floats, ends: Floats, target: Floats
    ) -> Floats:
        joins = ((ends[:, :-1] - starts[:, 1:]) / self.scales).reshape(len(starts), -1)
        conditions = self._conditions(starts[:, 0], first, ends[:, -1], freedoms)
        return np.hstack(
            [joins, ends[:, -1, STATE] - target, ends[:, -1, [MASS_COSTATE]] - 1, conditions]
        )

    def residuals(self, extremal: Extremal) -> tuple[Floats, float]:
        """And the final mass."""
        case = extremal.starts[None], extremal.freedoms[None]
        first, ends, target = self._flown(*case)
        return self._assembled(*case, first, ends, target)[0], float(ends[0, -1, MASS])

    def jacobian(self, extremal: Extremal) -> Floats:
        """By differences. One component of every piece is nudged in the same flight."""
        piece, component = np.nonzero(self.is_unknown)
        nudged, which = np.unique(component, return_inverse=True)
        cases = 1 + len(nudged) + len(self.free)
        starts, freedoms = (
            np.repeat(x[None], cases, 0) for x in (extremal.starts, extremal.freedoms)
        )
        starts[1 + np.arange(len(nudged)), :, nudged] += self.nudge * self.scales[nudged, None]
        freedoms[np.arange(cases - len(self.free), cases), self.free] += self.nudge
        first, ends, target = self._flown(starts, freedoms)
        # For each unknown, and after them for none: the case that each piece is taken from.
        taken = np.zeros((len(piece) + len(self.free) + 1, len(extremal.starts)), int)
        taken[np.arange(len(piece)), piece] = 1 + which
        taken[len(piece) : -1] = np.arange(cases - len(self.free), cases)[:, None]
        each, head = np.arange(len(extremal.starts)), taken[:, 0]
        values = self._assembled(
            starts[taken, each], freedoms[head], first[head], ends[taken, each], target[head]
        )
        return np.asarray((values[:-1] - values[-1]).T / self.nudge)


def corrected(
    extremal: Extremal, precision: Precision, steps: int = 12, tether: float = np.inf
) -> Extremal | None:
    """Newton's method, damped by Deuflhard's test, which is blind to the scales of the residuals.
    A free phase is drawn to where it was by a spring as stiff as `tether`."""
    equations = _Equations(extremal, precision, tether)
    (residuals, mass), share = equations.residuals(extremal), 1.0
    factors = None
    for _ in range(steps):
        if not abs(residuals).max() > precision.miss:
            break
        is_fresh = factors is None
        factors = factors or lapack.dgetrf(equations.jacobian(extremal))[:2]
        step = -lapack.dgetrs(*factors, residuals)[0]
        size = np.linalg.norm(step)
        if not np.isfinite(size):
            return None
        share = min(4 * share, 1.0, 1 / abs(step).max())
        for _ in range(6):
            tried = equations.moved(extremal, share * step)
            found, tried_mass = equations.residuals(tried)
            left = np.linalg.norm(lapack.dgetrs(*factors, found)[0]) / size
            if left < 1 - share / 4 or abs(found).max() < precision.miss:
                extremal, residuals, mass = tried, found, tried_mass
                break
            share /= 3
        else:
            if is_fresh:
                return None
        factors = factors if left < 0.03 else None
    is_in_time = 0 < extremal.duration <= extremal.problem.longest
    if abs(residuals).max() <= precision.miss and is_in_time:
        return replace(extremal, final_mass=mass)
    return None


def _phased(extremal: Extremal) -> Extremal:
    """Slides the free ends downhill. The springs keep this sound along a level valley, as where a
    coast at an end leaves its phase undetermined."""
    tether = 1.0
    for _ in range(14 * bool({START_PHASE, END_PHASE} & {*extremal.problem.free})):
        found = corrected(extremal, ROUGH, 8, tether)
        if not found:
            tether *= 8
            continue
        slope = tether * abs(found.freedoms - extremal.freedoms)[[START_PHASE, END_PHASE]].max()
        extremal, tether = found, tether / 4
        if slope < 1e-4 * extremal.cost:
            break
    return extremal


def _sharpened(extremal: Extremal) -> Extremal:
    factor, before = 0.3, None
    while extremal.smoothing > _LEAST_SMOOTHING and factor < _LEAST_SHARPENING:
        is_sharp = extremal.smoothing < _SHARP and factor <= 0.3
        if is_sharp and (found := corrected(replace(extremal, smoothing=0.0), ROUGH, 8)):
            return found
        guess = replace(extremal, smoothing=factor * extremal.smoothing)
        if before and (before.freedoms == extremal.freedoms).all():
            onward = (guess.smoothing - extremal.smoothing) / (
                extremal.smoothing - before.smoothing
            )
            guess = replace(guess, starts=guess.starts + onward * (extremal.starts - before.starts))
        if found := corrected(guess, ROUGH, 10):
            found = _phased(found) if found.smoothing > _SHARP / 2 else found
            extremal, before, factor = found, extremal, max(factor**1.5, 0.15)
        else:
            factor **= 0.4
    return extremal


def polished(draft: Draft, precision: Precision = FINE) -> Extremal | None:
    extremal = corrected(Extremal.near(draft), ROUGH, 30)
    extremal = extremal and _phased(extremal)
    if extremal and not draft.problem.least_time:
        extremal = _sharpened(extremal)
        if extremal.smoothing > _BLUNTEST:
            return None
    if extremal and precision != ROUGH:
        return corrected(extremal, precision)
    return extremal


def launch_velocity(extremal: Extremal) -> Floats:
    return np.asarray(
        (extremal.points()[1][0, STATE] - extremal.problem.ends(extremal.freedoms)[0])[3:]
    )
