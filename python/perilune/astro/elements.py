"""Classical orbital elements."""

import math
import warnings
from dataclasses import dataclass, fields
from typing import Self

from perilune import checks
from perilune.astro import conics
from perilune.astro.bodies import body
from perilune.astro.frames import State, States, carried
from perilune.astro.time import DateLike
from perilune.errors import InputError, PeriluneWarning


@dataclass(frozen=True)
class Elements:
    """The classical elements of an ellipse or a hyperbola.

    `semi_major_axis_km` is negative for a hyperbola, whose `eccentricity` is over 1.
    `inclination_deg` is from 0 to 180. `raan_deg` is the angle from the x axis to the ascending
    node, `argp_deg` from there to periapsis, and `true_anomaly_deg` from there to the craft. Raises
    `InputError` if they make no conic, or no point on it.

    An equatorial orbit has its node on the x axis. A circular one has its periapsis at the node. A
    parabola is held as the nearest conic that floats have, whose eccentricity is 1 to 2e-16.

    >>> state = perilune.Elements(7000, 0.01, inclination_deg=51.6).to_state("2027-01-01")
    >>> round(perilune.Elements.from_state(state).inclination_deg, 6)
    51.6
    """

    semi_major_axis_km: float
    eccentricity: float = 0.0
    inclination_deg: float = 0.0
    raan_deg: float = 0.0
    argp_deg: float = 0.0
    true_anomaly_deg: float = 0.0

    def __post_init__(self) -> None:
        if checks.number("eccentricity", self.eccentricity) == 1:
            raise InputError(
                "a semi-major axis and eccentricity 1 make no conic of a known size: "
                "for a parabola, use Elements.parabola(periapsis_radius_km)"
            )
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
        if conics.p_over_radius(e, math.radians(self.true_anomaly_deg)) <= 0:
            raise InputError(
                f"true_anomaly_deg must be within {math.degrees(math.acos(-1 / e)):.3f} of "
                f"periapsis on this hyperbola, not {self.true_anomaly_deg:g}"
            )

    @classmethod
    def parabola(
        cls,
        periapsis_radius_km: float,
        inclination_deg: float = 0.0,
        raan_deg: float = 0.0,
        argp_deg: float = 0.0,
        true_anomaly_deg: float = 0.0,
    ) -> Self:
        """Make the elements of a parabola, which has no semi-major axis.

        `periapsis_radius_km` counts from the centre. `inclination_deg`, `raan_deg`, `argp_deg` and
        `true_anomaly_deg` are as in `Elements`. Raises `InputError` for one out of range.
        """
        a = checks.positive("periapsis_radius_km", periapsis_radius_km) / (1 - conics.PARABOLA)
        return cls(a, conics.PARABOLA, inclination_deg, raan_deg, argp_deg, true_anomaly_deg)

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Return the osculating elements of one `state`, about its centre and in its axes.

        In axes that turn, they are those of the inertial orbit, with its angles to the axes as they
        stand at that date. Raises `InputError` for motion straight along the radius.
        """
        if isinstance(state, States):
            raise InputError(
                f"Elements.from_state takes one State, not States of {len(state)} dates: "
                "use [Elements.from_state(state) for state in states]"
            )
        if not isinstance(state, State):
            raise InputError(f"state must be a State(epoch, vector), not {state!r:.80}")
        vector = state.vector + carried(state.position, state.epoch.tdb, state.frame)
        x, y, z, vx, vy, vz = vector
        if not any((y * vz - z * vy, z * vx - x * vz, x * vy - y * vx)):
            raise InputError(
                "a state that moves along its radius has no orbit plane, so no elements"
            )
        mu = body(state.center).gm
        found = tuple(map(float, conics.elements_of_state(vector, mu)))
        is_near_parabolic = abs(found[1] - 1) < 0.01
        if is_near_parabolic:
            found = conics.near_parabolic_elements(vector, mu)
        a, e, inclination, *angles = found
        # The second remainder folds the 360 that a tiny negative angle rounds to.
        elements = cls(
            a, e, math.degrees(inclination), *(math.degrees(x) % 360 % 360 for x in angles)
        )
        if is_near_parabolic:
            miss = math.dist(elements.to_state(state.epoch, state.center).position, state.position)
            if miss > 1e-7 * math.hypot(x, y, z):
                warnings.warn(
                    "this state moves so nearly along its radius that its elements give it back "
                    f"only to {miss:.2g} km",
                    PeriluneWarning,
                    stacklevel=2,
                )
        return elements

    def to_state(self, epoch: DateLike, center: str = "earth", frame: str = "icrf") -> State:
        """Return the `State` that has these elements at the date `epoch`.

        The orbit is about the body `center`, and its angles are in the axes of `frame`. If those
        turn, the orbit is still an inertial one, whose angles are to the axes at that date; the
        state's velocity is relative to them, as always. Raises `InputError` for an unknown body or
        frame.
        """
        vector = conics.state_of_elements(
            self.semi_major_axis_km,
            self.eccentricity,
            math.radians(self.inclination_deg),
            math.radians(self.raan_deg),
            math.radians(self.argp_deg),
            math.radians(self.true_anomaly_deg),
            body(center).gm,
        )
        at_rest = State(epoch, vector, center, frame)
        turning = carried(at_rest.position, at_rest.epoch.tdb, at_rest.frame)
        return State(at_rest.epoch, vector - turning, center, frame)
