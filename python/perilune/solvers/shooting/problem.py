"""What the optimiser is told about a batch of chains.

Every array has a first axis of nodes, with each chain's nodes in a run. All nodes have the same
number of variables, scaled so that a change of 1 is a large one. A variable that is held has
partials of zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from perilune.checks import Flags, Floats, Indices


class Linearisation(NamedTuple):
    """Values, and their partials by the node's own variables along a last axis."""

    burn: Floats  # A vector whose length is the node's cost.
    burn_jacobian: Floats
    defect: Floats  # To the next node. It is zero where no join is asked for.
    defect_jacobian: Floats
    defect_jacobian_by_next: Floats  # By the variables of the next node.
    quantities: Floats  # Whatever may be constrained.
    quantity_jacobian: Floats

    def defect_after(self, change: Floats) -> Floats:
        defect = self.defect + applied(self.defect_jacobian, change)
        defect[:-1] += applied(self.defect_jacobian_by_next[:-1], change[1:])
        return defect

    def where(self, nodes: Flags, other: Self) -> Self:
        """Its own values at `nodes`, and the other's elsewhere."""
        return type(self)(
            *(
                np.where(nodes.reshape(-1, *[1] * (ours.ndim - 1)), ours, theirs)
                for ours, theirs in zip(self, other, strict=True)
            )
        )


class Spans(NamedTuple):
    """Constraints on one quantity's difference between two nodes. Arrays are (chains,
    constraints)."""

    quantity: int
    first: Indices
    last: Indices
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Chains:
    linearise: Callable[[Floats, Flags], Linearisation]  # Needed only at the nodes flagged.
    sizes: Indices  # The number of nodes in each chain.
    variables: int
    defect_tolerance: Floats
    low: Floats  # Of each quantity at each node.
    high: Floats
    spans: Spans
    weights: Floats | None = None  # Of each quantity at each node, in the cost.

    @cached_property
    def owner(self) -> Indices:
        """The chain of each node."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def _firsts(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    def total(self, values: Floats) -> Floats:
        """Over the nodes of each chain."""
        return np.add.reduceat(values, self._firsts)

    def largest(self, values: NDArray[Any]) -> NDArray[Any]:
        """Over everything that belongs to each chain."""
        return np.maximum.reduceat(values.reshape(len(values), -1).max(axis=1), self._firsts)

    def dot(self, a: Floats, b: Floats) -> Floats:
        return self.total(np.einsum("ni,ni->n", a, b))

    def weighted(self, here: Linearisation) -> Floats | float:
        """The part of each chain's cost that is not its burns."""
        return 0.0 if self.weights is None else self.dot(self.weights, here.quantities)

    def weighted_gradient(self, here: Linearisation) -> Floats | float:
        if self.weights is None:
            return 0.0
        return applied(transposed(here.quantity_jacobian), self.weights)

    def span_values(self, here: Linearisation) -> Floats:
        values = here.quantities[:, self.spans.quantity]
        return np.asarray(values[self.spans.last] - values[self.spans.first])

    def span_jacobian(self, here: Linearisation) -> Floats:
        """Of shape (nodes, variables, constraints)."""
        nodes = np.arange(len(self.owner))[:, None]
        signs = 1.0 * (self.spans.last[self.owner] == nodes) - (
            self.spans.first[self.owner] == nodes
        )
        return np.asarray(
            here.quantity_jacobian[:, self.spans.quantity, :, None] * signs[:, None, :]
        )

    def excess(self, here: Linearisation) -> Floats:
        """How far each chain is beyond its worst constraint."""
        spans = self.span_values(here)
        at_nodes = self.largest(
            abs(here.quantities - np.clip(here.quantities, self.low, self.high))
        )
        between = abs(spans - np.clip(spans, self.spans.low, self.spans.high))
        return np.asarray(np.maximum(at_nodes, between.max(axis=1, initial=0)))


def applied(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("nij,nj->ni", matrices, vectors))


def transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(1, 2)


def defect_gradient(here: Linearisation, weights: Floats) -> Floats:
    """The partials of the defects' weighted sum. `weights` may have a last axis of several sets."""
    columns = weights.reshape(*weights.shape[:2], -1)
    gradient = transposed(here.defect_jacobian) @ columns
    gradient[1:] += transposed(here.defect_jacobian_by_next[:-1]) @ columns[:-1]
    return gradient.reshape(*gradient.shape[:2], *weights.shape[2:])
