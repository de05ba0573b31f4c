"""Corrects a user's own guess into a periodic orbit."""

import numpy as np
from numpy.typing import ArrayLike

from perilune import checks
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.solvers.integration import integrate
from perilune.threebody.correction import ABOUT_X_AXIS, MIRRORED, PLANAR, TIGHT, Symmetry, correct
from perilune.threebody.periodic import PeriodicOrbit
from perilune.threebody.system import System, rates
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
    start = np.zeros((1, 6))
    start[0, symmetry.free] = guess.take(symmetry.free)
    reach = 0.4 * pair.hill_radius

    def damped(step: Floats) -> Floats:
        return step * min(1.0, reach / abs(step).max())

    half = np.array([period / 2 if period else 8.0])
    arcs, done = correct(pair, symmetry, start, half, np.equal(symmetry.free, held), 40, damped)
    if done[0]:
        return PeriodicOrbit(pair, arcs.start[0], 2 * arcs.time[0])
    if np.isnan(arcs.miss).any():
        raise ConvergenceError(
            f"from this guess the path does not come back to {_COMPONENTS[symmetry.plane]} = 0"
        )
    misses = ", ".join(
        f"{_COMPONENTS[i]} by {miss:.1e}"
        for i, miss in zip(symmetry.vanishing, arcs.miss[0], strict=True)
    )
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
