"""Burns that take time: constant thrust, steered by a direction that changes linearly."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from perilune.astro import conics
from perilune.astro.bodies import EARTH, MOON, STANDARD_GRAVITY
from perilune.astro.orientation import cross, norm, orbital_axes, turned_back, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.flight.nodes import Node, Passage, tilt_in_words, tilt_miss, turned_axes
from perilune.flight.sky import Sky
from perilune.flight.trajectory import Leg, coast_leg
from perilune.solvers.dynamics import Thrust
from perilune.solvers.events import PlaneCrossing
from perilune.studies.result import Row


class Engine(NamedTuple):
    thrust_n: float
    isp_s: float
    mass_kg: float  # Before the burn.

    @property
    def exhaust(self) -> float:
        return self.isp_s * STANDARD_GRAVITY

    @property
    def flow(self) -> float:
        """kg/s"""
        return self.thrust_n / (1000 * self.exhaust)

    def seconds(self, dv: float) -> float:
        return -self.mass_kg * math.expm1(-dv / self.exhaust) / self.flow

    def after(self, seconds: float) -> "Engine":
        return self._replace(mass_kg=self.mass_kg - self.flow * seconds)


class Firing(NamedTuple):
    engine: Engine
    start: float
    seconds: float
    direction: Floats  # At its middle.
    turn: Floats  # Its change each second.

    @property
    def end(self) -> float:
        return self.start + self.seconds

    @property
    def dv(self) -> float:
        return self.engine.exhaust * math.log(
            self.engine.mass_kg / self.engine.after(self.seconds).mass_kg
        )

    @property
    def thrust(self) -> Thrust:
        """The core counts mass and direction from t = 0, so both are carried back to then."""
        mass = self.engine.after(-self.start).mass_kg
        return Thrust(
            self.engine.thrust_n / 1000 / mass,
            self.engine.flow / mass,
            self.direction - self.turn * (self.start + self.seconds / 2),
            self.turn,
        )

    def leg(self, sky: Sky, state: Floats, t: float) -> Leg:
        comment = (
            f"Thrust of {self.engine.thrust_n:g} N at Isp {self.engine.isp_s:g} s from a mass of "
            f"{self.engine.mass_kg:.9f} kg. "
            f"Direction, to be normalised: {self.direction.tolist()} plus {self.turn.tolist()} "
            "times the seconds from mid-burn."
        )
        return Leg(
            "earth",
            self.start,
            self.end,
            lambda times: sky.states("earth", state, t, times, self.thrust),
            comment,
        )

    def row(self, sky: Sky, place: str) -> Row:
        return Row(
            {
                "place": place,
                "date": sky.epoch + self.start,
                "dv_km_s": self.dv,
                "vector_km_s": self.dv * unit(self.direction),
                "duration_s": self.seconds,
                "propellant_kg": self.engine.flow * self.seconds,
            }
        )


def turn_rate(state: Floats, gm: float) -> Floats:
    """The angular velocity of the direction of motion."""
    return np.asarray(
        cross(state[:3], state[3:]) * gm / (norm(state[:3]) ** 3 * norm(state[3:]) ** 2)
    )


@dataclass(kw_only=True)
class Burning(Node):
    """A finite burn about the time of its node. Its first variables are its dv and its steering."""

    engine: Engine
    change: Floats
    spin: Floats

    def firing(self, z: Floats) -> Firing:
        change = self.change + z[:3]
        seconds = self.engine.seconds(float(norm(change)))
        turn = cross(self.spin, unit(change)) * (1 + 3 * z[3])
        return Firing(self.engine, self.time - seconds / 2, seconds, unit(change), turn)

    def burns(self, z: Floats) -> list[Row]:
        return [self.firing(z).row(self.sky, self.place)]


@dataclass(kw_only=True)
class BurningOut(Burning):
    path: Callable[[float], Floats]

    @property
    def size(self) -> int:
        return 4

    def legs(self, z: Floats) -> list[Leg]:
        firing = self.firing(z)
        return [firing.leg(self.sky, self.path(firing.start), firing.start)]

    def passage(self, z: Floats) -> Passage:
        firing = self.firing(z)
        before = self.path(firing.start)
        return Passage(
            firing.start,
            before,
            firing.end,
            firing.leg(self.sky, before, firing.start).states(np.array([firing.end]))[0],
            firing.dv,
        )


@dataclass(kw_only=True)
class BurningIn(Burning):
    """Ends exactly on the lunar capture orbit, wherever along it suits. `change` and `spin` are
    in `axes`."""

    radii: tuple[float, float]
    axes: Floats
    anomaly: float
    inclination: tuple[Floats, float] | None

    @property
    def size(self) -> int:
        return 7 + (self.radii[0] != self.radii[1])

    def firing(self, z: Floats) -> Firing:
        local, axes = super().firing(z), turned_axes(self.axes, z[4:7])
        return local._replace(direction=local.direction @ axes, turn=local.turn @ axes)

    def legs(self, z: Floats) -> list[Leg]:
        firing, (low, high) = self.firing(z), self.radii
        anomaly = self.anomaly + (z[7] if low != high else 0)
        local = conics.state_of_elements(
            (low + high) / 2, (high - low) / (high + low), 0.0, 0.0, 0.0, anomaly, MOON.gm
        )
        after = turned_back(turned_axes(self.axes, z[4:7]), local) + self.sky.body(
            "moon", "earth", firing.end
        )
        return [firing.leg(self.sky, after, firing.end)]

    def passage(self, z: Floats) -> Passage:
        (leg,), firing = self.legs(z), self.firing(z)
        before, after = leg.states(np.array([leg.start, leg.end]))
        return Passage(
            leg.start,
            before,
            leg.end,
            after,
            firing.dv,
            tilt_miss(turned_axes(self.axes, z[4:7]), self.inclination),
        )

    def condition(self, miss: float) -> str:
        return tilt_in_words(miss)


@dataclass(frozen=True)
class Raising:
    """The passes before the last one. Each burns for as long, about the point of the planned
    burn."""

    sky: Sky
    engine: Engine
    planned: Floats  # The state before the planned burn.
    change: Floats
    passes: int
    first_pass: float
    first_state: Floats
    seconds: float

    @property
    def crossing(self) -> PlaneCrossing:
        return PlaneCrossing(orbital_axes(self.planned)[1].tolist(), direction=1, terminal=True)

    def fly(self) -> tuple[list[Firing], list[Leg], float, Floats]:
        """Its firings and legs, and the time and state of the next pass."""
        t, state, engine, firings, legs = self.first_pass, self.first_state, self.engine, [], []
        for _ in range(self.passes):
            turn = cross(turn_rate(state, EARTH.gm), unit(self.change))
            firing = Firing(engine, t - self.seconds / 2, self.seconds, unit(self.change), turn)
            legs.append(
                firing.leg(
                    self.sky, self.sky.states("earth", state, t, firing.start)[0], firing.start
                )
            )
            state = legs[-1].states(np.array([firing.end]))[0]
            flown = self.sky.fly(
                "earth", state, firing.end, firing.end + 15 * 86400, events=[self.crossing]
            )
            if flown.endings["event"][0] < 0:
                raise ConvergenceError(
                    "a raising burn missed its next perigee by over 15 days: use more thrust, or "
                    "longer burns"
                )
            t = float(flown.endings["t"][0])
            legs.append(coast_leg(self.sky, "earth", state, firing.end, t - self.seconds / 2))
            state, engine = flown.states[0], engine.after(self.seconds)
            firings.append(firing)
        return firings, legs, t, state


def raise_orbit(
    sky: Sky,
    engine: Engine,
    planned: Floats,
    t: float,
    change: Floats,
    passes: int,
    parking: Callable[[Floats], Floats] | None,
) -> Raising:
    """Phases the passes so that the next one is at `t`. With no `parking` path, they may start
    at any time."""
    plan = Raising(
        sky,
        engine,
        planned,
        change,
        passes,
        t,
        planned,
        engine.seconds(float(norm(change))) / (passes + 1),
    )
    for _ in range(4):
        plan = replace(plan, first_pass=plan.first_pass + t - plan.fly()[2])
    if parking is None:
        return plan
    # A real craft is at the burn point once in each revolution, so the burns' length does the rest.
    period = conics.period_of_state(planned, EARTH.gm)
    times, ahead = plan.first_pass + period * np.linspace(-0.6, 0.6, 200), orbital_axes(planned)[1]
    side = parking(times)[:, :3] @ ahead
    i = min(
        np.flatnonzero((side[:-1] < 0) & (side[1:] >= 0)),
        key=lambda i: abs(times[i] - plan.first_pass),
    )
    first = scipy.optimize.brentq(
        lambda time: parking(np.array([time]))[0, :3] @ ahead, times[i], times[i + 1]
    )
    plan = replace(plan, first_pass=first, first_state=parking(np.array([first]))[0])
    trials = [
        (s, replace(plan, seconds=s).fly()[2] - t) for s in (plan.seconds, 0.99 * plan.seconds)
    ]
    while abs(trials[-1][1]) > 1 and len(trials) < 20:
        (a, early), (b, late) = trials[-2:]
        seconds = float(
            np.clip(b - late * (b - a) / (late - early), 0.7 * b, b * (1 + 0.3 / passes))
        )
        trials.append((seconds, replace(plan, seconds=seconds).fly()[2] - t))
    if abs(trials[-1][1]) > 1:
        raise ConvergenceError(
            f"the raising burns missed the time of the last perigee by {abs(trials[-1][1]):,.0f} s"
        )
    return replace(plan, seconds=trials[-1][0])
