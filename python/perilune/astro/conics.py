"""Conversions between classical elements and states, on arrays. Angles are in radians."""

import math

import numpy as np
from numpy.typing import ArrayLike

from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Floats

# Below this an eccentricity, or the sine of an inclination, is taken for zero.
DEGENERATE = 1e-11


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
    p = a * (1 - e * e)
    ascending = np.stack([np.cos(node), np.sin(node), np.zeros_like(p)], axis=-1)
    tilt = np.cos(inclination)
    summit = np.stack([-np.sin(node) * tilt, np.cos(node) * tilt, np.sin(inclination)], axis=-1)
    cosine, sine = np.cos(periapsis + anomaly)[..., None], np.sin(periapsis + anomaly)[..., None]
    radial, transverse = cosine * ascending + sine * summit, cosine * summit - sine * ascending
    ratio, speed = (1 + e * np.cos(anomaly))[..., None], np.sqrt(mu / p)[..., None]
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


def period_of_state(state: Floats, mu: float) -> float:
    """The period of the ellipse through one state."""
    return math.tau * math.sqrt(float(elements_of_state(state, mu)[0]) ** 3 / mu)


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
