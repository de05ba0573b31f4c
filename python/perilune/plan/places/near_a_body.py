"""Places at a body with gravity: an orbit about it, a pass of it, and its surface."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from perilune import checks
from perilune.astro import equators
from perilune.astro.bodies import BODIES
from perilune.astro.conics import state_of_elements
from perilune.astro.formulas import apsis_speed
from perilune.astro.orientation import ECLIPTIC, turned_back, unit
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.plan.constraints import Constraint
from perilune.plan.geometry import EQUATOR, AngleFrom, ApsisHeight, PoleTilt, reference_axes
from perilune.plan.model import FlightModel
from perilune.plan.nodes import ORIENTATION, Node, Pass, Waypoint, hyperbola_periapsis
from perilune.plan.places.place import Guess, Place
from perilune.plan.quantities import Inclination

_OFF_THE_POLES_DEG = 0.002  # At its two ends the inclination has no partials.


@dataclass(frozen=True)
class OrbitAbout(Place):
    """Heights are over the equatorial radius. An angle that is None is free."""

    body: str
    periapsis_km: float
    apoapsis_km: float
    inclination_deg: float | None = None
    node_deg: float | None = None  # On the equator. About the Moon it is an east longitude.
    argp_deg: float | None = None
    plane: str = EQUATOR  # What the inclination and the argument are taken to.

    @classmethod
    def of(
        cls, body: str, low_km: float, high_km: float | None, inclination_deg: float | None = None
    ) -> Self:
        """Circular, if it has no `high_km`."""
        high_km = checks.number(
            "capture_apoapsis_km", low_km if high_km is None else high_km, low_km
        )
        return cls(body, low_km, high_km, inclination_deg)

    def checked(self) -> Self:
        """Refuses an angle that such an orbit does not have."""
        if self.argp_deg is not None and self.periapsis_km == self.apoapsis_km:
            raise InputError("a circular orbit has no argp_deg: give its apoapsis, or leave it out")
        if self.inclination_deg in (0, 180) and self.has_a_fixed_apse_or_node:
            raise InputError(
                "an equatorial orbit has no node, nor an argument from it: leave out node_deg and "
                "argp_deg, or incline it a little"
            )
        return self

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
        """On its angles. A node at its periapsis has its size and shape already."""
        angles = {
            "node_deg": self.node_deg is not None and AngleFrom("node", self.node_deg),
            "argp_deg": self.argp_deg is not None
            and AngleFrom("argument", self.argp_deg, self.plane),
        }
        held = (Constraint(name, each, node, 0, 0) for name, each in angles.items() if each)
        return *self._inclination_constraints(node), *held

    def _inclination_constraints(self, node: int) -> list[Constraint]:
        name, angle = "inclination_deg", self.inclination_deg
        if angle is None:
            return []
        if angle == 0 and self.body == "earth":
            return [Constraint(name, PoleTilt(axis, self.plane), node, 0, 0) for axis in (0, 1)]
        angle = min(max(angle, _OFF_THE_POLES_DEG), 180 - _OFF_THE_POLES_DEG)
        if self.plane == EQUATOR:
            return [Constraint(name, Inclination(), node, angle, angle)]
        return [Constraint(name, AngleFrom("inclination", angle, self.plane), node, 0, 0)]

    def shape_constraints(self, node: int) -> tuple[Constraint, ...]:
        """For a node that may be anywhere on an ellipse."""
        low, high = self.periapsis_km, self.apoapsis_km
        return (
            Constraint("the height of the periapsis", ApsisHeight(-1), node, low, low),
            Constraint("the height of the apoapsis", ApsisHeight(1), node, high, high),
        )

    @property
    def has_a_fixed_apse_or_node(self) -> bool:
        return self.node_deg is not None or self.argp_deg is not None

    def states(self, model: FlightModel, times: Floats, shares: Floats) -> Floats:
        """Each row of `shares`, from 0 to 1, picks its inclination, node, argument and anomaly, as
        far as they are free."""
        tilt, node, argument, anomaly = shares.T
        free = np.arccos(1 - 2 * tilt), math.tau * node, math.tau * argument
        fixed = self.inclination_deg, self.node_deg, self.argp_deg
        inclination, node, argument = (
            any_ if given is None else math.radians(given)
            for any_, given in zip(free, fixed, strict=True)
        )
        size, gm = (self.axis_km, self.eccentricity), BODIES[self.body].gm
        local = state_of_elements(*size, inclination, node, argument, math.tau * anomaly, gm)
        return turned_back(reference_axes(model, self.body, self.plane, times), local)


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
