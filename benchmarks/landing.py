"""One optimal descent, from the perilune of a 100 x 15 km orbit to rest, against ASSET."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.timing import Comparison, race
from perilune.solvers.powered.problem import Joining, Problem
from perilune.solvers.powered.search import best_steering

GM, RADIUS_KM, EXHAUST_KM_S, WEIGHTS = 4902.8, 1737.4, 310 * 9.80665e-3, 0.909
LOW, HIGH = 1 + 15 / RADIUS_KM, 1 + 100 / RADIUS_KM  # In the Moon's radius, with a GM of 1.
SPEED, UNIT_KM_S = math.sqrt(2 * HIGH / LOW / (LOW + HIGH)), math.sqrt(GM / RADIUS_KM)
OPTIMUM, WITHIN = 0.485190, 1e-5  # Of the mass, by indirect shooting.


def _ours() -> float:
    site = np.array([RADIUS_KM, 0, 0, 0, 0, 0])
    perilune = np.array([LOW * RADIUS_KM, 0, 0, 0, SPEED * UNIT_KM_S, 0])
    thrust = WEIGHTS * GM / RADIUS_KM**2
    problem = Problem(
        GM, -EXHAUST_KM_S, thrust, 1.0, 1.0, site, site, perilune, Joining.AT_ANY_RANGE
    )
    found = best_steering(problem)
    assert found
    return 1 - found[0].gate_kg


def _peer() -> Callable[[int], float]:
    """In its plane, in polar coordinates, with the angle of thrust as the one control."""
    import asset_asrl as asset

    functions, control = asset.VectorFunctions, asset.OptimalControl
    flow = WEIGHTS * UNIT_KM_S / EXHAUST_KM_S
    arguments = control.ODEArguments(3, 1)
    (r, climb, speed), angle = arguments.XVec().tolist(), arguments.UVar(0)
    push = WEIGHTS / (1 - flow * arguments.TVar())
    rates = (
        climb,
        speed**2 / r - 1 / r**2 + push * functions.sin(angle),
        -climb * speed / r - push * functions.cos(angle),
    )
    ode: Any = control.ODEBase(functions.stack(list(rates)), 3, 1)
    duration = -math.expm1(-1.15 * SPEED * UNIT_KM_S / EXHAUST_KM_S) / flow
    guess = [
        [LOW + (1 - LOW) * share, 0, SPEED * (1 - share), duration * share, 0.8 * share]
        for share in np.linspace(0, 1, 20)
    ]

    def solved(segments: int) -> float:
        phase = ode.phase("LGL5", guess, segments)
        phase.addBoundaryValue("Front", range(4), [LOW, 0, SPEED, 0])
        phase.addBoundaryValue("Back", range(3), [1, 0, 0])
        phase.addLUVarBound("Path", 4, -1.5, 1.5)
        phase.addDeltaTimeObjective(1.0)
        phase.optimizer.set_PrintLevel(3)
        phase.setThreads(1, 1)
        phase.optimize()
        return float(flow * phase.returnTraj()[-1][3])

    return solved


def descent() -> Iterator[Comparison]:
    """ASSET gets a guess, and the coarsest mesh that is as accurate."""
    peer = _peer()
    segments = next(n for n in range(2, 64) if abs(peer(n) - OPTIMUM) < WITHIN)
    assert abs(_ours() - OPTIMUM) < WITHIN
    yield Comparison(
        "An optimal descent",
        "ASSET",
        *race(_ours, partial(peer, segments), rounds=30),
        10,
        f"{segments} segments; the propellant is {_ours():.6f} and {peer(segments):.6f}",
    )
