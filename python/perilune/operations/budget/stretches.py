"""Flies a batch of trials through a station's burn, and on to the next station.

A trial is held as its offset from the flight: a delay in seconds, then six components of the state
about the station's body. The plan is flown in just the same way, and taken off. So a trial with no
errors is the plan, whatever the tolerance or the forces.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.astro.orientation import norm, orbital_axes, unit
from perilune.checks import Flags, Floats
from perilune.operations.budget.stations import Station, Trigger
from perilune.plan.firing import Firing
from perilune.plan.model import FlightModel
from perilune.plan.spacecraft import Spacecraft
from perilune.solvers.events import EventLike, PlaneCrossing, Surface
from perilune.solvers.integration import PropagationStatus, Tolerances

DELAY, POSITION, VELOCITY, STATE = 0, slice(1, 4), slice(4, 7), slice(1, 7)
OFFSETS = 7

_SLOW_PASS_KM_S = 0.7  # A pass is sought for as long as it takes to cross the sphere at this speed.
_SHARE_OF_A_PERIOD = 0.45  # And never so far each way that the next revolution's could be taken.
_NARROWINGS = 8


class Reached(NamedTuple):
    offsets: Floats  # NaN for a trial that did not get there.
    crashed: Flags


@dataclass(frozen=True, eq=False)
class Stretch:
    model: FlightModel
    tolerances: Tolerances
    floors_km: dict[str, float] | None  # Where a trial crashes. None for a prediction.
    engine: Spacecraft | None
    spent: float  # The plan's dv before this.
    station: Station
    center: str  # Of the coast.
    following: Station | None

    def _surfaces(self, center: str) -> list[EventLike]:
        if self.floors_km is None or center == "sun":
            return []
        bodies = ("earth", "moon") if center in ("earth", "moon") else (center,)
        return [Surface(b, BODIES[b].radius_km + self.floors_km.get(b, 0.0)) for b in bodies]

    def _burnt(self, offsets: Floats, burns: Floats, spent: Floats) -> Reached:
        """Whole times and states, not offsets."""
        station, dv = self.station, norm(burns)
        whole = offsets + np.append(station.time, station.state)
        if self.engine is None or not station.place:
            whole[:, VELOCITY] += burns
            return Reached(whole, np.zeros(len(whole), bool))
        start, seconds = whole[:, DELAY], self.engine.seconds(dv, spent)
        direction = unit(np.where(dv[:, None] > 0, burns, station.state[3:]))
        turn = np.broadcast_to(station.turn, direction.shape)
        mass = self.engine.mass_after(spent)
        flown = self.model.run(
            station.body,
            np.ascontiguousarray(whole[:, STATE]),
            start.copy(),
            start + seconds,
            events=self._surfaces(station.body),
            thrust=Firing(self.engine, mass, dv, start + seconds / 2, direction, turn).thrust,
            tolerances=self.tolerances,
        )
        whole = np.column_stack([start + seconds, flown.states])
        whole[flown.endings["status"] != PropagationStatus.OK] = np.nan
        return Reached(whole, flown.endings["status"] == PropagationStatus.EVENT)

    @cached_property
    def after_burn(self) -> Floats:
        """The plan's time and state."""
        burn, spent = self.station.burn[None], np.array([self.spent])
        return np.asarray(self._burnt(np.zeros((1, OFFSETS)), burn, spent).offsets[0])

    def burn(self, offsets: Floats, burns: Floats, spent: Floats) -> Reached:
        whole, crashed = self._burnt(offsets, burns, spent)
        return Reached(whole - self.after_burn, crashed)

    def _coasted(self, offsets: Floats, window_s: float) -> Reached:
        model, target, center = self.model, self.following, self.center
        assert target is not None
        whole = offsets + self.after_burn
        t0 = whole[:, DELAY].copy()
        due = target.time + offsets[:, DELAY] * (target.trigger is not Trigger.DATE)
        t1 = np.maximum(due - window_s, t0) if window_s else due
        flown = model.run(
            center,
            whole[:, STATE] + model.body(self.station.body, center, t0),
            t0,
            t1,
            events=self._surfaces(center),
            tolerances=self.tolerances,
        )
        crashed = flown.endings["status"] == PropagationStatus.EVENT
        t1 = np.where(flown.endings["status"] == PropagationStatus.OK, t1, np.nan)
        states = flown.states - model.body(target.body, center, t1)
        if window_s:
            gate: EventLike = (
                PlaneCrossing(tuple(orbital_axes(target.state)[1]), direction=1, terminal=1)
                if target.trigger is Trigger.ANOMALY
                else Surface(target.body, float(norm(target.state)))
            )
            surfaces = self._surfaces(target.body) * (target.trigger is not Trigger.SURFACE)
            flown = model.run(
                target.body,
                states,
                t1,
                np.maximum(due + window_s, t1),
                events=[gate, *surfaces],
                tolerances=self.tolerances,
            )
            stopped_by = flown.endings["event"]
            crashed |= stopped_by > 0
            states, t1 = flown.states, np.where(stopped_by == 0, flown.endings["t"], np.nan)
        whole = np.column_stack([t1, states])
        whole[np.isnan(t1)] = np.nan
        return Reached(whole, crashed)

    @cached_property
    def _plan_reaches(self) -> tuple[float, Floats]:
        """How far each way a trigger is sought, and the plan's time and state at it."""
        target = self.following
        assert target is not None
        window_s = 0.0
        if target.trigger in (Trigger.ANOMALY, Trigger.SURFACE, Trigger.RANGE):
            crossing_s = BODIES[target.body].sphere_of_influence_km / _SLOW_PASS_KM_S
            window_s = min(_SHARE_OF_A_PERIOD * target.period_s, crossing_s)
        for _ in range(_NARROWINGS):
            (whole,) = self._coasted(np.zeros((1, OFFSETS)), window_s).offsets
            # Far from the body, a curved approach may cross the gate's plane too soon.
            if abs(whole[DELAY] - target.time) <= 0.1 * window_s + 1e-3:
                break
            window_s /= 2
        return window_s, whole

    def coast(self, offsets: Floats) -> Reached:
        window_s, planned = self._plan_reaches
        whole, crashed = self._coasted(offsets, window_s)
        return Reached(whole - planned, crashed)

    def foreseen(self, tolerances: Tolerances) -> "Stretch":
        """As a navigator predicts it: without the slight forces, and through any surface."""
        return replace(self, model=self.model.smooth, tolerances=tolerances, floors_km=None)
