"""First guesses at the burns between an orbit and the perilune of a powered flight, from conics.

They are made for a landing. An ascent is one with time and every velocity reversed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import MOON
from perilune.astro.conics import aimed_at, kicked, reversed_in_time
from perilune.astro.orientation import cross, norm, orbital_axes, unit
from perilune.checks import Floats, Indices
from perilune.plan.model import FlightModel
from perilune.plan.nodes import APSIS, BURN, ORIENTATION, Node, OnPath, Pass
from perilune.plan.phases import CUTOFF, IGNITION
from perilune.plan.places.sites import Site
from perilune.plan.pulsating import Pulsating
from perilune.solvers.kepler import kepler
from perilune.studies.surface.orbits import LONGEST_TRANSFER_S, LunarOrbit

# The names of the nodes of a landing, and of an ascent.
LEAVING, TURNING = ("departure", "insertion"), ("plane change", "plane change")
CAPTURE, LOWERING = ("capture", "departure"), ("lowering (DOI)", "circularising")
JUNCTION = (IGNITION, CUTOFF)
KINDS = ("no burn in orbit", "one burn", "plane change", "parking orbit")  # By their burns.
_PLACES = (
    (JUNCTION,),
    (LOWERING, JUNCTION),
    (TURNING, LOWERING, JUNCTION),
    (LEAVING, CAPTURE, LOWERING, JUNCTION),
)
_FREE = {
    LEAVING: (*BURN, "time"),
    TURNING: (*BURN, "time"),
    CAPTURE: (*ORIENTATION, *BURN, "time"),
    LOWERING: (*APSIS, "path_angle", *BURN),
    JUNCTION: (*ORIENTATION, "energy", "time"),
}
_SAMPLES_A_TURN = 24
_POINTS_A_DAY, _FEWEST_POINTS, _KICKS = 200, 2000, 6
_HIGHEST_IGNITION_KM, _WIDEST = 60.0, 0.3  # Over the perilune asked for; and aside, of the range.
_SHORTEST_PARKING = 0.12  # Of a revolution: the two burns must not overlap.


class Seeds(NamedTuple):
    """Of one kind. Times and states are those of a landing."""

    kind: int
    cost: Floats  # Of the burns, and of the site's offset from the plane.
    times: Floats  # Of each node, along the second axis.
    states: Floats  # Before its burn.
    burns: Floats
    phase: Floats

    def at(self, which: Indices) -> "Seeds":
        return Seeds(self.kind, *(each[which] for each in self[1:]))


@dataclass(frozen=True)
class Geometry:
    model: FlightModel
    orbit: LunarOrbit
    site: Site
    sense: int
    junction_km: float  # From the centre, as is the next.
    circle_km: float
    range_angle: float  # Of the powered flight, with its seconds.
    seconds: float
    sideways_km_s: float

    def _as_a_landing(self, states: Floats) -> Floats:
        return states if self.sense > 0 else reversed_in_time(states)

    @property
    def _span(self) -> list[float]:
        return sorted([self.sense * self.orbit.first, self.sense * self.orbit.last])

    def _path(self, times: Floats, phases: Floats | float = 0.0) -> Floats:
        return self._as_a_landing(
            self.orbit.path.states(self.model, self.sense * times, phases + 0 * times)
        )

    def _seen(self, states: Floats, times: Floats) -> tuple[Floats, Floats]:
        return self.site.seen_from(states, self.model.epoch.tdb + self.sense * times)

    def _site(self, times: Floats) -> Floats:
        return unit(self.site.positions(self.model.epoch.tdb + self.sense * times))

    def _passes(self, angle: float, lead_s: float) -> Floats:
        """The times at which the site, as it will be `lead_s` later, is so far ahead."""
        first, last = self._span
        times = np.linspace(
            first, last, 2 + int(_SAMPLES_A_TURN * (last - first) / self.orbit.period_s)
        )
        ahead, _ = self._seen(self._path(times), times + lead_s)
        left = (ahead - angle + math.pi) % math.tau - math.pi
        at = np.flatnonzero((left[:-1] > 0) & (left[1:] <= 0) & (np.diff(left) > -math.pi))
        return np.asarray(times[at] + np.diff(times)[at] * left[at] / (left[at] - left[at + 1]))

    def _lowered(self, times: Floats, states: Floats) -> tuple[list[Floats], ...]:
        """The nodes of a burn that lowers the perilune, and of that perilune."""
        radii, (outward, ahead, _) = norm(states)[:, None], np.moveaxis(orbital_axes(states), 1, 0)
        axes = (radii + self.junction_km) / 2
        momentum = np.sqrt(MOON.gm * radii * self.junction_km / axes)
        low = -np.hstack([self.junction_km * outward, momentum / self.junction_km * ahead])
        later = times + math.pi * np.sqrt(axes[:, 0] ** 3 / MOON.gm)
        burns = momentum / radii * ahead - states[:, 3:]
        return [times, later], [states, low], [burns, 0 * burns]

    def _seeds(self, kind: int, nodes: tuple[list[Floats], ...], phase: Floats | float) -> Seeds:
        times, states, burns = (np.stack(each, axis=1) for each in nodes)
        _, aside = self._seen(states[:, -1], times[:, -1] + self.seconds)
        cost = norm(burns).sum(axis=1) + norm(states[:, -1, 3:]) + self.sideways_km_s * aside**2
        return Seeds(kind, cost, times, states, burns, phase + 0 * cost)

    def _from_the_orbit(self) -> Seeds:
        states = self._path(times := self._passes(self.range_angle, self.seconds))
        _, aside = self._seen(states, times + self.seconds)
        seeds = self._seeds(0, ([times], [states], [np.zeros((len(times), 3))]), 0.0)
        is_near = norm(states) < self.junction_km + _HIGHEST_IGNITION_KM
        return seeds.at(np.flatnonzero(is_near & (abs(aside) < _WIDEST * self.range_angle)))

    def _by_one_burn(self) -> Seeds:
        lead_s = self.orbit.period_s / 2 + self.seconds
        states = self._path(times := self._passes(math.pi + self.range_angle, lead_s))
        _, aside = self._seen(states, times + lead_s)
        seeds = self._seeds(1, self._lowered(times, states), 0.0)
        return seeds.at(np.flatnonzero(abs(aside) < _WIDEST * self.range_angle))

    def _by_a_plane_change(self) -> Seeds:
        """The plane is turned three quarters of a revolution before the site."""
        period_s = self.orbit.period_s
        lead_s = (0.75 - self.range_angle / math.tau) * period_s + self.seconds
        states = self._path(times := self._passes(1.5 * math.pi, lead_s))
        _, aside = self._seen(states, times + lead_s)
        # The powered flight takes the part of the offset that it can take more cheaply.
        own = norm(states[:, 3:]) / 2 / self.sideways_km_s
        turn = (aside - np.clip(aside, -own, own))[:, None]
        _, ahead, pole = np.moveaxis(orbital_axes(states), 1, 0)
        speed = np.vecdot(states[:, 3:], ahead)[:, None]
        burns = speed * ((np.cos(turn) - 1) * ahead - np.sin(turn) * pole)
        coast_s = period_s * max(0.25 - self.range_angle / math.tau, _SHORTEST_PARKING / 2)
        coasted = kepler(kicked(states, burns), np.full(len(times), coast_s), MOON.gm)
        later = self._lowered(times + coast_s, coasted)
        nodes = tuple(
            [own_, *rest] for own_, rest in zip((times, states, burns), later, strict=True)
        )
        is_worth_it = abs(turn[:, 0]) > 0
        return self._seeds(2, nodes, 0.0).at(np.flatnonzero(is_worth_it))

    def _departures(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Times, phases and states of the orbit, each with several radial speeds to leave at."""
        rng, (first, last), path = np.random.default_rng(0), self._span, self.orbit.path
        count = max(_FEWEST_POINTS, int(_POINTS_A_DAY * (last - first) / 86400))
        times, phases = np.sort(rng.uniform(first, last, count)), np.zeros(count)
        if isinstance(path, Pulsating):
            phases = rng.uniform(0, path.orbit.period, count)
        times, phases, states = (
            each.repeat(_KICKS, axis=0) for each in (times, phases, self._path(times, phases))
        )
        kicks = rng.normal(size=len(times)) * 10 ** rng.uniform(-2.5, -0.3, len(times))
        return times, phases, states, np.vecdot(states[:, 3:], unit(states[:, :3])) + kicks

    def _by_a_parking_orbit(self) -> Seeds:
        """It leaves in the plane that will hold the site."""
        times, phases, states, climbs = self._departures()
        outward, rate = unit(states[:, :3]), math.sqrt(MOON.gm / self.circle_km**3)
        ways = np.where(np.arange(len(times)) % 2, 1.0, -1.0)[:, None]
        ground = times
        for _ in range(2):
            pole = ways * unit(cross(outward, self._site(ground)))
            leaving = np.hstack([states[:, :3], climbs[:, None] * outward + cross(pole, outward)])
            aimed = aimed_at(leaving, np.full(len(times), self.circle_km), 0 * times, MOON.gm)
            circle = np.hstack([aimed.ends[:, :3], rate * cross(pole, aimed.ends[:, :3])])
            ahead, _ = self._seen(circle, np.nan_to_num(times + aimed.seconds))
            turns = ((ahead - math.pi - self.range_angle) / math.tau - _SHORTEST_PARKING) % 1
            parked_s = (turns + _SHORTEST_PARKING) * math.tau / rate
            ground = np.nan_to_num(times + aimed.seconds + parked_s + math.pi / rate + self.seconds)
        kept = np.flatnonzero(aimed.seconds < LONGEST_TRANSFER_S - 6 * math.pi / rate)
        captured = (times + aimed.seconds)[kept]
        later = self._lowered(
            captured + parked_s[kept], kepler(circle[kept], parked_s[kept], MOON.gm)
        )
        early = (
            [times[kept], captured],
            [states[kept], aimed.ends[kept]],
            [(aimed.velocities - states[:, 3:])[kept], (circle - aimed.ends)[kept, 3:]],
        )
        return self._seeds(3, tuple(a + b for a, b in zip(early, later, strict=True)), phases[kept])

    def seeds(self) -> Iterator[Seeds]:
        orbit = self.orbit
        if MOON.radius_km + orbit.low_km < self.junction_km + _HIGHEST_IGNITION_KM:
            yield self._from_the_orbit()
        if orbit.is_low:
            yield self._by_one_burn()
            yield self._by_a_plane_change()
        if MOON.radius_km + orbit.high_km > self.circle_km + 200:
            with np.errstate(all="ignore"):
                seeds = self._by_a_parking_orbit()
            yield seeds

    def ground_times(self, seeds: Seeds) -> Floats:
        return self.sense * (seeds.times[:, -1] + self.seconds)

    def nodes(self, seeds: Seeds, index: int) -> tuple[Node, ...]:
        """As time runs."""
        found, is_ascent = list[Node](), self.sense < 0
        for number, place in enumerate(_PLACES[seeds.kind]):
            state, burn = seeds.states[index, number], seeds.burns[index, number]
            # The parking orbit is the side of its burn that is held.
            is_after = place is CAPTURE
            node = Pass(
                place=place[is_ascent],
                time=self.sense * float(seeds.times[index, number]),
                state=self._as_a_landing(kicked(state, burn) if is_after else state),
                body="moon",
                burn=burn,
                arrives=is_after != is_ascent and place is not JUNCTION,
                free=_FREE[place],
            )
            found.append(node if number else self._on_the_path(node, float(seeds.phase[index])))
        return tuple(found[:: self.sense])

    def _on_the_path(self, node: Node, phase: float) -> Node:
        free = (
            (*BURN, "time", *["phase"] * self.orbit.is_free) if node.place not in JUNCTION else ()
        )
        return OnPath(
            place=node.place,
            time=node.time,
            state=node.state,
            body=node.body,
            burn=node.burn,
            arrives=self.sense < 0,
            free=free,
            path=self.orbit.path,
            phase=phase,
        )
