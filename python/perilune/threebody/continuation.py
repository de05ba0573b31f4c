"""Pseudo-arclength continuation, and the curve of orbits that it leaves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.threebody.correction import Arcs, Symmetry, correct
from perilune.threebody.system import System, distances

Measure = Callable[[Arcs], Floats]

_MOST_NODES = 600
_MOST_SETBACKS = 40  # Halved steps. They pile up where rounding has taken over, near a collision.
_MOST_TURN = 0.1  # Radians between the tangents of neighbouring nodes.


@dataclass(frozen=True)
class Curve:
    """A family, as a function of a place `s` that counts its nodes from the small end."""

    system: System
    symmetry: Symmetry
    nodes: Arcs
    tangents: Floats

    @property
    def last(self) -> int:
        return len(self.nodes.time) - 1

    @cached_property
    def _free(self) -> Floats:
        return self.nodes.start[:, self.symmetry.free]

    def at(self, s: ArrayLike) -> Arcs:
        """The orbits at these places, corrected from a cubic through the nodes."""
        places = np.atleast_1d(s)
        i = np.minimum(places.astype(int), self.last - 1)
        f = (places - i)[:, None]
        chord = self._free[i + 1] - self._free[i]
        span = np.linalg.norm(chord, axis=1, keepdims=True)
        bulge = (1 - f) * (span * self.tangents[i] - chord) - f * (
            span * self.tangents[i + 1] - chord
        )
        guess = np.zeros((len(places), 6))
        guess[:, self.symmetry.free] = self._free[i] + f * chord + f * (1 - f) * bulge
        time = np.interp(places, np.arange(self.last + 1), self.nodes.time)
        arcs, done = correct(self.system, self.symmetry, guess, time, chord / span, iterations=14)
        if not done.all():
            raise ConvergenceError(
                f"the member near x0 = {guess[~done][0, 0]:.6f} did not close: "
                f"it misses its symmetry by {abs(arcs.miss[~done][0]).max():.1e}"
            )
        return arcs

    def profile(self, measure: Measure, near: float | None = None) -> tuple[Floats, Floats]:
        """Places and values between which `measure` is monotonic: the nodes, and its folds.

        With `near`, folds that cannot reach that value are not refined.
        """
        values = measure(self.nodes)
        partials = np.diff(values)
        folds = []
        for i in np.flatnonzero(partials[:-1] * partials[1:] < 0):
            reach = abs(partials[i : i + 2]).max()
            if reach < 1e-10 or (near is not None and abs(values[i + 1] - near) > 2 * reach):
                continue
            sign = -np.sign(partials[i])
            fold = scipy.optimize.minimize_scalar(
                lambda d, sign=sign, i=i: sign * measure(self.at(i + 1 + d))[0],
                bounds=(-1, 1),
                options={"xatol": 1e-7},
            )
            folds.append((i + 1 + fold.x, sign * fold.fun))
        places, values = np.array(sorted([*enumerate(values), *folds])).T
        return places, values

    def root(self, measure: Measure, value: float, low: float, high: float) -> float:
        def excess(s: float) -> float:
            return float(measure(self.at(s))[0] - value)

        ends = excess(low), excess(high)
        if ends[0] * ends[1] >= 0:  # The root is at an end, but for rounding.
            return low if abs(ends[0]) < abs(ends[1]) else high
        return float(scipy.optimize.brentq(excess, low, high, xtol=1e-13))

    def roots(self, measure: Measure, value: float) -> list[float]:
        """Every place where `measure` has `value`, from the small end."""
        places, values = self.profile(measure, value)
        signs = np.sign(values - value) * (abs(values - value) > 2e-14 * abs(value))
        found = [
            self.root(measure, value, *places[i : i + 2])
            for i in np.flatnonzero(signs[:-1] * signs[1:] < 0)
        ]
        return sorted([*found, *places[signs == 0]])


def _tangent(arcs: Arcs, before: Floats) -> Floats:
    matrix = np.vstack([arcs.jacobian[0], before])
    direction = np.linalg.solve(matrix, np.eye(len(before))[-1])
    return np.asarray(direction / np.linalg.norm(direction))


def _has_ended(system: System, arcs: Arcs, first: Arcs) -> bool:
    """At a collision, far from both bodies, or where a spatial family comes back to the plane."""
    one, two = distances(np.vstack([arcs.start, arcs.end]), system.mu)
    collides = one.min() < 3e-3 or two.min() < max(2e-4 * system.hill_radius, 3e-6)
    return bool(
        collides or one.max() > 6 or arcs.time[0] > 8 or arcs.start[0, 2] * first.start[0, 2] < 0
    )


def trace(
    system: System, symmetry: Symmetry, guess: Floats, time: float, direction: Floats, step: float
) -> Curve:
    """Follows the family through `guess` to its end, setting out along `direction`."""
    arcs, done = correct(system, symmetry, guess[None], np.array([time]), direction, iterations=20)
    if not done[0]:
        raise ConvergenceError(
            "the family's first orbit did not close: it misses its symmetry by "
            f"{abs(arcs.miss).max():.1e}"
        )
    nodes, tangents, free = [arcs], [_tangent(arcs, direction)], list(symmetry.free)
    smallest, bend = min(step / 10, 1e-7), np.zeros(len(free))
    setbacks = 0
    while step > smallest and len(nodes) < _MOST_NODES and setbacks < _MOST_SETBACKS:
        here, tangent = nodes[-1], tangents[-1]
        ahead = here.start.copy()
        ahead[:, free] += step * tangent + step**2 / 2 * bend
        arcs, done = correct(system, symmetry, ahead, here.time, tangent)
        strain = np.inf
        if done[0]:
            onward = _tangent(arcs, tangent)
            before, after = (
                np.array(distances(np.vstack([a.start, a.end]), system.mu)) for a in (here, arcs)
            )
            # A step that changes the orbit much may have jumped to another family.
            strain = max(
                np.linalg.norm(onward - tangent) / _MOST_TURN,
                np.linalg.norm(arcs.start - ahead) / (_MOST_TURN * step),
                abs(np.log(arcs.time[0] / here.time[0])) / 0.04,
                abs(np.log(after / before)).max() / 0.12,
            )
        if strain > 1.5:
            setbacks += 1
            step /= 2
            continue
        if _has_ended(system, arcs, nodes[0]):
            if step < 1e-3 * system.hill_radius or arcs.start[0, 2] * here.start[0, 2] >= 0:
                break
            step /= 2  # Creep up to the plane.
            continue
        bend = (onward - tangent) / step
        nodes.append(arcs)
        tangents.append(onward)
        step = min(step / max(strain, 0.5), 0.1 * max(1, abs(arcs.start[0, 4])))
    if len(nodes) < 3:
        raise ConvergenceError(
            f"the family cannot be followed from its first orbit at mu = {system.mu:g}"
        )
    return Curve(
        system, symmetry, Arcs(*map(np.concatenate, zip(*nodes, strict=True))), np.array(tangents)
    )
