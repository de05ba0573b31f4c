"""The falls that a depot can choose from, and the choice of one for each escape asymptote."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from perilune.astro.orientation import cross, direction_angles_deg, norm, unit
from perilune.checks import Floats, Indices
from perilune.search.depot import escape
from perilune.search.perigee_transfers.search import project, search, variables
from perilune.search.perigee_transfers.shooting import Flown, PerigeeTransfers

# km/s for each square radian by which an asymptote misses the one that a fall suits best.
_STIFFNESS = 120.0
_NEIGHBOURS = 12


class Library:
    """Perigee transfers of one route. `states` are at perigee: geocentric and inertial, in km and
    km/s, in the rotating frame's axes of that moment."""

    def __init__(self, transfers: PerigeeTransfers, x: Floats) -> None:
        flown, system = transfers.fly(x), transfers.orbit.system
        good = transfers.valid(flown, 2e-6)
        self.transfers, self.x = transfers, x[good]
        self.states = system.to_dimensional(transfers.inertial(flown.perigee[good], "earth"))
        self.cost = flown.change[good] * system.speed_km_s
        self.seconds = flown.time[good] * system.time_s
        self.radius = float(transfers.radii[0] * system.length_km)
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


def planar_library(transfers: PerigeeTransfers) -> Library:
    """The paper's table: tangential burns on the far side, as far round as perigee keeps moving
    one way."""
    x = transfers.tangential(np.linspace(-0.25, 0.25, 1201) * transfers.orbit.period)
    angle = np.arctan2(*transfers.inertial(transfers.fly(x).perigee, "earth")[:, 1::-1].T)
    turn = (np.diff(angle) + np.pi) % (2 * np.pi) - np.pi
    breaks = np.flatnonzero(~((turn * turn[600] > 0) & (abs(turn) < 0.01)))
    return Library(
        transfers,
        x[breaks[breaks < 600].max(initial=-1) + 1 : breaks[breaks >= 600].min(initial=1200) + 1],
    )


def spatial_library(transfers: PerigeeTransfers) -> Library:
    """Perigee transfers that cover every perigee direction and tilt within reach, each as cheap as
    was found."""

    def judge(flown: Flown) -> tuple[Floats, Indices]:
        earthly = transfers.inertial(flown.perigee, "earth")
        up, ahead = unit(earthly[:, :3]), unit(earthly[:, 3:])
        tilt = np.degrees(np.arctan2(ahead[:, 2], cross(up, ahead)[:, 2]))
        tilt = abs(tilt) if transfers.planar else tilt % 360
        niche = 1000 * (direction_angles_deg(up)[0] // 4) + tilt // 4
        # A faster perigee saves as much of the escape burn.
        return flown.change - norm(earthly[:, 3:]), niche.astype(np.int64)

    x = search(
        transfers, judge, spatial=True, rounds=8 if transfers.flyby else 5, brood=700, patience=0.06
    )
    if len(x):
        # A shower of near copies fills the gaps between the niches of the cheap ones.
        rng, free, cost = (
            np.random.default_rng(0),
            variables(transfers, True),
            judge(transfers.fly(x))[0],
        )
        weight = np.nan_to_num(1 / (1 + ((cost - np.nanmin(cost)) / 0.15) ** 2))
        copies = x[rng.choice(len(x), 3000, p=weight / weight.sum())]
        copies[:, free] += rng.normal(size=(len(copies), len(free))) * 0.006
        x = np.vstack([x, project(transfers, copies, free, 4)])
    return Library(
        transfers, np.vstack([x, x * (1, 1, 1, -1, 1, -1, 1)]) if transfers.planar else x
    )
