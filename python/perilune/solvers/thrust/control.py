"""An extremal at any time: its state, its mass and its thrust."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Floats
from perilune.solvers.dynamics import CR3BP
from perilune.solvers.extremals import MASS, MASS_COSTATE, PRIMER, STATE, follow, throttle
from perilune.solvers.thrust.indirect import FINE, Extremal

_POINTS_A_PIECE = 48
_SPLINE_ERROR = 1e-10


class Control:
    """Times are the problem's, and thrust is a share of the most."""

    def __init__(self, extremal: Extremal) -> None:
        self.extremal, self.problem = extremal, extremal.problem
        self._rocket = self.problem.rocket(extremal.smoothing, FINE.rtol)
        edges, starts = extremal.points()
        times = np.array([np.linspace(*span, _POINTS_A_PIECE + 1) for span in pairwise(edges)])
        reached, self._switches = follow(self._rocket, starts, times)
        self.times = np.append(times[:, :-1], edges[-1])
        inner = np.concatenate([starts[:, None], reached[:, :-1]], axis=1)
        self.points = np.vstack([*inner, reached[-1, -1]])

    def at(self, times: Floats) -> Floats:
        times = np.clip(times, self.times[0], self.times[-1])
        before = np.searchsorted(self.times, times, "right") - 1
        spans = np.column_stack([self.times[before], times])
        return follow(self._rocket, self.points[before], spans).reached[:, 0]

    def states(self, times: Floats) -> Floats:
        return self.at(times)[:, STATE]

    def masses(self, times: Floats) -> Floats:
        return self.at(times)[:, MASS]

    @cached_property
    def starts_on(self) -> bool:
        return self.problem.least_time or bool(
            norm(self.points[0, PRIMER]) > self.points[0, MASS_COSTATE]
        )

    @cached_property
    def switch_times(self) -> Floats:
        if self.problem.least_time or not self.extremal.smoothing:
            return self._switches
        times = self._spline.t
        surplus = self._surplus(times)
        crossed = np.flatnonzero((surplus[:-1] > 0) != (surplus[1:] > 0))
        return np.array([scipy.optimize.brentq(self._surplus, *times[i : i + 2]) for i in crossed])

    @cached_property
    def arcs(self) -> Floats:
        """The start and the end of each stretch of thrust."""
        edges = np.r_[self.times[: int(self.starts_on)], self.switch_times]
        return np.append(edges, self.times[-1:][: len(edges) % 2]).reshape(-1, 2)

    def _surplus(self, times: ArrayLike) -> Any:
        points = self._spline(times)
        return norm(points[..., PRIMER]) - points[..., MASS_COSTATE]

    @cached_property
    def _spline(self) -> Any:
        """An integrator asks for the thrust many thousand times, one at a time."""
        times: Any = self.times
        points: Any = self.points
        for _ in range(8):
            spline = scipy.interpolate.make_interp_spline(times, points, 5)
            middles = (times[1:] + times[:-1]) / 2
            truth = self.at(middles)
            errors = norm((spline(middles) - truth)[:, PRIMER]) / norm(truth[:, PRIMER])
            if not (coarse := errors > _SPLINE_ERROR).any():
                break
            after = np.flatnonzero(coarse) + 1
            times = np.insert(times, after, middles[coarse])
            points = np.insert(points, after, truth[coarse], axis=0)
        return spline

    def thrust(self, times: Floats) -> Floats:
        points = self._spline(np.clip(times, self.times[0], self.times[-1]))
        size = norm(points[..., PRIMER])
        if self.extremal.smoothing and not self.problem.least_time:
            share = throttle(
                size, self.extremal.smoothing, np.maximum(points[..., MASS_COSTATE], 0)
            )
        else:
            switched = np.searchsorted(self._switches, times, "right")
            share = np.asarray((switched + self.starts_on) % 2, float)
        share = share * self.problem.sunlight(points) * (1 - 1e-15)  # Never over, by rounding.
        return np.asarray(points[..., PRIMER] * (share / size)[..., None])

    @cached_property
    def revolutions(self) -> int:
        """Whole turns about the centre, or in the CR3BP about the smaller body as the axes turn."""
        positions, dynamics = self.points[:, :3].copy(), self.problem.dynamics
        if isinstance(dynamics, CR3BP):
            positions[:, 0] -= 1 - dynamics.mu
            pole = np.array([0, 0, 1.0])
        else:
            ends = np.array(self.problem.ends(self.extremal.freedoms))
            pole = unit(unit(cross(ends[:, :3], ends[:, 3:])).sum(axis=0))
        flat = positions - np.outer(positions @ pole, pole)
        turns = np.arctan2(cross(flat[:-1], flat[1:]) @ pole, np.vecdot(flat[:-1], flat[1:]))
        return int(abs(np.nan_to_num(turns.sum())) // math.tau)

    def struck(self) -> str | None:
        """The body whose surface it passes under, if any."""
        for name, places, radius in self.problem.obstacles:
            distances = norm(self.points[:, :3] - places(self.times))
            padded = np.pad(distances, 1, constant_values=np.inf)
            for i in np.flatnonzero((distances <= padded[:-2]) & (distances <= padded[2:])):
                near = self.times[max(i - 1, 0) : i + 2]
                times = np.linspace(near[0], near[-1], 100)
                if (
                    distances[i] < 20 * radius
                    and norm(self.states(times)[:, :3] - places(times)).min() < radius
                ):
                    return name
        return None
