"""A tour as numbers, and its cost.

The variables are the launch date and the length of each leg. With deep-space burns, each cruise
also has the excess velocity with which it leaves, and the share of it that is flown on that conic.
From there a Lambert arc of under a revolution goes on to the next body.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.orientation import cross, norm
from perilune.checks import Floats, Indices
from perilune.solvers.composite import Terms
from perilune.solvers.kepler import kepler
from perilune.solvers.lambert import BRANCHES, lambert
from perilune.studies.tour.costs import STRICTNESS, Costs
from perilune.studies.tour.itinerary import Itinerary

_DAYS, _SHARE = 20.0, 0.15  # A moderate change of each; of a speed it is 1 km/s.
_MARGIN_DAYS = 1e-4


class Tours(NamedTuple):
    """Any leading axes are cases. The next is the stop, or the cruise."""

    dates: Floats
    leaving: Floats  # Excess velocities.
    shares: Floats  # NaN for a cruise with no burn.
    kinds: Indices  # Of a Lambert arc: 0, or twice its revolutions less its branch.

    def at(self, which: object) -> "Tours":
        return Tours._make(field[which] for field in self)  # type: ignore[call-overload]


class Cruises(NamedTuple):
    leaving: Floats
    arriving: Floats
    at_burn: Floats  # The state just before it.
    burns: Floats


def lambert_arc(
    start: Floats, end: Floats, days: Floats, kind: int, gm: float
) -> tuple[Floats, Floats]:
    """It goes round the way that `start` does."""
    arc = lambert(
        start[..., :3],
        end[..., :3],
        days * DAY,
        gm,
        revolutions=(kind + 1) // 2,
        branch=BRANCHES[kind % 2],
        normal=cross(start[..., :3], start[..., 3:]),
        threads=1,
    )
    return arc.v1, arc.v2


def flown(itinerary: Itinerary, tours: Tours) -> Cruises:
    legs, gm = np.array(itinerary.cruises), itinerary.sun_gm
    bodies = np.stack(
        [stop.states(tours.dates[..., i]) for i, stop in enumerate(itinerary.stops)], -2
    )
    start, end, days = (
        bodies[..., legs, :],
        bodies[..., legs + 1, :],
        np.diff(tours.dates)[..., legs],
    )
    if itinerary.burn_shares is None:
        kinds, (first, last) = (
            np.broadcast_to(tours.kinds, days.shape),
            np.empty((2, *days.shape, 3)),
        )
        for kind in np.unique(tours.kinds).tolist():
            own = kinds == kind
            first[own], last[own] = lambert_arc(start[own], end[own], days[own], kind, gm)
        return Cruises(first - start[..., 3:], last - end[..., 3:], start, np.zeros_like(first))
    start[..., 3:] += tours.leaving
    at_burn = kepler(start, tours.shares * days * DAY, gm, threads=1)
    first, last = lambert_arc(at_burn, end, (1 - tours.shares) * days, 0, gm)
    return Cruises(tours.leaving, last - end[..., 3:], at_burn, first - at_burn[..., 3:])


class Bill(NamedTuple):
    departure: Floats
    deep_space: Floats  # For each cruise.
    flybys: list[Floats]
    stay: Floats
    arrival: Floats
    excesses: list[Floats]

    @property
    def flyby_dv(self) -> Floats:
        return np.asarray(sum(map(abs, self.flybys), np.zeros_like(self.departure)))

    @property
    def dv(self) -> Floats:
        ends = self.departure + self.stay + self.arrival
        return np.asarray(ends + self.flyby_dv + self.deep_space.sum(axis=-1))


def bill(itinerary: Itinerary, costs: Costs, cruises: Cruises) -> Bill:
    arriving, leaving = (np.moveaxis(v, -2, 0) for v in (cruises.arriving, cruises.leaving))
    departure, arrival = costs.departure(leaving[0]), costs.arrival(arriving[-1])
    flybys, stay = [], np.zeros_like(departure.dv)
    for after, leg in enumerate(itinerary.cruises[1:], 1):
        if leg in itinerary.flybys:
            flybys.append(costs.flyby(itinerary.stops[leg], arriving[after - 1], leaving[after]))
        else:
            stay = costs.stay_dv(norm(arriving[after - 1])) + costs.stay_dv(norm(leaving[after]))
    excesses = [excess for charge in (departure, *flybys, arrival) for excess in charge.excesses]
    gains = [flyby.dv for flyby in flybys]
    return Bill(departure.dv, norm(cruises.burns), gains, stay, arrival.dv, excesses)


@dataclass(frozen=True, eq=False)
class Model:
    """For the optimiser. Each start has its own window and its own longest time."""

    itinerary: Itinerary
    costs: Costs
    seeds: Tours
    windows: Floats
    longest_days: Floats

    @cached_property
    def _day_prices(self) -> Floats:
        """In km/s, of a day beyond a limit. It must exceed what the day saves a hurried tour."""
        haste = norm(self.seeds.leaving).max(axis=1) / np.ptp(self.seeds.dates, axis=1)
        return np.asarray(np.fmax(1, 10 * haste))

    def starts(self) -> Floats:
        seeds, count = self.seeds, len(self.seeds.dates)
        times = [np.zeros((count, 1)), np.diff(seeds.dates) / _DAYS]
        if self.itinerary.burn_shares is None:
            return np.hstack(times)
        return np.hstack([*times, seeds.shares / _SHARE, seeds.leaving.reshape(count, -1)])

    def tours(self, points: Floats, which: Indices) -> Tours:
        seeds, stops = self.seeds.at(which), len(self.itinerary.stops)
        times, shares, leaving = np.split(points, [stops, stops + len(self.itinerary.cruises)], -1)
        dates = seeds.dates[:, :1] + _DAYS * np.cumsum(times, axis=-1)
        if self.itinerary.burn_shares is None:
            return seeds._replace(dates=dates)
        return Tours(dates, leaving.reshape(*shares.shape, 3), _SHARE * shares, seeds.kinds)

    def out_of_range(self, tours: Tours, which: Indices) -> Floats:
        """Along a last axis, in days."""
        days, first, (low, high) = (
            np.diff(tours.dates),
            tours.dates[..., :1],
            np.transpose(self.itinerary.leg_days),
        )
        early, late = self.windows[which, :1] - first, first - self.windows[which, 1:]
        slow = days.sum(axis=-1, keepdims=True) - self.longest_days[which, None]
        excesses = [low - days, days - high, early, late, slow + _MARGIN_DAYS]
        if shares := self.itinerary.burn_shares:
            excesses += [100 * (shares[0] - tours.shares), 100 * (tours.shares - shares[1])]
        return np.concatenate(excesses, axis=-1)

    def terms(self, points: Floats, which: Indices) -> Terms:
        tours = self.tours(points, which)
        cruises = flown(self.itinerary, tours)
        owed = bill(self.itinerary, self.costs, cruises)
        limits = [excess[..., None] for excess in owed.excesses]
        # The greater of an excess and 0 is the mean of it and its size.
        late = self._day_prices[which, None] * self.out_of_range(tours, which)
        halves = np.concatenate([late, *limits], axis=-1) / 2
        weight = 1.0 if self.costs.powered_flybys else STRICTNESS / 3
        sizes = np.concatenate([halves, *(weight * gain[..., None] for gain in owed.flybys)], -1)
        vectors = sizes[..., None] * np.array([1.0, 0, 0])
        if self.itinerary.burn_shares:
            vectors = np.concatenate([vectors, cruises.burns], axis=-2)
        return Terms(vectors, owed.departure + owed.stay + owed.arrival + halves.sum(axis=-1))
