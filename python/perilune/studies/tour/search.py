"""The search of one sequence: seeds from the grid, a polish of the most unlike, and their trade."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from perilune.astro import conics
from perilune.astro.bodies import DAY
from perilune.astro.orientation import norm
from perilune.checks import Flags, Floats, Indices
from perilune.search.pareto import front
from perilune.search.selection import best_of_each
from perilune.search.settling import SETTLED_KM_S
from perilune.solvers.composite import minimise
from perilune.studies.tour.costs import Costs
from perilune.studies.tour.itinerary import Itinerary
from perilune.studies.tour.model import Model, Tours, bill, flown
from perilune.studies.tour.seeds import Seeder

LATE_GAINS = "late_gains"  # A fact of the header: for each sequence, days and gains.

_TIME_BINS, _SEEDS_A_BIN = 8, 4
_PERIODS_A_SPAN = 12  # Of the origin: the launch dates that are seeded at once.
_KEPT_TIMES = 200  # The bins of flight time in which seeds pass from one span to the next.
_SLIGHT_KM_S = 1e-4  # An excess under this is rounding.
# Two tours that are this alike, in dv and as a share of their time, are one optimum found twice.
_TWIN_KM_S, _TWIN_SHARE = 0.01, 0.01
_TRIES = 3  # For each leader in a later pass, with its idle burns moved.
_DEAREST_KM_S = 6.0  # A quick tour that costs so much more than the best is not sought.
# A tour gets a limit if it saves so much over those quicker by this share of the best's time.
_WORTH_A_LIMIT_KM_S, _NEAR_SHARE = 0.05, 0.02
_SAME_DAYS = 0.5
_BURN_SHARES = np.array([0.42, 0.2, 0.62])


class Effort(NamedTuple):
    seeds: int = 16  # Beside the best of each flight time.
    steps: int = 120
    passes: int = 4  # Each after the first is for the flight times that the one before improved.


class Polished(NamedTuple):
    tours: Tours
    costs: Floats  # As the optimiser counts them.
    is_sound: Flags  # Within every limit.
    gains: Floats  # Of the pass that found it, over all that was known to be as quick.

    def at(self, which: Indices | Flags) -> "Polished":
        return Polished(
            self.tours.at(which), self.costs[which], self.is_sound[which], self.gains[which]
        )

    @property
    def days(self) -> Floats:
        return np.asarray(np.ptp(self.tours.dates, axis=1))

    def trade(self) -> Indices:
        return trade_without_twins(self.days, np.where(self.is_sound, self.costs, np.inf))

    def best_by(self, days: Floats) -> Indices:
        """Each that is the cheapest within one of these."""
        return np.flatnonzero(self.is_sound & np.isin(self.costs, self.least_by(days)))

    def least_by(self, days: Floats) -> Floats:
        in_time = self.is_sound & (self.days <= days[:, None] + _SAME_DAYS)
        return np.asarray(np.where(in_time, self.costs, np.inf).min(axis=1, initial=np.inf))

    def followed_by(self, later: "Polished") -> "Polished":
        with np.errstate(invalid="ignore"):
            gains = np.clip(self.least_by(later.days) - later.costs, 0, later.costs)
        return Polished(
            joined_tours(self.tours, later.tours),
            np.append(self.costs, later.costs),
            np.append(self.is_sound, later.is_sound),
            np.append(self.gains, np.nan_to_num(gains)),
        )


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
    seed: int | tuple[int, ...] = 0
    effort: Effort = Effort()  # noqa: RUF009
    cases: int = 0

    def _niches(self, tours: Tours) -> Indices:
        """Tours whose legs are of about the same lengths, and kinds, lead to one optimum."""
        stops = self.itinerary.stops
        periods = np.array([stop.turn_days for stop in stops])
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
        shares = 1 - (1 - rng.choice(_BURN_SHARES, turns.shape)) / turns
        for cruise, leg in enumerate(self.itinerary.cruises):
            if self.itinerary.stops[leg].name == self.itinerary.stops[leg + 1].name:
                apsis = self._far_apsis(tours, cruise, leg) + rng.uniform(0.02, 0.05, len(shares))
                shares[:, cruise] = np.where(
                    (apsis > 0.05) & (apsis < 0.95), apsis, shares[:, cruise]
                )
        return tours._replace(shares=shares)

    def _far_apsis(self, tours: Tours, cruise: int, leg: int) -> Floats:
        """The share of a return to a planet at its last apsis away from that planet's orbit. A burn
        there does the most to the speed of the return."""
        gm, seconds = self.itinerary.sun_gm, np.diff(tours.dates)[:, leg] * DAY
        states = conics.kicked(
            self.itinerary.stops[leg].states(tours.dates[:, leg]), tours.leaving[:, cruise]
        )
        _, eccentricity, *_, anomaly = conics.elements_of_state(states, gm)
        axis = 1 / (2 / norm(states) - norm(states[:, 3:]) ** 2 / gm)
        motion = np.sqrt(gm / axis**3)
        last = conics.mean_anomaly(anomaly, eccentricity) + motion * seconds
        since = (last - math.pi * (axis > norm(states))) % math.tau
        return np.asarray(1 - since / motion / seconds)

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
        return Polished(
            tours._replace(leaving=cruises.leaving), costs, is_sound, np.zeros(len(costs))
        )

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
        """The best tour for each of several limits of time."""
        rng = np.random.default_rng(self.seed)
        with np.errstate(all="ignore"):  # A trial step may leave the region where a path exists.
            tours, rough = self._seeds(rng)
            if not len(rough):
                return None
            unlike = best_of_each(self._niches(tours), rough)
            unlike = unlike[np.argsort(rough[unlike])]
            seeds, rough = tours.at(unlike), rough[unlike]
            days = np.ptp(seeds.dates, axis=1)
            quickest = days[rough < rough[0] + _DEAREST_KM_S].min()
            edges = np.linspace(quickest, days[0], _TIME_BINS)[:-1]
            edges = np.unique(edges + (days[0] - quickest) / (4 * _TIME_BINS))
            longest = self.itinerary.longest_days
            limits = np.append(edges[edges < min(0.97 * days[0], longest)], longest)
            groups = [np.flatnonzero(days <= edge)[:_SEEDS_A_BIN] for edge in limits[:-1]]
            groups.append(np.resize(np.arange(len(days)), min(self.effort.seeds, 4 * len(days))))
            bins = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
            first = self._with_burns(seeds.at(np.concatenate(groups)), rng)
            return self._refined(
                self._polish_in_window(first, limits[bins], bins), limits, seeds, rng
            )

    def _refined(
        self, found: Polished, limits: Floats, seeds: Tours, rng: np.random.Generator
    ) -> Polished:
        """A tour that is on the front by chance, or by its own optimum, gets a limit of its own.
        Each limit is tried again while that gains."""
        if not found.is_sound.any():
            return found
        open_limits = limits
        for _ in range(self.effort.passes - 1):
            best = found.trade()
            untried = np.setdiff1d(best, found.best_by(limits))
            untried = untried[found.costs[untried] < found.costs[best[-1]] + _DEAREST_KM_S]
            steps = found.least_by(found.days[untried] - _NEAR_SHARE * found.days[best[-1]])
            untried = untried[steps - found.costs[untried] > _WORTH_A_LIMIT_KM_S]
            new = found.days[untried[:: -1 - len(untried) // _TIME_BINS]] + _SAME_DAYS / 2
            new = np.minimum(new, self.itinerary.longest_days)
            limits, open_limits = np.union1d(limits, new), np.union1d(open_limits, new)
            if not len(open_limits):
                break
            before = found.least_by(limits)
            found = found._replace(gains=0 * found.gains).followed_by(
                self._tried_again(found.at(best), open_limits, seeds, rng)
            )
            open_limits = limits[found.least_by(limits) < before - SETTLED_KM_S]
        return found.at(found.best_by(limits))

    def _tried_again(
        self, front: Polished, limits: Floats, seeds: Tours, rng: np.random.Generator
    ) -> Polished:
        """For each limit: its best tour with any idle burns moved, the two beside that on the
        front, and a seed or two."""
        own = np.searchsorted(front.days, limits + _SAME_DAYS, "right") - 1
        steps = [-1, 1, *[0] * (_TRIES if self.itinerary.burn_shares else 1)]
        known = front.tours.at(np.add.outer(own, steps).clip(0, len(front.costs) - 1).ravel())
        known = self._with_burns_moved(known, np.tile(np.arange(len(steps)) > 2, len(own)), rng)
        days = np.ptp(seeds.dates, axis=1)
        nearly = [np.flatnonzero(days <= 1.05 * limit)[: 2 * _SEEDS_A_BIN] for limit in limits]
        fresh = [rng.permutation(some)[: _SEEDS_A_BIN // 2] for some in nearly]
        numbers = np.arange(len(limits))
        bins = np.append(numbers.repeat(len(steps)), numbers.repeat([*map(len, fresh)]))
        tours = joined_tours(known, self._with_burns(seeds.at(np.concatenate(fresh)), rng))
        return self._polish_in_window(tours, limits[bins], bins)

    def _polish_in_window(self, seeds: Tours, longest_days: Floats, rivals: Indices) -> Polished:
        return self.polish(
            seeds, np.tile(self.itinerary.window, (len(rivals), 1)), longest_days, rivals
        )

    def _with_burns_moved(self, tours: Tours, which: Flags, rng: np.random.Generator) -> Tours:
        """A burn of nothing has no slope to follow, though one elsewhere on its leg might pay."""
        is_idle = which[:, None] & (norm(flown(self.itinerary, tours).burns) < _SLIGHT_KM_S)
        moved = np.clip(1 - (1 - tours.shares) * rng.uniform(0.3, 1.7, is_idle.shape), 0.03, 0.97)
        return tours._replace(shares=np.where(is_idle, moved, tours.shares))
