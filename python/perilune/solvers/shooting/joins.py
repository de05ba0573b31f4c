"""The linear algebra of a step: least quadratic cost, subject to closing the defects.

Each defect depends on two neighbouring nodes, so the Schur complement is block tridiagonal. One
banded Cholesky factorisation serves every chain, in time that is linear in the number of nodes.
"""

import numpy as np
import scipy

from perilune.checks import Floats
from perilune.solvers.shooting.problem import Chains, Linearisation, defect_gradient, transposed

# Added to the unit diagonal, so that a join that the variables can hardly move gets a finite step.
_LEAST_RIDGE = 1e-15


class Joins:
    def __init__(
        self, chains: Chains, here: Linearisation, curvature: Floats, slack: Floats
    ) -> None:
        """`curvature` has a positive definite block for each node. With `slack`, a chain's defects
        are closed only as far as is easy."""
        self._here, self._compliance = here, np.linalg.inv(curvature)
        own, by_next = here.defect_jacobian, here.defect_jacobian_by_next
        next_reach = self._compliance[1:] @ transposed(by_next[:-1])
        diagonal = own @ self._compliance @ transposed(own)
        diagonal[:-1] += by_next[:-1] @ next_reach
        width = diagonal.shape[1]
        sizes = np.einsum("nii->ni", diagonal)
        sizes[sizes <= 0] = 1  # No join is asked for there.
        self._scale = sizes[..., None] ** -0.5
        columns = np.zeros((len(own), 3 * width, width))
        columns[:, :width] = self._scale * diagonal * transposed(self._scale)
        columns[:-1, width : 2 * width] = (
            self._scale[1:] * (own[1:] @ next_reach) * transposed(self._scale[:-1])
        )
        # LAPACK holds each column from its diagonal down.
        across = np.arange(width)[:, None]
        band = columns[:, across + np.arange(2 * width), across]
        ridge = slack + _LEAST_RIDGE
        while True:
            band[:, :, 0] = 1 + ridge[chains.owner, None]
            self._factor, failed_row = scipy.linalg.lapack.dpbtrf(
                band.reshape(-1, 2 * width).T, lower=1
            )
            if not failed_row:
                break
            ridge[chains.owner[(failed_row - 1) // width]] *= 100

    def _multipliers(self, defects: Floats) -> Floats:
        scaled = (self._scale * defects).reshape(-1, defects.shape[2])
        solved, _ = scipy.linalg.lapack.dpbtrs(self._factor, scaled, lower=1)
        return np.asarray(self._scale * solved.reshape(defects.shape))

    def respond(self, gradients: Floats, defects: Floats) -> tuple[Floats, Floats]:
        """The steps and the joins' multipliers, for each column of gradients and defects."""
        free = -self._compliance @ gradients
        opened = defects + self._here.defect_jacobian @ free
        opened[:-1] += self._here.defect_jacobian_by_next[:-1] @ free[1:]
        multipliers = self._multipliers(opened)
        return free - self._compliance @ defect_gradient(self._here, multipliers), multipliers

    def closing(self, defect: Floats) -> tuple[Floats, Floats]:
        """The least step that closes `defect`, and twice its quadratic cost at each node."""
        multipliers = self._multipliers(defect[..., None])
        step = -self._compliance @ defect_gradient(self._here, multipliers)
        return step[..., 0], np.einsum("ni,ni->n", multipliers[..., 0], defect)
