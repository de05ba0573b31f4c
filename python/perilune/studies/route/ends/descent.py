"""Destinations with no burn: an entry, an impact on the Moon, and escape."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from perilune.astro import surfaces
from perilune.astro.bodies import BODIES, DAY, EARTH, MOON
from perilune.astro.conics import aimed_at, escape_velocity
from perilune.astro.orientation import norm, turned_back, unit
from perilune.checks import Floats
from perilune.flight.node_records import freedom
from perilune.plan.constraints import Constraint
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node
from perilune.plan.places.descents import HILL_RADIUS_KM, Descent, Escape
from perilune.search.chains import new_nodes
from perilune.solvers.kepler import kepler
from perilune.solvers.shooting import Records
from perilune.studies.route.ends.end import Destination, Links
from perilune.studies.route.library import Arcs, Origin
from perilune.studies.route.request import Request

_LATE_S = DAY / 4  # A seed that ends so long after the deadline can still be hurried.
_KM_S_A_DEGREE = 0.008  # What a seed's miss of the site is thought to cost.


@dataclass(frozen=True)
class ToDescent(Destination):
    place: Descent
    has_burn: ClassVar = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "body", self.place.body)

    @property
    def shown_s(self) -> float:
        return self.place.shown_s

    @property
    def surface(self) -> str | None:
        return self.place.surface

    def constraints(self, node: int) -> tuple[Constraint, ...]:
        return self.place.constraints(node)

    def nodes(self, request: Request, arcs: Arcs) -> Records:
        return self._passes(request, arcs, free=freedom(*self.place.free, "time"))

    def _roots(self, model: FlightModel, times: Floats, states: Floats) -> Arcs:
        """What they miss of the site and the speed is put down as their cost."""
        place = self.place
        cost = 2 * np.maximum(norm(states[:, 3:]) - place.most_km_s, 0)
        if place.site:
            up = surfaces.ground_under(self.body, model.epoch.tdb + times, states[:, :3]).up
            cosine = np.clip(up @ surfaces.local_axes(*place.site)[2], -1, 1)
            cost += _KM_S_A_DEGREE * np.degrees(np.arccos(cosine))
        states = states + model.body(self.body, "earth", times)
        return Arcs.roots(Origin.END, times, states, np.zeros((len(times), 3)), cost=cost)

    def through(
        self, request: Request, times: Floats, states: Floats, rng: np.random.Generator
    ) -> Links:
        steepest, shallowest = np.radians(self.place.angles_deg)
        angles = shallowest + (steepest - shallowest) * rng.random(len(times)) ** 4
        aimed = aimed_at(states, self.place.radius_km + 0 * times, angles, BODIES[self.body].gm)
        point = np.flatnonzero(times + aimed.seconds < request.deadline + _LATE_S)
        arcs = self._roots(request.model, (times + aimed.seconds)[point], aimed.ends[point])
        return Links(point, arcs, aimed.velocities[point])

    def on_hyperbolas(
        self, request: Request, times: Floats, vinf: Floats, rng: np.random.Generator
    ) -> Arcs:
        place, ups = self.place, unit(rng.normal(size=vinf.shape) - unit(vinf))
        if place.site:
            axes = surfaces.fixed_axes("moon", request.model.epoch.tdb + times)
            ups = turned_back(
                axes, np.broadcast_to(surfaces.local_axes(*place.site)[2], vinf.shape)
            )
        positions = place.radius_km * ups
        states = np.hstack([positions, -escape_velocity(positions, -vinf, MOON.gm)])
        arcs, angles = self._roots(request.model, times, states), surfaces.path_angle_deg(states)
        miss_deg = abs(angles - np.clip(angles, *place.angles_deg))
        return arcs._replace(cost=arcs.cost + 2 * _KM_S_A_DEGREE * miss_deg)

    def made_real(self, model: FlightModel, arrival: Node) -> Node:
        return replace(arrival, place=self.place.name)


@dataclass(frozen=True)
class ToEscape(Destination):
    place: Escape
    body = "earth"
    has_burn: ClassVar = False

    def constraints(self, node: int) -> tuple[Constraint, ...]:
        return self.place.constraints(node)

    def obstacle(self, request: Request) -> str | None:
        if request.farthest_km > 1.01 * HILL_RADIUS_KM:
            return None
        return f"max_distance_km falls short of escape, at {HILL_RADIUS_KM:,.0f} km"

    def nodes(self, request: Request, arcs: Arcs) -> Records:
        free = freedom(*self.place.free, "time")
        return new_nodes(len(arcs.time), time=arcs.time, state=arcs.state, arrives=True, free=free)

    def through(
        self, request: Request, times: Floats, states: Floats, rng: np.random.Generator
    ) -> Links:
        """Along their own velocities. Half are just fast enough, and the others faster."""
        excess = np.maximum(rng.uniform(-1, 1, len(times)), 0.1) ** 2
        excess *= 1 + 2 * HILL_RADIUS_KM / (request.deadline - request.start)
        least = np.sqrt(2 * EARTH.gm / norm(states) + excess**2)
        velocities = np.maximum(norm(states[:, 3:]), least)[:, None] * unit(states[:, 3:])
        ends, seconds = np.hstack([states[:, :3], velocities]), np.full(len(times), 20 * DAY)
        leaving = ends
        for _ in range(5):
            ends = kepler(leaving, seconds, EARTH.gm, threads=request.threads)
            step = (HILL_RADIUS_KM - norm(ends)) / norm(ends[:, 3:])
            seconds, flown_s = np.maximum(seconds + step, seconds / 4), seconds
        arrivals = times + flown_s
        is_out = abs(norm(ends) / HILL_RADIUS_KM - 1) < 0.05
        point = np.flatnonzero(is_out & (arrivals < request.deadline + _LATE_S))
        arcs = Arcs.roots(Origin.END, arrivals[point], ends[point], np.zeros((len(point), 3)))
        return Links(point, arcs, velocities[point])

    def made_real(self, model: FlightModel, arrival: Node) -> Node:
        return replace(arrival, place=self.place.name)
