"""Places at a body with gravity: an orbit about it, a pass of it, and its surface."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from perilune import checks
from perilune.astro import equators
from perilune.astro.bodies import BODIES
from perilune.astro.formulas import apsis_speed
from perilune.astro.orientation import ECLIPTIC, unit
from perilune.plan.constraints import Constraint
from perilune.plan.model import FlightModel
from perilune.plan.nodes import ORIENTATION, Node, Pass, Waypoint, hyperbola_periapsis
from perilune.plan.places.place import Guess, Place
from perilune.plan.quantities import Inclination

_OFF_THE_POLES_DEG = 0.002  # At its two ends the inclination has no partials.


@dataclass(frozen=True)
class OrbitAbout(Place):
    """Heights are over the equatorial radius. Its node and its apse line are free."""

    body: str
    periapsis_km: float
    apoapsis_km: float
    inclination_deg: float | None = None  # To the body's equator. None leaves it free.

    @classmethod
    def of(
        cls, body: str, low_km: float, high_km: float | None, inclination_deg: float | None = None
    ) -> Self:
        """Circular, if it has no `high_km`."""
        high_km = checks.number(
            "capture_apoapsis_km", low_km if high_km is None else high_km, low_km
        )
        return cls(body, low_km, high_km, inclination_deg)

    @property
    def radius_km(self) -> float:
        """At periapsis, as is the next."""
        return BODIES[self.body].radius_km + self.periapsis_km

    @property
    def speed_km_s(self) -> float:
        body = BODIES[self.body]
        return apsis_speed(self.radius_km, body.radius_km + self.apoapsis_km, body.gm)

    @property
    def axis_km(self) -> float:
        return BODIES[self.body].radius_km + (self.periapsis_km + self.apoapsis_km) / 2

    @property
    def eccentricity(self) -> float:
        return (self.apoapsis_km - self.periapsis_km) / (2 * self.axis_km)

    def node(self, model: FlightModel, guess: Guess, arrives: bool) -> Node:
        """With a tangential burn at periapsis."""
        pole = guess.pole
        if pole is None:
            pole = equators.pole(self.body, model.epoch.tdb + guess.time)
        hyperbola = hyperbola_periapsis(self.body, self.radius_km, guess.vinf, pole, not arrives)
        bound = np.append(hyperbola[:3], self.speed_km_s * unit(hyperbola[3:]))
        gain = (hyperbola - bound)[3:]
        return Pass(
            place="capture" if arrives else "departure",
            time=guess.time,
            body=self.body,
            state=bound,
            burn=-gain if arrives else gain,
            arrives=arrives,
            free=(*ORIENTATION, "along"),
        )

    def constraints(self, node: int) -> tuple[Constraint, ...]:
        if self.inclination_deg is None:
            return ()
        angle = min(max(self.inclination_deg, _OFF_THE_POLES_DEG), 180 - _OFF_THE_POLES_DEG)
        return (Constraint("inclination_deg", Inclination(), node, angle, angle),)


@dataclass(frozen=True)
class PassOf(Place):
    """A periapsis with no burn, at any speed."""

    body: str
    height_km: float

    def node(self, model: FlightModel, guess: Guess, arrives: bool) -> Node:
        radius = BODIES[self.body].radius_km + self.height_km
        pole = ECLIPTIC[2] if guess.pole is None else guess.pole
        state = hyperbola_periapsis(self.body, radius, guess.vinf, pole, not arrives)
        return Pass(time=guess.time, state=state, body=self.body, free=(*ORIENTATION, "energy"))


class Entry(PassOf):
    """A periapsis in the air, beyond which the path is not followed."""

    shown_s = 0.0


@dataclass(frozen=True)
class Impact(Place):
    """Where a straight fall would strike."""

    body: str
    shown_s = 0.0

    @property
    def surface(self) -> str:
        return self.body

    def node(self, model: FlightModel, guess: Guess, arrives: bool) -> Node:
        body, heading = BODIES[self.body], unit(guess.vinf)
        speed = math.sqrt(guess.vinf @ guess.vinf + 2 * body.gm / body.radius_km)
        state = np.append(-body.radius_km * heading, speed * heading)
        return Waypoint(
            place="impact", time=guess.time, state=state, body=self.body, free=("velocity",)
        )
