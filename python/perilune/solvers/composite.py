"""Minimises sums of norms, from many starts at once.

A tour's cost has a kink wherever a burn vanishes or a limit is met, and its optima lie on those
kinks. So each step minimises the sum of the norms of the linearised terms, with a BFGS estimate of
the curvature that this leaves out (Fletcher's composite method). The kinks are rounded, less and
less.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perilune.checks import Flags, Floats, Indices

_NUDGE = 1e-7
_FIRST_ROUNDING, _LAST_ROUNDING = 0.03, 1e-6
_SHARES = 0.4 ** np.arange(12)


class Terms(NamedTuple):
    """The cost is `smooth` plus the norms of `vectors`, whose last two axes are term and axis."""

    vectors: Floats
    smooth: Floats

    def total(self, rounding: Floats | float = 0.0) -> Floats:
        squares = np.vecdot(self.vectors, self.vectors) + np.square(rounding)[..., None]
        return np.asarray(np.nan_to_num(self.smooth + np.sqrt(squares).sum(-1), nan=np.inf))


# Takes points [...][start][variable], and the numbers of those starts.
Function = Callable[[Floats, Indices], Terms]


class _Model(NamedTuple):
    vectors: Floats
    partials: Floats  # [start][term][axis][variable]
    gradient: Floats  # Of the smooth part.
    curvature: Floats
    rounding: Floats

    def moved(self, steps: Floats) -> Floats:
        return np.asarray(self.vectors + (self.partials @ steps[:, None, :, None])[..., 0])

    def _sizes(self, vectors: Floats) -> Floats:
        return np.asarray(np.sqrt(np.vecdot(vectors, vectors) + self.rounding[:, None] ** 2))

    def pulls(self, steps: Floats) -> Floats:
        vectors = self.moved(steps)
        return np.asarray(vectors / self._sizes(vectors)[..., None])

    def value(self, steps: Floats) -> Floats:
        bent = (self.curvature @ steps[..., None])[..., 0]
        smooth = np.vecdot(self.gradient + bent / 2, steps)
        return np.asarray(smooth + self._sizes(self.moved(steps)).sum(-1))

    def least(self, steps: Floats, iterations: int) -> Floats:
        """Newton's method, with the best of a ladder of step lengths."""
        count, _, _, width = self.partials.shape
        for _ in range(iterations):
            vectors = self.moved(steps)
            sizes = self._sizes(vectors)
            along = ((vectors / sizes[..., None])[:, :, None, :] @ self.partials)[:, :, 0]
            level = self.gradient + (self.curvature @ steps[..., None])[..., 0]
            flat = (self.partials / np.sqrt(sizes)[..., None, None]).reshape(count, -1, width)
            hessian = flat.mT @ flat - (1 - 1e-10) * (along.mT @ (along / sizes[..., None]))
            gradient = level + along.sum(axis=1)
            change = -np.linalg.solve(hessian + self.curvature, gradient[..., None])[..., 0]
            moves = (self.partials @ change[:, None, :, None])[..., 0]
            bend = np.vecdot((self.curvature @ change[..., None])[..., 0], change)
            shares = _SHARES[:, None]
            values = self._sizes(vectors + shares[..., None, None] * moves).sum(-1)
            values += shares * (np.vecdot(level, change) + shares * bend / 2)
            steps = steps + _SHARES[values.argmin(axis=0), None] * change
            if (-np.vecdot(gradient, change) < 0.1 * self.rounding).all():
                break
        return steps


def _linearised(function: Function, points: Floats, which: Indices) -> tuple[Terms, Floats, Floats]:
    nudges = _NUDGE * np.vstack([np.zeros(points.shape[1]), np.eye(points.shape[1])])
    vectors, smooth = function(points + nudges[:, None], which)
    partials = np.ascontiguousarray(np.moveaxis(vectors[1:] - vectors[0], 0, -1)) / _NUDGE
    gradient = (smooth[1:] - smooth[0]).T / _NUDGE
    return Terms(vectors[0], smooth[0]), np.nan_to_num(partials), np.nan_to_num(gradient)


def _updated(curvature: Floats, steps: Floats, changes: Floats) -> Floats:
    """BFGS, with Powell's damping."""
    pushed = (curvature @ steps[..., None])[..., 0]
    known, seen = np.vecdot(pushed, steps) + 1e-300, np.vecdot(changes, steps)
    share = np.where(seen < 0.2 * known, 0.8 * known / (known - seen), 1.0)[:, None]
    changes = share * changes + (1 - share) * pushed
    gained = (
        changes[:, :, None] * changes[:, None] / (np.vecdot(changes, steps) + 1e-300)[:, None, None]
    )
    return np.asarray(
        curvature + gained - pushed[:, :, None] * pushed[:, None] / known[:, None, None]
    )


def minimise(
    function: Function,
    starts: Floats,
    steps: int,
    keeps: Callable[[Floats, int], Flags] | None = None,
) -> tuple[Floats, Floats]:
    """The points and their costs. Variables should be scaled so that 1 is a moderate change.

    `keeps` takes the costs and the number of a step, and says which starts are worth more steps.
    """
    points, every, unit = starts.copy(), np.arange(len(starts)), np.eye(starts.shape[1])
    here, partials, gradient = _linearised(function, points, every)
    curvature = np.repeat(0.1 * unit[None], len(starts), 0)
    rounding, damping = np.full(len(starts), _FIRST_ROUNDING), np.ones(len(starts))
    is_live = np.isfinite(here.total())
    for number in range(steps):
        if keeps:
            is_live &= keeps(here.total(), number)
        if not len(live := every[is_live]):
            break
        damped = curvature[live] + damping[live, None, None] * unit
        model = _Model(here.vectors[live], partials[live], gradient[live], damped, rounding[live])
        before, still = here.total(rounding)[live], np.zeros_like(points[live])
        step = model.least(still, 10)
        promised = model.value(still) - model.value(step)
        tried = function(points[live] + step, live)
        gain = before - tried.total(rounding[live])
        if (gain < 0.6 * promised).any():  # Again, allowing for the bend that it met.
            bend = np.nan_to_num(tried.vectors - model.moved(step))
            second = model._replace(vectors=model.vectors + bend).least(step, 5)
            other = before - function(points[live] + second, live).total(rounding[live])
            step, gain = np.where((other > gain)[:, None], second, step), np.maximum(gain, other)
        ratio = gain / np.maximum(promised, 1e-300)
        damping[live] *= np.select([ratio > 0.6, ratio > 0.2, ratio > 0], [0.25, 1, 2.5], 6)
        damping[live] = np.maximum(damping[live], 1e-6)
        is_settled = (promised < 0.03 * rounding[live]) & (damping[live] < 0.1) | (
            promised < 1e-4 * rounding[live]
        )
        is_live[live] = ~(is_settled & (rounding[live] <= _LAST_ROUNDING))
        rounding[live] = np.maximum(rounding[live] / np.where(is_settled, 6, 1.04), _LAST_ROUNDING)
        if len(moved := live[gain > 0]):
            pulls, step = model.pulls(step)[gain > 0], step[gain > 0]
            points[moved] += step
            found, new_partials, new_gradient = _linearised(function, points[moved], moved)
            change = np.einsum("ktav,kta->kv", new_partials - partials[moved], pulls)
            curvature[moved] = _updated(
                curvature[moved], step, change + new_gradient - gradient[moved]
            )
            here.vectors[moved], here.smooth[moved] = found
            partials[moved], gradient[moved] = new_partials, new_gradient
    return points, here.total()
