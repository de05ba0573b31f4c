"""The craft's wait in its drop-off orbit, and the moments at which it may leave."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from perilune.astro import conics
from perilune.astro.bodies import DAY, EARTH
from perilune.astro.clearances import EARTH_AIR_KM
from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Floats
from perilune.flight.legs import Leg
from perilune.operations.eclipses import eclipses
from perilune.plan.model import FlightModel
from perilune.plan.paths import Ballistic, Path, PathUnits
from perilune.plan.spacecraft import Amount
from perilune.solvers.curves import Curve, hermite_spline
from perilune.studies.route.climbs import Climbs

USUAL_FLOOR_KM = 200.0
_FAR_KM = 1e5
_ROUND = 0.02  # Under this eccentricity there is no steady perigee.
_SLOW_PERIOD_S = 4 * DAY  # A slower orbit is bent by the Moon from one revolution to the next.
_SMALL_LIFT_KM = 20.0  # The search does not trouble with the orbit that a smaller one gives.


@dataclass(frozen=True, eq=False)
class Envelope(Path):
    """The slowly turning orbit of a coast, as if the craft could be anywhere on it at any time. A
    phasing loop makes that so, at no cost. The phase is the angle from the perigee, or on a round
    orbit from a line that turns with its node."""

    times: Floats
    samples: Floats  # States at a phase of zero, or on a round orbit at any.
    is_round: bool
    # A climb has fewer turns than the wait, and so leaves the orbit as that was some time before.
    # These are two times of departure and their delays, between which the delay is interpolated.
    delays: tuple[tuple[float, float], tuple[float, float]] = ((0.0, 1.0), (0.0, 0.0))

    @cached_property
    def _shape(self) -> Curve:
        position, velocity = self.samples[:, :3], self.samples[:, 3:]
        momentum = cross(position, velocity)
        eccentricity = cross(velocity, momentum) / EARTH.gm - unit(position)
        origin = unit(position)
        if self.is_round:
            node = cross([0, 0, 1.0], unit(momentum))
            flat = np.array([1.0, 0, 0]) - unit(momentum) * unit(momentum)[:, :1]
            origin, eccentricity = unit(node if norm(node).min() > _ROUND else flat), 0 * origin
            momentum = unit(momentum) * norm(momentum).mean()
        return hermite_spline(self.times, np.hstack([momentum, eccentricity, origin]))

    def units(self, states: Floats) -> PathUnits:
        return PathUnits(np.full(len(states), 4 * DAY), np.full(len(states), 1.0))

    def states(self, model: FlightModel, times: Floats, phases: Floats) -> Floats:
        return self.undelayed(times - np.interp(times, *self.delays), phases)

    def undelayed(self, times: Floats, phases: Floats) -> Floats:
        within = np.clip(times, self.times[0] - DAY, self.times[-1] + DAY)
        momentum, eccentricity, origin = self._shape(within).reshape(-1, 3, 3).swapaxes(0, 1)
        pole, size = unit(momentum), norm(momentum)[:, None]
        ahead = unit(cross(pole, origin))
        outward = np.cos(phases)[:, None] * cross(ahead, pole) + np.sin(phases)[:, None] * ahead
        radius = size**2 / EARTH.gm / (1 + np.vecdot(eccentricity, outward)[:, None])
        velocity = EARTH.gm / size * cross(pole, eccentricity + outward)
        return np.concatenate([radius * outward, velocity], axis=1)


@dataclass(frozen=True, eq=False)
class Parking:
    name: str
    model: FlightModel
    time: float  # Of separation.
    state: Floats
    ready: float  # When the first burn may be.
    until: float
    asked_floor_km: float | None
    climbs: Climbs | None = None  # Those that its engine could make.
    longest_eclipse_s: float = math.inf

    @property
    def climb_s(self) -> float:
        """The least that its engine needs."""
        return float(self.climbs.seconds[0]) if self.climbs else 0.0

    @property
    def usual_climb_s(self) -> float:
        return float(self.climbs.seconds[-1]) if self.climbs else 0.0

    @cached_property
    def _delays(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """After the quickest climb and the usual one."""
        loops = self.climbs.loops[[0, -1]] if self.climbs else np.zeros(2)
        seconds = np.array([self.climb_s, self.usual_climb_s])
        soonest, latest = (self.ready + self.period_s + seconds).tolist()
        least, usual = (seconds - loops * self.period_s).tolist()
        return (soonest, latest + 1), (least, usual)

    @property
    def delay_s(self) -> float:
        return self._delays[1][1] if self.climbs else 0.0

    @cached_property
    def period_s(self) -> float:
        return conics.period_of_state(self.state, EARTH.gm)

    @property
    def is_slow(self) -> bool:
        return self.period_s > _SLOW_PERIOD_S

    @cached_property
    def eccentricity(self) -> float:
        return float(conics.elements_of_state(self.state, EARTH.gm)[1])

    @property
    def is_round(self) -> bool:
        return self.eccentricity < _ROUND

    @cached_property
    def coast(self) -> Ballistic:
        return Ballistic("earth", self.model, self.time, self.state, self.until)

    @cached_property
    def own_perigee_km(self) -> float:
        semi_latus = float(norm(cross(self.state[:3], self.state[3:]))) ** 2 / EARTH.gm
        return semi_latus / (1 + self.eccentricity) - EARTH.radius_km

    @cached_property
    def first_chance(self) -> float:
        """The perigees before this cannot be lifted, as there is no apogee to do it at."""
        if self.is_slow:
            return self.ready
        later = self.coast.periapsis_times[
            self.coast.periapsis_times > self.ready + 0.6 * self.period_s
        ]
        return float(later[0] - self.period_s / 2) if len(later) else self.ready

    @cached_property
    def floor_km(self) -> float:
        if self.asked_floor_km is not None:
            return self.asked_floor_km
        coast = self.coast
        # Oblateness alone swings a round orbit's height by 10 km or so, whatever is done.
        passed = coast.heights_km[(coast.periapsis_times < self.first_chance) | self.is_round]
        # From far out, a slight burn moves the perigee, and the Moon and the Sun do so anyway.
        is_far = self.is_slow and norm(self.state) > _FAR_KM
        own = float(passed.min(initial=math.inf if is_far else self.own_perigee_km))
        return own if EARTH_AIR_KM <= own < USUAL_FLOOR_KM else USUAL_FLOOR_KM

    @cached_property
    def last_chance(self) -> float:
        """When the coast ends. A slow one ends at its first perigee under the floor."""
        coast = self.coast
        low = (coast.heights_km < self.floor_km - 1e-3) & (
            coast.periapsis_times > self.ready + 3600
        )
        if self.is_slow and low.any():
            return min(float(coast.periapsis_times[low][0] - 3600), self.dark_from)
        return min(coast.end, self.dark_from) + self.delay_s

    @cached_property
    def dark_from(self) -> float:
        """When the first eclipse of the wait that is too long begins."""
        if math.isinf(self.longest_eclipse_s):
            return math.inf
        path = self.coast.patched
        found = eclipses(
            self.model, [Leg("earth", self.time, self.coast.end, path.times, path.anchors)]
        )
        late = (e.entry - self.model.epoch for e in found if e.duration_s > self.longest_eclipse_s)
        return next(late, math.inf)

    def shortfall_km(self, times: Amount) -> Amount:
        """How far the perigees before these times would be under the floor."""
        coast = self.coast
        under = (self.floor_km - coast.heights_km) * (coast.periapsis_times > self.first_chance)
        worst = np.maximum.accumulate(np.append(0, under))
        return cast(
            Amount, worst[np.searchsorted(coast.periapsis_times, times - self.usual_climb_s)]
        )

    def lift_km_s(self, height_km: Amount) -> Amount:
        """The burn at apogee that lifts the perigee by so much."""
        if self.is_slow:  # Its perigees have nodes of their own, which hold the floor.
            return cast(Amount, 0 * height_km)
        perigee = EARTH.radius_km + self.own_perigee_km
        apogee = perigee * (1 + self.eccentricity) / (1 - self.eccentricity)
        before, after = (
            np.sqrt(2 * EARTH.gm * low / (apogee * (apogee + low)))
            for low in (perigee, perigee + height_km)
        )
        return cast(Amount, after - before)

    @cached_property
    def envelope(self) -> Envelope | None:
        """From when a phasing loop can have been flown."""
        if self.is_slow:
            return None
        coast = self.coast
        if (height := self.floor_km - self.own_perigee_km) > _SMALL_LIFT_KM:
            (top,) = self.model.states("earth", self.state, self.time, self.first_chance)
            top[3:] += self.lift_km_s(height) * unit(top[3:])
            coast = Ballistic("earth", self.model, self.first_chance, top, self.until)
        times, samples = coast.periapsis_times, coast.periapses
        if self.is_round:
            turns = max(1, round(DAY / 4 / self.period_s))
            times, samples = coast.patched.times[:: 2 * turns], coast.patched.anchors[:: 2 * turns]
        if len(times) < 4:
            return None
        return Envelope("earth", times, samples, self.is_round, self._delays)

    @cached_property
    def looping_from(self) -> float:
        """The earliest departure that can be at any time."""
        if self.is_round or self.climb_s:
            return self.ready + self.climb_s + (1.1 if self.climb_s else 2.1) * self.period_s
        passes = self.coast.periapsis_times
        first = passes[passes >= self.ready].min(initial=self.until)
        if self.is_at_perigee_when_ready and self.floor_km <= self.own_perigee_km:
            first = self.ready
        return float(first + 1.05 * self.period_s)

    @property
    def looping_until(self) -> float:
        last = min(self.envelope.times[-1], self.dark_from) if self.envelope else -math.inf
        return float(last + self.delay_s)

    @property
    def is_at_perigee_when_ready(self) -> bool:
        (state,) = self.coast.at(np.array([self.ready]))
        anomaly = float(conics.elements_of_state(state, EARTH.gm)[5])
        return math.cos(anomaly) > math.cos(math.radians(10))
