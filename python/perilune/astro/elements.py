"""Classical orbital elements."""

import math
from dataclasses import dataclass, fields
from typing import Self

from perilune import checks
from perilune.astro import conics
from perilune.astro.bodies import body
from perilune.astro.frames import State
from perilune.astro.time import DateLike
from perilune.errors import InputError


@dataclass(frozen=True)
class Elements:
    """An ellipse, or with a negative semi-major axis a hyperbola.

    An equatorial orbit has its node on the x axis. A circular one has its periapsis at the node.
    """

    semi_major_axis_km: float
    eccentricity: float = 0.0
    inclination_deg: float = 0.0
    raan_deg: float = 0.0
    argp_deg: float = 0.0
    true_anomaly_deg: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(
                self, field.name, checks.number(field.name, getattr(self, field.name))
            )
        a, e = self.semi_major_axis_km, checks.number("eccentricity", self.eccentricity, 0)
        checks.number("inclination_deg", self.inclination_deg, 0, 180)
        if a * (1 - e) <= 0:
            raise InputError(
                f"semi_major_axis_km {a:g} and eccentricity {e:g} make no conic: "
                "an ellipse has a > 0 and e < 1, and a hyperbola has a < 0 and e > 1"
            )
        if 1 + e * math.cos(math.radians(self.true_anomaly_deg)) <= 0:
            raise InputError(
                f"true_anomaly_deg must be within {math.degrees(math.acos(-1 / e)):.3f} of "
                f"periapsis on this hyperbola, not {self.true_anomaly_deg:g}"
            )

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The osculating elements about the state's centre, in its axes."""
        if state.frame in ("itrf", "earth-moon"):
            raise InputError(f"elements need an inertial frame, not {state.frame}: use to('icrf')")
        x, y, z, vx, vy, vz = state.vector
        if not any((y * vz - z * vy, z * vx - x * vz, x * vy - y * vx)):
            raise InputError(
                "a state that moves along its radius has no orbit plane, so no elements"
            )
        a, e, inclination, *angles = conics.elements_of_state(state.vector, body(state.center).gm)
        # The second remainder folds the 360 that a tiny negative angle rounds to.
        return cls(
            float(a),
            float(e),
            math.degrees(inclination),
            *(math.degrees(x) % 360 % 360 for x in angles),
        )

    def to_state(self, epoch: DateLike, center: str = "earth", frame: str = "icrf") -> State:
        vector = conics.state_of_elements(
            self.semi_major_axis_km,
            self.eccentricity,
            math.radians(self.inclination_deg),
            math.radians(self.raan_deg),
            math.radians(self.argp_deg),
            math.radians(self.true_anomaly_deg),
            body(center).gm,
        )
        return State(epoch, vector, center, frame)
