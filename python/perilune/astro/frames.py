"""States that carry their epoch, centre and frame, and conversions between frames."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from perilune import checks
from perilune.astro import orientation
from perilune.astro.bodies import EARTH_SPIN
from perilune.astro.ephemeris import Ephemeris, EphemerisLike, open_ephemeris
from perilune.astro.orientation import turned, turned_back
from perilune.astro.time import DateLike, Epoch
from perilune.checks import Floats

_SLOW_AXES = {
    "icrf": lambda tdb: np.eye(3),
    "ecliptic": lambda tdb: orientation.ECLIPTIC,
    "teme": orientation.teme,
    "mod": orientation.mean_of_date,
    "tod": orientation.true_of_date,
}
FRAMES = (*_SLOW_AXES, "itrf", "earth-moon")


def earth_moon_axes(tdb: ArrayLike, ephemeris: Ephemeris) -> Floats:
    return orientation.orbital_axes(ephemeris.vectors("moon", "earth", tdb))


def _axes_and_rate(frame: str, tdb: Floats, ephemeris: EphemerisLike) -> tuple[Floats, Floats]:
    if frame == "earth-moon":
        source = open_ephemeris(ephemeris)
        before, now, after = (earth_moon_axes(tdb + dt, source) for dt in (-10.0, 0.0, 10.0))
        return now, (after - before) / 20.0
    if frame == "itrf":
        axes = orientation.earth_fixed(tdb)
        return axes, EARTH_SPIN * np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 0]]) @ axes
    # Frames of date count as inertial, as their users mean them to.
    return _SLOW_AXES[frame](tdb), np.zeros((3, 3))


def from_icrf(
    states: Floats, tdb: ArrayLike, frame: str, ephemeris: EphemerisLike = "de440"
) -> Floats:
    axes, rate = _axes_and_rate(frame, np.asarray(tdb, dtype=np.float64), ephemeris)
    result = turned(axes, states)
    result[..., 3:] += turned(rate, states[..., :3])
    return result


def to_icrf(
    states: Floats, tdb: ArrayLike, frame: str, ephemeris: EphemerisLike = "de440"
) -> Floats:
    axes, rate = _axes_and_rate(frame, np.asarray(tdb, dtype=np.float64), ephemeris)
    result = turned_back(axes, states)
    result[..., 3:] -= turned_back(axes, turned(rate, result[..., :3]))
    return result


@dataclass(frozen=True, init=False, eq=False)
class State:
    """A position and velocity, in km and km/s, with its epoch, centre and frame.

    Frames: icrf, ecliptic (of J2000), teme, mod, tod, itrf, and earth-moon, which turns with the
    Moon of the ephemeris. A frame fixes the axes only; `center` fixes the origin.
    """

    epoch: Epoch
    vector: Floats
    center: str
    frame: str

    def __init__(
        self, epoch: DateLike, vector: ArrayLike, center: str = "earth", frame: str = "icrf"
    ) -> None:
        object.__setattr__(self, "epoch", Epoch(epoch))
        object.__setattr__(self, "vector", checks.vector("a state", vector, 6))
        object.__setattr__(self, "center", str(center).lower())
        object.__setattr__(self, "frame", checks.choice("frame", frame, FRAMES))

    @property
    def position(self) -> Floats:
        return self.vector[:3]

    @property
    def velocity(self) -> Floats:
        return self.vector[3:]

    def to(
        self,
        frame: str | None = None,
        *,
        center: str | None = None,
        ephemeris: EphemerisLike = "de440",
    ) -> "State":
        """The same state in another frame, about another centre, or both."""
        frame = checks.choice("frame", frame or self.frame, FRAMES)
        center = center or self.center
        vector = to_icrf(self.vector, self.epoch.tdb, self.frame, ephemeris)
        if center != self.center:
            vector += open_ephemeris(ephemeris).vectors(self.center, center, self.epoch.tdb)
        return State(self.epoch, from_icrf(vector, self.epoch.tdb, frame, ephemeris), center, frame)


def body_state(
    body: str, date: DateLike, *, center: str = "sun", ephemeris: EphemerisLike = "de440"
) -> State:
    """Where a body is, in ICRF axes. `ephemeris` is "de440", "analytic" or the path of a .bsp."""
    epoch = Epoch(date)
    return State(epoch, open_ephemeris(ephemeris).vectors(body, center, epoch.tdb), center)
