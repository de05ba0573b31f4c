"""Coordinates for the nodes of a path, in which a large change of the path is nearly linear."""

from dataclasses import dataclass

import numpy as np

from perilune.astro.orientation import cross, norm
from perilune.checks import Floats


class Chart:
    """Six coordinates for each node, from the start to the end."""

    def states(self, nodes: Floats, duration: Floats) -> tuple[Floats, Floats]:
        """And their times."""
        raise NotImplementedError

    def defects(self, reached: Floats, wanted: Floats) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Cartesian(Chart):
    """States, at fixed shares of the flight."""

    shares: Floats

    def states(self, nodes: Floats, duration: Floats) -> tuple[Floats, Floats]:
        return nodes.copy(), duration[..., None] * self.shares

    def defects(self, reached: Floats, wanted: Floats) -> Floats:
        return reached - wanted


def _plane(h: Floats, k: Floats) -> tuple[Floats, Floats]:
    scale = 1 / (1 + h * h + k * k)
    difference, product = (h * h - k * k) * scale, 2 * h * k * scale
    return (
        np.stack([scale + difference, product, -2 * k * scale], axis=-1),
        np.stack([product, scale - difference, 2 * h * scale], axis=-1),
    )


def equinoctial(states: Floats, axes: Floats) -> Floats:
    """log p, f, g, 2h, 2k and the true longitude (Walker et al. 1985), for a GM of 1."""
    r, v = states[..., :3] @ axes.T, states[..., 3:] @ axes.T
    momentum = cross(r, v)
    size = norm(momentum)
    h, k = (
        -momentum[..., 1] / (size + momentum[..., 2]),
        momentum[..., 0] / (size + momentum[..., 2]),
    )
    first, second = _plane(h, k)
    eccentricity = cross(v, momentum) - r / norm(r)[..., None]
    f, g = np.vecdot(eccentricity, first), np.vecdot(eccentricity, second)
    longitude = np.arctan2(np.vecdot(r, second), np.vecdot(r, first))
    return np.stack([2 * np.log(size), f, g, 2 * h, 2 * k, longitude], axis=-1)


@dataclass(frozen=True, eq=False)
class Equinoctial(Chart):
    """The first five of those elements and a share of the flight time, at fixed longitudes. A coast
    changes only the time, however many revolutions it lasts."""

    axes: Floats
    longitudes: Floats

    @property
    def clock(self) -> float:
        """The last coordinate at the end. It is of the size of the others' changes."""
        return 6.0

    def states(self, nodes: Floats, duration: Floats) -> tuple[Floats, Floats]:
        log_p, f, g, h, k, tick = np.moveaxis(nodes, -1, 0)
        first, second = _plane(h / 2, k / 2)
        cosine, sine = np.cos(self.longitudes), np.sin(self.longitudes)
        radius, speed = np.exp(log_p) / (1 + f * cosine + g * sine), np.exp(-log_p / 2)
        radius[radius < 0] = np.nan  # Beyond a hyperbola's asymptote.
        r = (radius * cosine)[..., None] * first + (radius * sine)[..., None] * second
        v = (speed * (f + cosine))[..., None] * second - (speed * (g + sine))[..., None] * first
        states = np.concatenate([r @ self.axes, v @ self.axes], axis=-1)
        return states, duration[..., None] * tick / self.clock

    def defects(self, reached: Floats, wanted: Floats) -> Floats:
        ours, theirs = equinoctial(np.stack(np.broadcast_arrays(reached, wanted)), self.axes)
        defects: Floats = ours - theirs
        defects[..., -1] = (defects[..., -1] + np.pi) % (2 * np.pi) - np.pi
        return defects / 2  # An element changes by about twice the dv.
