"""The tubes of paths that leave an unstable orbit, or come to it."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perilune import checks
from perilune.checks import Floats
from perilune.errors import InputError, PeriluneWarning
from perilune.solvers.events import Surface, listed
from perilune.solvers.integration import integrate
from perilune.solvers.propagate import Propagation, propagate
from perilune.threebody.correction import TIGHT
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import System

_SENSES = {"unstable": 1, "stable": -1}
_SIDES = ("toward", "away")


class Tubes(NamedTuple):
    """A batch of arcs, with the kind and the side of each."""

    arcs: Propagation
    kind: NDArray[np.str_]
    side: NDArray[np.str_]


def _surfaces(system: System) -> list[Surface]:
    radii = np.divide(system.radii_km, system.length_km)
    return [
        Surface(body, r) for body, r in zip(("primary", "secondary"), radii, strict=True) if r > 0
    ]


def _carried(orbit: Orbit, vector: Floats, sense: int, count: int) -> tuple[Floats, Floats]:
    """States round the orbit, and an eigenvector at each, with a position of unit length. It is
    carried the way that it grows, so that errors die away."""
    phases = sense * orbit.period * np.arange(count) / count
    starts = np.tile(orbit.state, (count, 1))
    along = integrate(orbit.system.dynamics, starts, 0.0, phases, "taylor", TIGHT, stm=True)
    push = np.asarray(along.stms) @ vector
    return along.states, push / np.linalg.norm(push[:, :3], axis=1, keepdims=True)


def _points_toward(orbit: Orbit, vector: Floats, sense: int) -> bool:
    """Along x, and over the whole orbit, so that it does not depend on where the orbit starts."""
    states, push = _carried(orbit, vector, sense, 32)
    return bool(push[:, 0].mean() * (1 - orbit.system.mu - states[:, 0].mean()) > 0)


def follow(
    orbit: Orbit,
    duration: float,
    count: int,
    offset: float,
    samples: int,
    kind: str,
    side: str,
    events: object,
) -> Tubes:
    count = checks.whole("count", count, 1)
    duration = checks.positive("duration (normalised)", duration)
    offset = checks.positive("offset (normalised)", offset)
    kind = checks.choice("kind", kind, (*_SENSES, "both"), suggest=False)
    side = checks.choice("side", side, (*_SIDES, "both"))
    values, vectors = np.linalg.eig(orbit.monodromy)
    order = np.argsort(abs(values))[[-1, 0]]
    if orbit.stability_index < 1.0001 or abs(values[order].imag).max() > 0:
        raise InputError(
            f"this orbit, of stability index {orbit.stability_index:.6f}, has no real unstable "
            "eigenvalue, so no manifolds to follow"
        )
    if side != "both" and values[order[0]].real < 0:
        warnings.warn(
            "this orbit's eigenvalue is negative, so its two sides change places each revolution: "
            f"side={side!r} is only how the arcs start",
            PeriluneWarning,
            stacklevel=3,
        )
    starts, kinds, sides = [], [], []
    for (name, sense), vector in zip(_SENSES.items(), vectors.T[order].real, strict=True):
        if kind not in (name, "both"):
            continue
        states, push = _carried(orbit, vector, sense, count)
        labels = _SIDES if _points_toward(orbit, vector, sense) else _SIDES[::-1]
        for sign, label in zip((1, -1), labels, strict=True):
            if side in (label, "both"):
                starts.append(states + sign * offset * push)
                kinds += [name] * count
                sides += [label] * count
    arcs = propagate(
        orbit.system.dynamics,
        np.vstack(starts),
        (0.0, [math.copysign(duration, _SENSES[name]) for name in kinds]),
        samples=samples,
        events=(*listed(events), *_surfaces(orbit.system)),
    )
    return Tubes(arcs, np.array(kinds), np.array(sides))
