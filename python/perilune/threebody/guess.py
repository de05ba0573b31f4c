"""Corrects a user's own guess into a periodic orbit."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from perilune import checks
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.solvers.integration import integrate
from perilune.threebody.correction import ABOUT_X_AXIS, MIRRORED, PLANAR, TIGHT, Symmetry, to_plane
from perilune.threebody.periodic import PeriodicOrbit
from perilune.threebody.system import System, flow, rates
from perilune.threebody.system import system as system_of

_COMPONENTS = ("x", "y", "z", "vx", "vy", "vz")


def correct_orbit(
    guess: ArrayLike,
    period: float | None = None,
    *,
    hold: str | None = None,
    system: str | System | None = None,
    mu: float | None = None,
) -> PeriodicOrbit:
    """The periodic orbit near a normalised state.

    A guess that crosses the x-z plane or the x axis at right angles needs no period; any other
    does. `hold` names the component that is kept: by default z for a spatial guess, and otherwise
    x.
    """
    pair, state = system_of(system, mu=mu), checks.vector("guess", guess, 6)
    time = checks.optional_positive("period", period)
    nonzero = {i for i, component in enumerate(state.tolist()) if abs(component) > 1e-7}
    held = _COMPONENTS.index(
        checks.choice("hold", hold or ("z" if 2 in nonzero else "x"), _COMPONENTS)
    )
    for symmetry in (PLANAR, MIRRORED, ABOUT_X_AXIS):
        if nonzero.issubset(symmetry.free):
            return _symmetric(
                pair, symmetry._replace(first_crossing=time is None), state, time, held
            )
    if time is None:
        raise InputError(
            "a guess that is not at right angles to the x-z plane or the x axis needs its period"
        )
    return _general(pair, state.copy(), time, held)


def _symmetric(
    pair: System, symmetry: Symmetry, guess: Floats, period: float | None, held: int
) -> PeriodicOrbit:
    if held not in symmetry.free:
        raise InputError(
            f"hold must be one of {', '.join(_COMPONENTS[i] for i in symmetry.free)} for this guess"
        )
    start = np.array([guess[i] if i in symmetry.free else 0.0 for i in range(6)])
    varied, conditions = (
        [i for i in symmetry.free if i != held],
        (symmetry.plane, *symmetry.vanishing),
    )
    half, before = period / 2 if period else 8.0, math.inf
    # For one orbit, plain floats take a third of the time that arrays do.
    for _ in range(40):
        flown = to_plane(pair, symmetry, start[None], np.array([half]))
        _, event, half, _ = flown.endings.item()
        if event < 0:
            raise ConvergenceError(
                f"from this guess the path does not come back to {_COMPONENTS[symmetry.plane]} = 0"
            )
        (end,), (stm,) = flown.states.tolist(), np.asarray(flown.stms).tolist()
        moving = flow(end, pair.mu)
        matrix = [[*(stm[i][j] for j in varied), moving[i]] for i in conditions]
        *_, solution, singular = scipy.linalg.lapack.dgesv(matrix, [end[i] for i in conditions])
        if singular:
            break
        *step, delay = solution.tolist()
        size = max(map(abs, step))
        for j, change in zip(varied, step, strict=True):
            start[j] -= change * (
                1 if size < 0.4 * pair.hill_radius else 0.4 * pair.hill_radius / size
            )
        # Convergence is quadratic, which tells the size of the next step; or rounding has stalled
        # it.
        if (
            size < 1e-13
            or (size < 1e-7 and size**3 < 1e-15 * before**2 < math.inf)
            or 0.2 * before < size < 1e-9
        ):
            return PeriodicOrbit(pair, start, 2 * (half - delay))
        before = size
    misses = ", ".join(f"{_COMPONENTS[i]} by {end[i]:.1e}" for i in symmetry.vanishing)
    raise ConvergenceError(f"the guess did not close: at the half period it misses {misses}")


def _general(pair: System, state: Floats, period: float, held: int) -> PeriodicOrbit:
    free, asked, gap = [i for i in range(6) if i != held], period, np.full(6, np.nan)
    for _ in range(40):
        flown = integrate(pair.dynamics, state, 0.0, period, "taylor", TIGHT, stm=True)
        # A period that shrinks to nothing closes any arc.
        if not np.isfinite(flown.states).all() or period < asked / 2:
            break
        gap = flown.states[0] - state
        if abs(gap).max() < 1e-11:
            return PeriodicOrbit(pair, state, period)
        matrix = np.column_stack(
            [(np.asarray(flown.stms)[0] - np.eye(6))[:, free], rates(flown.states[0], pair.mu)]
        )
        # The conserved energy makes one equation redundant, so the weakest direction is dropped.
        left, strengths, right = np.linalg.svd(matrix)
        step = right[:5].T @ (left[:, :5].T @ gap / strengths[:5])
        state[free] -= step[:5]
        period -= step[5]
    raise ConvergenceError(
        f"the guess did not close: after one period it misses its start by {abs(gap).max():.1e}"
    )
