"""Drives each chain downhill while its defects close, and then closes them fully.

Steps are judged by the cost that would be left once the defects were closed, so a chain may cut the
corners of a curved valley. Their length follows the nonlinearity that was met, as in Deuflhard's
affine-covariant Newton methods, so no scaling of the defects matters.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from perilune.checks import Flags, Floats
from perilune.solvers.shooting import curvature
from perilune.solvers.shooting.problem import (
    Chains,
    Linearisation,
    applied,
    defect_gradient,
    transposed,
)
from perilune.solvers.shooting.step import Binding, Model, Step, next_step

_DAMPING_RANGE = (1e-6, 1e3)  # km/s for each unit of the variables squared.
_CLOSING_DAMPING = 0.1  # Beside the burns' own curvature, it makes small burns the last to change.
_FIRST_TRUST_RADIUS, _MOST_TRUST_RADIUS = 0.3, 1.0  # Of any one variable in a step.
_LEAST_TRUST_RADIUS = 1e-9
_LANDING = 0.08  # Trust radius, for each step that is left.
_GROWTH_RANGE = (0.2, 3.0)  # Of the radius, in one step.
_POOR, _GOOD = 0.25, 0.6  # Shares of the promised gain.
_DAMPING_FACTORS = [2.5, 2.0, 0.4]  # After a step that was too long, poor, or good.
# While defects are closed, slack plays the part of Levenberg and Marquardt's damping.
_LEAST_SLACK, _SLACK_FACTOR = 1e-6, 4
_SHARPEN_BELOW = 0.03  # Of the rounding: a smaller gain shows that the rounding is what is left.
_TINY = 1e-300
# The share of a step that it would take to mend its own error: what is aimed at, and the most.
_WANTED_BEND, _MOST_BEND = 0.2, 0.6
_CONSTRAINT_TOLERANCE = 1e-6
_CALM_STEPS = 3  # In a row, with next to no gain, that show an optimum.
_NOISE_ALLOWANCE = 4  # Of the defects' tolerance, for a chain that can get no closer.


class Stage(IntEnum):
    OPTIMISING = 0
    CLOSING = 1
    JOINED = 2
    LOST = 3


class Effort(NamedTuple):
    """How hard to try."""

    optimising_steps: int = 300
    closing_steps: int = 60
    gain: float = 1e-8  # km/s: the least that is worth another step.
    first_rounding: float = 3e-3  # km/s: of the burns' lengths at zero.
    last_rounding: float = 1e-6
    damping: float = 0.02
    passes: int = 5  # In each step, to find which constraints bind.
    memory: int = 8  # Steps whose curvature is remembered.


class _Trial(NamedTuple):
    point: Linearisation
    move: Floats
    share: Floats  # Of the whole step.
    length: Floats  # The largest change of a variable.
    seeking: Floats  # The same, of the part of the whole step that does not close defects.
    bend: Floats
    promised: Floats  # km/s
    kept_promise: Floats  # The share of that which was gained.
    closing_cost: Floats  # Beyond what the defects' multipliers show.


class Descent:
    """The state of the search. Its arrays have an entry for each chain or for each node."""

    def __init__(self, chains: Chains, optimise: Flags, effort: Effort) -> None:
        self.chains, self.effort = chains, effort
        count, nodes = len(chains.sizes), len(chains.owner)
        self.variables = np.zeros((nodes, chains.variables))
        first = chains.linearise(self.variables, np.ones(nodes, bool))
        sound = self._is_sound(first)
        self.here = first.where(sound[chains.owner], Linearisation(*map(np.zeros_like, first)))
        self._first_defects, self._started = first.defect, sound
        self.stage = np.where(
            sound, np.where(optimise, Stage.OPTIMISING, Stage.CLOSING), Stage.LOST
        )
        self.optimal = np.zeros(count, bool)
        self.outlook = np.full(count, np.inf)  # The cost expected once the defects are closed.
        self.steps = np.zeros(count, int)
        self._calm, self._closings = np.zeros(count, int), np.zeros(count, int)
        self._damping = np.full(count, effort.damping)
        self._trust_radius = np.full(count, _FIRST_TRUST_RADIUS)
        self._slack = np.zeros(count)
        self._rounding = np.where(optimise, effort.first_rounding, effort.last_rounding)
        self._primers = np.zeros((nodes, 3))
        remembered = effort.memory if optimise.any() else 0
        self._memory = curvature.Memory(*np.zeros((2, nodes, chains.variables, remembered)))
        self._binding = Binding(1.0 * (chains.low == chains.high), np.zeros_like(chains.spans.low))

    @property
    def defects(self) -> Floats:
        return np.where(
            self._started[self.chains.owner, None], self.here.defect, self._first_defects
        )

    def run(self) -> None:
        while self._settle().any():
            self._advance()

    def _is_sound(self, point: Linearisation) -> Flags:
        sums = sum(part.reshape(len(part), -1).sum(axis=1) for part in point)
        return np.asarray(np.isfinite(self.chains.total(np.asarray(sums))))

    def misfit(self) -> Floats:
        """The worst defect or excess of each chain, as a multiple of its tolerance."""
        chains = self.chains
        defects = chains.largest(abs(self.here.defect) / chains.defect_tolerance)
        return np.asarray(np.maximum(defects, chains.excess(self.here) / _CONSTRAINT_TOLERANCE))

    def _settle(self) -> Flags:
        """Moves chains on to their next stage, and flags those with work left."""
        optimising = self.stage == Stage.OPTIMISING
        self.optimal |= optimising & (self._calm >= _CALM_STEPS)
        stuck = self._trust_radius < _LEAST_TRUST_RADIUS
        ending = optimising & (self.optimal | stuck | (self.steps >= self.effort.optimising_steps))
        self.stage[ending], self._trust_radius[ending] = Stage.CLOSING, _FIRST_TRUST_RADIUS
        closing, misfit = self.stage == Stage.CLOSING, self.misfit()
        spent = closing & ((self._closings >= self.effort.closing_steps) | (stuck & ~ending))
        self.stage[spent] = Stage.LOST
        self.stage[closing & (misfit < np.where(spent, _NOISE_ALLOWANCE, 1))] = Stage.JOINED
        return np.asarray(self.stage < Stage.JOINED)

    def _model(self, optimising: Flags) -> Model:
        owner = self.chains.owner
        weight = optimising[owner, None]
        rounding = self._rounding[owner]
        gradient, blocks = curvature.burn_model(self.here, self._primers * weight, rounding)
        damping = np.where(optimising, self._damping, _CLOSING_DAMPING)
        learnt = self._memory.steps[..., :0]
        if optimising.any():
            learnt = curvature.corrections(self.chains, blocks, damping, self._memory)
        blocks += damping[owner, None, None] * np.eye(self.chains.variables)
        gradient = gradient + self.chains.weighted_gradient(self.here)
        return Model(gradient * weight, blocks, learnt * weight[..., None])

    def _worth(self, point: Linearisation, step: Step) -> Floats:
        """The Lagrangian: the cost, with the defects and constraints at the step's multipliers."""
        chains = self.chains
        cost = chains.total(curvature.lengths(point.burn, self._rounding[chains.owner]))
        cost += chains.weighted(point)
        constraints = chains.dot(step.quantity_multipliers, point.quantities)
        constraints += (step.span_multipliers * chains.span_values(point)).sum(axis=1)
        return np.asarray(cost + chains.dot(step.defect_multipliers, point.defect) + constraints)

    def _constraint_gradient(self, point: Linearisation, step: Step) -> Floats:
        constraints = applied(transposed(point.quantity_jacobian), step.quantity_multipliers)
        constraints += self.chains.weighted_gradient(point)
        return defect_gradient(point, step.defect_multipliers) + constraints

    def _allowed_radius(self, optimising: Flags, steps_ahead: float = 0) -> Floats:
        """The last steps are short, so that a chain that runs out of them ends with small
        defects."""
        steps_left = self.effort.optimising_steps - self.steps - steps_ahead
        landing = np.where(optimising, _LANDING * steps_left, np.inf)
        return np.asarray(np.minimum(self._trust_radius, landing))

    def _try(self, model: Model, step: Step, optimising: Flags, working: Flags) -> _Trial:
        chains, here, owner = self.chains, self.here, self.chains.owner
        longest = np.maximum(chains.largest(abs(step.change)), _TINY)
        share = np.minimum(1, self._allowed_radius(optimising) / longest)
        move, working = share[owner, None] * step.change, working & np.isfinite(longest)
        point = chains.linearise(self.variables + np.nan_to_num(move), working[owner])
        sound = working & self._is_sound(point)
        point = point.where(sound[owner], here)

        mend, _ = step.joins.closing(point.defect - here.defect_after(move))
        bend = np.sqrt(chains.dot(mend, mend) / np.maximum(chains.dot(move, move), _TINY))
        bend[longest < _LEAST_TRUST_RADIUS] = 0  # It is all rounding.
        bend[~sound] = np.inf

        joining, effort = step.joins.closing(here.defect)
        to_close, still_to_close = map(chains.total, (effort, step.joins.closing(point.defect)[1]))
        promised = share * (1 - share / 2) * (model.bend(chains, step.change) + to_close)
        gained = self._worth(here, step) - self._worth(point, step)
        gained += (to_close - still_to_close) / 2
        return _Trial(
            point=point,
            move=move,
            share=share,
            length=np.where(working, share * longest, 0),
            seeking=chains.largest(abs(step.change - joining)),
            bend=bend,
            promised=promised,
            kept_promise=gained / np.maximum(promised, _TINY),
            closing_cost=still_to_close / 2,
        )

    def _learn(self, step: Step, trial: _Trial, informative: Flags) -> None:
        if informative.any():
            before, after = (self._constraint_gradient(at, step) for at in (self.here, trial.point))
            nodes = informative[self.chains.owner]
            self._memory = self._memory.plus(trial.move, after - before, nodes)

    def _take(self, step: Step, trial: _Trial, accepted: Flags, optimising: Flags) -> None:
        chains, nodes = self.chains, accepted[self.chains.owner]
        rounding = self._rounding[chains.owner]
        primers = curvature.next_primers(self.here, self._primers, rounding, trial.move)
        self._primers[nodes] = primers[nodes]
        self.variables[nodes] += trial.move[nodes]
        self.here, self._binding = trial.point.where(nodes, self.here), step.binding
        cost = chains.total(curvature.lengths(self.here.burn, np.zeros(1)))
        cost += chains.weighted(self.here)
        outlook = cost + chains.dot(step.defect_multipliers, self.here.defect) + trial.closing_cost
        self.outlook = np.where(accepted & optimising, outlook, self.outlook)

    def _adapt(self, trial: _Trial, accepted: Flags, optimising: Flags, closing: Flags) -> None:
        """Sets how far, and how boldly, the next step goes."""
        growth = np.clip(_WANTED_BEND / np.maximum(trial.bend, _TINY), *_GROWTH_RANGE)
        growth = np.where(accepted, growth, np.minimum(growth, 0.5))
        radius = growth * trial.length
        radius = np.where(accepted & (growth > 1), np.maximum(radius, self._trust_radius), radius)
        self._trust_radius = np.minimum(radius, _MOST_TRUST_RADIUS)

        # Damping shortens the part of a step that seeks a lower cost, and not that which joins.
        too_long = trial.seeking > self._allowed_radius(optimising, 0.5)
        verdicts = [too_long, trial.kept_promise < _POOR, trial.kept_promise > _GOOD]
        factor = np.select(verdicts, _DAMPING_FACTORS, default=1.0)
        self._damping = np.clip(self._damping * factor, *_DAMPING_RANGE)

        is_hard = (trial.share < 1) | (trial.bend > _WANTED_BEND)
        more_slack = np.maximum(_SLACK_FACTOR * self._slack, _LEAST_SLACK)
        self._slack = np.where(is_hard, more_slack, self._slack / _SLACK_FACTOR) * closing

        is_whole, is_sharp = trial.share == 1, self._rounding <= self.effort.last_rounding
        self._calm = (self._calm + 1) * (is_whole & is_sharp & (trial.promised < self.effort.gain))
        slow = optimising & is_whole & (trial.promised < _SHARPEN_BELOW * self._rounding)
        self._rounding[slow] = np.maximum(self._rounding[slow] / 3, self.effort.last_rounding)

    def _advance(self) -> None:
        optimising, closing = self.stage == Stage.OPTIMISING, self.stage == Stage.CLOSING
        model, passes = self._model(optimising), self.effort.passes
        step = next_step(self.chains, self.here, model, self._binding, self._slack, passes)
        trial = self._try(model, step, optimising, optimising | closing)
        is_straight, is_negligible = trial.bend < _MOST_BEND, trial.promised < self.effort.gain
        accepted = is_straight & (closing | is_negligible | (trial.kept_promise > 0))
        self._learn(step, trial, optimising & is_straight & ~is_negligible)
        self._take(step, trial, accepted, optimising)
        self._adapt(trial, accepted, optimising, closing)
        self.steps += optimising
        self._closings += closing
