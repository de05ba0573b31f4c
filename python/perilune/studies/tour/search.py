"""The search of one sequence: seeds from the grid, a polish of the most unlike, and their trade."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Flags, Floats, Indices
from perilune.search.pareto import front
from perilune.search.selection import best_of_each
from perilune.solvers.composite import minimise
from perilune.studies.tour.costs import Costs
from perilune.studies.tour.itinerary import Itinerary
from perilune.studies.tour.model import Model, Tours, bill, flown
from perilune.studies.tour.seeds import Seeder

_TIME_BINS = 6
_PERIODS_A_SPAN = 12  # Of the origin: the launch dates that are seeded at once.
_KEPT_TIMES = 200  # The bins of flight time in which seeds pass from one span to the next.
_SLIGHT_KM_S = 1e-4  # An excess under this is rounding.
# Two tours that are this alike, in dv and as a share of their time, are one optimum found twice.
_TWIN_KM_S, _TWIN_SHARE = 0.01, 0.01
_SECOND_TRIES = 3
_BURN_SHARES = np.array([0.42, 0.2, 0.62])


class Effort(NamedTuple):
    seeds: int = 16  # Beside the best of each flight time.
    steps: int = 120
    is_thorough: bool = True  # Whether the quicker tours get a second polish too.


class Polished(NamedTuple):
    tours: Tours
    costs: Floats  # As the optimiser counts them.
    is_sound: Flags  # Within every limit.

    def at(self, which: object) -> "Polished":
        return Polished(self.tours.at(which), self.costs[which], self.is_sound[which])  # type: ignore[call-overload]


def trade(days: Floats, dv: Floats) -> Indices:
    """Tours that end on one limit differ in their time by rounding alone."""
    return front(days.round(2), dv)


def trade_without_twins(days: Floats, dv: Floats) -> Indices:
    """Of what one search found, to the day. The quicker of two twins stays, unless the other is the
    cheapest tour of all."""
    best, kept = trade(days.round(), dv).tolist(), list[int]()
    for index in best:
        if not (
            kept
            and dv[kept[-1]] - dv[index] <= _TWIN_KM_S
            and days[index] - days[kept[-1]] <= _TWIN_SHARE * days[index]
        ):
            kept.append(index)
        elif index == best[-1]:
            kept[-1] = index
    return np.array(kept, np.intp)


def joined_tours(first: Tours, second: Tours) -> Tours:
    return Tours._make(map(np.concatenate, zip(first, second, strict=True)))


@dataclass
class Search:
    itinerary: Itinerary
    costs: Costs
    seed: int = 0
    effort: Effort = Effort()  # noqa: RUF009
    cases: int = 0

    def _niches(self, tours: Tours) -> Indices:
        """Tours whose legs are of about the same lengths, and kinds, lead to one optimum."""
        stops = self.itinerary.stops
        periods = np.array([stop.period_days for stop in stops])
        steps = np.append(periods[0] / 4, np.minimum(periods[1:], periods[:-1]) / 4)
        steps[1:] = np.maximum(steps[1:], np.maximum(periods[1:], periods[:-1]) / 16)
        lengths = np.diff(tours.dates, prepend=self.itinerary.window[0]) // steps
        marks = np.hstack([lengths, tours.kinds, tours.shares]).astype(np.int64)
        return np.asarray(marks @ np.random.default_rng(0).integers(2**40, size=marks.shape[1]))

    def _with_burns(self, tours: Tours, rng: np.random.Generator) -> Tours:
        """Each in its leg's last revolution."""
        if self.itinerary.burn_shares is None:
            return tours._replace(shares=np.full(tours.shares.shape, np.nan))
        turns = np.where(tours.shares > 0, tours.shares, (tours.kinds + 1) // 2 * 1.3 + 1)
        return tours._replace(shares=1 - (1 - rng.choice(_BURN_SHARES, turns.shape)) / turns)

    def polish(
        self, seeds: Tours, windows: Floats, longest_days: Floats, rivals: Indices
    ) -> Polished:
        """Those of one number in `rivals` compete, and the laggards are dropped."""
        model = Model(self.itinerary, self.costs, seeds, windows, longest_days)

        def keeps(costs: Floats, step: int) -> Flags:
            least = np.full(rivals.max() + 1, np.inf)
            np.minimum.at(least, rivals, costs)
            return np.asarray((step < 12) | (costs <= least[rivals] + 0.05 + 600 / (step + 1) ** 2))

        every = np.arange(len(windows))
        points, costs = minimise(model.terms, model.starts(), self.effort.steps, keeps)
        tours = model.tours(points, every)
        cruises = flown(self.itinerary, tours)
        owed = bill(self.itinerary, self.costs, cruises)
        faults = [model.out_of_range(tours, every).max(axis=1), *owed.excesses]
        faults += [owed.flyby_dv] * (not self.costs.powered_flybys)
        is_sound = np.isfinite(costs) & (np.max(faults, axis=0) < _SLIGHT_KM_S)
        return Polished(tours._replace(leaving=cruises.leaving), costs, is_sound)

    def _seeds(self, rng: np.random.Generator) -> tuple[Tours, Floats]:
        """And their rough costs. A long window is taken in spans, so that memory is bounded."""
        itinerary, (first, last) = self.itinerary, self.itinerary.window
        spans = math.ceil((last - first) / (_PERIODS_A_SPAN * itinerary.stops[0].period_days))
        found = None
        for window in pairwise(np.linspace(first, last, max(spans, 1) + 1).tolist()):
            seeder = Seeder(replace(itinerary, window=window), self.costs, rng)
            tours, rough = seeder.tours()
            self.cases += seeder.cases
            if found is not None:
                tours, rough = joined_tours(found[0], tours), np.append(found[1], rough)
                promising = self._promising(tours, rough)
                tours, rough = tours.at(promising), rough[promising]
            found = tours, rough
        assert found is not None
        return found

    def _promising(self, tours: Tours, rough: Floats) -> Indices:
        """Of the best of each niche, the cheapest few of each flight time."""
        unlike = best_of_each(self._niches(tours), rough)
        shares = np.ptp(tours.dates[unlike], axis=1) / self.itinerary.longest_days
        time_bins = (_KEPT_TIMES * shares).astype(np.int64)
        return unlike[best_of_each(time_bins, rough[unlike], self.effort.seeds)]

    def run(self) -> Polished | None:
        itinerary, rng = self.itinerary, np.random.default_rng(self.seed)
        with np.errstate(all="ignore"):  # A trial step may leave the region where a path exists.
            tours, rough = self._seeds(rng)
            if not len(rough):
                return None
            unlike = best_of_each(self._niches(tours), rough)
            unlike = unlike[np.argsort(rough[unlike])]
            days = np.ptp(tours.dates[unlike], axis=1)
            edges = np.linspace(days[rough[unlike] < rough.min() + 6].min(), days[0], _TIME_BINS)[
                :-1
            ]
            edges = np.unique(edges + (days[0] - edges[0]) / (4 * _TIME_BINS))
            edges = edges[edges < min(0.97 * days[0], itinerary.longest_days)]
            groups = [
                np.resize(unlike, min(self.effort.seeds, 4 * len(unlike))),
                *(unlike[days <= edge][:2] for edge in edges),
            ]
            rivals = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
            longest = np.append(itinerary.longest_days, edges)[rivals]
            seeds = self._with_burns(tours.at(np.concatenate(groups)), rng)
            found = self._polish_in_window(seeds, longest, rivals)
            if itinerary.burn_shares is None:
                return found
            leaders = best_of_each(rivals, found.costs)[: None if self.effort.is_thorough else 1]
            leaders = leaders[np.isfinite(found.costs[leaders])].repeat(_SECOND_TRIES)
            if not len(leaders):
                return found
            seeds = self._with_burns_moved(found.tours.at(leaders), rng)
            again = self._polish_in_window(seeds, longest[leaders], rivals[leaders])
        tours = joined_tours(found.tours, again.tours)
        return Polished(
            tours, np.append(found.costs, again.costs), np.append(found.is_sound, again.is_sound)
        )

    def _polish_in_window(self, seeds: Tours, longest_days: Floats, rivals: Indices) -> Polished:
        return self.polish(
            seeds, np.tile(self.itinerary.window, (len(rivals), 1)), longest_days, rivals
        )

    def _with_burns_moved(self, tours: Tours, rng: np.random.Generator) -> Tours:
        """A burn of nothing has no slope to follow, though one elsewhere on its leg might pay."""
        is_idle = norm(flown(self.itinerary, tours).burns) < _SLIGHT_KM_S
        is_idle[::_SECOND_TRIES] = False
        moved = np.clip(1 - (1 - tours.shares) * rng.uniform(0.3, 1.7, is_idle.shape), 0.03, 0.97)
        return tours._replace(shares=np.where(is_idle, moved, tours.shares))
