"""A steering's numbers as the variables of a small, dense nonlinear program. The core solves one
that has only equalities, and SLSQP any other.

Each angle is scaled by the root of the dv that it steers. The Hessian is then near the identity,
with which both start, so that they converge almost as Newton's method would.
"""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import scipy

from perilune import _core
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.solvers.powered import limits
from perilune.solvers.powered.problem import (
    MASS,
    POSITION,
    STEPS,
    CoreModel,
    Layout,
    Problem,
    Steering,
    controls_of,
    followed,
)

_SHORTEST_S, _LONGEST_S, _WIDEST = 0.02, 3600.0, 2.0  # The last is the tangent of a change of aim.
_LEAST_DV_KM_S = 2e-3  # Stands for any less, in a scale.
_LIFT_KM_S2 = 2e-5  # To spare at the ground, since the true gravity is not quite a point's.
SCREENING_KM_S, _MET_KM_S = 1e-6, 3e-6
_ROUGH_S = 1500.0
_ITERATIONS = 150


class Allowances(NamedTuple):
    """For each point of a steering."""

    offsets: Floats  # Of the true state from that about a point mass.
    margins: Floats  # Of height, so that the path is clear between the points too.

    @classmethod
    def none(cls, steering: Steering) -> "Allowances":
        count = 1 + STEPS * sum(steering.counts)
        return cls(np.zeros((count, 6)), np.zeros(count))


class _Values(NamedTuple):
    cost: float
    gradient: Floats
    misses: Floats
    miss_partials: Floats
    rooms: Floats
    room_partials: Floats


class Program:
    """Its variables are the changes from a steering: of the mass at the gate, each arc's seconds
    and throttle, and two angles of each direction."""

    def __init__(
        self, problem: Problem, steering: Steering, allowances: Allowances, keeps_clear: bool
    ) -> None:
        self._problem, self._steering, self._allowances = problem, steering, allowances
        self._keeps_clear = keeps_clear
        self._layout = layout = Layout.of(sum(steering.counts))
        self._controls = controls_of(problem, steering)
        self._seconds = float(steering.seconds.sum())
        end = {"seconds": self._seconds / 2, "offset": allowances.offsets[-1].tolist()}
        self._model = CoreModel.of(problem)._replace(**end)
        push = problem.thrust / math.sqrt(steering.gate_kg * abs(steering.far_kg(problem)))
        arcs = np.repeat(np.eye(len(steering.counts)), steering.counts, axis=0)

        dv = push * steering.segment_seconds * np.maximum(steering.segment_throttles, 0.2)
        steered = np.maximum(np.convolve(dv, [0.5, 0.5]), _LEAST_DV_KM_S)
        free = slice(int(problem.is_upright), None)
        aims, angle_units = steering.directions[free], steered[free] ** -0.5
        x, y, z = aims.T
        level = x * x + y * y
        # About the pole of the orbit, and toward it.
        turns = np.array([[-y, x, 0 * z], [-z * x, -z * y, level]]).T
        turns = turns * (angle_units / np.sqrt(level))[:, None, None]

        shares = np.maximum(steering.seconds / self._seconds, 0.02)
        second_units = np.sqrt(shares) / push
        throttle_units = np.sqrt(1 / shares)[: len(shares) * problem.is_throttled]
        mass_units = [steering.gate_kg / abs(problem.exhaust_km_s)] * problem.is_descent
        edges = [*accumulate((len(mass_units), len(shares), len(throttle_units), 2 * len(aims)))]
        self._tangents = tangents = np.zeros((len(self._controls), edges[-1]))
        tangents[MASS, : edges[0]] = mass_units
        tangents[layout.seconds, edges[0] : edges[1]] = arcs * second_units / steering.counts
        if len(throttle_units):
            tangents[layout.thrusts, edges[1] : edges[2]] = arcs * throttle_units * problem.thrust
        columns = np.arange(edges[2], edges[3]).reshape(-1, 1, 2)
        tangents[layout.directions[free, :, None], columns] = turns

        self._units = mass_units, second_units, throttle_units, angle_units
        self._known: tuple[bytes, _Values | None] = b"", None

    def _bound(self, mass_kg: float, seconds: float, throttle: float, angle: float) -> Floats:
        steering, (mass_units, second_units, throttle_units, angle_units) = (
            self._steering,
            self._units,
        )
        return np.concatenate(
            [
                np.divide(mass_kg - steering.gate_kg, mass_units),
                (seconds - steering.seconds) / second_units,
                (throttle - steering.throttles)[: len(throttle_units)] / throttle_units,
                angle / angle_units.repeat(2),
            ]
        )

    def _rooms(
        self, controls: Floats, points: Floats, partials: Floats
    ) -> list[tuple[Floats, Floats]]:
        """Of the inequalities, each of which is about a speed."""
        problem, layout, tangents, found = self._problem, self._layout, self._tangents, []
        if problem.turn_rate == math.inf and not self._keeps_clear:
            return []
        lengths = norm(controls[layout.directions])[:, None]
        aims, changes = controls[layout.directions] / lengths, tangents[layout.directions]
        changes = (changes - aims[..., None] * (aims[:, None] @ changes)) / lengths[..., None]
        if problem.turn_rate < math.inf:
            room, by_cosine, by_seconds = limits.turn_room(
                problem.turn_rate, aims, controls[layout.seconds]
            )
            cosines = (aims[1:, None] @ changes[:-1] + aims[:-1, None] @ changes[1:])[:, 0]
            rows = by_cosine[:, None] * cosines + by_seconds[:, None] * tangents[layout.seconds]
            scales = 1 / np.maximum(problem.turn_rate * self._steering.segment_seconds, 0.02)
            found.append((scales * room, scales[:, None] * rows))
        if self._keeps_clear:
            found += self._clearances(controls, points, partials)
        if self._keeps_clear and (problem.gate == problem.site).all():
            thrust, mass = layout.thrusts[0], controls[MASS]
            push = controls[thrust] / mass
            room_, by_aim, by_push = limits.lift(problem, aims[0], push)
            row = by_aim @ changes[0] + by_push * (tangents[thrust] - push * tangents[MASS]) / mass
            found.append((100 * np.array([room_ - _LIFT_KM_S2]), 100 * row[None]))
        return found

    def _clearances(
        self, controls: Floats, points: Floats, partials: Floats
    ) -> list[tuple[Floats, Floats]]:
        problem, steering, (offsets, margins) = self._problem, self._steering, self._allowances
        positions, moves = points[1:, POSITION] + offsets[1:, POSITION], partials[1:, POSITION]
        scales = 1 / np.maximum(steering.times()[1:], 10)
        inner = STEPS * sum(steering.counts[: steering.inner_arcs]) * bool(problem.funnel)
        # The last point within the rim is on it, and so over both the cone and the floor.
        outer = slice(max(inner - 1, 0), -1)
        height, by_position = limits.heights(problem, positions[outer])
        height -= margins[1:][outer] + (problem.funnel.floor_km if problem.funnel else 0)
        rows = (by_position[:, None] @ moves[outer])[:, 0]
        found = [(scales[outer] * height, scales[outer, None] * rows)]
        if inner:
            steps = self._layout.seconds.repeat(STEPS)[:inner]
            times = np.cumsum(controls[steps]) / STEPS
            over, by_position, by_time = limits.over_the_cone(problem, positions[:inner], times)
            rows = (by_position[:, None] @ moves[:inner])[:, 0]
            rows += by_time[:, None] * np.cumsum(self._tangents[steps], axis=0) / STEPS
            over -= margins[1 : inner + 1]
            found.append((scales[:inner] * over, scales[:inner, None] * rows))
        return found

    def _at(self, z: Floats) -> _Values:
        if (key := z.tobytes()) == self._known[0] and self._known[1]:
            return self._known[1]
        controls = self._controls + self._tangents @ z
        points, partials, own, rows = followed(self._model, controls, self._tangents)
        rooms = self._rooms(controls, points, partials) or [(np.empty(0), rows[:0])]
        values = _Values(
            own[0], rows[0], own[1:], rows[1:], *map(np.concatenate, zip(*rooms, strict=True))
        )
        self._known = key, values
        return values

    def _steering_at(self, z: Floats) -> Steering:
        controls, layout, first = self._controls + self._tangents @ z, self._layout, self._steering
        firsts = np.cumsum(first.counts) - first.counts
        throttles = controls[layout.thrusts[firsts]] / self._problem.thrust
        return first._replace(
            seconds=controls[layout.seconds[firsts]] * first.counts,
            throttles=throttles.clip(self._problem.least_throttle, 1),
            directions=unit(controls[layout.directions]),
            gate_kg=float(controls[MASS]),
        )

    def solved(self, tolerance_km_s: float) -> tuple[Steering, bool]:
        """And whether it is an optimum that meets everything."""
        problem = self._problem
        if not (self._keeps_clear or problem.is_throttled or problem.turn_rate < math.inf):
            # No point between the ends is needed, and fewer steps are as good as the tolerance.
            is_rough = tolerance_km_s >= SCREENING_KM_S and self._seconds < _ROUGH_S
            model = self._model._replace(steps=STEPS // 2) if is_rough else self._model
            posed = model, self._controls, self._tangents, problem.only_closes
            if len(change := _core.powered_optimum(*posed, tolerance_km_s)):
                steering = self._steering_at(change)
                if _SHORTEST_S <= min(steering.seconds) <= max(steering.seconds) <= _LONGEST_S:
                    return steering, True
        return self._within_limits(tolerance_km_s)

    def _within_limits(self, tolerance_km_s: float) -> tuple[Steering, bool]:
        problem, at, start = self._problem, self._at, np.zeros(self._tangents.shape[1])
        low = self._bound(0.02 * problem.mass_kg, _SHORTEST_S, problem.least_throttle, -_WIDEST)
        constraints = [
            {"type": "eq", "fun": lambda z: at(z).misses, "jac": lambda z: at(z).miss_partials},
            {"type": "ineq", "fun": lambda z: at(z).rooms, "jac": lambda z: at(z).room_partials},
        ]
        found = scipy.optimize.minimize(
            (lambda z: z @ z / 2) if self._problem.only_closes else lambda z: at(z).cost,
            start,
            jac=np.copy if self._problem.only_closes else lambda z: at(z).gradient.copy(),
            method="SLSQP",
            bounds=scipy.optimize.Bounds(low, self._bound(problem.mass_kg, _LONGEST_S, 1, _WIDEST)),
            constraints=constraints[: 1 + bool(len(at(start).rooms))],
            options={"maxiter": _ITERATIONS, "ftol": tolerance_km_s},
        )
        if not np.isfinite(found.x).all():
            return self._steering, False
        last = at(found.x)
        worst = max(abs(last.misses).max(), -last.rooms.min(initial=0))
        is_met = worst < min(_MET_KM_S, 30 * tolerance_km_s)
        return self._steering_at(found.x), bool(is_met and found.success)
