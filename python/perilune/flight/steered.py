"""Legs under low thrust, whose direction and throttle change all along them."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.flight.legs import Leg
from perilune.plan.model import FlightModel, Thrust
from perilune.plan.spacecraft import Spacecraft
from perilune.solvers.spirals import Records
from perilune.solvers.thrust.control import Control

_POWERED_STEP_S, _POWERED_TURN = 2.0, 2e-3  # The most between samples: the second in radians.


class Push(NamedTuple):
    mass_kg: Floats
    thrust_n: Floats  # Vectors, in ICRF axes.


@dataclass(frozen=True, eq=False, kw_only=True)
class Steered(Leg):
    """Its anchors are close together, and each time is flown from the one before it."""

    craft: Spacecraft

    @property
    def comment(self) -> str:
        return f"Low thrust of at most {self.craft.thrust_n:g} N at Isp {self.craft.isp_s:g} s"

    def push(self, times: Floats) -> Push:
        raise NotImplementedError

    @property
    def dv_km_s(self) -> float:
        first, last = self.push(np.array([self.start, self.end])).mass_kg
        return self.craft.exhaust_km_s * math.log(first / last)

    @property
    def final_mass_kg(self) -> float:
        return float(self.push(np.array([self.end])).mass_kg[0])

    @property
    def arcs(self) -> Floats:
        """The start and the end of each stretch of thrust."""
        raise NotImplementedError

    @property
    def thrust_jumps(self) -> Floats:
        return self.arcs

    def onward(self, model: FlightModel, states: Floats, t0: Floats, t1: Floats) -> Floats:
        return self.states(model, t1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stepped(Steered):
    """The steps of a spiral."""

    steps: Records
    # Sampling asks for most times again and again.
    _known: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, center: str, steps: Records, end: float, craft: Spacecraft) -> Self:
        starts = steps["start"]
        times = np.ascontiguousarray(starts["t"])
        return cls(center, times[0], end, times, starts["state"], craft=craft, steps=steps)

    def _steps_at(self, times: Floats) -> Records:
        return self.steps[np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)]

    def states(self, model: FlightModel, times: Floats) -> Floats:
        known = self._known.get("times", np.empty(0))
        if len(new := np.setdiff1d(times, known)):
            steps = self._steps_at(new)
            start, rate = steps["start"], steps["thrust"] / steps["start"]["mass"]
            thrust = Thrust(
                start["t"], rate, rate / self.craft.exhaust_km_s, steps["direction"], steps["turn"]
            )
            flown = model.run(self.center, start["state"], start["t"], new, thrust=thrust).states
            places = np.searchsorted(known, new)
            states = np.insert(self._known.get("states", np.empty((0, 6))), places, flown, axis=0)
            self._known.update(times=np.insert(known, places, new), states=states)
        return self._known["states"][np.searchsorted(self._known["times"], times)]

    def push(self, times: Floats) -> Push:
        steps = self._steps_at(times)
        elapsed = times - steps["start"]["t"]
        aim = steps["direction"] + elapsed[:, None] * steps["turn"]
        mass = steps["start"]["mass"] - elapsed * steps["thrust"] / self.craft.exhaust_km_s
        return Push(mass, aim * (1e3 * steps["thrust"] / np.maximum(norm(aim), 1e-300))[:, None])

    @cached_property
    def arcs(self) -> Floats:
        changes = np.flatnonzero(np.diff(self.steps["thrust"] > 0, prepend=False, append=False))
        return np.append(self.times, self.end)[changes].reshape(-1, 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Powered(Stepped):
    """Of a lander."""

    name: str = ""

    @property
    def comment(self) -> str:
        return f"{self.name}, by at most {self.craft.thrust_n:g} N at Isp {self.craft.isp_s:g} s"

    @property
    def thrust_jumps(self) -> Floats:
        return np.asarray(self.times[1:][np.diff(self.steps["thrust"]) != 0])

    def first_samples(self) -> Floats:
        """So close that its thrust can be interpolated linearly between them."""
        rate = float(norm(self.steps["turn"][self.steps["thrust"] > 0]).max(initial=0))
        step_s = min(_POWERED_STEP_S, _POWERED_TURN / max(rate, 1e-9))
        count = math.ceil((self.end - self.start) / max(step_s, _POWERED_STEP_S / 10))
        return np.linspace(self.start, self.end, 1 + max(count, 8))


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimal(Steered):
    """An extremal of the flight's own model."""

    control: Control

    @classmethod
    def of(cls, center: str, control: Control, craft: Spacecraft) -> "Optimal":
        problem = control.problem
        times, anchors = control.times * problem.time, control.states(control.times) * problem.units
        return cls(center, times[0], times[-1], times, anchors, craft=craft, control=control)

    def states(self, model: FlightModel, times: Floats) -> Floats:
        return self.control.states(times / self.control.problem.time) * self.control.problem.units

    def push(self, times: Floats) -> Push:
        own = times / self.control.problem.time
        mass, thrust = self.control.masses(own), self.control.thrust(own)
        return Push(self.craft.mass_kg * mass, self.craft.thrust_n * thrust)

    @cached_property
    def arcs(self) -> Floats:
        return self.control.arcs * self.control.problem.time
