"""The best steering, with no guess or from a known one."""

import math

import numpy as np

from perilune.astro.orientation import norm
from perilune.solvers.powered.guess import guessed
from perilune.solvers.powered.limits import clearances
from perilune.solvers.powered.problem import (
    POSITION,
    STEPS,
    VELOCITY,
    Funnel,
    Problem,
    Steering,
    points_of,
)
from perilune.solvers.powered.program import SCREENING_KM_S, Allowances, Program

_RESTARTS, _LIFTS, _FINER = 3, 8, 6
_DIP_KM, _AMPLE_KM, _FLAT_KM_S = 1e-5, 3.0, 3e-4
_EASIER = (0.1, 0.4, 1.0)  # Shares of a funnel, through which a hard one is approached.
Solution = tuple[Steering, Allowances]


def _optimum(
    problem: Problem, steering: Steering, allowances: Allowances, clear: bool, tolerance: float
) -> Steering | None:
    """A restart scales the variables anew."""
    with np.errstate(all="ignore"):
        for _ in range(_RESTARTS):
            if not steering.far_kg(problem) > 0:
                break
            steering, is_solved = Program(problem, steering, allowances, clear).solved(tolerance)
            if is_solved:
                return steering
    return None


def _only_climbs(problem: Problem, points: np.ndarray) -> bool:
    """Or is far above the ground where it does not. Its first step must start well, too."""
    heights = norm(points) - problem.ground_km
    climbs = np.vecdot(points[:, POSITION], points[:, VELOCITY]) / problem.ground_km
    is_safe = (heights[1:] > _AMPLE_KM) | (climbs[1:] > 0)
    # From rest, a height that grows as the square of the time is four times as great at twice it.
    return bool(is_safe.all() and 0 < heights[2] < 5 * heights[1])


def _dips(problem: Problem, steering: Steering, allowances: Allowances) -> np.ndarray:
    """How far the path sinks under the ground or the funnel, in each step."""
    if not problem.funnel and _only_climbs(problem, points_of(problem, steering)):
        return np.zeros(1)
    times, steps = steering.times(_FINER * STEPS), _FINER * STEPS
    positions = points_of(problem, steering, steps)[:, POSITION]
    if allowances.offsets.any():
        # The finer steps have less error of their own to be offset.
        offsets = allowances.offsets[:, POSITION] + points_of(problem, steering)[:, POSITION]
        offsets -= positions[::_FINER]
        positions += np.column_stack([np.interp(times, times[::_FINER], x) for x in offsets.T])
    lowest = clearances(problem, positions[1:], times[1:]).reshape(-1, _FINER).min(axis=1)
    return np.asarray(np.maximum(-lowest, 0))


def improved(
    problem: Problem,
    steering: Steering,
    allowances: Allowances | None = None,
    tolerance_km_s: float = SCREENING_KM_S,
) -> Solution | None:
    """The optimum near a steering. Where it dips between two points, they are held higher."""
    allowances = allowances or Allowances.none(steering)
    keeps_clear = bool(problem.funnel or allowances.margins.any())
    for _ in range(_LIFTS):
        found = _optimum(problem, steering, allowances, keeps_clear, tolerance_km_s)
        if found and (dips := _dips(problem, found, allowances)).max() < _DIP_KM:
            return found, allowances
        if keeps_clear:
            if not found:
                break
            raised = np.maximum(np.append(dips, 0), np.append(0, dips))
            raised = 1.2 * raised + 3 * _DIP_KM * (raised > 0)
            steering, allowances = found, allowances._replace(margins=allowances.margins + raised)
        keeps_clear = True
        allowances = allowances._replace(margins=np.maximum(allowances.margins, 1e-9))
    return None


def _at_full_throttle(problem: Problem, first: Steering) -> Solution | None:
    if (found := improved(problem._replace(least_throttle=1.0), first)) or not problem.funnel:
        return found
    for share in _EASIER:
        floor_km, slope = problem.funnel
        eased = problem._replace(
            funnel=Funnel(share * floor_km, math.tan(share * math.atan(slope)))
        )
        start = found[0] if found else guessed(eased)
        if not (found := improved(eased._replace(least_throttle=1.0), start)):
            break
    return found


def _with_a_low_arc(problem: Problem, steering: Steering) -> Steering:
    """The best throttle is full, least, and full again (Meditch 1964; Leparoux et al. 2022)."""
    seconds, throttles, low = steering.seconds.copy(), steering.throttles.copy(), -2
    eased = max(problem.least_throttle, 0.4)
    seconds[low] /= eased
    throttles[low] = eased
    return steering._replace(seconds=seconds, throttles=throttles)


def _at_the_ends_of_the_throttle(problem: Problem, found: Solution) -> Solution:
    """The optimum is so flat that the search may stop with an arc between them."""
    steering, least = found[0], problem.least_throttle
    ends = np.where(steering.throttles > 1 - 0.1 * (1 - least), 1.0, least)
    if abs(ends - steering.throttles).max() < 1e-6:
        return found
    is_between = abs(ends - steering.throttles) > 1e-3
    shorter = steering.seconds * np.where(is_between, steering.throttles, 1)
    shorter[-2] += (steering.seconds - shorter)[-1] * (ends[-2] == least)
    for start in (
        steering._replace(throttles=ends),
        steering._replace(throttles=np.where(is_between, 1, ends), seconds=shorter),
    ):
        held = improved(problem._replace(holds_throttles=True), start)
        if held and held[0].dv_km_s(problem) < steering.dv_km_s(problem) + _FLAT_KM_S:
            return held
    return found


def best_steering(problem: Problem) -> Solution | None:
    first = guessed(problem)
    full = _at_full_throttle(problem, first)
    if problem.least_throttle == 1:
        return full
    start = full[0] if full else first
    tried = full, *(improved(problem, each) for each in (start, _with_a_low_arc(problem, start)))
    best = min(filter(None, tried), key=lambda each: each[0].dv_km_s(problem), default=None)
    return best and _at_the_ends_of_the_throttle(problem, best)
