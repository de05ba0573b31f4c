"""What must hold of a powered flight, each as values and their partials."""

import math

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.solvers.powered.problem import POSITION, VELOCITY, Problem

_APEX_KM = 1e-6  # Rounds the cone's tip.


def heights(problem: Problem, positions: Floats) -> tuple[Floats, Floats]:
    """Over the site's level, with their partials by the position."""
    radii = norm(positions)
    return radii - problem.ground_km, positions / radii[:, None]


def over_the_cone(problem: Problem, positions: Floats, times: Floats) -> tuple[Floats, ...]:
    """With the partials by the position, and by the time, in which the site moves."""
    assert problem.funnel
    up, slope, (height, by_position) = problem.up, problem.funnel.slope, heights(problem, positions)
    apart = positions - problem.site[POSITION] - times[:, None] * problem.site[VELOCITY]
    level = apart - (apart @ up)[:, None] * up
    ranges = np.hypot(norm(level), _APEX_KM)
    away = slope * level / ranges[:, None]
    return height - slope * ranges, by_position - away, away @ problem.site[VELOCITY]


def clearances(problem: Problem, positions: Floats, times: Floats) -> Floats:
    """Over the ground, or over the funnel."""
    height, _ = heights(problem, positions)
    if not problem.funnel:
        return height
    return np.maximum(height - problem.funnel.floor_km, over_the_cone(problem, positions, times)[0])


def lift(problem: Problem, direction: Floats, push: float) -> tuple[float, Floats, float]:
    """For a start from rest on the ground: by how much it accelerates above the horizon or the
    cone. With the partials by the unit direction and by the push."""
    up, slope = problem.up, problem.funnel.slope if problem.funnel else 0.0
    level = direction - (direction @ up) * up
    by_direction = up - slope * level / math.hypot(*level, 1e-9)
    by_push = float(by_direction @ direction)
    return push * by_push - problem.gm / problem.ground_km**2, push * by_direction, by_push


def turn_room(rate: float, directions: Floats, seconds: Floats) -> tuple[Floats, ...]:
    """A segment turns fastest at its middle, by 2 tan(angle / 2) over its seconds. This is the
    square of what is allowed less the square of that, with the partials by the cosine of the angle
    and by the seconds."""
    cosines = np.vecdot(directions[:-1], directions[1:])
    return (
        (rate * seconds) ** 2 - 4 * (1 - cosines) / (1 + cosines),
        8 / (1 + cosines) ** 2,
        2 * rate**2 * seconds,
    )
