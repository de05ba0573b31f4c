"""The falls that a depot can choose from, and the choice of one for each escape asymptote."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from perilune.astro.orientation import cross, direction_angles_deg, norm, unit
from perilune.checks import Floats
from perilune.studies.departure import escape
from perilune.studies.falls.search import project, search, variables
from perilune.studies.falls.shooting import Falls, Flown

Indices = NDArray[np.int64]

# km/s for each square radian by which an asymptote misses the one that a fall suits best.
_STIFFNESS = 120.0
_NEIGHBOURS = 12


class Library:
    """Falls of one route. `states` are at perigee: geocentric and inertial, in km and km/s, in the
    rotating frame's axes of that moment."""

    def __init__(self, falls: Falls, x: Floats) -> None:
        flown, system = falls.fly(x), falls.orbit.system
        good = falls.valid(flown, 2e-6)
        self.falls, self.x = falls, x[good]
        self.states = system.to_dimensional(falls.inertial(flown.perigee[good], "earth"))
        self.cost = flown.change[good] * system.speed_km_s
        self.seconds = flown.time[good] * system.time_s
        self.radius = float(falls.radii[0] * system.length_km)
        self._trees: dict[int, Any] = {}

    @cached_property
    def angle_deg(self) -> Floats:
        return direction_angles_deg(self.states)[0]

    def _tree(self, degrees: int) -> Any:
        """Each fall's ideal asymptote, with its cost as a fourth distance."""
        if degrees not in self._trees:
            angle = np.radians(degrees)
            ideal = np.cos(angle) * unit(self.states[:, :3]) + np.sin(angle) * unit(
                self.states[:, 3:]
            )
            self._trees[degrees] = scipy.spatial.KDTree(
                np.column_stack([ideal, np.sqrt((self.cost - self.cost.min()) / _STIFFNESS)])
            )
        return self._trees[degrees]

    def neighbours(self, vinf: Floats) -> Indices:
        """For each asymptote, a few falls that are likely to be its cheapest."""
        degrees = 2 * np.round(
            np.degrees(escape.asymptote_anomaly(norm(vinf), self.radius)) / 2
        ).astype(int)
        points, count = (
            np.column_stack([unit(vinf), np.zeros(len(vinf))]),
            min(_NEIGHBOURS, len(self.x)),
        )
        found = np.empty((len(vinf), count), np.int64)
        for level in np.unique(degrees):
            found[degrees == level] = self._tree(level).query(
                points[degrees == level], list(range(1, count + 1))
            )[1]
        return found

    def totals(self, vinf: Floats, states: Floats, cost: Floats, floor_km: float) -> Floats:
        """The departure dv for each asymptote (first axis) and each of its candidates (second)."""
        aim = unit(vinf)[:, :, None]
        burn, dip = escape.burn_and_dip(
            (unit(states[..., :3]) @ aim)[..., 0],
            (states[..., 3:] @ aim)[..., 0],
            norm(states[..., 3:]),
            self.radius,
            norm(vinf)[:, None],
        )
        return np.where(dip >= floor_km - 1e-6, cost + burn, np.inf)


def planar_library(falls: Falls) -> Library:
    """The paper's table: tangential burns on the far side, as far round as perigee keeps moving
    one way."""
    x = falls.tangential(np.linspace(-0.25, 0.25, 1201) * falls.orbit.period)
    angle = np.arctan2(*falls.inertial(falls.fly(x).perigee, "earth")[:, 1::-1].T)
    turn = (np.diff(angle) + np.pi) % (2 * np.pi) - np.pi
    breaks = np.flatnonzero(~((turn * turn[600] > 0) & (abs(turn) < 0.01)))
    return Library(
        falls,
        x[breaks[breaks < 600].max(initial=-1) + 1 : breaks[breaks >= 600].min(initial=1200) + 1],
    )


def spatial_library(falls: Falls) -> Library:
    """Falls that cover every perigee direction and tilt within reach, each as cheap as was
    found."""

    def judge(flown: Flown) -> tuple[Floats, Indices]:
        earthly = falls.inertial(flown.perigee, "earth")
        up, ahead = unit(earthly[:, :3]), unit(earthly[:, 3:])
        tilt = np.degrees(np.arctan2(ahead[:, 2], cross(up, ahead)[:, 2]))
        tilt = abs(tilt) if falls.planar else tilt % 360
        niche = 1000 * (direction_angles_deg(up)[0] // 4) + tilt // 4
        # A faster perigee saves as much of the escape burn.
        return flown.change - norm(earthly[:, 3:]), niche.astype(np.int64)

    x = search(falls, judge, spatial=True, rounds=8 if falls.flyby else 5, brood=700, patience=0.06)
    if len(x):
        # A shower of near copies fills the gaps between the niches of the cheap ones.
        rng, free, cost = np.random.default_rng(0), variables(falls, True), judge(falls.fly(x))[0]
        weight = np.nan_to_num(1 / (1 + ((cost - np.nanmin(cost)) / 0.15) ** 2))
        copies = x[rng.choice(len(x), 3000, p=weight / weight.sum())]
        copies[:, free] += rng.normal(size=(len(copies), len(free))) * 0.006
        x = np.vstack([x, project(falls, copies, free, 4)])
    return Library(falls, np.vstack([x, x * (1, 1, 1, -1, 1, -1, 1)]) if falls.planar else x)
