"""One convex step of the direct method, solved through its dual.

It chooses throttles u, with |u| <= 1, and moves x of the inner nodes and the freedoms, to minimise

    sum(reach * cost(|u|)) + slope . x + damping |x|^2 / 2 + sum(|defect|^2 / give) / 2

where the defects are linear in u and x. For given costates both have closed forms, so what is left
is smooth and has a banded Hessian. The cost is the conjugate of the core's smoothed throttle.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.solvers.extremals import throttle

_BAND = 12
_ROW, _COLUMN = np.nonzero(np.arange(_BAND)[:, None] >= np.arange(6))


class Moves(NamedTuple):
    nodes: Floats  # With zeros for the two ends.
    freedoms: Floats


class Linear(NamedTuple):
    """The defect of each segment and its derivatives, with the segment as the first axis."""

    defects: Floats
    by_throttle: Floats
    by_first: Floats  # The node before it.
    by_last: Floats
    by_freedoms: Floats
    reach: Floats  # Its dv at full throttle.
    slope: Moves  # Of the cost, at fixed throttles.
    ease: Floats  # The unit of each node's moves.

    def pull(self, costates: Floats) -> Moves:
        nodes = -self.slope.nodes
        nodes[:-1] += np.einsum("kij,ki->kj", self.by_first, costates)
        nodes[1:] += np.einsum("kij,ki->kj", self.by_last, costates)
        return Moves(
            nodes, np.einsum("kij,ki->j", self.by_freedoms, costates) - self.slope.freedoms
        )

    def change(self, throttles: Floats, moves: Moves) -> Floats:
        return np.asarray(
            np.einsum("kij,kj->ki", self.by_throttle, throttles)
            + np.einsum("kij,kj->ki", self.by_first, moves.nodes[:-1])
            + np.einsum("kij,kj->ki", self.by_last, moves.nodes[1:])
            + self.by_freedoms @ moves.freedoms
        )


class Law(NamedTuple):
    """The throttle for a primer, and what it costs."""

    smoothing: float
    mass_costate: (
        Floats | float
    )  # Of propellant, once or for each segment. It is 0 for the least time.

    def conjugate(self, size: Floats) -> Floats:
        both = np.hypot(size - self.mass_costate, self.smoothing) + np.hypot(
            size + self.mass_costate, self.smoothing
        )
        return np.asarray(both / 2 - np.hypot(self.mass_costate, self.smoothing))

    def gain(self, size: Floats) -> Floats:
        """The throttle over the primer."""
        size = np.maximum(size, 1e-6)
        return throttle(size, self.smoothing, self.mass_costate) / size

    def throttles(self, primers: Floats) -> Floats:
        return primers * self.gain(norm(primers))[:, None]

    def cost(self, primers: Floats) -> Floats:
        size = norm(primers)
        return size * size * self.gain(size) - self.conjugate(size)

    def partials(self, primers: Floats) -> Floats:
        """Of the throttles by the primers."""
        size, width = np.maximum(norm(primers), 1e-6), self.smoothing
        along = (
            np.hypot(size - self.mass_costate, width) ** -3
            + np.hypot(size + self.mass_costate, width) ** -3
        )
        across = self.gain(size)
        more = (width**2 / 2 * along - across) / size**2
        outer = primers[:, :, None] * primers[:, None, :]
        return np.asarray(across[:, None, None] * np.eye(3) + more[:, None, None] * outer)


@dataclass(frozen=True, eq=False)
class Subproblem:
    linear: Linear
    law: Law
    give: Floats  # For each segment.
    damping: float

    def primers(self, costates: Floats) -> Floats:
        pushed = np.einsum("kij,ki->kj", self.linear.by_throttle, costates)
        return np.asarray(pushed / self.linear.reach[:, None])

    def moves(self, costates: Floats) -> Moves:
        nodes, freedoms = self.linear.pull(costates)
        return Moves(nodes * (len(costates) / self.damping), freedoms / self.damping)

    def _dual(self, costates: Floats, offsets: Floats) -> float:
        nodes, freedoms = self.linear.pull(costates)
        damped = len(costates) * np.vdot(nodes, nodes) + freedoms @ freedoms
        return float(
            np.vdot(costates, offsets + self.give[:, None] * costates / 2)
            + self.linear.reach @ self.law.conjugate(norm(self.primers(costates)))
            + damped / (2 * self.damping)
        )

    def _fixed_blocks(self) -> Floats:
        """Of the Hessian: each diagonal block, over the block beneath it."""
        first, last = self.linear.by_first, self.linear.by_last
        blocks = np.zeros((len(first), _BAND, 6))
        blocks[:, :6] = first @ first.mT + last @ last.mT
        blocks[:-1, 6:] = first[1:] @ last[:-1].mT
        blocks *= len(first) / self.damping
        blocks[:, :6] += self.give[:, None, None] * np.eye(6)
        return blocks

    def _newton_step(self, fixed: Floats, primers: Floats, gradient: Floats) -> Floats:
        push, blocks = self.linear.by_throttle, fixed.copy()
        blocks[:, :6] += (
            push @ self.law.partials(primers) @ push.mT / self.linear.reach[:, None, None]
        )
        band = np.zeros((len(blocks), 6, _BAND))
        band[:, _COLUMN, _ROW - _COLUMN] = blocks[:, _ROW, _COLUMN]
        border = self.linear.by_freedoms.reshape(gradient.size, -1)
        sides = np.column_stack([gradient.ravel(), border])
        _, solved, fault = lapack.dpbsv(band.reshape(-1, _BAND).T, sides, lower=1)
        if fault:
            return np.full_like(gradient, np.nan)
        step, spread = solved[:, 0], solved[:, 1:]
        if border.size:  # Woodbury's identity
            small = self.damping * np.eye(border.shape[1]) + border.T @ spread
            step = step - spread @ np.linalg.solve(small, border.T @ step)
        return np.asarray(-step.reshape(gradient.shape))

    def solve(self, costates: Floats, offsets: Floats, enough: float) -> Floats:
        """Newton's method from `costates`. `offsets` are the defects with no throttle and no
        move."""
        fixed, value = self._fixed_blocks(), self._dual(costates, offsets)
        for _ in range(40):
            primers = self.primers(costates)
            gradient = offsets + self.give[:, None] * costates
            gradient += self.linear.change(self.law.throttles(primers), self.moves(costates))
            step = self._newton_step(fixed, primers, gradient)
            fall, share = -float(np.vdot(gradient, step)), 1.0
            if not fall > enough:
                return costates + step
            while (
                not (tried := self._dual(costates + share * step, offsets))
                < value - share * fall / 10
            ):
                if (share := share / 3) < 1e-6:
                    return costates
            costates, value = costates + share * step, tried
        return costates
