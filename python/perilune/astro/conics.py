"""Conversions between classical elements and states, on arrays. Angles are in radians."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perilune.astro.bodies import BODIES
from perilune.astro.orientation import cross, norm, orbital_axes, unit
from perilune.checks import Floats

# Below this an eccentricity, or the sine of an inclination, is taken for zero.
DEGENERATE = 1e-11
# The eccentricity that stands for a parabola's, so that the semi-major axis still gives the size.
PARABOLA = math.nextafter(1, 2)


def p_over_radius(e: ArrayLike, anomaly: ArrayLike) -> Floats:
    """1 + e cos(anomaly), in a form that keeps its digits far out on a near-parabola."""
    return np.asarray(np.subtract(1, e) + np.multiply(e, 2 * np.cos(np.divide(anomaly, 2)) ** 2))


def state_of_elements(
    a: ArrayLike,
    e: ArrayLike,
    inclination: ArrayLike,
    node: ArrayLike,
    periapsis: ArrayLike,
    anomaly: ArrayLike,
    mu: float,
) -> Floats:
    a, e, inclination, node, periapsis, anomaly = np.broadcast_arrays(
        a, e, inclination, node, periapsis, anomaly
    )
    p = a * (1 - e) * (1 + e)
    ascending = np.stack([np.cos(node), np.sin(node), np.zeros_like(p)], axis=-1)
    tilt = np.cos(inclination)
    summit = np.stack([-np.sin(node) * tilt, np.cos(node) * tilt, np.sin(inclination)], axis=-1)
    cosine, sine = np.cos(periapsis + anomaly)[..., None], np.sin(periapsis + anomaly)[..., None]
    radial, transverse = cosine * ascending + sine * summit, cosine * summit - sine * ascending
    ratio, speed = p_over_radius(e, anomaly)[..., None], np.sqrt(mu / p)[..., None]
    velocity = speed * ((e * np.sin(anomaly))[..., None] * radial + ratio * transverse)
    return np.concatenate([p[..., None] / ratio * radial, velocity], axis=-1)


def elements_of_state(
    states: Floats, mu: float
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """The inverse of `state_of_elements`. An equatorial orbit has its node on the x axis, and a
    circular one has its periapsis at the node."""
    r, v = states[..., :3], states[..., 3:]
    radius, momentum = norm(r), cross(r, v)
    h, pole = norm(momentum), unit(momentum)
    e_cosine, e_sine = h * h / (mu * radius) - 1, h * np.vecdot(r, v) / (mu * radius)
    e = np.hypot(e_cosine, e_sine)
    tilt = np.hypot(pole[..., 0], pole[..., 1])
    node = np.where(tilt > DEGENERATE, np.arctan2(pole[..., 0], -pole[..., 1]), 0.0)
    ascending = np.stack([np.cos(node), np.sin(node), np.zeros_like(node)], axis=-1)
    latitude = np.arctan2(np.vecdot(r, cross(pole, ascending)), np.vecdot(r, ascending))
    anomaly = np.where(e > DEGENERATE, np.arctan2(e_sine, e_cosine), latitude)
    with np.errstate(divide="ignore"):
        a = 1 / (2 / radius - np.vecdot(v, v) / mu)
    return a, e, np.arctan2(tilt, pole[..., 2]), node, latitude - anomaly, anomaly


def near_parabolic_elements(state: Floats, mu: float) -> tuple[float, ...]:
    """As `elements_of_state`, for one state whose e is near 1.

    There the rounding of e spoils p = a (1 - e^2), so a and p cannot both be kept. A fast flyer
    needs p, and one that moves nearly along its radius needs a. Whichever fits better is taken.
    """
    a, e, inclination, node, periapsis, anomaly = map(float, elements_of_state(state, mu))
    r, v = state[:3], state[3:]
    radius, speed = float(norm(r)), float(norm(v))
    bound = 0 < a < math.inf
    e = min(e, math.nextafter(1, 0)) if bound else max(e, PARABOLA)
    shape = (1 - e) * (1 + e)

    def with_axis(axis: float) -> tuple[float, ...]:
        p = axis * shape
        turned = math.atan2(math.sqrt(p / mu) * float(r @ v) / radius, p / radius - 1)
        return axis, e, inclination, node, periapsis + anomaly - turned, turned

    def miss(elements: tuple[float, ...]) -> float:
        axis, _, _, _, argument, turned = elements
        with np.errstate(all="ignore"):
            gap = state_of_elements(axis, e, inclination, node, argument, turned, mu) - state
        return float(np.nan_to_num(norm(gap[:3]) / radius + norm(gap[3:]) / speed, nan=np.inf))

    axes = [float(norm(cross(r, v))) ** 2 / mu / shape, *[a] * math.isfinite(a)]
    return min(map(with_axis, axes), key=miss)


def period_of_state(state: Floats, mu: float) -> float:
    """The period of the conic through one state, which is infinite if it is not bound."""
    a = float(elements_of_state(state, mu)[0])
    return math.tau * math.sqrt(a**3 / mu) if a > 0 else math.inf


def mean_anomaly(true: ArrayLike, e: ArrayLike) -> Floats:
    """On an ellipse; from -pi to pi."""
    eccentric = np.arctan2(np.sqrt(1 - np.square(e)) * np.sin(true), e + np.cos(true))
    return np.asarray(eccentric - e * np.sin(eccentric))


def true_anomaly(mean: Floats | float, e: Floats | float) -> Floats:
    """On an ellipse; from -pi to pi."""
    mean = np.remainder(np.add(mean, np.pi), 2 * np.pi) - np.pi
    eccentric = mean + 0.85 * np.sign(mean) * e  # Danby's start
    # A fixed count keeps each entry independent of the others.
    for _ in range(6 if np.max(e) < 0.3 else 16):
        eccentric = eccentric - (eccentric - e * np.sin(eccentric) - mean) / (
            1 - e * np.cos(eccentric)
        )
    return np.asarray(
        np.arctan2(np.sqrt(1 - np.square(e)) * np.sin(eccentric), np.cos(eccentric) - e)
    )


def hyperbolic_time(vinf: Floats, periapsis: float, radius: float, mu: float) -> Floats:
    """The time from periapsis out to `radius`."""
    a = mu / vinf**2
    e = 1 + periapsis / a
    anomaly = np.arccosh((1 + radius / a) / e)
    return np.asarray(a / vinf * (e * np.sinh(anomaly) - anomaly))


def asymptote(states: Floats, mu: float, outgoing: bool) -> Floats:
    """The direction of motion at infinity. It is NaN for a bound state."""
    r, v = states[..., :3], states[..., 3:]
    momentum = cross(r, v)
    eccentricity = cross(v, momentum) / mu - unit(r)
    with np.errstate(invalid="ignore"):
        excess = np.sqrt(np.vecdot(v, v) - 2 * mu / norm(r))[..., None]
    sideways = excess / mu * cross(momentum, eccentricity)
    return unit(sideways - eccentricity if outgoing else sideways + eccentricity)


def kicked(states: Floats, burns: Floats) -> Floats:
    """After impulses."""
    return np.asarray(states + np.concatenate([np.zeros_like(burns), burns], axis=-1))


def c3_of(states: Floats, body: str) -> Floats:
    return np.asarray(norm(states[..., 3:]) ** 2 - 2 * BODIES[body].gm / norm(states))


def escape_velocity(positions: Floats, vinf: Floats, gm: float, way: int = 1) -> Floats:
    """On the hyperbola through each position that leaves with `vinf` (Battin, section 6.8). With a
    `way` of -1 it goes the long way round."""
    speed, outward, aim = norm(vinf)[..., None], unit(positions), unit(vinf)
    closeness = norm(positions) * np.maximum(1 + np.vecdot(outward, aim), 1e-12)
    mean = way * np.sqrt(gm / closeness[..., None] + speed**2 / 4)
    return np.asarray((mean + speed / 2) * aim + (mean - speed / 2) * outward)


def _since_periapsis_s(p: Floats, e: Floats, anomaly: Floats, gm: float) -> Floats:
    half, shape = np.tan(anomaly / 2), np.sqrt(abs((1 - e) / (1 + e)))
    eccentric, hyperbolic = 2 * np.arctan(shape * half), 2 * np.arctanh(shape * half)
    mean = np.where(e < 1, eccentric - e * np.sin(eccentric), e * np.sinh(hyperbolic) - hyperbolic)
    return np.asarray(mean * np.sqrt(abs(p / (1 - e * e)) ** 3 / gm))


class Aimed(NamedTuple):
    velocities: Floats  # At the start.
    seconds: Floats  # NaN where there is no such conic.
    ends: Floats


def aimed_at(states: Floats, radius: ArrayLike, path_angle: ArrayLike, gm: float) -> Aimed:
    """The conics that keep the plane and the radial speed of these states, and later come to
    `radius` at `path_angle`. With an angle of zero that is an apsis."""
    distance, (outward, ahead, _) = norm(states), np.moveaxis(orbital_axes(states), -2, 0)
    climb, radius = np.vecdot(states[..., 3:], outward), np.asarray(radius)
    with np.errstate(all="ignore"):
        gained = climb**2 + 2 * gm * (1 / radius - 1 / distance)
        h = np.sqrt(gained / ((radius * np.cos(path_angle)) ** -2 - distance**-2))
        p, last_climb = h * h / gm, h / radius * np.tan(path_angle)
        e = np.hypot(p / distance - 1, h * climb / gm)
        first = np.arctan2(h * climb / gm, p / distance - 1)
        last = np.arctan2(h * last_climb / gm, p / radius - 1)
        seconds = _since_periapsis_s(p, e, last, gm) - _since_periapsis_s(p, e, first, gm)
        seconds = np.where(
            seconds > 0, seconds, seconds + math.tau * (p / (1 - e * e)) ** 1.5 / gm**0.5
        )
    cosine, sine = np.cos(last - first)[..., None], np.sin(last - first)[..., None]
    there, onward = cosine * outward + sine * ahead, cosine * ahead - sine * outward
    arriving = last_climb[..., None] * there + (h / radius)[..., None] * onward
    return Aimed(
        climb[..., None] * outward + (h / distance)[..., None] * ahead,
        seconds,
        np.concatenate([radius[..., None] * there, arriving], axis=-1),
    )


def reversed_in_time(states: Floats) -> Floats:
    return np.asarray(states * np.repeat([1.0, -1.0], 3))
