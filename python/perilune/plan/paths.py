"""Known paths, which a node may leave or join."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.plan.model import FlightModel
from perilune.solvers.kepler import kepler

_LONGEST_SWEEP_S = {"sun": 20 * DAY, "other": 4 * DAY}


class PathUnits(NamedTuple):
    """Large changes, at some states of a path."""

    time: Floats
    phase: Floats


@dataclass(frozen=True, eq=False)
class Path:
    body: str  # Its states are about this.

    def states(self, model: FlightModel, times: Floats, phases: Floats) -> Floats:
        raise NotImplementedError

    def units(self, states: Floats) -> PathUnits:
        """By default, the time to sweep a radian."""
        longest = _LONGEST_SWEEP_S["sun" if self.body == "sun" else "other"]
        sweep = np.minimum(norm(states) / norm(states[:, 3:]), longest)
        return PathUnits(sweep, np.ones(len(states)))


@dataclass(frozen=True, eq=False)
class Conic(Path):
    time: float
    state: Floats

    def states(self, model: FlightModel, times: Floats, phases: Floats) -> Floats:
        return kepler(self.state, times - self.time, BODIES[self.body].gm)


@dataclass(frozen=True, eq=False)
class Sampled(Path):
    """A smooth curve through states that come from elsewhere, such as from SGP4."""

    times: Floats
    samples: Floats

    @cached_property
    def _spline(self) -> Any:
        return scipy.interpolate.make_interp_spline(self.times, self.samples, 5)

    def states(self, model: FlightModel, times: Floats, phases: Floats) -> Floats:
        return np.asarray(self._spline(times))


def nearest(anchor_times: Floats, times: Floats) -> Any:
    return np.searchsorted((anchor_times[1:] + anchor_times[:-1]) / 2, times)


@dataclass(frozen=True, eq=False)
class Patched(Path):
    """A true coast of the flight model, held as states along it. Each time is flown from the
    nearest, so that it may be long or unstable."""

    center: str  # Of the anchors.
    times: Floats
    anchors: Floats

    def states(self, model: FlightModel, times: Floats, phases: Floats) -> Floats:
        which = nearest(self.times, np.nan_to_num(times, nan=-math.inf))
        flown = model.run(self.center, self.anchors[which], self.times[which], times)
        return flown.states - model.body(self.body, self.center, times)
