"""The search over guesses: all are improved a little, the better more, and the best polished."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.solvers.dynamics import CR3BP
from perilune.solvers.thrust.control import Control
from perilune.solvers.thrust.direct import Draft, Stage, improved
from perilune.solvers.thrust.guesses import MOST_REVOLUTIONS, Spirals, blends
from perilune.solvers.thrust.indirect import FINE, ROUGH, Extremal, Precision, corrected, polished
from perilune.solvers.thrust.problem import DURATION, Problem

_SPIRAL_STAGES = (Stage(3, 0.7, 6, 0.1), Stage(100, 0.3, 12, 0.03))
_BLEND_STAGES = (Stage(1, 1.0, 10, 0.03), Stage(10, 0.6, 15, 0.01), Stage(100, 0.3, 30, 0.003))
_CLOSER = (
    Stage(1e3, 0.2, 40, 1e-3, True),
    Stage(1e4, 0.1, 60, 3e-4, True),
    Stage(1e5, 0.03, 60, 1e-4, True),
)
_KEPT = (8, 5, 3)  # Blends, after each stage.
_JOINED = 0.005  # A shortfall.
_HARDLY_RESTS = 0.8  # A share of the most dv that the thrust could give.
_MOST_BLENDED_TURNS = 4  # With more, a blend of two coasts is no guess at all.
_HOPELESS = 0.15  # A shortfall that no closer look has mended.
_MOST_SAVED = 0.35  # No optimum has been seen under this share of a shape's rough dv.
_RIVAL = 1.08  # A draft this much dearer than another may yet be polished to less.


@dataclass
class Search:
    problem: Problem
    revolutions: int | None = None
    most_revolutions: int = MOST_REVOLUTIONS
    precision: Precision = FINE
    found: list[Extremal] = field(default_factory=list)
    nearest: Draft | None = None  # Of those that came to nothing.
    struck: str | None = None  # The body that ruled out a solution.

    @property
    def best(self) -> Extremal | None:
        return min(self.found, key=lambda extremal: extremal.cost, default=None)

    @property
    def rough_path(self) -> Draft | None:
        """One that joins, though no optimum was found from it."""
        return self.nearest if self.nearest and self.nearest.shortfall() <= _JOINED else None

    @property
    def is_plainly_short(self) -> bool:
        """Of thrust, and not just of convergence: the nearest path hardly rests, yet misses."""
        if self.found or self.nearest is None or self.rough_path:
            return False
        flown = self.nearest.flown()
        return self.nearest.dv(flown) > _HARDLY_RESTS * float(flown.reach.sum())

    def _keep(self, extremal: Extremal | None) -> bool:
        if extremal is None:
            return False
        if self.problem.obstacles or self.revolutions is not None:
            control = Control(extremal)
            if body := control.struck():
                self.struck = body
                return False
            if self.revolutions not in (None, control.revolutions):
                return False
        self.found.append(extremal)
        return True

    def near(self, known: Extremal) -> bool:
        """Corrects the solution of a problem that is nearly this one."""
        freedoms = known.freedoms.copy()
        if not self.problem.least_time:
            freedoms[DURATION] = self.problem.duration
        found = corrected(replace(known, problem=self.problem, freedoms=freedoms), ROUGH, 8)
        if found and self.precision != ROUGH:
            found = corrected(found, self.precision)
        return self._keep(found)

    def finish(self, draft: Draft) -> bool:
        """Polishes it. If that fails the draft is made closer, and it tries again."""
        for stage in (None, *_CLOSER):
            shortfall = draft.shortfall()
            if stage:
                if not shortfall < _HOPELESS:
                    break
                draft = improved(draft, stage)
                before, shortfall = shortfall, draft.shortfall()
                if shortfall > max(0.6 * before, _JOINED):
                    break
            if shortfall < 0.1 and (extremal := polished(draft, self.precision)):
                return self._keep(extremal)
        if np.isfinite(shortfall) and not (self.nearest and self.nearest.shortfall() < shortfall):
            self.nearest = draft
        return False

    def _finish_rivals(self, drafts: Iterable[Draft]) -> None:
        to_beat, tried = math.inf, list[float]()
        for draft in sorted(drafts, key=lambda draft: draft.cost):
            if draft.cost > to_beat or any(abs(draft.cost / cost - 1) < 3e-4 for cost in tried):
                continue
            tried.append(draft.cost)
            if self.finish(draft):
                to_beat = min(to_beat, _RIVAL * draft.cost)

    def _is_promising(self, spirals: Spirals, revolutions: int, to_beat: float) -> bool:
        """A launch may pay for as much again as its speed, by Oberth's effect."""
        saved = 2 * self.problem.launch_speed
        least = _MOST_SAVED * spirals.shape(revolutions).dv - saved
        return least < min(to_beat, self.problem.most_dv)

    def about_one_body(self, spirals: Spirals, neighbours: Sequence[Extremal] = ()) -> None:
        """Outward from the usual number of revolutions, while that gains. `neighbours` solve
        problems near this one."""
        fewest = spirals.fewest_revolutions
        usual = min(max(spirals.usual_revolutions(), fewest), self.most_revolutions)
        first = round(usual) if self.revolutions is None else self.revolutions
        if first < fewest:
            return
        drafts: dict[int, Draft] = {}
        costs: dict[int, float] = {}

        def look(revolutions: int) -> None:
            sweep = spirals.sweep(revolutions)
            for known in neighbours:
                if abs(known.sweep - sweep) < 1 and self.near(replace(known, sweep=sweep)):
                    costs[revolutions] = self.found[-1].cost
                    return
            draft = spirals.draft(revolutions)
            for stage in _SPIRAL_STAGES:
                if (
                    draft.cost < 3 * min(costs.values(), default=math.inf)
                    or stage is _SPIRAL_STAGES[0]
                ):
                    draft = improved(draft, stage)
            drafts[revolutions], costs[revolutions] = draft, draft.cost

        look(first)
        for way in (1, -1) if self.revolutions is None else ():
            revolutions = first + way
            while fewest <= revolutions <= self.most_revolutions:
                least = min(costs.values())
                if not self._is_promising(spirals, revolutions, least):
                    break
                look(revolutions)
                if not costs[revolutions] < _RIVAL * least:
                    break
                revolutions += way
        warm = self.best.cost if self.best else math.inf
        self._finish_rivals(draft for draft in drafts.values() if draft.cost < _RIVAL * warm)

    def from_guesses(self, guesses: Iterable[Draft], skipped_stages: int = 0) -> None:
        drafts = list(guesses)
        for stage, kept in [*zip(_BLEND_STAGES, _KEPT, strict=True)][skipped_stages:]:
            ranked = sorted((improved(draft, stage) for draft in drafts), key=lambda d: d.cost)
            costs = np.array([draft.cost for draft in ranked])
            is_new = np.isfinite(costs) & (costs > 1.0005 * np.append(0, costs[:-1]))
            drafts = [draft for draft, new in zip(ranked, is_new, strict=True) if new]
            drafts = drafts[: kept if self.revolutions is None else 2 * kept]
        self._finish_rivals(drafts)

    def run(self) -> Extremal | None:
        with np.errstate(all="ignore"):  # A trial step may leave the region where a path exists.
            is_central = not isinstance(self.problem.dynamics, CR3BP)
            spirals = Spirals(self.problem) if is_central else None
            if spirals and spirals.exist:
                self.about_one_body(spirals)
            is_wound = (
                spirals and spirals.exist and spirals.usual_revolutions() > _MOST_BLENDED_TURNS
            )
            if not (
                self.found or (spirals and self.is_plainly_short) or (is_wound and self.nearest)
            ):
                self.from_guesses(blends(self.problem))
        return self.best

    def miss(self) -> Floats | None:
        """The state that the nearest draft reaches, less the target."""
        if (draft := self.nearest) is None:
            return None
        with np.errstate(all="ignore"):
            for stiffness in (100, 1000):
                draft = improved(draft, Stage(stiffness, 0.3, 25, 3e-3), last_defect_only=True)
            flown = draft.flown()
            state = flown.states[0]
            kicks = np.pad(draft.throttles * flown.reach[:, None] / 2, ((0, 0), (3, 0)))
            for kick, t0, t1 in zip(kicks, flown.times[:-1], flown.times[1:], strict=True):
                state = self.problem.coast((state + kick)[None], t0[None], t1[None])[0] + kick
        return state - flown.states[-1] if np.isfinite(norm(state)) else None
