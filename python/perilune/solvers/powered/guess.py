"""A first steering, from the vertical acceleration that would reach the orbit's height."""

import math

import numpy as np

from perilune.astro.orientation import cross, unit
from perilune.checks import Floats
from perilune.solvers.powered.problem import POSITION, VELOCITY, Problem, Steering

_SHARES = np.linspace(0, 1, 25)
# The trapezoidal rule, from the first of those to each.
_INTEGRAL = (np.tri(len(_SHARES)) - np.eye(len(_SHARES)) / 2 - (_SHARES == 0) / 2) * _SHARES[1]
_STEEPEST = 0.92  # The sine of the pitch.
_INNER, _OUTER, _THROTTLED = (2, 2, 2), (6,), (6, 3, 2)


def _pitch_history(problem: Problem) -> tuple[Floats, Floats, Floats, float]:
    """Times, the pitch and the angle swept at each, and the mass at the gate."""
    c, radius = problem.exhaust_km_s, math.hypot(*problem.gate[POSITION])
    climb = float(problem.gate[VELOCITY] @ problem.up)
    last_radius, _, _, last_climb, speed, _ = problem.junction.tolist()
    rise = last_radius - radius
    dv, swept = 1.05 * speed, _SHARES
    for _ in range(3):
        gate_kg = problem.mass_kg * (math.exp(dv / c) if problem.is_descent else 1.0)
        seconds = -gate_kg * math.expm1(-dv / c) * c / problem.thrust
        pushes = problem.thrust / (gate_kg - problem.thrust / c * seconds * _SHARES)
        # It is linear in time, as in Apollo's ascent guidance.
        first = 6 * rise / seconds**2 - (4 * climb + 2 * last_climb) / seconds
        needed = first + 2 * ((last_climb - climb) / seconds - first) * _SHARES
        needed += problem.gm / radius**2 - (speed * swept) ** 2 / radius
        sines = np.minimum(np.maximum(needed / pushes, -_STEEPEST), _STEEPEST)
        gained = _INTEGRAL @ (pushes * np.sqrt(1 - sines * sines)) * seconds
        swept, dv = gained / gained[-1], dv * (speed / gained[-1]) ** 0.7
    angles = _INTEGRAL @ swept * (speed * seconds / radius)
    return seconds * _SHARES, np.arcsin(sines), angles, gate_kg


def _approach(problem: Problem, gate_kg: float, seconds: float) -> tuple[float, float]:
    """The time to clear the funnel or to turn, and the pitch that climbs the funnel's side."""
    push, weight = problem.thrust / gate_kg, problem.gm / problem.ground_km**2
    turning_s, climbing_s, pitch = 1 / problem.turn_rate * problem.is_upright, 0.0, 0.0
    if funnel := problem.funnel:
        slope = math.atan(funnel.slope)
        pitch = slope + math.asin(min(weight / push, 0.98) * math.cos(slope))
        rising = max(push * math.sin(pitch) - weight, 0.02 * weight)
        climbing_s = math.sqrt(2 * funnel.floor_km / rising)
    return min(max(turning_s, climbing_s, 0.02 * seconds), 0.6 * seconds), pitch


def guessed(problem: Problem) -> Steering:
    """At full throttle."""
    times, pitches, angles, gate_kg = _pitch_history(problem)
    has_approach = bool(problem.funnel or problem.is_upright)
    inner_s, steep = _approach(problem, gate_kg, times[-1]) if has_approach else (0.0, 0.0)
    inner = _INNER * has_approach
    outer = _THROTTLED if problem.least_throttle < 1 else _OUTER
    inner_shares = (0.15, 0.3, 0.55)[: len(inner)]
    outer_s = (times[-1] - inner_s) / sum(outer)
    seconds = np.array([*(inner_s * s for s in inner_shares), *(outer_s * n for n in outer)])
    counts = (*inner, *outer)
    steering = Steering(seconds, np.ones(len(counts)), counts, np.empty(0), gate_kg, len(inner))
    marks = steering.times(1)
    pitch = np.interp(marks, times, pitches)
    pitch = np.where(marks <= inner_s, np.maximum(pitch, steep), pitch) if has_approach else pitch
    if problem.is_upright:
        pitch = np.maximum(pitch, math.pi / 2 - problem.turn_rate * marks)
    tilt = (pitch - np.interp(marks, times, angles))[:, None]
    ahead = unit(cross([0, 0, 1.0], problem.up))
    return steering._replace(directions=np.sin(tilt) * problem.up + np.cos(tilt) * ahead)
