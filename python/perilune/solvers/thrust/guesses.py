"""Crude paths between the two ends. None needs to be near a solution, or to obey the dynamics."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Floats
from perilune.solvers.dynamics import CR3BP
from perilune.solvers.thrust.charts import Cartesian, Equinoctial, equinoctial
from perilune.solvers.thrust.direct import Draft
from perilune.solvers.thrust.problem import (
    DURATION,
    END_PHASE,
    FREEDOMS,
    START_PHASE,
    Loop,
    Problem,
)

MOST_REVOLUTIONS = 60
_SEGMENTS_A_TURN, _FEWEST_SEGMENTS = 32, 32
_SEGMENTS_A_TIME_UNIT = 16
_PHASES = 12
_NO_SWEEP = 1e-9


class Shape(NamedTuple):
    revolutions: int
    dv: float  # A rough figure, by Edelbaum's rule.


class Spirals:
    """About one body: elements that change evenly with the longitude, and a bulge in the size of
    the orbit that makes the time right."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        ends = np.array(problem.ends(np.zeros(FREEDOMS)))
        pole = unit(unit(cross(ends[:, :3], ends[:, 3:])).sum(axis=0))
        first = unit(ends[0, :3] - (ends[0, :3] @ pole) * pole)
        self.axes = np.array([first, cross(pole, first), pole])
        self.first, self.last = equinoctial(ends, self.axes)

    @cached_property
    def exist(self) -> bool:
        """Not for a fall along the radius, or between orbits that turn opposite ways."""
        ends = np.array([self.first, self.last])
        return bool(np.isfinite(ends).all() and abs(ends[:, 3:5]).max() < 1.5)

    def sweep(self, revolutions: int) -> float:
        return float((self.last[-1] - self.first[-1]) % math.tau + math.tau * revolutions)

    @property
    def fewest_revolutions(self) -> int:
        """Between ends at one longitude, a spiral of no revolutions has no length."""
        return int(self.sweep(0) < _NO_SWEEP)

    def _path(self, revolutions: int) -> tuple[Floats, Floats]:
        """The elements with the longitudes, and the times."""
        sweep = self.sweep(revolutions)
        count = max(_FEWEST_SEGMENTS, math.ceil(_SEGMENTS_A_TURN * sweep / math.tau))
        shares = np.linspace(0, 1, count + 1)
        elements = self.first + shares[:, None] * (self.last - self.first)
        longitudes = elements[:, -1] = self.first[-1] + shares * sweep
        nearness = 1 + elements[:, 1] * np.cos(longitudes) + elements[:, 2] * np.sin(longitudes)
        elements[:, 1:3] *= np.minimum(0.9 / np.maximum(1 - nearness, 1e-9), 1)[:, None]
        pace = np.exp(1.5 * elements[:, 0]) / np.maximum(nearness, 0.1) ** 2 * sweep / count
        hump, size = 4 * shares * (1 - shares), 0.0
        for _ in range(6):
            spans = pace * np.exp(1.5 * size * hump)
            whole = spans.sum() - (spans[0] + spans[-1]) / 2
            if self.problem.least_time and whole <= self.problem.duration:
                break
            size -= math.log(whole / self.problem.duration) * whole / (1.5 * spans @ hump)
            size = min(max(size, -4.0), 4.0)
        elements[:, 0] += size * hump
        return elements, np.append(0, np.cumsum(spans[1:] + spans[:-1]) / 2)

    def shape(self, revolutions: int) -> Shape:
        elements, _ = self._path(revolutions)
        speeds = np.exp(-elements[:, 0] / 2)
        turns = np.linalg.norm((self.last - self.first)[1:5] * [0.65, 0.65, 1.5, 1.5])
        dv = math.hypot(abs(np.diff(speeds)).sum(), turns * speeds.mean())
        return Shape(revolutions, dv)

    def usual_revolutions(self) -> float:
        """In the time allowed, or for the least time in as long as the thrust needs."""
        squares = np.array([end[1] ** 2 + end[2] ** 2 for end in (self.first, self.last)])
        axes = np.exp([self.first[0], self.last[0]]) / np.maximum(1 - squares, 0.05)
        duration = self.problem.duration
        if self.problem.least_time:
            turns = np.linalg.norm((self.last - self.first)[1:5] * [0.65, 0.65, 1.5, 1.5])
            dv = math.hypot(np.ptp(axes**-0.5), turns * axes.mean() ** -0.5)
            duration = min(duration, dv / self.problem.acceleration)
        return float((duration * axes.prod() ** -0.75 - self.sweep(0)) / math.tau)

    def draft(self, revolutions: int) -> Draft:
        nodes, times = self._path(revolutions)
        chart, freedoms = Equinoctial(self.axes, nodes[:, -1].copy()), np.zeros(FREEDOMS)
        nodes[:, -1] = times / times[-1] * chart.clock
        longest = self.problem.duration
        freedoms[DURATION] = min(times[-1], longest) if self.problem.least_time else longest
        return Draft.guessed(self.problem, chart, nodes, freedoms)


def _cylindrical(states: Floats) -> Floats:
    x, y, z, vx, vy, vz = states.T
    radius = np.hypot(x, y)
    angle = np.unwrap(np.arctan2(y, x))
    return np.array(
        [radius, angle, z, (x * vx + y * vy) / radius, (x * vy - y * vx) / radius, vz]
    ).T


def _cartesian(cylindrical: Floats) -> Floats:
    radius, angle, z, outward, ahead, vz = cylindrical.T
    c, s = np.cos(angle), np.sin(angle)
    return np.array(
        [radius * c, radius * s, z, outward * c - ahead * s, outward * s + ahead * c, vz]
    ).T


def _coasts(problem: Problem, freedoms: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Forward from the start, and backward from the end. One that fails stands still."""

    def coast(end: Floats | Loop, phase: float, times: Floats) -> Floats:
        if isinstance(end, Loop):
            return end.states(phase + times - times[0])
        path = [end]
        for t0, t1 in zip(times[:-1, None], times[1:, None], strict=True):
            reached = problem.coast(path[-1][None], t0, t1)[0]
            path.append(reached if np.isfinite(reached).all() else path[-1])
        return np.array(path)

    return (
        coast(problem.start, freedoms[START_PHASE], times),
        coast(problem.end, freedoms[END_PHASE], times[::-1])[::-1],
    )


def _phases(problem: Problem, duration: float, rng: np.random.Generator, tries: int) -> Floats:
    """Spread over each orbit, as a Latin square."""
    freedoms = np.zeros((tries if {START_PHASE, END_PHASE} & {*problem.free} else 1, FREEDOMS))
    freedoms[:, DURATION] = duration
    for end, which in ((problem.start, START_PHASE), (problem.end, END_PHASE)):
        if isinstance(end, Loop):
            freedoms[:, which] = end.period * (rng.permutation(tries) + rng.random(tries)) / tries
    return freedoms


def _shares(paths: tuple[Floats, Floats], pivot: Floats, fine: Floats, duration: float) -> Floats:
    """Closer where either coast is quick for its distance."""
    rate = np.max([norm(path[:, 3:]) / norm(path - pivot) for path in paths], axis=0)
    density = _SEGMENTS_A_TIME_UNIT * duration * np.sqrt(np.clip(rate / 3, 1, 3))
    count = np.append(0, np.cumsum(np.diff(fine) * (density[1:] + density[:-1]) / 2))
    segments = int(np.clip(count[-1], _FEWEST_SEGMENTS, 600))
    return np.asarray(np.interp(np.linspace(0, count[-1], segments + 1), count, fine))


def blends(problem: Problem) -> Iterator[Draft]:
    """From the coast of the start over to that of the end, early or late, slowly or at once, and
    the nearest way round the smaller body or another."""
    pivot, rng = np.zeros(6), np.random.default_rng(0)
    if isinstance(problem.dynamics, CR3BP):
        pivot[0] = 1 - problem.dynamics.mu
    lengths = (1.0, 0.5, 0.25) if problem.least_time else (1.0,)
    handovers = [(0.5, 1.0), (0.5, 0.3), (0.25, 0.4), (0.75, 0.4)]
    fine = np.linspace(0, 1, 200)
    for duration in problem.duration * np.array(lengths):
        starts = _phases(problem, duration, rng, _PHASES // len(lengths))
        for freedoms in starts:
            shares = _shares(_coasts(problem, freedoms, duration * fine), pivot, fine, duration)
            paths = _coasts(problem, freedoms, duration * shares)
            leaving, arriving = (_cylindrical(path - pivot) for path in paths)
            ways = list(product(handovers, (0, 1, -1)))
            for (middle, width), detour in ways if len(starts) == 1 else ways[::3][:2]:
                ramp = np.clip((shares - middle) / width + 0.5, 0, 1)
                blend = (ramp * ramp * (3 - 2 * ramp))[:, None]
                apart = np.average((arriving - leaving)[:, 1], weights=ramp * (1 - ramp))
                turns = np.array([0, math.tau * (detour - round(apart / math.tau)), 0, 0, 0, 0])
                nodes = _cartesian((1 - blend) * leaving + blend * (arriving + turns)) + pivot
                yield Draft.guessed(problem, Cartesian(shares), nodes, freedoms)
