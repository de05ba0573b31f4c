"""Where a route ends: a lunar orbit, or a periodic one."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.orientation import cross, lunar_pole, unit
from perilune.checks import Floats
from perilune.flight.node_records import freedom
from perilune.plan.constraints import Constraint
from perilune.plan.model import FlightModel
from perilune.plan.nodes import ORIENTATION, Node, hyperbola_periapsis
from perilune.plan.paths import Path
from perilune.plan.places.near_a_body import OrbitAbout
from perilune.search.chains import MOON_NUMBER, new_nodes
from perilune.solvers.shooting import Kind, Records
from perilune.studies.route.library import Arcs, Library, Origin
from perilune.studies.route.request import Request

LONGEST_INBOUND_S = 70 * DAY
OWN_PATH = 2


class Destination(ABC):
    @abstractmethod
    def inbound(self, request: Request, rng: np.random.Generator) -> Library:
        """The ways to arrive, flown backward."""

    @abstractmethod
    def arrivals(self, model: FlightModel, arcs: Arcs) -> Records:
        """The nodes of roots of that library."""

    @abstractmethod
    def capture_km_s(self, inbound: Library, excess_speeds: Floats) -> Floats:
        """About the least that is paid from a hyperbola."""

    @abstractmethod
    def from_hyperbolas(
        self, inbound: Library, times: Floats, vinf: Floats, rng: np.random.Generator
    ) -> list[Records]:
        """The last nodes, in turn, of routes that near the Moon with these excess velocities."""

    @property
    def paths(self) -> tuple[Path, ...]:
        """Any that its nodes are on. The first has the number `OWN_PATH`."""
        return ()

    def constraints(self, arrival: int) -> tuple[Constraint, ...]:
        return ()

    def made_real(self, model: FlightModel, arrival: Node) -> Node:
        """The arrival with its name, on a true path of the model."""
        return replace(arrival, place="capture")

    @property
    def shown_s(self) -> float:
        """For how long the export follows the final orbit."""
        return 3600.0


def arrival_times(request: Request, shares: Floats) -> Floats:
    first = request.start + min(3 * DAY, (request.deadline - request.start) / 2)
    return np.asarray(first + (request.deadline - first) * shares**0.8)


def library_size(request: Request, full: int) -> int:
    return round(full * min(1, (request.deadline - request.start) / (120 * DAY)))


@dataclass(frozen=True)
class LunarOrbit(Destination):
    place: OrbitAbout

    @property
    def _free(self) -> tuple[str, ...]:
        turning = () if self.place.inclination_deg is None else ("across",)
        return *ORIENTATION, "time", "along", *turning

    def constraints(self, arrival: int) -> tuple[Constraint, ...]:
        return self.place.constraints(arrival)

    def _poles(self, pole: Floats, rng: np.random.Generator) -> Floats:
        anywhere = unit(rng.normal(size=pole.shape))
        if self.place.inclination_deg is None:
            # A capture is slowest from a prograde approach.
            return unit(anywhere + rng.uniform(0, 1.5, (len(pole), 1)) * pole)
        angle = math.radians(self.place.inclination_deg)
        return np.asarray(math.cos(angle) * pole + math.sin(angle) * unit(cross(pole, anywhere)))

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
        library = Library(request, -1, LONGEST_INBOUND_S, request.start)
        library.fly(library.escaping(Arcs.roots(Origin.ARRIVAL, times, states, changes), 20 * DAY))
        return library

    def _captures(self, times: Floats, states: Floats, burns: Floats) -> Records:
        return new_nodes(
            len(times),
            kind=Kind.PASS,
            time=times,
            state=states,
            body=MOON_NUMBER,
            burn=burns,
            arrives=True,
            free=freedom(*self._free),
        )

    def arrivals(self, model: FlightModel, arcs: Arcs) -> Records:
        lunar = arcs.state - model.body("moon", "earth", arcs.time)
        return self._captures(arcs.time, lunar, -arcs.change)

    def capture_km_s(self, inbound: Library, excess_speeds: Floats) -> Floats:
        return abs(
            np.sqrt(excess_speeds**2 + 2 * MOON.gm / self.place.radius_km) - self.place.speed_km_s
        )

    def from_hyperbolas(
        self, inbound: Library, times: Floats, vinf: Floats, rng: np.random.Generator
    ) -> list[Records]:
        tries = 1 if self.place.inclination_deg is None else 40
        north = lunar_pole(inbound.request.model.epoch.tdb + times)
        poles = self._poles(north.repeat(tries, axis=0), rng).reshape(-1, tries, 3)
        nearest = abs(np.vecdot(poles, vinf[:, None])).argmin(axis=1)
        poles = poles[np.arange(len(times)), nearest]
        before = hyperbola_periapsis("moon", self.place.radius_km, vinf, poles, leaving=False)
        after = np.hstack([before[:, :3], self.place.speed_km_s * unit(before[:, 3:])])
        return [self._captures(times, after, (after - before)[:, 3:])]
