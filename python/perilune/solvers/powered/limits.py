"""What must hold of a powered flight, each as values and their partials."""

import math

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.solvers.powered.problem import POSITION, VELOCITY, Joining, Problem

_APEX_KM = 1e-6  # Rounds the cone's tip.


def junction_misses(problem: Problem, end: Floats) -> tuple[Floats, Floats]:
    """In cylindrical coordinates: the two or three of place, then the three of velocity. The
    partials are by the state."""
    x, y, z, vx, vy, vz = end.tolist()
    radius = math.hypot(x, y)
    cosine, sine = x / radius, y / radius
    climb, speed = cosine * vx + sine * vy, cosine * vy - sine * vx
    wanted_radius, _, _, wanted_climb, wanted_speed, _ = problem.junction.tolist()
    radius_by_angle = climb_by_angle = speed_by_angle = 0.0
    if problem.joining is Joining.ON_ITS_CONIC:
        momentum = wanted_radius * wanted_speed
        # A conic's hodograph is a circle.
        mean = problem.gm / momentum
        wanted_climb, excess = (
            wanted_climb * cosine + (wanted_speed - mean) * sine,
            (wanted_speed - mean) * cosine - wanted_climb * sine,
        )
        wanted_speed, climb_by_angle, speed_by_angle = mean + excess, excess, -wanted_climb
        wanted_radius = momentum / wanted_speed
        radius_by_angle = wanted_radius * wanted_climb / wanted_speed
    arc = problem.junction[0]
    misses = arc * math.atan2(y, x), radius - wanted_radius, z
    misses += climb - wanted_climb, speed - wanted_speed, vz  # type: ignore[assignment]
    by_angle = np.array(
        [arc, -radius_by_angle, 0, speed - climb_by_angle, -climb - speed_by_angle, 0]
    )
    partials = np.array(
        [
            [0, 0, 0, 0, 0, 0],
            [cosine, sine, 0, 0, 0, 0],
            [0, 0, 1, 0, 0, 0],
            [0, 0, 0, cosine, sine, 0],
            [0, 0, 0, -sine, cosine, 0],
            [0, 0, 0, 0, 0, 1],
        ]
    )
    partials[:, 0] -= by_angle * (sine / radius)
    partials[:, 1] += by_angle * (cosine / radius)
    first = problem.joining is not Joining.THERE
    return np.array(misses[first:]), partials[first:]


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
