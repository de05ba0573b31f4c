"""An orbit about the Earth or the Moon as a destination."""

import math
from dataclasses import dataclass, replace

import numpy as np

from perilune.astro.bodies import BODIES, DAY, MOON
from perilune.astro.conics import aimed_at
from perilune.astro.orientation import cross, lunar_pole, norm, orbital_axes, unit
from perilune.checks import Flags, Floats
from perilune.flight.node_records import freedom
from perilune.plan.constraints import Constraint
from perilune.plan.geometry import reference_axes
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, ORIENTATION, Node, Pass, hyperbola_periapsis
from perilune.plan.places.near_a_body import OrbitAbout
from perilune.search.selection import evenly_spread, stacked
from perilune.solvers.kepler import kepler
from perilune.solvers.shooting import Records
from perilune.studies.route.ends.end import (
    LONGEST_ARC_S,
    Catchment,
    Destination,
    Links,
    arrival_times,
    early_times,
    library_size,
)
from perilune.studies.route.library import Arcs, Library, Origin
from perilune.studies.route.request import Request

_NEAR_ENOUGH = 0.003  # Of its radius. A point so far off the orbit can be moved onto it.
_SOON_S = 120.0


@dataclass(frozen=True)
class ToOrbit(Destination):
    """The last burn may be anywhere on it."""

    place: OrbitAbout

    def __post_init__(self) -> None:
        object.__setattr__(self, "body", self.place.body)

    @property
    def _is_shaped_by_constraints(self) -> bool:
        return self.place.eccentricity > 0

    @property
    def _free(self) -> tuple[str, ...]:
        shape = ("radius", "energy", "path_angle") * self._is_shaped_by_constraints
        return *ORIENTATION, *shape, "time", *BURN

    def constraints(self, node: int) -> tuple[Constraint, ...]:
        shape = self.place.shape_constraints(node) * self._is_shaped_by_constraints
        return *self.place.constraints(node), *shape

    def nodes(self, request: Request, arcs: Arcs) -> Records:
        free = freedom(*self._free) & ~(freedom(*BURN) * ~arcs.change.any(axis=1))
        return self._passes(request, arcs, burn=-arcs.change, free=free)

    def _roots(self, model: FlightModel, times: Floats, states: Floats, changes: Floats) -> Arcs:
        return Arcs.roots(
            Origin.END, times, states + model.body(self.body, "earth", times), changes
        )

    def points(self, request: Request, rng: np.random.Generator, count: int) -> Arcs:
        shares = evenly_spread(rng, count, 5)
        times, angles = early_times(request.start, request.deadline, shares[:, 0]), shares[:, 1:]
        if self.place.eccentricity:  # They crowd about the apsides.
            angles[:, 3] -= np.sin(2 * math.tau * angles[:, 3]) / (2 * math.tau)
        states = self.place.states(request.model, times, angles)
        return self._roots(request.model, times, states, np.zeros((count, 3)))

    def _joined(self, model: FlightModel, times: Floats, states: Floats) -> tuple[Floats, Floats]:
        """The velocities on it that are nearest to those of the states; and the angles by which
        their latitudes are beyond its reach."""
        place, (outward, ahead, pole) = self.place, np.moveaxis(orbital_axes(states), -2, 0)
        beyond = np.zeros(len(times))
        if place.inclination_deg is not None:
            north = reference_axes(model, self.body, place.plane, times)[:, 2]
            east, tilt = unit(cross(north, outward)), math.radians(place.inclination_deg)
            latitude = np.arcsin(np.vecdot(north, outward))
            eastward = np.clip(math.cos(tilt) / np.cos(latitude), -1, 1)[:, None]
            northward = np.copysign(np.sqrt(1 - eastward**2), -np.vecdot(pole, east)[:, None])
            ahead = eastward * east + northward * cross(outward, east)
            beyond = np.maximum(abs(latitude) - min(tilt, math.pi - tilt), 0)
        radius, gm = norm(states), BODIES[self.body].gm
        across = place.radius_km * place.speed_km_s / radius
        climb = np.sqrt(np.maximum(gm * (2 / radius - 1 / place.axis_km) - across**2, 0))
        climb = np.copysign(climb, np.vecdot(outward, states[:, 3:]))
        return climb[:, None] * outward + across[:, None] * ahead, beyond

    def through(
        self, request: Request, times: Floats, states: Floats, rng: np.random.Generator
    ) -> Links | None:
        place = self.place
        if place.has_a_fixed_apse_or_node:
            return None
        sides = np.where(rng.random(len(times)) < 0.3, 1, -1) * self._is_shaped_by_constraints
        radii = place.axis_km * (1 + sides * place.eccentricity) if sides.any() else place.radius_km
        aimed = aimed_at(states, radii + 0 * times, 0 * times, BODIES[self.body].gm)
        point = np.flatnonzero(times + aimed.seconds < request.deadline + DAY / 4)
        ends, arrivals = aimed.ends[point], (times + aimed.seconds)[point]
        velocities, beyond = self._joined(request.model, arrivals, ends)
        on_it = np.hstack([ends[:, :3], velocities])
        arcs = self._roots(request.model, arrivals, on_it, ends[:, 3:] - velocities)
        arcs = arcs._replace(cost=arcs.cost + beyond * norm(velocities))
        at_once = self._on_it(request.model, times, states)
        return Links(
            np.append(point, at_once.point),
            stacked([arcs, at_once.arcs]),
            np.vstack([aimed.velocities[point], at_once.velocity]),
        )

    def _is_within_reach(self, states: Floats) -> Flags:
        place = self.place
        return (
            abs(norm(states) - place.axis_km) < (place.eccentricity + _NEAR_ENOUGH) * place.axis_km
        )

    def _on_it(self, model: FlightModel, times: Floats, states: Floats) -> Links:
        """For the points that one burn would put on it. Their arcs end just after, with none."""
        point = np.flatnonzero(self._is_within_reach(states))
        velocities, beyond = self._joined(model, times[point], states[point])
        point, velocities = point[beyond == 0], velocities[beyond == 0]
        later = self._later(np.hstack([states[point, :3], velocities]), _SOON_S)
        return Links(
            point, self._roots(model, times[point] + _SOON_S, later, 0 * velocities), velocities
        )

    def _later(self, states: Floats, seconds: float) -> Floats:
        states = kepler(states, seconds, BODIES[self.body].gm, threads=1)
        if self._is_shaped_by_constraints:
            return states
        outward, ahead, _ = np.moveaxis(orbital_axes(states), -2, 0)
        return np.concatenate(
            [self.place.radius_km * outward, self.place.speed_km_s * ahead], axis=-1
        )

    def _poles(self, pole: Floats, rng: np.random.Generator) -> Floats:
        anywhere = unit(rng.normal(size=pole.shape))
        if self.place.inclination_deg is None:
            # A capture is slowest from a prograde approach.
            return unit(anywhere + rng.uniform(0, 1.5, (len(pole), 1)) * pole)
        angle = math.radians(self.place.inclination_deg)
        return np.asarray(math.cos(angle) * pole + math.sin(angle) * unit(cross(pole, anywhere)))

    def on_hyperbolas(
        self, request: Request, times: Floats, vinf: Floats, rng: np.random.Generator
    ) -> Arcs | None:
        if self.place.has_a_fixed_apse_or_node:
            return None
        tries = 1 if self.place.inclination_deg is None else 40
        north = lunar_pole(request.model.epoch.tdb + times)
        poles = self._poles(north.repeat(tries, axis=0), rng).reshape(-1, tries, 3)
        nearest = abs(np.vecdot(poles, vinf[:, None])).argmin(axis=1)
        poles = poles[np.arange(len(times)), nearest]
        before = hyperbola_periapsis("moon", self.place.radius_km, vinf, poles, leaving=False)
        after = np.hstack([before[:, :3], self.place.speed_km_s * unit(before[:, 3:])])
        return self._roots(request.model, times, after, (before - after)[:, 3:])

    def at_once(self, model: FlightModel, node: Node) -> Node | None:
        if node.body != self.body or not self._is_within_reach(node.state):
            return None
        if self.place.has_a_fixed_apse_or_node:
            return None
        (velocity,), (beyond,) = self._joined(model, np.array([node.time]), node.after[None])
        return None if beyond > _NEAR_ENOUGH else replace(node, burn=velocity - node.state[3:])

    def just_after(self, node: Node, seconds: float) -> Node:
        state = self._later(node.after, seconds)
        return Pass(
            time=node.time + seconds, state=state, body=self.body, free=self._free
        ).coasting()


class FreeLunarOrbit(ToOrbit, Catchment):
    """Its node and its apse line are free, so the capture is at its perilune."""

    _is_shaped_by_constraints = False

    @property
    def _free(self) -> tuple[str, ...]:
        turning = () if self.place.inclination_deg is None else ("across",)
        return *ORIENTATION, "time", "along", *turning

    def inbound(self, request: Request, rng: np.random.Generator) -> Library:
        model, count = request.model, library_size(request, 32_000)
        times = arrival_times(request, rng.random(count))
        poles = self._poles(lunar_pole(model.epoch.tdb + times), rng)
        outward = unit(cross(poles, rng.normal(size=(count, 3))))
        ahead = cross(poles, outward)
        # From just what can come in through L1 or L2, to an excess speed of 0.7 km/s.
        c3 = -0.22 + 0.7 * rng.random(count) ** 2.5
        speeds = np.sqrt(
            np.maximum(c3 + 2 * MOON.gm / self.place.radius_km, self.place.speed_km_s**2)
        )
        states = np.hstack([self.place.radius_km * outward, self.place.speed_km_s * ahead])
        states += model.body("moon", "earth", times)
        changes = (speeds - self.place.speed_km_s)[:, None] * ahead
        library = Library(request, -1, LONGEST_ARC_S["moon"], self.nodes)
        library.fly(library.escaping(Arcs.roots(Origin.END, times, states, changes), 20 * DAY))
        return library

    def capture_km_s(self, inbound: Library, excess_speeds: Floats) -> Floats:
        return abs(
            np.sqrt(excess_speeds**2 + 2 * MOON.gm / self.place.radius_km) - self.place.speed_km_s
        )

    def from_hyperbolas(
        self, inbound: Library, times: Floats, vinf: Floats, rng: np.random.Generator
    ) -> list[Records]:
        arcs = self.on_hyperbolas(inbound.request, times, vinf, rng)
        assert arcs
        return [self.nodes(inbound.request, arcs)]

    def at_once(self, model: FlightModel, node: Node) -> Node | None:
        return None
