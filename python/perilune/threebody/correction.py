"""Newton's method for symmetric periodic orbits, on many of them at once.

By the mirror theorem an orbit is periodic if it meets the x-z plane, or the x axis, at right angles
twice. So a corrector flies from one such point to the next, a half or a quarter of the period.
"""

from typing import NamedTuple

import numpy as np

from perilune.checks import Flags, Floats
from perilune.solvers.events import PlaneCrossing
from perilune.solvers.integration import Outcome, Tolerances, integrate
from perilune.threebody.system import System, rates

TIGHT = Tolerances(1e-15, [1e-15], max_steps=20_000)
_STOP = {1: (PlaneCrossing("y", terminal=True),), 2: (PlaneCrossing("z", terminal=True),)}


class Symmetry(NamedTuple):
    free: tuple[int, ...]  # The components of the start that vary. The others are zero.
    plane: int  # The component that is zero where the arc ends.
    vanishing: tuple[int, ...]  # The others that must be zero there.
    arcs: int  # In one period.
    first_crossing: bool = True  # Otherwise the crossing nearest the expected time.


PLANAR = Symmetry((0, 4), 1, (3,), 2)
MIRRORED = Symmetry((0, 2, 4), 1, (3, 5), 2)
DOUBLY_MIRRORED = Symmetry((0, 2, 4), 2, (1, 3), 4)
ABOUT_X_AXIS = Symmetry((0, 4, 5), 2, (1, 3), 2)


class Arcs(NamedTuple):
    """Each field has a first axis of orbits."""

    start: Floats
    end: Floats
    time: Floats
    stm: Floats
    miss: Floats
    jacobian: Floats  # Of the miss, by the free components.


def to_plane(
    system: System, symmetry: Symmetry, start: Floats, time: Floats, tolerances: Tolerances = TIGHT
) -> Outcome:
    """With the transition matrix. An arc that never reaches its plane has no event."""
    dynamics, stop = system.dynamics, _STOP[symmetry.plane]
    if symmetry.first_crossing:
        return integrate(dynamics, start, 0.0, 2 * time, "taylor", tolerances, stop, stm=True)
    event = PlaneCrossing("xyz"[symmetry.plane])
    found = integrate(dynamics, start, 0.0, 1.3 * time, "taylor", tolerances, (event,)).events
    order = np.argsort(-abs(found["t"] - time[found["case"]]))
    nearest = np.full(len(start), np.nan)
    nearest[found["case"][order]] = found["t"][order]
    outcome = integrate(dynamics, start, 0.0, nearest, "taylor", tolerances, stm=True)
    outcome.endings["event"] = np.isfinite(nearest) - 1
    return outcome


def fly(system: System, symmetry: Symmetry, start: Floats, time: Floats) -> Arcs:
    """An arc that never reaches its plane is NaN."""
    outcome = to_plane(system, symmetry, start, time)
    outcome.states[outcome.endings["event"] < 0] = np.nan
    end, stm = outcome.states, np.asarray(outcome.stms)
    flow = rates(end, system.mu)
    # The end slides along the flow, to stay on the plane.
    on_plane = (
        stm - (flow / flow[:, symmetry.plane, None])[:, :, None] * stm[:, None, symmetry.plane]
    )
    jacobian = on_plane.take(symmetry.vanishing, 1).take(symmetry.free, 2)
    return Arcs(start, end, outcome.endings["t"], stm, end.take(symmetry.vanishing, 1), jacobian)


def correct(
    system: System,
    symmetry: Symmetry,
    guess: Floats,
    time: Floats,
    across: Floats,
    iterations: int = 8,
) -> tuple[Arcs, Flags]:
    """Corrects each guess at right angles to `across`, and says which converged."""
    start, free = guess.copy(), list(symmetry.free)
    matrix = np.empty((len(start), len(free), len(free)))
    matrix[:, -1] = across
    wanted, before = np.zeros((len(start), len(free), 1)), np.inf
    with np.errstate(all="ignore"):
        for remaining in range(iterations, -1, -1):
            arcs = fly(system, symmetry, start, time)
            matrix[:, :-1], wanted[:, :-1, 0] = arcs.jacobian, arcs.miss
            try:
                step: Floats = np.linalg.solve(matrix, wanted)[..., 0].astype(float, copy=False)
            except np.linalg.LinAlgError:
                return arcs, np.zeros(len(start), bool)
            size = abs(step).max(axis=1) / (1 + start[:, 4] ** 2)
            # Close passes put a floor of rounding under the step: it has arrived when it stalls.
            done = (size < 1e-13) | ((size < 1e-9) & (size > 0.2 * before))
            if remaining == 0 or (done | np.isnan(size)).all():
                break
            step[done] = 0
            start[:, free] -= step
            time, before = arcs.time, size
    return arcs, done
