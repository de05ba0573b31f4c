"""Flies a rideshare case with impulses: to a lunar orbit, or to an impact."""

import math
from dataclasses import replace

import numpy as np

from perilune import checks
from perilune.astro import conics
from perilune.astro.bodies import DAY, EARTH
from perilune.astro.frames import STATE_COLUMNS
from perilune.astro.orientation import lunar_pole, norm, orbital_axes, turned
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.files.motion import ENTRY_KM, CoastingOrbit
from perilune.files.records import Row
from perilune.flight import b_plane
from perilune.flight.solve import breaches, correct, joined, solve
from perilune.flight.trajectory import Trajectory
from perilune.plan.constraints import Constraint, Floors
from perilune.plan.nodes import BURN, Node, OnPath
from perilune.plan.paths import Conic, Path, Sampled
from perilune.plan.places.drop_offs import DropOff, Preset, earliest
from perilune.plan.places.near_a_body import Impact, OrbitAbout
from perilune.plan.places.place import Guess, Place
from perilune.plan.plan import Plan
from perilune.plan.quantities import Dv, Time
from perilune.results.flyable import Brief
from perilune.solvers.kepler import kepler
from perilune.solvers.shooting import Effort
from perilune.studies.rideshare import burn_points
from perilune.studies.rideshare.options import RideshareInputs
from perilune.studies.rideshare.sweep import BURN_COLUMNS, path_of

# The side on which the Moon is passed changes the dv so little that more effort would gain mm/s.
EFFORT = Effort(gain=1e-7, first_rounding=1e-6)
_PASSING_STEPS = 3  # From the nearest sample, they find the nearest point to a millisecond.
_PATH_SAMPLES = 2000  # Over a revolution, they hold a GTO to millimetres.


class Case:
    """One row, on its way to the Moon."""

    def __init__(self, inputs: RideshareInputs, row: Row, orbit: DropOff, brief: Brief) -> None:
        if row["outcome"] not in ("impact", "flyby"):
            raise InputError(
                f"this case ends in {row['outcome']}: only an impact or a flyby can be flown"
            )
        self.inputs, self.row, self.orbit = inputs, row, orbit
        model, self.craft, aim, _ = brief
        self.model, self.aim = model, aim
        self.goal: Place = Impact("moon")
        if not aim.impact:
            low = (
                inputs.capture_km
                if aim.periapsis_km is None
                else checks.number(
                    "periapsis_km", aim.periapsis_km, 0, inputs.capture_apoapsis_km or math.inf
                )
            )
            self.goal = OrbitAbout.of("moon", low, inputs.capture_apoapsis_km, aim.inclination_deg)
        self.time = row["departure"] - model.epoch
        self.state = np.array([row[name] for name in STATE_COLUMNS])
        self.first_day = Epoch(self.inputs.start) - model.epoch
        self.separation = earliest(self.orbit) - model.epoch.tdb
        if isinstance(self.orbit, CoastingOrbit):
            self._wait_in_every_force(np.array(self.orbit.state))

    def _wait_in_every_force(self, dropped: Floats) -> None:
        """The study's coast has fewer forces, so the burn point is passed at another time."""
        place, times = self.state[:3], np.append(self.times_near(self.time), self.time)
        states = self.model.states("earth", dropped, self.separation, times)
        if not np.isfinite(states).all():
            raise ConvergenceError("under the flight's forces the craft comes down before its burn")
        nearest = int(np.argmin(norm(states[:, :3] - place)))
        self.time, self.state = float(times[nearest]), states[nearest]
        last_day = self.first_day + self.inputs.days * DAY
        for _ in range(_PASSING_STEPS):
            velocity = self.state[3:]
            passing = self.time + (place - self.state[:3]) @ velocity / (velocity @ velocity)
            time = np.clip(round(passing, 3), max(self.separation, self.first_day), last_day)
            self.time, (self.state,) = float(time), self.parking(np.array([time]))

    @property
    def period_s(self) -> float:
        return conics.period_of_state(self.state, EARTH.gm)

    def parking(self, times: Floats) -> Floats:
        if isinstance(self.orbit, Preset):
            return kepler(self.state, times - self.time, EARTH.gm)
        if isinstance(self.orbit, CoastingOrbit):
            return self.model.states("earth", self.state, self.time, times)
        return self.orbit.states(self.model.epoch.tdb + times)

    def times_near(self, time: float) -> Floats:
        """Half a revolution each way, or a day, while there is a craft."""
        half, origin = min(self.period_s / 2, DAY), self.model.epoch.tdb
        first, last = origin + time - half, origin + time + half
        if not isinstance(self.orbit, Preset):
            first, last = burn_points.open_span(self.orbit, first, last)
        return np.linspace(first - origin, last - origin, _PATH_SAMPLES)

    def path_near(self, time: float) -> Path:
        times = self.times_near(time)
        return Sampled("earth", times, self.parking(times))

    def departure(self, time: float, state: Floats, burn: Floats) -> OnPath:
        path = Conic("earth", time, state)
        return OnPath(place="departure", path=path, time=time, state=state, burn=burn, free=BURN)

    def _arrivals(self) -> list[Node]:
        """One for each side on which the Moon may be passed."""
        tdb, states = path_of(self.inputs, self.row, 2)
        nearest = tdb[-1] - self.model.epoch.tdb
        vinf = b_plane.aiming_velocity(states[-1] - self.model.body("moon", "earth", nearest))
        time = min(nearest, self.time + self.inputs.tof_days[1] * DAY)
        poles = b_plane.orbit_poles(vinf, lunar_pole(tdb[-1]), self.aim.inclination_deg)
        guesses = (Guess(time, vinf, pole) for pole in poles[: 1 if self.aim.impact else None])
        return [self.goal.node(self.model, guess, arrives=True) for guess in guesses]

    def tof_constraint(self, arrival: int) -> Constraint:
        shortest, longest = (days * DAY for days in self.inputs.tof_days)
        # The Moon's pull brings a case in sooner than was planned, and the study shows that.
        shortest = min(shortest, self.row["closest_approach_days"] * DAY - 2)
        return Constraint("tof_days", Time(), arrival, shortest, longest, since=arrival - 1)

    def _plan(self, arrival: Node) -> Plan:
        burn = np.array([self.row[name] for name in BURN_COLUMNS])
        return Plan(
            name=self.row["orbit"],
            model=self.model,
            nodes=(self.departure(self.time, self.state, burn), arrival),
            constraints=self.goal.constraints(1),
            earliest=self.separation,
            lead_out_s=self.goal.shown_s,
            impact=self.goal.surface,
            screened_dv_km_s=self.row["dv_km_s" if self.aim.impact else "total_dv_km_s"],
        )

    def _window(self) -> tuple[float, float]:
        """When the burn may be: on the study's days, and at its anomalies."""
        times, (low, high) = self.times_near(self.time), self.inputs.anomaly_deg
        last_day = self.first_day + self.inputs.days * DAY
        allowed = (times >= self.first_day) & (times <= last_day)
        if high - low < 360:
            ahead = turned(orbital_axes(self.state), self.parking(times)[:, :3])
            anomaly = self.row["anomaly_deg"] + np.degrees(np.arctan2(ahead[:, 1], ahead[:, 0]))
            allowed &= (anomaly >= low) & (anomaly <= high)
        open_times = np.append(times[allowed], self.time)
        return float(open_times.min()), float(open_times.max())

    def _with_best_times(self, plan: Plan) -> Plan:
        departure, arrival = plan.nodes
        moving = replace(departure, path=self.path_near(self.time), free=(*BURN, "time"))
        window = Constraint("the study's days and anomalies", Time(), 0, *self._window())
        free = replace(
            plan,
            nodes=(moving, arrival.freeing("time")),
            constraints=(*plan.constraints, window),
            floors=Floors({"earth": min(ENTRY_KM, float(norm(self.state)) - EARTH.radius_km)}),
        )
        departure, arrival = joined(free, EFFORT).plan.nodes
        # The samples stand in for the orbit only while the time is free.
        time = float(np.clip(round(departure.time, 3), window.low, window.high))
        exact = self.departure(time, self.parking(np.array([time]))[0], departure.burn)
        return replace(plan, nodes=(exact, arrival), floors=free.floors)

    def _within_limits(self, plan: Plan) -> Trajectory:
        most = Constraint("max_dv_km_s", Dv(), 0, high=self.inputs.max_dv_km_s)
        plan = replace(plan, constraints=(*plan.constraints, self.tof_constraint(1), most))
        if self.aim.optimize or breaches(plan):
            plan = self._with_best_times(plan)
        return solve(plan, EFFORT)

    def impulsive(self) -> Trajectory:
        """By the cheaper side of the Moon that can be flown."""
        plans = [self._plan(arrival) for arrival in self._arrivals()]
        flights, failures = [], []
        for found in sorted(correct(plans, EFFORT), key=lambda c: (not c.joined, c.plan.dv)):
            try:
                flights.append(self._within_limits(found.plan))
            except ConvergenceError as error:
                failures.append(error)
            if flights and not self.aim.optimize:
                break
        if not flights:
            raise failures[0]
        return min(flights, key=lambda flight: flight.dv_km_s)

    def described(self, flight: Trajectory) -> Trajectory:
        if not self.aim.impact:
            flight.described(**b_plane.arrival_figures(self.model, flight.plan.nodes[-1]))
        flight.offer = self.row.orbit
        return flight.described(screened_departure_dv_km_s=self.row["dv_km_s"])
