"""Searches the gains of the Q-law in batches, for the whole trade of propellant against time."""

from dataclasses import dataclass

import numpy as np

from perilune.checks import Floats, Indices
from perilune.search.pareto import front
from perilune.solvers.spirals import END, GAINS, Outcome, Records, Stage, fly_spirals

# Genes run from -1 to 1. Each schedule has three: its level, its slope and its bend.
_SHAPE, _PLANE, _COASTING, _OBERTH, _CLEARANCE = slice(0, 3), slice(3, 6), slice(6, 9), 9, 10
_GENES = 11
_SCHEDULE = np.array([[1, 1, 1], [-0.7, 0, 0.7], [-0.25, 0.5, -0.25]])
_RIVALS = 8


def ranking(times: Floats, masses: Floats, limit: float) -> Indices:
    """The heaviest within the limit first, and then the others from the quickest on."""
    return np.lexsort((-masses, np.maximum(times, limit)))


def _tuned(plain: Records, genes: Floats) -> Records:
    gains = plain.copy()
    gains["eccentricity_weight"] = np.exp(3 * genes[:, _SHAPE] @ _SCHEDULE)
    gains["inclination_weight"] = np.exp(3 * genes[:, _PLANE] @ _SCHEDULE)
    gains["threshold"] = np.clip(
        0.35 + 0.65 * (genes[:, _COASTING] * [1, 0.5, 0.5]) @ _SCHEDULE, 0, 0.985
    )
    gains["oberth"] = (genes[:, _OBERTH] + 1) / 2
    gains["clearance"] = np.maximum(genes[:, _CLEARANCE], 0) / 2
    gains["expected_dv"] *= 1 - gains["threshold"].mean(axis=1) / 3
    return gains


@dataclass
class Tuning:
    """Any of several starts may be taken, each with its own plain gains."""

    stage: Stage
    starts: Records
    plain: Records
    limit: float  # Minus infinity asks for the least time.
    rng: np.random.Generator
    threads: int

    def __post_init__(self) -> None:
        self.genes, self.which = np.empty((0, _GENES)), np.empty(0, np.intp)
        self.gains, self.ends = np.empty(0, GAINS), np.empty(0, END)

    @property
    def times(self) -> Floats:
        return np.where(self.ends["outcome"] == Outcome.ARRIVED, self.ends["last"]["t"], np.inf)

    @property
    def masses(self) -> Floats:
        return np.asarray(self.ends["last"]["mass"])

    def leaders(self) -> Indices:
        """Until some have arrived, those that came nearest."""
        if np.isfinite(self.times).sum() < 2:
            return np.lexsort((self.ends["dv_to_go"], self.times))[:_RIVALS]
        return ranking(self.times, self.masses, self.limit)[
            : min(_RIVALS, np.isfinite(self.times).sum())
        ]

    def _try(self, genes: Floats, which: Indices) -> None:
        genes = np.clip(genes, -1, 1)
        gains = _tuned(self.plain[which], genes)
        ends = fly_spirals(self.stage, self.starts[which], gains, self.threads)
        self.genes, self.which = np.vstack([self.genes, genes]), np.append(self.which, which)
        self.gains, self.ends = np.append(self.gains, gains), np.append(self.ends, ends)

    def run(self, generations: int, brood: int) -> "Tuning":
        """Two thirds of each brood come from the leaders, and the rest from all along the front."""
        rng, count = self.rng, max(2 * brood, 4 * len(self.starts))
        genes = rng.normal(0, 0.3, (count, _GENES))
        genes[:, _COASTING.start] = np.where(
            np.arange(count) % 3, rng.uniform(-0.5, 0.9, count), -1
        )
        genes[:, [_OBERTH, _CLEARANCE]] = rng.uniform(-1, 1, (count, 2))
        genes[::2, _SHAPE.start : _SHAPE.start + 2] += -0.5, 0.6  # The size first, then the shape.
        self._try(genes, np.arange(count) % len(self.starts))
        for size in np.geomspace(0.3, 0.04, generations):
            leaders = self.leaders()
            others = np.append(front(self.times, -self.masses), leaders[0])
            parents = np.where(
                np.arange(brood) % 3,
                leaders[(len(leaders) * rng.random(brood) ** 2).astype(int)],
                rng.choice(others, brood),
            )
            one, other = self.genes[rng.choice(leaders, (2, brood))]
            noise = size * rng.normal(size=(brood, _GENES)) * (rng.random((brood, _GENES)) < 0.6)
            moves = rng.random(brood) < 0.2
            which = np.where(moves, rng.integers(len(self.starts), size=brood), self.which[parents])
            self._try(self.genes[parents] + 0.6 * (one - other) + noise, which)
        return self

    def picks(self, spread: int, leading: int, until: float = np.inf) -> Indices:
        """Some that are evenly spread along the front, and the leaders."""
        best = front(self.times, -self.masses)
        if not len(best):
            return best
        times = self.times[best]
        wanted = np.linspace(times[0], max(min(times[-1], until), times[0]), spread)
        even = best[np.searchsorted(times, wanted, "right") - 1]
        leaders = self.leaders()[:leading]
        return np.array([*dict.fromkeys([*leaders[np.isfinite(self.times[leaders])], *even])])
