"""Joins nodes into one trajectory by multiple shooting, and makes it as cheap as it can be.

From each node the craft is flown forward and backward to a point midway to the next. Both halves
start at a periapsis or a burn, where the motion is most sensitive, so the gap is almost linear.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.flight.nodes import Node, Passage
from perilune.flight.sky import PRECISE, Sky
from perilune.flight.trajectory import Leg, coast_leg
from perilune.solvers.constrained import Evaluation, minimize, restore
from perilune.studies.result import Row

_TOLERANCE = 1e-9
_LIMITED = PRECISE._replace(max_steps=5000)


class Cruise(NamedTuple):
    """Between planets: the seconds spent about the first and the last centre. The rest is about
    the Sun."""

    leaving: float
    arriving: float


def _flat(passage: Passage) -> Floats:
    return np.hstack(
        [
            passage.t_in,
            passage.before,
            passage.t_out,
            passage.after,
            passage.dv,
            passage.equalities,
            passage.inequalities,
        ]
    )


class Chain:
    """`cruise`, if there is one, is the last link."""

    def __init__(self, sky: Sky, nodes: Sequence[Node], cruise: Cruise | None = None) -> None:
        self.sky, self.nodes = sky, list(nodes)
        self._cruises = [*(None for _ in nodes[2:]), cruise]
        edges = np.cumsum([0, *(node.size for node in nodes)])
        self._parts = [slice(a, b) for a, b in pairwise(edges)]
        self.z: Floats = np.zeros(edges[-1])
        self._own = [len(passage.equalities) for passage in self.passages()]
        self._equalities = 6 * len(self._cruises) + sum(self._own)

    def variables(self, index: int) -> Floats:
        return self.z[self._parts[index]]

    def passages(self) -> list[Passage]:
        return [
            node.passage(self.z[part]) for node, part in zip(self.nodes, self._parts, strict=True)
        ]

    @property
    def dv(self) -> float:
        return sum(passage.dv for passage in self.passages())

    def _half(
        self, center: str, state: Floats, t0: float, t1: float, near: float | None
    ) -> tuple[Floats, Floats, Floats]:
        """The state at `t1`, its derivatives by `t0` and the initial state, and its rates."""
        matrix = np.column_stack([-self.sky.rates(center, t0, state), np.eye(6)])
        for about, until in [(center, t1)] if near is None else [(center, t0 + near), ("sun", t1)]:
            flown = self.sky.fly(
                about,
                state + self.sky.body(center, about, t0),
                t0,
                until,
                stm=True,
                tolerances=_LIMITED,
            )
            center, state, t0, matrix = (
                about,
                flown.states[0],
                until,
                np.asarray(flown.stms)[0] @ matrix,
            )
        return state, matrix, self.sky.rates(center, t1, state)

    def _weights(self, link: int) -> Floats:
        return np.repeat([1e-6 if self._cruises[link] else 1e-5, 1.0], 3)

    def _evaluate(self, z: Floats) -> Evaluation:
        values, slopes = [], []
        for node, part in zip(self.nodes, self._parts, strict=True):
            values.append(_flat(node.passage(z[part])))
            slopes.append(np.zeros((len(values[-1]), len(z))))
            for column, nudge in enumerate(1e-5 * np.eye(node.size), part.start):
                slopes[-1][:, column] = (
                    _flat(node.passage(z[part] + nudge)) - _flat(node.passage(z[part] - nudge))
                ) / 2e-5
        rows = [(sum(v[14:15] for v in values), sum(s[14:15] for s in slopes))]
        for i, cruise in enumerate(self._cruises):
            t0, t1 = values[i][7], values[i + 1][0]
            ahead, forward, rate_ahead = self._half(
                self.nodes[i].center, values[i][8:14], t0, (t0 + t1) / 2, cruise and cruise.leaving
            )
            behind, backward, rate_behind = self._half(
                self.nodes[i + 1].center,
                values[i + 1][1:7],
                t1,
                (t0 + t1) / 2,
                cruise and -cruise.arriving,
            )
            gap = forward @ slopes[i][7:14] - backward @ slopes[i + 1][:7]
            gap += np.outer(rate_ahead - rate_behind, slopes[i][7] + slopes[i + 1][0]) / 2
            rows.append(
                (
                    (ahead - behind) * self._weights(i) * (1 if t1 > t0 else np.nan),
                    gap * self._weights(i)[:, None],
                )
            )
        own = list(zip(values, slopes, self._own, strict=True))
        rows += [(v[15 : 15 + n], s[15 : 15 + n]) for v, s, n in own] + [
            (v[15 + n :], s[15 + n :]) for v, s, n in own
        ]
        return Evaluation(np.hstack([row[0] for row in rows]), np.vstack([row[1] for row in rows]))

    def solve(self, optimise: bool = True, gain: float = 1e-6) -> "Chain":
        first = self._evaluate(self.z)

        def evaluate(z: Floats) -> Evaluation:
            try:
                # No sound step goes this far, and one that did could ask for centuries of tables.
                return self._evaluate(z) if abs(z).max() < 30 else lost
            except InputError:
                return lost

        lost = Evaluation(first.values * np.nan, first.jacobian * np.nan)
        if optimise:
            bounds = [bound for node in self.nodes for bound in node.bounds()]
            self.z, found = minimize(
                evaluate,
                self.z,
                self._equalities,
                tolerance=_TOLERANCE,
                bounds=bounds,
                iterations=80,
                gain=gain,
            )
        else:
            self.z, found = restore(evaluate, self.z, self._equalities, _TOLERANCE)
        self._check(found.values[1 : 1 + self._equalities])
        return self

    def _check(self, misses: Floats) -> None:
        if abs(misses).max() < 4 * _TOLERANCE:
            return
        worst, links = int(np.argmax(np.nan_to_num(abs(misses), nan=np.inf))), len(self._cruises)
        if worst >= 6 * links:
            node = np.repeat(np.arange(len(self.nodes)), self._own)[worst - 6 * links]
            raise ConvergenceError(
                f"the corrector missed {self.nodes[node].condition(misses[worst])}"
            )
        link = worst // 6
        gap = misses[6 * link : 6 * link + 6] / self._weights(link)
        size = (
            f"by {norm(gap[:3]):.3g} km and {1000 * norm(gap[3:]):.3g} m/s"
            if np.isfinite(gap).all()
            else "as it could not be integrated"
        )
        raise ConvergenceError(
            f"the corrector missed the join of the coast from {self.nodes[link].place} to "
            f"{self.nodes[link + 1].place}, {size}"
        )

    def burns(self) -> list[Row]:
        return [burn for i, node in enumerate(self.nodes) for burn in node.burns(self.variables(i))]

    def legs(self) -> list[Leg]:
        """From reaching the first node to leaving the last."""
        sky, passages, legs = self.sky, self.passages(), self.nodes[0].legs(self.variables(0))
        for i, cruise in enumerate(self._cruises):
            center, last = self.nodes[i].center, self.nodes[i + 1].center
            t0, first_state, t1, last_state = (
                passages[i].t_out,
                passages[i].after,
                passages[i + 1].t_in,
                passages[i + 1].before,
            )
            middle, outer = (t0 + t1) / 2, []
            if cruise:
                outer = [
                    coast_leg(sky, center, first_state, t0, t0 + cruise.leaving),
                    coast_leg(sky, last, last_state, t1, t1 - cruise.arriving),
                ]
                t0, t1, center = outer[0].end, outer[1].start, "sun"
                first_state, last_state = (
                    leg.states(np.array([t]))[0] + sky.body(leg.center, "sun", t)
                    for leg, t in zip(outer, (t0, t1), strict=True)
                )
            halves = (
                coast_leg(sky, center, first_state, t0, middle),
                coast_leg(sky, center, last_state, t1, middle),
            )
            legs += [
                *outer[:1],
                joined_leg(halves),
                *outer[1:],
                *self.nodes[i + 1].legs(self.variables(i + 1)),
            ]
        return legs

    def lead_in(self) -> Leg:
        """A short coast before the first burn, so that the export shows that burn as a jump."""
        here = self.passages()[0]
        return coast_leg(
            self.sky,
            self.nodes[0].center,
            here.before,
            here.t_in,
            here.t_in - _short_while(self.nodes[0]),
        )

    def lead_out(self) -> Leg:
        here = self.passages()[-1]
        return coast_leg(
            self.sky,
            self.nodes[-1].center,
            here.after,
            here.t_out,
            here.t_out + _short_while(self.nodes[-1]),
        )


def _short_while(node: Node) -> float:
    return DAY if node.center == "sun" else 3600.0


def joined_leg(pieces: Sequence[Leg]) -> Leg:
    """Arcs that meet without a burn, as one."""

    def states(times: Floats) -> Floats:
        which, found = (
            np.searchsorted([piece.start for piece in pieces[1:]], times, "right"),
            np.empty((len(times), 6)),
        )
        for i in np.unique(which):
            found[which == i] = pieces[i].states(times[which == i])
        return found

    return Leg(pieces[0].center, pieces[0].start, pieces[-1].end, states)
