"""Finds falls with no guess: a seeded scatter, Newton's method on all of it at once, then rounds in
which the cheapest fall of each kind breeds (the MAP-Elites scheme of Mouret and Clune)."""

from collections.abc import Callable

import numpy as np

from perilune.astro.orientation import norm, unit
from perilune.checks import Floats, Indices
from perilune.search.perigee_transfers.shooting import ROUGH, Flown, PerigeeTransfers

# Gives each fall its cost, and the number of the niche in which it competes.
Judge = Callable[[Flown], tuple[Floats, Indices]]

# How far a variable may move, relative to the others.
SCALE = np.array([3.0, 1, 1, 1, 1, 1, 1])


def variables(transfers: PerigeeTransfers, spatial: bool) -> list[int]:
    """The search keeps the flyby burn tangential."""
    return [0, 1, 2, *([3] if spatial else []), *([4] if transfers.flyby else [])]


def _newton(
    misses: Callable[[Floats], Floats], x: Floats, free: list[int], rounds: int, tolerance: float
) -> Floats:
    """Steps of least norm for every row. Returns those that arrive."""
    nudges, arrived = np.eye(7)[free] * SCALE * 1e-6, [x[:0]]
    for turn in range(rounds):
        values = misses(x)
        size = abs(values).max(axis=1)
        arrived.append(x[size < tolerance])
        x, values = x[size >= tolerance], values[size >= tolerance]
        if not len(x) or turn == rounds - 1:
            break
        partials = (
            misses((x[:, None] + nudges).reshape(-1, 7)).reshape(len(x), len(free), -1)
            - values[:, None]
        ) / 1e-6
        sound = np.isfinite(partials).all(axis=(1, 2))
        x, values, partials = x[sound], values[sound], partials[sound]
        normal = partials.mT @ partials
        normal += (
            1e-13
            * (1 + np.trace(normal, axis1=1, axis2=2))[:, None, None]
            * np.eye(values.shape[1])
        )
        step = (partials @ np.linalg.solve(normal, values[..., None]))[..., 0]
        x[:, free] -= (
            SCALE[free]
            * step
            * np.minimum(1, 0.08 / (np.linalg.norm(step, axis=1, keepdims=True) + 1e-30))
        )
    return np.concatenate(arrived)


def project(transfers: PerigeeTransfers, x: Floats, free: list[int], rounds: int = 6) -> Floats:
    """The nearest falls that have the right perigee and perilune, to about 100 m."""
    return _newton(lambda z: transfers.fly(z, ROUGH).misses, x, free, rounds, 1e-6)


def _scatter(transfers: PerigeeTransfers, spatial: bool, rng: np.random.Generator) -> Floats:
    count = 6000 if transfers.flyby else 1500
    x = np.zeros((count, 7))
    x[:, 0] = rng.uniform(0, transfers.orbit.period, count)
    if not transfers.flyby:
        # The burn all but stops the craft as seen from the Earth, but for any radial speed.
        earthly = transfers.inertial(transfers.on_orbit(x[:, 0]), "earth")
        spread = rng.normal(size=(count, 3)) * (0.2, 0.2, 0.2 * spatial)
        x[:, 1:4] = (
            spread + unit(earthly[:, :3]) * rng.uniform(-0.9, 0.9, (count, 1)) - earthly[:, 3:]
        )
        return x
    x[:, 1:4] = unit(
        rng.normal(size=(count, 3)) * (1, 1, spatial * (0.15 if transfers.planar else 1))
    ) * rng.uniform(0.03, 0.7, (count, 1))
    moon = np.array([1 - transfers.orbit.system.mu, 0, 0])

    def misses(z: Floats) -> Floats:
        return np.sqrt(norm(transfers.to_moon(z)[0][:, :3] - moon))[:, None] - np.sqrt(
            transfers.radii[1:]
        )

    x = _newton(misses, x, variables(transfers, spatial)[:-1], 6, 1e-4)
    # Each close pass tries a burns of flyby burns, and keeps the one that comes nearest the Earth.
    burns = np.linspace(0.04, 0.6, 12)
    tried = x.repeat(len(burns), axis=0)
    tried[:, 4] = np.tile(burns, len(x))
    nearness = np.nan_to_num(abs(transfers.fly(tried, ROUGH).misses[:, 0]), nan=np.inf).reshape(
        len(x), len(burns)
    )
    x[:, 4] = burns[nearness.argmin(axis=1)]
    return np.asarray(x[np.isfinite(nearness.min(axis=1))])


def search(
    transfers: PerigeeTransfers,
    judge: Judge,
    *,
    spatial: bool,
    rounds: int,
    brood: int,
    patience: float,
) -> Floats:
    """The cheapest fall found in each niche. Those within about `patience` of the least cost
    breed most."""
    rng, free = np.random.default_rng(2015), variables(transfers, spatial)
    x, cost, niche = np.empty((0, 7)), np.empty(0), np.empty(0, np.int64)
    young = project(transfers, _scatter(transfers, spatial, rng), free, 9)
    for turn in range(rounds + 1):
        flown = transfers.fly(young, ROUGH)
        good = transfers.valid(flown, 2e-6)
        new_cost, new_niche = judge(Flown(*(field[good] for field in flown)))
        x, cost, niche = (
            np.vstack([x, young[good]]),
            np.append(cost, new_cost),
            np.append(niche, new_niche),
        )
        order = np.argsort(cost, kind="stable")
        keep = order[np.unique(niche[order], return_index=True)[1]]
        x, cost, niche = x[keep], cost[keep], niche[keep]
        if turn == rounds or not len(x):
            break
        weight = 1 / (1 + ((cost - cost.min()) / patience) ** 2)
        young = x[rng.choice(len(x), brood, p=weight / weight.sum())]
        young[:, free] += (
            SCALE[free]
            * rng.normal(size=(brood, len(free)))
            * 10 ** rng.uniform(-2.6, -1.2, (brood, 1))
        )
        young = project(transfers, young, free, 5)
    x[:, 0] %= transfers.orbit.period
    return x
