"""First guesses: a point of an outbound arc, joined to the Moon or to an inbound arc."""

from typing import NamedTuple

import numpy as np
import scipy

from perilune.astro.bodies import DAY, EARTH
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats, Indices
from perilune.search.pareto import regret
from perilune.search.selection import key_of, stacked
from perilune.studies.route.encounters import Encounters
from perilune.studies.route.ends.end import Catchment
from perilune.studies.route.library import MEET_EVERY_S, Library, Marks
from perilune.sweeps.best_rows import cheapest

_LEEWAY_S = 10 * DAY
_NEAREST_MEETING_KM, _CLEAR_OF_THE_MOON_KM = 1.5e5, 7e4
_WORST_MISMATCH_KM_S = 0.25
# A mismatch costs less than it seems, since both arcs can be moved to meet.
_POSITION_WEIGHT, _MISMATCH_WEIGHT = 0.8, 0.7


class Seeds(NamedTuple):
    outbound: Indices  # The arc.
    time: Floats  # Of the join.
    state: Floats  # Before its burn.
    burn: Floats
    inbound: Indices  # The arc, or -1 for a Lambert arc to the Moon.
    vinf: Floats  # Of such an arc.
    arrival: Floats
    cost: Floats  # A rough guess.

    def at(self, which: Indices) -> "Seeds":
        return Seeds._make(values[which] for values in self)


def straight_in(destination: Catchment, inbound: Library, found: Encounters) -> Seeds:
    """These always find something: direct transfers and bi-elliptic ones among them."""
    cost = found.cost + destination.capture_km_s(inbound, norm(found.vinf))
    none = np.full(len(cost), -1)
    return Seeds(
        found.arc, found.time, found.state, found.burn, none, found.vinf, found.arrival, cost
    )


def _features(marks: Marks, cost: Floats) -> Floats:
    """Points whose distances are about the dv that would join them. A miss in position counts as
    the speed that covers it while the Earth bends the path by a radian."""
    radius = norm(marks.state)[:, None]
    place = _POSITION_WEIGHT * np.sqrt(EARTH.gm / radius) * unit(marks.state[:, :3])
    return np.hstack([place, marks.state[:, 3:], cost[:, None]])


def _meeting_points(library: Library) -> dict[int, Marks]:
    """By the number of their date."""
    marks, model = library.samples, library.request.model
    which = np.flatnonzero(
        (marks.time % MEET_EVERY_S == 0) & (norm(marks.state) > _NEAREST_MEETING_KM)
    )
    steps = (marks.time[which] // MEET_EVERY_S).astype(np.int16)
    order = np.argsort(steps, kind="stable")
    steps, firsts = np.unique(steps[order], return_index=True)
    moons, found = model.body("moon", "earth", steps * MEET_EVERY_S), {}
    for step, moon, own in zip(steps, moons, np.split(which[order], firsts[1:]), strict=False):
        found[int(step)] = marks.at(own[norm(marks.state[own] - moon) > _CLEAR_OF_THE_MOON_KM])
    return found


class Meetings:
    """An inbound library, ready for the search of each offer's nearest neighbours."""

    def __init__(self, inbound: Library) -> None:
        self.inbound, self._points = inbound, _meeting_points(inbound)
        cost = inbound.arcs.cost
        # A dear arrival lies off to one side, so that a cheap one that is nearly as close wins.
        aside = 0.3 * np.sqrt(cost - cost.min(initial=np.inf))
        self._trees = {
            step: scipy.spatial.KDTree(
                _features(marks, aside[marks.arc]), 32, balanced_tree=False, compact_nodes=False
            )
            for step, marks in self._points.items()
        }

    def with_outbound(self, outbound: Library) -> Seeds:
        """These find the low-energy routes, and chains of flybys."""
        found, inbound = [], self.inbound.arcs
        for step, ours in _meeting_points(outbound).items():
            if step not in self._trees:
                continue
            tree, features = self._trees[step], _features(ours, np.zeros(len(ours.time)))
            _, nearest = tree.query(
                features,
                eps=2,
                workers=outbound.request.threads,
                distance_upper_bound=_WORST_MISMATCH_KM_S,
            )
            met = nearest < tree.n
            ours, theirs = ours.at(met), self._points[step].at(nearest[met])
            mismatch = np.linalg.norm((features[met] - tree.data[nearest[met]])[:, :6], axis=1)
            cost = outbound.arcs.cost[ours.arc] + inbound.cost[theirs.arc]
            burns = (theirs.state - ours.state)[:, 3:]
            arrival = inbound.root_time[theirs.arc]
            cost += _MISMATCH_WEIGHT * mismatch
            found.append(Seeds(*ours, burns, theirs.arc, 0 * burns, arrival, cost))
        nothing = (np.empty((0, *shape)) for shape in ((), (), (6,), (3,), (), (3,), (), ()))
        return stacked(found) if found else Seeds._make(nothing)


def most_promising(seeds: Seeds, outbound: Library, count: int) -> Seeds:
    """Of those that leave and arrive at about the same times by a like path, only the best."""
    if not len(seeds.time):
        return seeds
    arcs, era = outbound.arcs, outbound.request.era
    seeds = seeds.at(np.argsort(regret(seeds.arrival, seeds.cost))[: 100 * count])
    leaves = arcs.root_time[seeds.outbound]
    parts = [
        era(leaves, 6 * DAY),
        era(seeds.arrival, 4 * DAY),
        arcs.origin[seeds.outbound],
        era(arcs.time[seeds.outbound], 10 * DAY),
        seeds.time == leaves,
        np.vecdot(seeds.state[:, :3], seeds.state[:, 3:] + seeds.burn) < 0,
        arcs.node_offset[seeds.outbound] // 1.0,
        arcs.phase[seeds.outbound].round(),
    ]
    seeds = seeds.at(cheapest(seeds.cost, len(seeds.cost), key_of(*parts)))
    return seeds.at(np.argsort(regret(seeds.arrival, seeds.cost, _LEEWAY_S))[:count])
