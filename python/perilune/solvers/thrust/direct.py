"""The direct method: a kick at each end of every coast, and defects that are allowed less and
less."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.solvers.thrust.charts import Cartesian, Chart
from perilune.solvers.thrust.convex import Law, Linear, Moves, Subproblem
from perilune.solvers.thrust.problem import DURATION, LAUNCH, Problem

_NUDGE = 1e-6
_QUICK = 4.0  # A rate of free fall, beyond which a pass bends too much for linear moves.
_LONGEST_PASS = 6  # In nodes.


class Stage(NamedTuple):
    stiffness: float  # How much dearer a defect is than the thrust that would close it.
    smoothing: float
    steps: int
    gain: float  # It ends at a step that gains a smaller share of the cost.
    counts_lightness: bool = False


class Flown(NamedTuple):
    states: Floats  # Of the nodes.
    times: Floats
    reached: Floats  # At the end of each segment.
    defects: Floats
    reach: Floats  # The dv of each segment at full throttle.


@dataclass(frozen=True, eq=False)
class Draft:
    """A path that may not join yet."""

    problem: Problem
    chart: Chart
    nodes: Floats
    freedoms: Floats
    throttles: Floats
    primers: Floats
    costates: Floats  # Of the defects.
    masses: Floats  # In the middle of each segment.
    law: Law = Law(1.0, 1.0)  # noqa: RUF009
    damping: float = 1.0
    usual_push: float = 0.0  # The acceleration that the path seems to need.
    cost: float = np.inf

    @classmethod
    def guessed(cls, problem: Problem, chart: Chart, nodes: Floats, freedoms: Floats) -> "Draft":
        count = len(nodes) - 1
        still = np.zeros((count, 3))
        draft = cls(
            problem, chart, nodes, freedoms, still, still, np.zeros((count, 6)), np.ones(count)
        )
        need = float(np.linalg.norm(draft.flown().defects, axis=-1).sum() / freedoms[DURATION])
        return replace(draft, usual_push=min(problem.acceleration, 2 * need + 1e-9))

    def launch(self, freedoms: Floats) -> Floats:
        """The sine maps all of space into the ball, and reaches its edge."""
        vector = freedoms[..., LAUNCH]
        return self.problem.launch_speed * vector * np.sinc(norm(vector) / np.pi)[..., None]

    def fly(self, nodes: Floats, freedoms: Floats, throttles: Floats) -> Flown:
        """Any leading axes are cases."""
        problem, duration = self.problem, freedoms[..., DURATION]
        states, times = self.chart.states(nodes, duration)
        states[..., 0, :], states[..., -1, :] = problem.ends(freedoms)
        states[..., 0, 3:] += self.launch(freedoms)
        spans = np.diff(times)
        spans[~(spans > 0) | (duration[..., None] > problem.longest)] = np.nan
        first, last = states[..., :-1, :], states[..., 1:, :]
        light = (problem.sunlight(first) + problem.sunlight(last)) / 2
        reach = problem.acceleration * light * spans / self.masses
        kick = np.zeros(first.shape)
        kick[..., 3:] = throttles * reach[..., None] / 2
        reached = problem.coast(first + kick, times[..., :-1], times[..., 1:]) + kick
        return Flown(states, times, reached, self.chart.defects(reached, last), reach)

    def flown(self) -> Flown:
        return self.fly(self.nodes, self.freedoms, self.throttles)

    def dv(self, flown: Flown) -> float:
        return float(flown.reach @ norm(self.throttles))

    def shortfall(self) -> float:
        """The defects, as a share of all the dv that the thrust could give."""
        flown = self.flown()
        return float(np.linalg.norm(flown.defects, axis=-1).sum() / flown.reach.sum())

    def _time_weight(self) -> float:
        return self.problem.acceleration * self.problem.least_time

    def merit(self, defects: Floats, reach: Floats, give: Floats) -> float:
        spent = reach @ self.law.cost(self.primers) + self._time_weight() * self.freedoms[DURATION]
        return float(spent + np.vecdot(defects, defects) @ (0.5 / give))

    def linearised(self) -> Linear:
        """By differences. A segment has an even node and an odd, so all of a kind move at once."""
        free, count = self.problem.free, len(self.throttles)
        cases = 16 + len(free)
        nodes, freedoms, throttles = (
            np.repeat(x[None], cases, 0) for x in (self.nodes, self.freedoms, self.throttles)
        )
        even, odd, pushed, freed = slice(1, 7), slice(7, 13), slice(13, 16), slice(16, cases)
        nodes[even, 2:-1:2] += _NUDGE * np.eye(6)[:, None]
        nodes[odd, 1:-1:2] += _NUDGE * np.eye(6)[:, None]
        throttles[pushed] += _NUDGE * np.eye(3)[:, None]
        freedoms[freed, free] += _NUDGE * np.eye(len(free))
        flown = self.fly(nodes, freedoms, throttles)
        costs = flown.reach * self.law.cost(self.primers)
        both = np.concatenate([flown.defects, costs[..., None]], axis=-1)
        partials = np.moveaxis(both - both[0], 0, -1) / _NUDGE
        starts_even = (np.arange(count) % 2 == 0)[:, None, None]
        by_first = np.where(starts_even, partials[..., even], partials[..., odd])
        by_last = np.where(starts_even, partials[..., odd], partials[..., even])
        by_node = np.zeros_like(self.nodes)
        by_node[1:-1] = by_first[1:, -1] + by_last[:-1, -1]
        by_freedom = partials[:, -1, freed].sum(axis=0) + self._time_weight() * np.equal(
            free, DURATION
        )
        ease = np.ones((count + 1, 1))
        if isinstance(self.chart, Cartesian):
            tides = np.linalg.norm(by_first[1:, 3:6, :3], axis=(1, 2)) / np.diff(flown.times[0])[1:]
            rates = np.sqrt(tides / 2.5)
            ease[1:-1, 0] = np.maximum(np.maximum(rates, np.append(0, rates[:-1])) / _QUICK, 1)
        by_first, by_last = by_first * ease[:-1, None], by_last * ease[1:, None]
        return Linear(
            flown.defects[0],
            np.ascontiguousarray(partials[:, :6, pushed]),
            np.ascontiguousarray(by_first[:, :6]),
            np.ascontiguousarray(by_last[:, :6]),
            np.ascontiguousarray(partials[:, :6, freed]),
            flown.reach[0],
            Moves(by_node * ease, by_freedom),
            ease,
        )

    def stepped(self, step: Subproblem, costates: Floats) -> "Draft":
        moves, primers, freedoms = (
            step.moves(costates),
            step.primers(costates),
            self.freedoms.copy(),
        )
        freedoms[self.problem.free] += moves.freedoms
        return replace(
            self,
            nodes=self.nodes + moves.nodes * step.linear.ease,
            freedoms=freedoms,
            throttles=self.law.throttles(primers),
            primers=primers,
            costates=costates,
        )

    def rolled(self, ease: Floats, defects: Floats) -> tuple["Draft", Flown]:
        """The nodes of a close pass are flown to, so that they have the defects that were
        expected."""
        draft, flown, is_quick = self, self.flown(), ease[:, 0] > 1
        for _ in range(_LONGEST_PASS):
            if not is_quick.any():
                break
            nodes = draft.nodes.copy()
            nodes[is_quick] = (flown.reached - defects)[is_quick[1:]]
            draft = replace(draft, nodes=nodes)
            flown = draft.flown()
            is_quick = is_quick & np.roll(is_quick, 1)
        return draft, flown

    def mass_costates(self, flown: Flown) -> Floats:
        """At the nodes. Propellant is cheaper before the end, since a lighter craft is quicker."""
        mass_costates, shares = (
            [1.0],
            flown.reach * norm(self.throttles) / self.problem.exhaust_speed,
        )
        for share, size in zip(
            shares[::-1].tolist(), norm(self.primers)[::-1].tolist(), strict=True
        ):
            mass_costates.append(mass_costates[-1] - share * (size - mass_costates[-1]))
        return np.array(mass_costates[::-1])

    def weighed(self, flown: Flown) -> "Draft":
        """With the masses that its throttles leave."""
        spent = flown.reach * norm(self.throttles)
        before = np.cumsum(spent) - spent / 2
        return replace(self, masses=np.maximum(np.exp(-before / self.problem.exhaust_speed), 0.02))


def _step(draft: Draft, give: Floats) -> tuple[Draft, float] | None:
    """Levenberg and Marquardt's, with the share of the cost that it gains."""
    linear, damping = draft.linearised(), draft.damping
    before = draft.merit(linear.defects, linear.reach, give)
    idle = Moves(np.zeros_like(draft.nodes), np.zeros(len(draft.problem.free)))
    offsets = linear.defects - linear.change(draft.throttles, idle)
    if not np.isfinite(before + linear.by_first.sum() + linear.by_last.sum()):
        return None
    for _ in range(8):
        step, costates, bend = (
            Subproblem(linear, draft.law, give, damping),
            draft.costates,
            0 * offsets,
        )
        promised: Any = np.nan
        # The second try allows for the curvature that the first one met.
        for _ in range(2):
            costates = step.solve(costates, offsets + bend, 1e-5 * before)
            tried, moves = draft.stepped(step, costates), step.moves(costates)
            expected = offsets + linear.change(tried.throttles, moves)
            if np.isnan(promised):
                slide = (
                    np.vdot(linear.slope.nodes, moves.nodes)
                    + linear.slope.freedoms @ moves.freedoms
                )
                held = replace(tried, freedoms=draft.freedoms)
                promised = before - held.merit(expected, linear.reach, give) - slide
            tried, flown = tried.rolled(linear.ease, expected)
            after = tried.merit(flown.defects, flown.reach, give)
            if not before - after < 0.5 * promised:
                break
            bend = flown.defects - expected
        if after < before:
            ratio = (before - after) / max(promised, 1e-300)
            damping *= 0.3 if ratio > 0.75 else 1.0 if ratio > 0.3 else 2.5
            gained = max(before - after, min(promised, 3 * (before - after))) / before
            return replace(tried.weighed(flown), damping=max(damping, 1e-7), cost=after), gained
        if abs(promised) < 1e-7 * before:
            break
        damping *= 5
    return None


def improved(draft: Draft, stage: Stage, last_defect_only: bool = False) -> Draft:
    """With `last_defect_only` the path joins, and ends as near to its target as it can."""
    law = Law(stage.smoothing, 1.0)
    if draft.problem.least_time:
        law = Law(stage.smoothing / 20, 0.0)
    elif stage.counts_lightness:
        law = Law(stage.smoothing, np.maximum(draft.mass_costates(draft.flown())[1:], 0))
    draft = replace(draft, law=law, throttles=law.throttles(draft.primers))
    flown = draft.flown()
    give = np.diff(flown.times) * draft.usual_push / stage.stiffness
    if last_defect_only:
        give[:-1], give[-1] = give[:-1] / 1e3, give.sum()
    draft = replace(
        draft, cost=float(np.nan_to_num(draft.merit(flown.defects, flown.reach, give), nan=np.inf))
    )
    slight_steps = 0
    for _ in range(stage.steps):
        if not (found := _step(draft, give)):
            break
        draft, gained = found
        slight_steps = (slight_steps + 1) * (gained < stage.gain)
        if slight_steps == 2 or gained < stage.gain / 10:
            break
    return draft
