"""The two parts of the Hessian: that of the burns' lengths, and what is learnt of the rest."""

from typing import NamedTuple

import numpy as np

from perilune.checks import Flags, Floats
from perilune.solvers.shooting.problem import Chains, Linearisation, applied, transposed

# A primer of length 1 would leave a burn's size with no curvature at all.
_LONGEST_PRIMER = 0.9
_LEAST_KEPT = 0.3  # Of the curvature along a step, by one update.


def lengths(burns: Floats, rounding: Floats) -> Floats:
    """Rounded at zero, where a burn that is not needed ends up."""
    return np.asarray(np.sqrt(np.einsum("ni,ni->n", burns, burns) + rounding**2))


def _primer_partials(burns: Floats, primers: Floats, rounding: Floats) -> tuple[Floats, Floats]:
    size = lengths(burns, rounding)[:, None]
    directions = burns / size
    outer = primers[:, :, None] * directions[:, None, :]
    return directions, (np.eye(3) - (outer + transposed(outer)) / 2) / size[..., None]


def burn_model(here: Linearisation, primers: Floats, rounding: Floats) -> tuple[Floats, Floats]:
    """The gradient and Hessian of the sum of lengths, in the primal-dual form of Andersen,
    Christiansen, Conn and Overton (2000). It takes a needless burn to zero in one step."""
    directions, bend = _primer_partials(here.burn, primers, rounding)
    partials = here.burn_jacobian
    return applied(transposed(partials), directions), transposed(partials) @ bend @ partials


def next_primers(here: Linearisation, primers: Floats, rounding: Floats, change: Floats) -> Floats:
    directions, bend = _primer_partials(here.burn, primers, rounding)
    found = directions + applied(bend, applied(here.burn_jacobian, change))
    excess = np.linalg.norm(found, axis=1, keepdims=True) / _LONGEST_PRIMER
    return np.asarray(found / np.maximum(excess, 1))


class Memory(NamedTuple):
    """The last few steps, and how the constraints' gradient turned over each. The last axis runs
    from the oldest."""

    steps: Floats
    turns: Floats

    def plus(self, step: Floats, turn: Floats, nodes: Flags) -> "Memory":
        return Memory(
            *(
                np.where(
                    nodes[:, None, None], np.concatenate([old[..., 1:], new[..., None]], 2), old
                )
                for old, new in zip(self, (step, turn), strict=True)
            )
        )


def corrections(chains: Chains, blocks: Floats, damping: Floats, memory: Memory) -> Floats:
    """The BFGS updates of `blocks` plus `damping`, unrolled as by Nocedal and Wright (2006, 7.2).

    The Hessian gains the outer products of the even columns, and loses those of the odd ones.
    """
    steps, count, owner = memory.steps, memory.steps.shape[2], chains.owner
    known = blocks @ steps
    basis = np.concatenate([known + damping[owner, None, None] * steps, known + memory.turns], 2)
    # From here on a vector is its weights on that basis, which makes every product a small one.
    products = chains.total(transposed(basis) @ steps)
    weights = np.zeros((len(damping), 2 * count, 2 * count))
    signs = np.resize([1.0, -1.0], 2 * count)
    for k in range(count):
        with_step = products[:, :, k]
        image = applied(weights, signs * applied(transposed(weights), with_step))
        image[:, k] += 1
        expected, found = np.einsum("ck,ck->c", image, with_step), with_step[:, count + k]
        # Powell's damping: a curvature that is much lower than was thought is believed gradually.
        floor = _LEAST_KEPT * expected
        trust = np.where(found < floor, (expected - floor) / (expected - found), 1.0)
        turn = image * (1 - trust[:, None])
        turn[:, count + k] += trust
        is_used = (expected > 0)[:, None]
        weights[:, :, 2 * k] = np.where(
            is_used, turn / np.sqrt(np.maximum(found, floor))[:, None], 0
        )
        weights[:, :, 2 * k + 1] = np.where(is_used, image / np.sqrt(expected)[:, None], 0)
    return np.asarray(basis @ weights[owner])
