"""An optimal low-thrust arc, with what it was posed in."""

from typing import NamedTuple

import numpy as np

from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.plan.spacecraft import Spacecraft
from perilune.solvers.dynamics import EphemerisModel, TwoBody
from perilune.solvers.thrust.control import Control
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import System

Dynamics = TwoBody | EphemerisModel | System


class OptimalArc(NamedTuple):
    control: Control
    dynamics: Dynamics
    craft: Spacecraft
    orbits: tuple[Orbit | None, ...] = (None, None)  # For each end that is a periodic orbit.

    @property
    def time_s(self) -> float:
        """The unit of the control's times."""
        return (
            self.dynamics.time_s if isinstance(self.dynamics, System) else self.control.problem.time
        )

    @property
    def date(self) -> Epoch | None:
        if not isinstance(self.dynamics, EphemerisModel):
            return None
        return self.dynamics.epoch + float(self.control.times[0]) * self.time_s

    @property
    def fine_times(self) -> Floats:
        """In the units of the dynamics, with both sides of each switch."""
        mesh = self.control.times
        fine = np.interp(np.arange(0, len(mesh) - 0.9, 0.25), np.arange(len(mesh)), mesh)
        edges = self.control.switch_times[:, None] + 1e-9 * np.array([-1, 1])
        return np.asarray(np.union1d(fine, edges) * self.control.problem.time)
