"""A powered arc about the turning Moon: posed for the optimiser, and then made true."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from perilune.astro.bodies import MOON
from perilune.astro.conics import reversed_in_time
from perilune.astro.orientation import norm, orbital_axes, turned, turned_back, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.flight.steered import Powered
from perilune.flight.vertical import Vertical, vertical
from perilune.plan.model import FlightModel, Thrust
from perilune.plan.nodes import Node, with_node_offset
from perilune.plan.paths import Conic, Patched, Path
from perilune.plan.phases import PoweredArc
from perilune.plan.spacecraft import Spacecraft
from perilune.solvers.powered.problem import (
    STATE,
    STEPS,
    Funnel,
    Joining,
    Problem,
    Steering,
    points_of,
)
from perilune.solvers.powered.program import Allowances
from perilune.solvers.powered.search import best_steering, improved
from perilune.solvers.spirals import STEP, Records

_ROUNDS = 12
_SAME_MASS, _SAME_TIME_S = 1e-5, 2.0  # Of a screened flight, from one round to the next.
_TRUE_KM, _TRUE_KM_S, _TRUE_MASS, _FINE_KM_S = 2e-4, 2e-7, 1e-8, 1e-8
_NEAR_MASS, _NEAR_TIME_S = 0.03, 60.0  # After less of a change, it is still all but optimal.
_SLIDE_S = 20.0  # A junction that would move by less is held.
_LAPSE_S = 100.0


class Junction(NamedTuple):
    """Where a powered arc meets its orbit."""

    time: float
    state: Floats  # ICRF, about the Moon.
    mass_kg: float  # There, of a descent; and on the ground, of an ascent.
    joining: Joining = Joining.THERE


@dataclass(frozen=True, eq=False)
class PoweredFlight:
    """It is about a point mass, unless it `is_true`."""

    arc: PoweredArc
    craft: Spacecraft
    model: FlightModel
    junction: Junction
    ground_time: float
    ground_kg: float
    steering: Steering | None = None
    allowances: Allowances | None = None
    is_true: bool = False

    def _outward(self, states: Floats) -> Floats:
        return reversed_in_time(states) if self.arc.is_descent else states

    @cached_property
    def _axes(self) -> Floats:
        return orbital_axes(self._outward(self.junction.state))

    @cached_property
    def _site(self) -> Floats:
        return self.arc.site.states(self.model.epoch.tdb + self.ground_time)

    @cached_property
    def _gravity(self) -> Floats:
        """As it is felt on the ground."""
        if not self.is_true:
            return -MOON.gm * self._site[:3] / self.arc.site.radius_km**3
        tdb = self.model.epoch.tdb + self.ground_time + np.array([-_LAPSE_S, _LAPSE_S])
        before, after = self.arc.site.states(tdb)
        (rates,) = self.model.rates("moon", np.array([self.ground_time]), self._site[None])
        return np.asarray((rates - (after - before) / (2 * _LAPSE_S))[3:])

    @cached_property
    def vertical(self) -> Vertical:
        return vertical(self.arc, self.craft, self.ground_kg, float(norm(self._gravity)))

    @cached_property
    def problem(self) -> Problem:
        arc, top, tdb = self.arc, self.vertical, self.model.epoch.tdb + self.ground_time
        site = arc.site.states(tdb - arc.sense * top.seconds) if top.steps else self._site
        site = turned(self._axes, self._outward(site))
        gate = site * (1 + top.height_km / arc.site.radius_km)
        gate[3:] += top.speed_km_s * unit(site[:3])
        slope = math.tan(math.radians(arc.glide_slope_deg))
        return Problem(
            gm=MOON.gm,
            exhaust_km_s=-arc.sense * self.craft.exhaust_km_s,
            thrust=self.craft.thrust_n / 1e3,
            least_throttle=self.craft.least_throttle,
            mass_kg=self.junction.mass_kg if arc.is_descent else top.mass_kg,
            gate=gate,
            site=site,
            junction=turned(self._axes, self._outward(self.junction.state)),
            joining=self.junction.joining,
            is_upright=bool(top.steps) and arc.turn_deg_s < math.inf,
            turn_rate=math.radians(arc.turn_deg_s),
            funnel=Funnel(arc.floor_km, slope) if arc.floor_km else None,
        )

    @property
    def steered(self) -> Steering:
        assert self.steering
        return self.steering

    @property
    def seconds(self) -> float:
        return self.vertical.seconds + float(self.steered.seconds.sum())

    @property
    def orbit_kg(self) -> float:
        return self.steered.far_kg(self.problem)

    @property
    def dv_km_s(self) -> float:
        return self.craft.exhaust_km_s * abs(math.log(self.orbit_kg / self.ground_kg))

    @cached_property
    def points(self) -> Floats:
        """From the gate outward, in the axes of `problem`."""
        return points_of(self.problem, self.steered)

    @property
    def far_state(self) -> Floats:
        return self._outward(turned_back(self._axes, self.points[-1, STATE]))

    @property
    def range_angle(self) -> float:
        return math.atan2(*self.points[-1, 1::-1]) - self._site_angle

    @property
    def _site_angle(self) -> float:
        return math.atan2(*self.problem.site[1::-1])

    def steered_like(self, other: "PoweredFlight") -> Self:
        """A start for the optimiser, with the same shape as seen from the site."""
        steering, angle = other.steered, np.array(self._site_angle - other._site_angle)
        directions = with_node_offset(steering.directions, angle)
        directions[0] = self.problem.up if self.problem.is_upright else directions[0]
        share = self.problem.mass_kg / other.problem.mass_kg
        steering = steering._replace(
            directions=directions,
            gate_kg=share * steering.gate_kg,
            seconds=steering.seconds * share * other.craft.thrust_n / self.craft.thrust_n,
        )
        return replace(self, steering=steering, allowances=other.allowances)

    def _moved_on(self, slide: Callable[[float], Junction] | None) -> Self:
        """With the times and the mass that its steering gives."""
        junction, sense = self.junction, self.arc.sense
        if junction.joining is Joining.ON_ITS_CONIC and slide:
            x, y, *_ = self.points[-1]
            later_s = (
                -sense * math.atan2(y, x) * self.problem.junction[0] / self.problem.junction[4]
            )
            junction = slide(junction.time + later_s)
            if self.is_true and abs(later_s) < _SLIDE_S:
                junction = junction._replace(joining=Joining.THERE)
        ground_time = self.ground_time
        if junction.joining is not Joining.AT_ANY_RANGE:
            ground_time = junction.time + sense * self.seconds
        ground_kg = self.ground_kg * self.steered.gate_kg / self.vertical.mass_kg
        ground_kg = ground_kg if self.arc.is_descent else junction.mass_kg
        moved = replace(self, junction=junction, ground_time=ground_time, ground_kg=ground_kg)
        return moved.steered_like(self)

    def optimised(self, slide: Callable[[float], Junction] | None = None) -> Self:
        """From its steering, if it has one. `slide` gives the orbit's state at any time, for a
        junction that may move. Raises ConvergenceError if nothing keeps the limits."""
        flight, is_near = self, False
        for _ in range(_ROUNDS):
            problem = flight.problem._replace(only_closes=is_near, holds_throttles=is_near)
            found = flight.steering and improved(problem, flight.steering, flight.allowances)
            if not (found := found or best_steering(flight.problem)):
                break
            solved = replace(flight, steering=found[0], allowances=found[1])
            flight = solved._moved_on(slide)
            heavier = abs(solved.ground_kg / flight.ground_kg - 1) * bool(flight.vertical.steps)
            later_s = abs(solved.ground_time - flight.ground_time)
            if heavier < _SAME_MASS and later_s < _SAME_TIME_S:
                return flight
            is_near = heavier < _NEAR_MASS and later_s < _NEAR_TIME_S
        raise ConvergenceError(f"no powered {self._word} was found that keeps the limits")

    @property
    def _word(self) -> str:
        return "descent" if self.arc.is_descent else "ascent"

    @cached_property
    def _flown(self) -> tuple[Records, Floats]:
        """In the true forces: its steps as time runs, and its states from the gate outward."""
        arc, steering, top, sense = self.arc, self.steered, self.vertical, -self.arc.sense
        seconds = np.array([*(each for each, _ in top.steps), *steering.segment_seconds])
        thrusts = [
            *(each for _, each in top.steps),
            *self.problem.thrust * steering.segment_throttles,
        ]
        times = self.ground_time + sense * np.append(0, np.cumsum(seconds))
        axes = arc.site.moon_axes(self.model.epoch.tdb + times[: len(top.steps) + 1])
        plumb = turned_back(axes, turned(axes[0], -unit(self._gravity)))
        aims = turned_back(self._axes, steering.directions)
        firsts, lasts = np.vstack([plumb[:-1], aims[:-1]]), np.vstack([plumb[1:], aims[1:]])
        state, mass, c = self._site.copy(), self.ground_kg, self.craft.exhaust_km_s
        state[3:] += sense * (arc.vertical_km_s or 0) * unit(state[:3])
        steps, states = np.zeros(len(seconds), STEP), [state]
        for index, thrust in enumerate(thrusts):
            t0, t1 = times[index : index + 2]
            turn = (lasts[index] - firsts[index]) / (t1 - t0)
            push = Thrust(
                *map(np.array, (t0, thrust / mass, thrust / mass / c, firsts[index], turn))
            )
            states += list(
                self.model.states("moon", state, t0, np.linspace(t0, t1, STEPS + 1)[1:], push)
            )
            near, far = (t0, state, mass), (t1, states[-1], mass - thrust / c * (t1 - t0))
            begins, aim = (far, lasts[index]) if arc.is_descent else (near, firsts[index])
            steps[index] = (*begins, math.nan), thrust, aim, turn
            _, state, mass = far
        return steps[::sense], np.array(states[STEPS * len(top.steps) :])

    def made_true(self, slide: Callable[[float], Junction] | None = None) -> Self:
        """In all the forces of its model. They move the optimum too little to seek it again."""
        flight = replace(self, is_true=True).steered_like(self)
        for _ in range(2 * _ROUNDS):
            assert flight.allowances
            states = flight._flown[1]
            offsets = turned(flight._axes, flight._outward(states)) - flight.points[:, STATE]
            miss, mass = states[-1] - flight.junction.state, flight.junction.mass_kg
            is_joined = norm(miss) < _TRUE_KM and norm(miss[3:]) < _TRUE_KM_S
            lag_s = flight.ground_time - flight.junction.time - self.arc.sense * flight.seconds
            is_whole = abs(flight._first_kg / mass - 1) < _TRUE_MASS and abs(lag_s) < 1e-4
            if is_joined and is_whole:
                return flight
            allowances = flight.allowances._replace(offsets=offsets)
            problem = flight.problem._replace(only_closes=True, holds_throttles=True)
            if not (found := improved(problem, flight.steered, allowances, _FINE_KM_S)):
                break
            flight = replace(flight, steering=found[0], allowances=found[1])._moved_on(slide)
        raise ConvergenceError(f"in the true forces the powered {self._word} does not converge")

    @property
    def _first_kg(self) -> float:
        return float(self._flown[0]["start"]["mass"][0])

    def legs(self) -> list[Powered]:
        """A new one begins wherever the thrust jumps."""
        steps, arc, count = self._flown[0], self.arc, len(self.vertical.steps)
        ends = np.append(steps["start"]["t"][1:], max(self.ground_time, self.junction.time))
        outward = np.arange(len(steps))[:: -arc.sense]
        names = np.where(outward < count, "Vertical flight", f"Powered {self._word}")
        jumps = abs(np.diff(steps["thrust"], prepend=0)) > 0.01 * self.problem.thrust
        found = []
        for (name, _), group in groupby(
            range(len(steps)), lambda i: (names[i], jumps[: i + 1].sum())
        ):
            indices = list(group)
            leg = Powered.of("moon", steps[indices], float(ends[indices[-1]]), self.craft)
            found.append(replace(leg, name=str(name)))
        return found


def unsolved(
    arc: PoweredArc, craft: Spacecraft, model: FlightModel, junction: Junction, seconds: float = 0.0
) -> PoweredFlight:
    """`seconds` is about how long it lasts."""
    speed = 1.1 * float(norm(junction.state[3:])) * arc.is_descent
    ground_kg = junction.mass_kg * math.exp(-speed / craft.exhaust_km_s)
    return PoweredFlight(
        arc, craft, model, junction, junction.time + arc.sense * seconds, ground_kg
    )


def sliding(model: FlightModel, path: Path, mass_kg: float) -> Callable[[float], Junction]:
    def junction(time: float) -> Junction:
        (state,) = path.states(model, np.array([time]), np.zeros(1))
        return Junction(time, state, mass_kg, Joining.ON_ITS_CONIC)

    return junction


def arc_to(
    arc: PoweredArc,
    craft: Spacecraft,
    model: FlightModel,
    node: Node,
    mass_kg: float,
    seconds: float,
    like: PoweredFlight | None = None,
    is_true: bool = True,
) -> PoweredFlight:
    """To the best place on the coast through a node. At full thrust a few km of range cost much,
    so it must be free to move."""
    coast = Patched("moon", "moon", np.array([node.time]), node.state[None])
    slide = sliding(
        model, node.path or (coast if is_true else Conic("moon", node.time, node.state)), mass_kg
    )
    junction = slide(node.time)
    if like and like.is_true:
        junction = slide(like.junction.time)._replace(joining=Joining.THERE)
    flight = unsolved(arc, craft, model, junction, like.seconds if like else seconds)
    if like:
        ground_kg = mass_kg * like.ground_kg / like.junction.mass_kg
        flight = replace(flight, ground_kg=ground_kg).steered_like(like)
    if not (like and like.is_true):
        flight = flight.optimised(slide)
    return flight.made_true(slide) if is_true else flight
