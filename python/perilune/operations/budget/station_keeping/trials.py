"""Flies trials about a reference, with a law's burns."""

from typing import NamedTuple

import numpy as np

from perilune.astro.orientation import cross, norm, orbital_axes, turned
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.operations.budget.errors import Errors
from perilune.operations.budget.station_keeping.laws import Law, Linearised
from perilune.operations.budget.station_keeping.reference import Reference
from perilune.operations.budget.trials import MISS, Fate, Trials
from perilune.solvers.integration import PropagationStatus

# A trial has left its orbit when it is off by this share of its distance from the smaller body,
# or when it should keep time and is off by more than this share of a revolution.
LOST_SHARE = 0.25


class Keeper(NamedTuple):
    """A trial that runs late burns late, at the reference's place and not at its time. So the
    offset that the linear law sees stays small, however far the timing slips."""

    reference: Reference
    path: Linearised  # At each burn, and at the end.
    law: Law
    dead_band_km_s: float
    hold_timing: bool
    errors: Errors
    start: float
    start_factor: Floats  # Times six standard draws, it is the error at the start.

    def _defects(self) -> tuple[Floats, Floats]:
        """The first state, and how far each arc of the reference ends from the next. They are the
        errors of its joins and of integration, which no trial should pay for."""
        times = np.r_[self.start, self.path.times]
        first = self.reference.states(times[:1])
        states = np.vstack([first, self.path.states])
        flown = self.reference.fly(states[:-1], times[:-1], times[1:])
        if (flown.endings["status"] != PropagationStatus.OK).any():
            raise ConvergenceError(
                "the path with no burns that the orbit is kept to meets a surface: try fewer "
                "years, or another date"
            )
        return first, states[1:] - flown.states

    def fly(self, generator: np.random.Generator, count: int) -> Trials:
        path = self.path
        first, defects = self._defects()
        reach_km = LOST_SHARE * norm(path.states)
        latest_s = LOST_SHARE * self.reference.period_s
        fates = np.full(count, Fate.ARRIVED, np.uint8)
        burns, alive = np.zeros((count, len(path.times) - 1)), np.arange(count)
        states = first + generator.standard_normal((count, 6)) @ self.start_factor.T
        now, late = np.full(count, self.start), np.zeros(count)
        for slot, time in enumerate(path.times):
            flown = self.reference.fly(states, now, time + late)
            states, now = flown.states + defects[slot], time + late
            has_crashed = flown.endings["status"] != PropagationStatus.OK
            is_kept = ~has_crashed & (norm(states - path.states[slot]) < reach_km[slot])
            fates[alive[~is_kept]] = np.where(has_crashed, Fate.CRASHED, Fate.ESCAPED)[~is_kept]
            alive, states, now, late = (each[is_kept] for each in (alive, states, now, late))
            if slot == burns.shape[1] or not len(alive):
                break
            navigation, engine = np.hsplit(generator.standard_normal((count, 9))[alive], [6])
            believed = states - path.states[slot] + navigation * self.errors.navigation
            # A shift along a curved path must not be taken for a change of energy.
            believed -= (believed @ path.lateness[slot])[:, None] ** 2 / 2 * path.curves[slot]
            offsets = believed - late[:, None] * path.rates[slot]
            commands = self.law.commands(slot, offsets, self.dead_band_km_s)
            made = self.errors.executed(commands, engine)
            states[:, 3:] += made
            burns[alive, slot] = norm(made)
            offsets[:, 3:] += commands
            slip = offsets @ (path.lateness[slot + 1] @ path.transitions[slot]) - late
            late = late + np.clip(slip, *np.array([-0.5, 0.5]) * (path.times[slot + 1] - time))
            if self.hold_timing:  # One that is later still falls behind its place, and is lost.
                late = np.clip(late, -latest_s, latest_s)
        misses = np.full((count, len(MISS)), np.nan)
        misses[alive] = self._misses(states, late)
        return Trials(fates, burns, misses)

    def _misses(self, states: Floats, late: Floats) -> Floats:
        planned = self.path.states[-1]
        offsets = states - planned
        spin = np.array([0, 0, 1 / self.reference.orbit.system.time_s])
        axes = orbital_axes(np.r_[planned[:3], planned[3:] + cross(spin, planned[:3])])
        speed_m_s = 1e3 * (norm(states[:, 3:]) - norm(planned[3:]))
        return np.column_stack([turned(axes, offsets[:, :3]), late, speed_m_s])
