"""Joins Lambert arcs on a grid of dates into whole tours, a leg at a time.

Of the partial tours that reach a body on one date at about one speed, only the cheapest few go on.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.conics import kicked
from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Floats, Indices
from perilune.search.selection import best_of_each, ranges
from perilune.solvers.kepler import kepler
from perilune.studies.tour.costs import STRICTNESS, Charge, Costs
from perilune.studies.tour.itinerary import Itinerary
from perilune.studies.tour.model import Tours, lambert_arc

_DATES_A_PERIOD, _FEWEST_DATES = 48, 160  # The second is of a leg's whole range.
_MISMATCH_KM_S = 2.0  # Of the speeds at a flyby. A polish seldom mends more.
# A burn far from the planet changes the speed of a return to it by several times its own size.
_LEVERAGE, _LEVERAGED_KM_S = 5.0, 4.5
_DEARER_KM_S = 5.0  # Than the cheapest partial tour.
_BEAM = 4000
_ARCS_AT_ONCE = 1_500_000  # A few hundred MB. A leg with more is taken in batches of its dates.
_TIME_BINS, _TOURS_A_BIN = 200, 200  # Those that are kept of the last leg's batches.
_SPEED_NICHE_KM_S = 0.6
_CRANKS = np.linspace(0, math.tau, 12, endpoint=False) + 0.1
_RESONANCES = [(n, m) for n, m in product(range(1, 6), range(1, 5)) if math.gcd(n, m) == 1]
_LAUNCH_SPEEDS = np.arange(2.0, 12.0)
# Of a leveraged return: its period over the resonant one, and its delay in the planet's periods.
_DETUNINGS, _DELAYS = (0.97, 0.99, 1.01, 1.03, 1.05), np.linspace(-0.23, 0.23, 24)
_MOST_LEVERING_KM_S = 1.2
_NEAR_RESONANCE_DAYS = (-0.02, -0.3, 0.3)  # A Lambert arc changes quickly here.


class Arcs(NamedTuple):
    """Of one leg. `first` and `last` are the numbers of its dates on the two grids."""

    first: Indices
    last: Indices
    days: Floats
    leaving: Floats
    arriving: Floats
    kind: Indices
    turns: Floats  # Of a resonant return; 0 for a Lambert arc.
    burn: Floats  # The size of any deep-space burn.

    def at(self, which: object) -> "Arcs":
        return Arcs._make(field[which] for field in self)  # type: ignore[call-overload]


class Beam(NamedTuple):
    """Partial tours, by their last arcs."""

    arcs: Arcs
    parent: Indices  # In the beam before.
    cost: Floats
    launch: Floats

    def at(self, which: Indices) -> "Beam":
        return Beam(self.arcs.at(which), self.parent[which], self.cost[which], self.launch[which])


def _joined(parts: list[Arcs]) -> Arcs:
    return Arcs._make(np.concatenate(field) for field in zip(*parts, strict=True))


def _rough(charge: Charge) -> Floats:
    return np.asarray(charge.dv + sum(np.maximum(e, 0) for e in charge.excesses) * 2 / STRICTNESS)


@dataclass
class Seeder:
    itinerary: Itinerary
    costs: Costs
    rng: np.random.Generator
    cases: int = 0

    def _grids(self) -> list[Floats]:
        itinerary, (first, last) = self.itinerary, self.itinerary.window
        end, spans = last + itinerary.longest_days, np.array(itinerary.leg_days)
        step = min(itinerary.stops[0].turn_days / _DATES_A_PERIOD, max(last - first, 1) / 10)
        grids = [np.linspace(first, last, 1 + math.ceil((last - first) / step))]
        for leg, stop in enumerate(itinerary.stops[1:]):
            first, last = (
                first + spans[leg, 0],
                min(last + spans[leg, 1], end - spans[leg + 1 :, 0].sum()),
            )
            step = min(stop.turn_days / _DATES_A_PERIOD, max(last - first, 1) / _FEWEST_DATES)
            grids.append(np.arange(first + step * self.rng.random(), last, step))
        return grids

    def _lambert_arcs(self, leg: int, grids: list[Floats], dates: Indices) -> Arcs:
        itinerary, (here, there) = self.itinerary, self.itinerary.stops[leg : leg + 2]
        left, reached, (low, high) = grids[leg], grids[leg + 1], itinerary.leg_days[leg]
        owner, last = ranges(*(np.searchsorted(reached, left[dates] + d) for d in (low, high)))
        first = dates[owner]
        days = reached[last] - left[first]
        if here.name == there.name:
            near = np.add.outer(here.period_days * np.arange(1, 6), _NEAR_RESONANCE_DAYS).ravel()
            near = near[(near >= low) & (near <= high)]
            first, days = (
                np.append(first, dates.repeat(len(near))),
                np.append(days, np.tile(near, len(dates))),
            )
            last = _nearest(reached, left[first] + days)
        start, end, parts = here.states(left)[first], there.states(left[first] + days), []
        quickest = 0.7 * min(here.period_days, there.period_days)
        for kind in range(1 + 2 * itinerary.revolutions):
            own = np.flatnonzero(days > quickest * ((kind + 1) // 2))
            v1, v2 = lambert_arc(start[own], end[own], days[own], kind, itinerary.sun_gm)
            leaving, arriving = v1 - start[own, 3:], v2 - end[own, 3:]
            arcs = Arcs(
                first[own],
                last[own],
                days[own],
                leaving,
                arriving,
                np.full(len(own), kind),
                np.zeros(len(own)),
                np.zeros(len(own)),
            )
            # The planet's own orbit joins any two of its places, with no excess speed.
            parts.append(arcs.at(norm(leaving) > 0.3 * (here.name == there.name)))
            self.cases += len(own)
        return _joined(parts)

    def _resonant_arcs(
        self, leg: int, grids: list[Floats], first: Indices, speeds: Floats
    ) -> tuple[Indices, Arcs]:
        """For each date and speed, those on which the craft makes whole turns while the planet
        does; and which date and speed each is of."""
        itinerary, stop = self.itinerary, self.itinerary.stops[leg]
        low, high = itinerary.leg_days[leg]
        years, turns = (
            np.array(
                [
                    (n, m)
                    for n, m in _RESONANCES
                    if low <= n * stop.period_days <= high and m <= itinerary.revolutions + 1
                ]
            )
            .reshape(-1, 2)
            .T
        )
        planet, gm = stop.states(grids[leg][first]), itinerary.sun_gm
        axes = np.cbrt(gm * (years / turns * stop.period_days * DAY / math.tau) ** 2)
        own = norm(planet[:, 3:])[:, None]
        along = (gm * (2 / norm(planet)[:, None] - 1 / axes) - own**2 - speeds[:, None] ** 2) / (
            2 * own
        )
        owner, ratio = np.nonzero(abs(along) < speeds[:, None])
        along = along[owner, ratio].repeat(len(_CRANKS))
        crank, owner, ratio = (
            np.tile(_CRANKS, len(owner)),
            owner.repeat(len(_CRANKS)),
            ratio.repeat(len(_CRANKS)),
        )
        ahead, pole = unit(planet[:, 3:])[owner], unit(cross(planet[:, :3], planet[:, 3:]))[owner]
        aside = np.cos(crank)[:, None] * cross(ahead, pole) + np.sin(crank)[:, None] * pole
        vinf = along[:, None] * ahead + np.sqrt(speeds[owner] ** 2 - along**2)[:, None] * aside
        days = years[ratio] * stop.period_days
        last = _nearest(grids[leg + 1], grids[leg][first[owner]] + days)
        return owner, Arcs(
            first[owner], last, days, vinf, vinf, 0 * owner, 1.0 * turns[ratio], 0 * days
        )

    def _leveraged_arcs(self, leg: int, grids: list[Floats], dates: Indices) -> Arcs:
        """A launch along the planet's path, and a burn at the far apsis that brings the craft back
        faster (Sims, Longuski and Staugler 1997)."""
        itinerary, stop, gm = self.itinerary, self.itinerary.stops[leg], self.itinerary.sun_gm
        low, high = itinerary.leg_days[leg]
        ways = [
            (n / m * detuning, m, n + delay)
            for (n, m), detuning, delay in product(_RESONANCES, _DETUNINGS, _DELAYS)
            if m <= min(itinerary.revolutions + 1, 2)
            and low <= (n + delay) * stop.period_days <= high
        ]
        ratios, turns, years = np.tile(np.reshape(ways, (-1, 3)).T, len(dates))
        first, periods, days = (
            dates.repeat(len(ways)),
            ratios * stop.period_days,
            years * stop.period_days,
        )
        planet = stop.states(grids[leg][dates]).repeat(len(ways), axis=0)
        axes = np.cbrt(gm * (periods * DAY / math.tau) ** 2)
        gain = np.sqrt(gm * (2 / norm(planet) - 1 / axes)) - norm(planet[:, 3:])
        leaving, to_apsis = gain[:, None] * unit(planet[:, 3:]), (turns - 0.5) * periods
        apsis = kepler(kicked(planet, leaving), to_apsis * DAY, gm, threads=1)
        end = stop.states(grids[leg][first] + days)
        v1, v2 = lambert_arc(apsis, end, days - to_apsis, 0, gm)
        self.cases += len(days)
        last, burn = _nearest(grids[leg + 1], grids[leg][first] + days), norm(v1 - apsis[:, 3:])
        arcs = Arcs(first, last, days, leaving, v2 - end[:, 3:], 0 * first, turns, burn)
        return arcs.at(burn < _MOST_LEVERING_KM_S)

    def _is_return(self, leg: int) -> bool:
        here, there = self.itinerary.stops[leg : leg + 2]
        return here.name == there.name and self.itinerary.burn_shares is not None

    def _launched(self, leg: int, grids: list[Floats], dates: Indices) -> Arcs:
        arcs = self._lambert_arcs(leg, grids, dates)
        if not self._is_return(leg):
            return arcs
        speeds = np.tile(_LAUNCH_SPEEDS, len(dates))
        _, resonant = self._resonant_arcs(leg, grids, dates.repeat(len(_LAUNCH_SPEEDS)), speeds)
        return _joined([arcs, resonant, self._leveraged_arcs(leg, grids, dates)])

    def _after_stay(self, leg: int, grids: list[Floats], beam: Beam, dates: Indices) -> Beam:
        (low, high), reached = self.itinerary.leg_days[leg - 1], grids[leg - 1][beam.arcs.last]
        slack = np.diff(grids[leg][:2]).sum() / 2
        cost = beam.cost + self.costs.stay_dv(norm(beam.arcs.arriving))
        best = best_of_each(beam.arcs.last, cost)
        waits = grids[leg][dates, None] - reached[best]
        totals = np.where((waits >= low - slack) & (waits <= high + slack), cost[best], np.inf)
        arcs = self._launched(leg, grids, dates[np.isfinite(totals.min(axis=1))])
        parent = best[totals.argmin(axis=1)][np.searchsorted(dates, arcs.first)]
        cost = cost[parent] + self.costs.stay_dv(norm(arcs.leaving)) + arcs.burn
        return Beam(arcs, parent, cost, beam.launch[parent])

    def _after_flyby(self, leg: int, grids: list[Floats], beam: Beam) -> Beam:
        stop, speeds = self.itinerary.stops[leg], norm(beam.arcs.arriving)
        arcs = self._lambert_arcs(leg, grids, np.unique(beam.arcs.last))
        # One sorted key finds the arcs that leave on a date at about a speed.
        keys = 1e3 * arcs.first + np.minimum(norm(arcs.leaving), 500)
        order, wanted = np.argsort(keys), 1e3 * beam.arcs.last + speeds
        reach = _LEVERAGED_KM_S if self._is_return(leg) else _MISMATCH_KM_S
        edges = (np.searchsorted(keys[order], wanted + side * reach) for side in (-1, 1))
        parent, chosen = ranges(*edges)
        chosen = order[chosen]
        cost, leaving = beam.cost[parent], arcs.leaving[chosen]
        if self._is_return(leg):
            cost = cost + abs(norm(leaving) - speeds[parent]) / _LEVERAGE
            leaving = unit(leaving) * speeds[parent, None]
        cost = cost + self.costs.rough_flyby(stop, beam.arcs.arriving[parent], leaving)
        least = np.full(len(keys), np.inf)
        np.minimum.at(least, chosen, cost)
        best = np.flatnonzero(cost <= least[chosen])
        parent, arcs, cost = parent[best], arcs.at(chosen[best]), cost[best]
        if self._is_return(leg):
            some = np.argsort(beam.cost)[: _BEAM // 4]
            owner, more = self._resonant_arcs(leg, grids, beam.arcs.last[some], speeds[some])
            owner = some[owner]
            turning = self.costs.rough_flyby(stop, beam.arcs.arriving[owner], more.leaving)
            parent, arcs = np.append(parent, owner), _joined([arcs, more])
            cost = np.append(cost, beam.cost[owner] + turning)
        return Beam(arcs, parent, cost, beam.launch[parent])

    def _onward(self, leg: int, grids: list[Floats], before: Beam | None, dates: Indices) -> Beam:
        """The tours that start this leg on some dates of its grid."""
        if before is None:
            arcs = self._launched(0, grids, dates)
            cost = _rough(self.costs.departure(arcs.leaving)) + arcs.burn
            return Beam(arcs, arcs.first, cost, grids[0][arcs.first])
        if leg not in self.itinerary.flybys:
            return self._after_stay(leg, grids, before, dates)
        own = np.flatnonzero(np.isin(before.arcs.last, dates))
        beam = self._after_flyby(leg, grids, before.at(own))
        return beam._replace(parent=own[beam.parent])

    def _beam(self, leg: int, grids: list[Floats], before: Beam | None) -> Beam:
        itinerary, (low, high) = self.itinerary, self.itinerary.leg_days[leg]
        is_flyby = before is not None and leg in itinerary.flybys
        dates = np.unique(before.arcs.last) if before and is_flyby else np.arange(len(grids[leg]))
        firsts, lasts = (
            np.searchsorted(grids[leg + 1], grids[leg][dates] + d) for d in (low, high)
        )
        arcs = int((lasts - firsts).sum()) * (1 + 2 * itinerary.revolutions)
        waits = len(dates) * len(grids[leg - 1]) if before and not is_flyby else 0
        batches = min(1 + (arcs + waits // 8) // _ARCS_AT_ONCE, len(dates))
        if batches == 1:
            return self._thinned(leg, grids, self._onward(leg, grids, before, dates))
        parts = []
        for some in np.array_split(dates, batches):
            part = self._thinned(leg, grids, self._onward(leg, grids, before, some))
            parts.append(self._cheapest(grids, part) if leg == itinerary.cruises[-1] else part)
        whole = Beam(
            _joined([part.arcs for part in parts]),
            np.concatenate([part.parent for part in parts]),
            np.concatenate([part.cost for part in parts]),
            np.concatenate([part.launch for part in parts]),
        )
        return whole if leg == itinerary.cruises[-1] else self._thinned(leg, grids, whole)

    def _cheapest(self, grids: list[Floats], beam: Beam) -> Beam:
        """Of whole tours, for each flight time."""
        days = grids[-1][beam.arcs.last] - beam.launch
        time_bins = (_TIME_BINS * days / self.itinerary.longest_days).astype(np.int64)
        return beam.at(best_of_each(time_bins, beam.cost, _TOURS_A_BIN))

    def _thinned(self, leg: int, grids: list[Floats], beam: Beam) -> Beam:
        arcs, reached = beam.arcs, grids[leg][beam.arcs.first] + beam.arcs.days
        rest = sum(low for low, _ in self.itinerary.leg_days[leg + 1 :])
        cost = np.where(
            reached + rest - beam.launch < 1.01 * self.itinerary.longest_days, beam.cost, np.inf
        )
        if leg == self.itinerary.cruises[-1]:
            cost = cost + _rough(self.costs.arrival(arcs.arriving))
            return beam._replace(cost=cost).at(np.flatnonzero(np.isfinite(cost)))
        near = np.flatnonzero(cost < np.nanmin(cost, initial=np.inf) + _DEARER_KM_S)
        # A resonant return keeps its speed, and is told from its rivals by its direction.
        heading = np.where(arcs.turns[near], np.sign(arcs.arriving[near]) @ [1, 2, 4] + 8, 0)
        speed = norm(arcs.arriving[near]) // _SPEED_NICHE_KM_S
        kept = near[
            best_of_each(
                ((arcs.last[near] * 1000 + speed) * 16 + heading).astype(np.int64), cost[near], 2
            )
        ]
        # Speed is dear to get and may be needed later, so each is judged mostly among its like.
        _, like = np.unique(norm(arcs.arriving[kept]) // 1, return_inverse=True)
        least = np.full(len(kept), np.inf)
        np.minimum.at(least, like, cost[kept])
        return beam.at(kept[np.argsort(cost[kept] - 0.7 * least[like])[:_BEAM]])

    def tours(self) -> tuple[Tours, Floats]:
        """And their rough costs. Here `shares` holds the turns of each resonant return."""
        grids, beams, legs = self._grids(), list[Beam](), self.itinerary.cruises
        nothing = Tours(
            np.empty((0, len(grids))),
            np.empty((0, len(legs), 3)),
            np.empty((0, len(legs))),
            np.empty((0, len(legs)), np.intp),
        )
        for leg in legs:
            if (
                not len(grids[leg + 1])
                or not len(grids[leg])
                or (beams and not len(beams[-1].cost))
            ):
                return nothing, np.empty(0)
            beams.append(self._beam(leg, grids, beams[-1] if beams else None))
        which, chosen = np.arange(len(beams[-1].cost)), list[Arcs]()
        for beam in beams[::-1]:
            chosen.insert(0, beam.arcs.at(which))
            which = beam.parent[which]
        dates = np.empty((len(which), len(grids)))
        dates[:, 0] = grids[0][chosen[0].first]
        for leg, arcs in zip(legs, chosen, strict=True):
            if leg and leg not in self.itinerary.flybys:
                dates[:, leg] = grids[leg][arcs.first]
            dates[:, leg + 1] = dates[:, leg] + arcs.days
        leaving, turns, kinds = (
            np.stack([getattr(arcs, name) for arcs in chosen], 1)
            for name in ("leaving", "turns", "kind")
        )
        return Tours(dates, leaving, turns, kinds), beams[-1].cost


def _nearest(grid: Floats, dates: Floats) -> Indices:
    return np.searchsorted((grid[1:] + grid[:-1]) / 2, dates)
