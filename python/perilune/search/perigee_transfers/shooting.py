"""Flies batches of falls in the CR3BP.

A fall is seven normalised numbers: the time along the orbit at which it leaves; the change of
velocity there; and the change at perilune, along the velocity, across the plane and outward. The
changes are in the order of integration, so for a transfer they are the burns' negatives.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Flags, Floats
from perilune.errors import InputError
from perilune.solvers.events import Periapsis, Surface
from perilune.solvers.integration import Outcome, Tolerances, integrate
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import rates

TRANSFER_COLUMNS = (
    "leave_time",
    "leave_vx",
    "leave_vy",
    "leave_vz",
    "flyby_along",
    "flyby_across",
    "flyby_outward",
)
EXACT = Tolerances(1e-14, [1e-14], max_steps=600)
ROUGH = Tolerances(1e-10, [1e-10], max_steps=300)
# A closest approach counts as the flyby or the perigee only inside these radii.
_MOON_GATE, _EARTH_GATE = 0.035, 0.2


class Flown(NamedTuple):
    """Rotating states and elapsed times, NaN where a fall never gets there."""

    start: Floats  # On the orbit.
    perilune: Floats  # Before its change of velocity.
    flyby_change: Floats
    perilune_time: Floats
    perigee: Floats
    time: Floats
    lowest_moon: Floats  # Of the passes other than the flyby.
    change: Floats  # The sum of the sizes of both changes.
    misses: Floats  # Of the perigee's height, then of the perilune's.


@dataclass(frozen=True)
class PerigeeTransfers:
    orbit: Orbit
    sense: int  # 1 to leave the orbit, -1 to arrive on it.
    flyby: bool
    perigee_km: float
    flyby_km: float
    most_days: float
    threads: int = 1

    def __post_init__(self) -> None:
        system = self.orbit.system
        if system.names != ("earth", "moon"):
            raise InputError(
                "transfers and departures need an Earth-Moon orbit, not one of "
                f"{'-'.join(system.names)}"
            )
        height = self.orbit.closest_approach_km["moon"] - system.radii_km[1]
        if height < self.flyby_km:
            raise InputError(
                f"the orbit itself comes within {height:,.0f} km of the Moon's surface, under "
                f"flyby_km {self.flyby_km:g}"
            )
        if self.radii[0] > _EARTH_GATE / 1.5:
            raise InputError(
                f"a height of {self.perigee_km:g} km is no low Earth orbit: the most is 44,000"
            )

    @cached_property
    def radii(self) -> Floats:
        system = self.orbit.system
        return np.add(system.radii_km, (self.perigee_km, self.flyby_km)) / system.length_km

    @cached_property
    def planar(self) -> bool:
        return not self.orbit.state[2::3].any()

    @cached_property
    def _path(self) -> Any:
        # 20,000 steps hold even a near-rectilinear halo to a millimetre.
        t = np.linspace(0, self.orbit.period, 20_001)
        states = self.orbit.states(t)
        return scipy.interpolate.CubicHermiteSpline(
            t, states, rates(states, self.orbit.system.mu), extrapolate="periodic"
        )

    def on_orbit(self, t: ArrayLike) -> Floats:
        return np.asarray(self._path(t))

    def inertial(self, states: Floats, body: str) -> Floats:
        """Relative to a body, in the rotating frame's axes of that moment."""
        return self.orbit.system.to_inertial(states, 0.0, body)

    def _to_periapsis(
        self, body: str, gate: float, states: Floats, t0: ArrayLike, tolerances: Tolerances
    ) -> tuple[Floats, Floats, Outcome]:
        dynamics, end = (
            self.orbit.system.dynamics,
            self.sense * self.most_days / self.orbit.system.time_days,
        )
        other = Periapsis("secondary") if body == "primary" else Surface("primary", _EARTH_GATE)
        far = integrate(
            dynamics,
            states,
            t0,
            end,
            "taylor",
            tolerances,
            (Surface(body, gate), other),
            threads=self.threads,
        )
        far.states[far.endings["event"] != 0] = np.nan
        near = integrate(
            dynamics,
            far.states,
            far.endings["t"],
            end,
            "taylor",
            tolerances,
            (Periapsis(body, terminal=True),),
            threads=self.threads,
        )
        lost = near.endings["event"] != 0
        near.states[lost] = np.nan
        return near.states, np.where(lost, np.nan, near.endings["t"]), far

    def to_moon(self, x: Floats, tolerances: Tolerances = ROUGH) -> tuple[Floats, Floats]:
        leaving = self.on_orbit(x[:, 0])
        leaving[:, 3:] += x[:, 1:4]
        return self._to_periapsis(
            "secondary", max(_MOON_GATE, 2 * self.radii[1]), leaving, 0.0, tolerances
        )[:2]

    def fly(self, x: Floats, tolerances: Tolerances = EXACT) -> Flown:
        start, moon = self.on_orbit(x[:, 0]), np.array([1 - self.orbit.system.mu, 0, 0])
        perilune, change, t0 = start.copy(), x[:, 1:4], np.zeros(len(x))
        if self.flyby:
            perilune, t0 = self.to_moon(x, tolerances)
            along, outward = unit(perilune[:, 3:]), unit(perilune[:, :3] - moon)
            change = x[:, 4:5] * along + x[:, 5:6] * cross(outward, along) + x[:, 6:7] * outward
        onward = perilune.copy()
        onward[:, 3:] += change
        perigee, time, far = self._to_periapsis("primary", _EARTH_GATE, onward, t0, tolerances)
        passes = far.events[far.events["event"] == 1]
        lowest = np.full(len(x), 1.0)
        np.minimum.at(lowest, passes["case"], norm(passes["state"][:, :3] - moon))
        heights = np.column_stack(
            [norm(perigee[:, :3] - moon + (1, 0, 0)), norm(perilune[:, :3] - moon)]
        )
        # The root of a periapsis radius goes as the angular momentum, so it is almost linear.
        misses = (np.sqrt(heights) - np.sqrt(self.radii))[:, : 1 + self.flyby]
        return Flown(
            start,
            perilune,
            change * self.flyby,
            abs(t0),
            perigee,
            abs(time),
            lowest,
            norm(x[:, 1:4]) + norm(x[:, 4:]),
            misses,
        )

    def valid(self, flown: Flown, tolerance: float) -> Flags:
        return np.asarray(
            (abs(flown.misses).max(axis=1) < tolerance)
            & (flown.lowest_moon >= self.radii[1] * (1 - 1e-6))
        )

    def path(self, x: Floats, count: int = 200) -> tuple[Floats, Floats]:
        """Signed times from the orbit, and rotating states, along one fall."""
        flown = self.fly(x[None])
        legs = [
            (flown.start[0], x[1:4], 0.0, flown.perilune_time[0] if self.flyby else flown.time[0])
        ]
        if self.flyby:
            legs.append(
                (flown.perilune[0], flown.flyby_change[0], flown.perilune_time[0], flown.time[0])
            )
        times, states = [], []
        for state, change, t0, t1 in legs:
            t = self.sense * np.clip(
                t0 + (t1 - t0) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2, t0, t1
            )
            arc = integrate(
                self.orbit.system.dynamics,
                state + np.append([0, 0, 0], change),
                t[0],
                t[-1],
                "taylor",
                EXACT,
                (),
                t,
            )
            times.append(t)
            states.append(np.asarray(arc.samples)[0])
        return np.concatenate(times), np.concatenate(states)

    def tangential(self, times: Floats) -> Floats:
        """Direct falls by a burn against the motion, to a prograde perigee. NaN where there is
        none."""
        direction = unit(self.on_orbit(times)[:, 3:])

        def transfers(size: Floats) -> Floats:
            x = np.zeros((*size.shape, 7))
            x[..., 0], x[..., 1:4] = times[:, None], size[..., None] * direction[:, None]
            return x.reshape(-1, 7)

        def excess(size: Floats) -> Floats:
            flown = self.fly(transfers(size))
            earthly = self.inertial(flown.perigee, "earth")
            prograde = np.sign(cross(earthly[:, :3], earthly[:, 3:])[:, 2])
            root = np.sqrt(self.radii[0])
            return np.asarray((flown.misses[:, 0] + root) * prograde - root).reshape(size.shape)

        # On a DRO's far side the rotating velocity opposes the inertial one, so this brakes.
        sizes = np.tile(np.linspace(0, 1.2, 25), (len(times), 1))
        values = excess(sizes)
        crossing = (values[:, :-1] > 0) & (values[:, 1:] <= 0)
        pair = np.argmax(crossing, axis=1)[:, None] + [0, 1]
        (a, b), (fa, fb) = (np.take_along_axis(grid, pair, 1).T for grid in (sizes, values))
        for _ in range(7):
            with np.errstate(all="ignore"):
                a, fa, b = b, fb, np.where(abs(fb) > 1e-14, b - fb * (b - a) / (fb - fa), b)
            fb = excess(b[:, None])[:, 0]
        x = transfers(b[:, None])
        x[~(crossing.any(axis=1) & self.valid(self.fly(x), 1e-10))] = np.nan
        return x
