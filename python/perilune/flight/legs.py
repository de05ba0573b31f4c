"""A stretch of a flight that can be asked for its state at any time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perilune.checks import Floats
from perilune.plan.firing import Firing
from perilune.plan.model import FlightModel, Thrust
from perilune.plan.paths import nearest


@dataclass(frozen=True, eq=False)
class Leg:
    """A coast or a thrust arc. Each time is flown from the nearest of its anchors."""

    center: str
    start: float
    end: float
    times: Floats
    anchors: Floats
    firing: Firing | None = None

    @property
    def comment(self) -> str:
        return self.firing.description() if self.firing else "Coast"

    @property
    def thrust(self) -> Thrust | None:
        return self.firing.thrust if self.firing else None

    def states(self, model: FlightModel, times: Floats) -> Floats:
        thrust = self.thrust
        which, found = nearest(self.times, times), np.empty((len(times), 6))
        for i in np.unique(which):
            found[which == i] = model.states(
                self.center, self.anchors[i], float(self.times[i]), times[which == i], thrust
            )
        return found

    def onward(self, model: FlightModel, states: Floats, t0: Floats, t1: Floats) -> Floats:
        """From some of its states to other times."""
        thrust = self.thrust
        return model.run(self.center, states, t0, t1, thrust=thrust).states


def coast_leg(center: str, state: Floats, t0: float, t1: float) -> Leg:
    return Leg(center, min(t0, t1), max(t0, t1), np.array([t0]), state[None])


def leg_at(legs: Sequence[Leg], time: float) -> Leg:
    return next((leg for leg in legs if time < leg.end), legs[-1])
