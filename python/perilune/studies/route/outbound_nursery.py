"""Grows the seeds of routes from a drop-off to a place at the Moon that any approach can reach."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from perilune.astro.bodies import DAY
from perilune.errors import PeriluneError
from perilune.studies.route import selection
from perilune.studies.route.candidates import Candidates
from perilune.studies.route.encounters import Encounters
from perilune.studies.route.ends.end import Catchment
from perilune.studies.route.library import Library
from perilune.studies.route.nursery import Brood, Nursery
from perilune.studies.route.outbound import nudged, onward, outbound
from perilune.studies.route.outset import Outset
from perilune.studies.route.parking import Parking
from perilune.studies.route.problem import Problem
from perilune.studies.route.seeds import Meetings, Seeds, most_promising, straight_in
from perilune.studies.route.sketches import sketched
from perilune.sweeps.executors import together

# How many seeds are Lambert arcs to the Moon, and how many meet an inbound arc.
_FIRST_SEEDS, _LATER_SEEDS = (170, 330), (50, 110)
# A long search would try the first days thinly, so they get libraries of their own.
_EARLY_DAYS, _EARLY_SEEDS = (10, 40), (240, 80)
_OVERRUN_SHARE, _LONGEST_OVERRUN_S = 0.05, 3 * DAY
_ENDINGS, _ROUTES_TO_END_ANEW = 80, 30


class OutboundNursery(Nursery):
    def __init__(
        self,
        problem: Problem,
        parking: Parking,
        destination: Catchment,
        meetings: Callable[[int], Meetings],
    ) -> None:
        """`meetings` gives the inbound library for each start from the drop-off."""
        super().__init__(problem)
        self._outset, self._destination = Outset(problem.request, parking), destination
        self._meetings_for = meetings
        self._meetings: Meetings
        self._starts = 0

    def _brood(self, brood: Brood, routes: Candidates) -> Candidates:
        problem, rng = self._problem, self._rng
        if brood is Brood.DEPARTURES:
            first, self._meetings = together(
                partial(outbound, self._with_more_time(), rng),
                partial(self._meetings_for, self._starts),
                problem.request.threads,
            )
            self._starts += 1
            library, encounters = first
            sooner = (outbound(hurried, rng) for hurried in self._with_less_time())
            parts = [self._from_library(*found, _EARLY_SEEDS) for found in sooner]
            return Candidates.joined(
                [self._from_library(library, encounters, _FIRST_SEEDS), *parts]
            )
        if brood is Brood.ONWARD:
            found = onward(problem.request, routes.chains, rng)
            return self._from_library(*found, _LATER_SEEDS) if found else Candidates.none()
        best = routes.at(selection.leaders(problem.request, routes, _ROUTES_TO_END_ANEW))
        library = nudged(problem.request, best.chains, rng)
        return self._sown(library, self._meetings.with_outbound(library), _ENDINGS)

    def _with_more_time(self) -> Outset:
        """A route that ends on the last day is often best reached by hurrying a later one."""
        request = self._problem.request
        overrun = min(_OVERRUN_SHARE * (request.deadline - request.start), _LONGEST_OVERRUN_S)
        try:
            request.model.body("moon", "earth", np.array([request.deadline + 2 * overrun]))
        except PeriluneError:  # The ephemeris ends.
            return self._outset
        return replace(self._outset, request=replace(request, deadline=request.deadline + overrun))

    def _with_less_time(self) -> Iterator[Outset]:
        outset, request = self._outset, self._outset.request
        soonest = outset.parking.ready + outset.parking.climb_s
        for days in _EARLY_DAYS:
            if soonest + 1.8 * days * DAY < request.deadline:
                yield replace(outset, request=replace(request, deadline=soonest + days * DAY))

    def _from_library(
        self, library: Library, encounters: Encounters, counts: tuple[int, int]
    ) -> Candidates:
        straight = straight_in(self._destination, self._meetings.inbound, encounters)
        met = self._meetings.with_outbound(library)
        return Candidates.joined(
            [self._sown(library, straight, counts[0]), self._sown(library, met, counts[1])]
        )

    def _sown(self, library: Library, seeds: Seeds, count: int) -> Candidates:
        if not len(seeds.time):
            return Candidates.none()
        chosen, inbound = (
            most_promising(seeds, library, library.request.scaled(count)),
            self._meetings.inbound,
        )
        return self._numbered(sketched(self._destination, library, inbound, chosen, self._rng))
