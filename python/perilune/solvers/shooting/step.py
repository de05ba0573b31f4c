"""One step of sequential quadratic programming, within the constraints."""

from typing import NamedTuple

import numpy as np

from perilune.checks import Floats
from perilune.solvers.shooting.joins import Joins
from perilune.solvers.shooting.problem import Chains, Linearisation, applied, transposed

# A constraint that binds is a spring of this stiffness. It gives by its multiplier over that.
_STIFFNESS = 1e7


class Model(NamedTuple):
    """The cost near a point. Its Hessian is `blocks`, plus the outer products of the even columns
    of `learnt`, less those of the odd ones."""

    gradient: Floats
    blocks: Floats
    learnt: Floats  # Of shape (nodes, variables, rank).

    @property
    def signs(self) -> Floats:
        return np.resize([1.0, -1.0], self.learnt.shape[2])

    def bend(self, chains: Chains, change: Floats) -> Floats:
        """The Hessian's quadratic form."""
        along = chains.total(applied(transposed(self.learnt), change))
        return np.asarray(chains.dot(change, applied(self.blocks, change)) + along**2 @ self.signs)


class Binding(NamedTuple):
    """For each constraint: 1 if it is held at its high end, -1 at its low end, and 0 if it is
    free."""

    quantities: Floats
    spans: Floats


class Step(NamedTuple):
    change: Floats
    defect_multipliers: Floats
    quantity_multipliers: Floats
    span_multipliers: Floats
    binding: Binding
    joins: Joins


def _side(values: Floats, low: Floats, high: Floats) -> Floats:
    return np.asarray(1.0 * (values > high) - (values < low))


def _overshoot(values: Floats, side: Floats, low: Floats, high: Floats) -> Floats:
    return np.asarray(values - np.where(side > 0, high, np.where(side < 0, low, values)))


def _still_binding(held: Floats, reached: Floats, low: Floats, high: Floats) -> Floats:
    """A constraint that lets go is tried free before it is held at its other end, unless its two
    ends are one."""
    side = _side(reached, low, high)
    return np.where(low == high, 1.0, side * (side * held >= 0))


def _held_step(
    chains: Chains, here: Linearisation, model: Model, binding: Binding, slack: Floats
) -> Step:
    springs = here.quantity_jacobian * (_STIFFNESS * abs(binding.quantities))[..., None]
    overshoot = _overshoot(here.quantities, binding.quantities, chains.low, chains.high)
    joins = Joins(chains, here, model.blocks + transposed(springs) @ here.quantity_jacobian, slack)
    gradient = model.gradient + applied(transposed(springs), overshoot)

    # What couples distant nodes has a low rank, and enters by Woodbury's identity.
    spans, rank = chains.spans, model.learnt.shape[2]
    span_jacobian = chains.span_jacobian(here) * abs(binding.spans)[chains.owner, None, :]
    coupling = np.concatenate([model.learnt, span_jacobian], axis=2)
    defects = np.zeros((*here.defect.shape, 1 + coupling.shape[2]))
    defects[..., 0] = here.defect
    steps, multipliers = joins.respond(
        np.concatenate([gradient[..., None], coupling], axis=2), defects
    )
    moved = chains.total(transposed(coupling) @ steps)
    strain, response = moved[..., 0], moved[..., 1:]
    strain[:, rank:] += _overshoot(chains.span_values(here), binding.spans, spans.low, spans.high)
    give = np.diag(np.append(model.signs, np.full(spans.low.shape[1], 1 / _STIFFNESS)))
    tensions = np.linalg.solve(give - response, strain[..., None])[..., 0]
    mix = np.column_stack([np.ones(len(tensions)), tensions])[chains.owner]
    change = applied(steps, mix)
    quantity_multipliers = _STIFFNESS * overshoot + applied(springs, change)
    return Step(
        change, applied(multipliers, mix), quantity_multipliers, tensions[:, rank:], binding, joins
    )


def next_step(
    chains: Chains,
    here: Linearisation,
    model: Model,
    binding: Binding,
    slack: Floats,
    passes: int = 5,
) -> Step:
    """`binding` is a guess, such as that of the step before, which each pass improves."""
    spans = chains.spans
    for _ in range(passes):
        step = _held_step(chains, here, model, binding, slack)
        reached = here._replace(
            quantities=here.quantities + applied(here.quantity_jacobian, step.change)
        )
        found = Binding(
            _still_binding(binding.quantities, reached.quantities, chains.low, chains.high),
            _still_binding(binding.spans, chains.span_values(reached), spans.low, spans.high),
        )
        if all(map(np.array_equal, found, binding)):
            break
        binding = found
    return step._replace(binding=binding)
