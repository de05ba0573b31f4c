"""The command of one burn, from what the navigator believes.

The belief is flown to the next key station with the law's burns. Whatever the linear model missed
on each stretch is then allowed for, and it is flown again, until the command settles. A step that
makes the whole dearer is shortened.
"""

from typing import NamedTuple

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.operations.budget.guidance import Gain, Partials
from perilune.operations.budget.stretches import Stretch

_MOST_PREDICTIONS = 8
# A command has settled when it moves by less than these shares of its change and of the planned
# burn, or than the least. The step that is then taken unchecked leaves far less again.
_OF_THE_CHANGE, _OF_THE_BURN, _LEAST_KM_S = 0.03, 1e-3, 2e-6
_SHORTER = 0.4


class Step(NamedTuple):
    stretch: Stretch  # As it is foreseen.
    partials: Partials
    gain: Gain


def _squares(rows: Floats) -> Floats:
    return np.asarray((rows**2).sum(axis=1))


def _predicted(
    steps: list[Step], offsets: Floats, spent: Floats, leads: Floats
) -> tuple[Floats, Floats]:
    """The cost of these leads, one for each step and trial, and those that should do better."""
    cost, defects = np.zeros(len(offsets)), []
    for (stretch, partials, gain), lead in zip(steps, leads, strict=True):
        change = offsets @ gain.feedback.T + lead
        linear = (offsets @ partials.through.T + change @ partials.by_burn.T) @ partials.coast.T
        burns = partials.planned + change
        after = stretch.burn(offsets, burns, spent).offsets
        cost += _squares(gain.weight * change) + _squares(after @ partials.aim.T)
        offsets, spent = stretch.coast(after).offsets, spent + norm(burns)
        defects.append(np.nan_to_num(offsets - linear))
    cost += _squares(offsets @ steps[-1].gain.cost.T)
    pull, better = np.zeros_like(offsets), np.empty_like(leads)
    for i in reversed(range(len(steps))):
        gain = steps[i].gain
        pull = defects[i] @ gain.cost.T + pull
        better[i], pull = pull @ gain.lead.T, pull @ gain.carry.T
    return np.nan_to_num(cost, nan=np.inf), better


def _lead(steps: list[Step], belief: Floats, spent: Floats) -> Floats:
    count, (_, partials, gain) = len(belief), steps[0]
    best, moves = np.zeros((2, len(steps), count, 3))
    least, found = np.full(count, np.inf), np.zeros((count, 3))
    open_ = np.flatnonzero(np.isfinite(belief).all(axis=1))
    for _ in range(_MOST_PREDICTIONS):
        if not len(open_):
            break
        leads = best[:, open_] + moves[:, open_]
        cost, better = _predicted(steps, belief[open_], spent[open_], leads)
        is_better = cost <= least[open_]
        gained = open_[is_better]
        least[gained], best[:, gained] = cost[is_better], leads[:, is_better]
        moves[:, open_] = np.where(is_better[:, None], better - leads, _SHORTER * moves[:, open_])
        change = norm(belief[open_] @ gain.feedback.T + best[0, open_])
        small = _OF_THE_CHANGE * change + _OF_THE_BURN * norm(partials.planned) + _LEAST_KM_S
        has_settled = norm(moves[0, open_]) < small
        found[open_] = best[0, open_] + moves[0, open_] * has_settled[:, None]
        open_ = open_[~has_settled]
    return found


def command(steps: list[Step], belief: Floats, spent: Floats) -> Floats:
    """Of the first of the `steps`, which run to the end of the flight."""
    reach = next((i for i, step in enumerate(steps) if i and step.stretch.station.is_key), 0)
    lead = _lead(steps[:reach], belief, spent) if reach else 0.0
    return np.asarray(steps[0].partials.planned + belief @ steps[0].gain.feedback.T + lead)
