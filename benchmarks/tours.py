"""ESA's GTOP problems Cassini1 and Cassini2: the search of `tour`, against fcmaes.

The search is given GTOP's planets, bounds and costs. Each answer is priced by fcmaes' own code.
"""

import json
import math
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import Comparison
from perilune.astro.conics import state_of_elements, true_anomaly
from perilune.astro.orientation import cross, norm, unit
from perilune.studies.tour.costs import Charge, Costs, periapsis_for, periapsis_gain, turn_between
from perilune.studies.tour.itinerary import Itinerary, Stop
from perilune.studies.tour.model import Tours, flown
from perilune.studies.tour.search import Effort, Search

DATA = Path(os.environ.get("PERILUNE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
PLANETS = ("earth", "venus", "venus", "earth", "jupiter", "saturn")


@cache
def gtop() -> dict[str, Any]:
    return json.loads((DATA / "published" / "gtop_cassini.json").read_text())


def planet_states(name: str, days: Any) -> Any:
    centuries = (days + 36525) / 36525
    a, e, *angles = (
        np.polynomial.polynomial.polyval(centuries, c) for c in gtop()["elements"][name]
    )
    tilt, node, periapsis, mean = np.radians(angles)
    sun = gtop()["gm_km3_s2"]["sun"]
    return state_of_elements(
        a * gtop()["au_km"], e, tilt, node, periapsis, true_anomaly(mean, e), sun
    )


def stops(least: list[float], most: list[float]) -> tuple[Stop, ...]:
    made = {
        name: Stop.tabulated(name, partial(planet_states, name), (-1100, 9500))
        for name in set(PLANETS)
    }
    gms = gtop()["gm_km3_s2"] | {"saturn": gtop()["gm_km3_s2"]["saturn_mga"]}
    radii = zip(PLANETS, [0, *least, 0], [math.inf, *most, math.inf], strict=True)
    return tuple(
        made[n]._replace(gm=gms[n], least_radius=low, most_radius=high) for n, low, high in radii
    )


@dataclass(frozen=True)
class Penalised(Costs):
    """Cassini1 lets a flyby go too low, at a price."""

    def flyby(self, stop: Stop, arriving: Any, leaving: Any) -> Charge:
        speeds = norm(arriving), norm(leaving)
        radius = periapsis_for(turn_between(arriving, leaving), *speeds, stop.gm)
        penalty = gtop()["mga_penalty_km_s_per_km"][stop.name] * (stop.least_radius - radius)
        return Charge(periapsis_gain(radius, *speeds, stop.gm), [penalty])


def best_of(itinerary: Itinerary, costs: Costs, seed: int, effort: Effort) -> Tours:
    found = Search(itinerary, costs, seed, effort).run()
    assert found is not None
    return found.tours.at(np.argmin(found.costs))


def cassini1_vector(seed: int) -> Any:
    given, gm = gtop()["cassini1"], gtop()["gm_km3_s2"]
    (window, *legs), low = zip(given["lower"], given["upper"], strict=True), given["capture_rp_km"]
    least = [gtop()["mga_penalty_below_km"][name] for name in PLANETS[1:-1]]
    itinerary = Itinerary(
        stops(least, [math.inf] * 4),
        window,
        sum(given["upper"]),
        tuple(legs),
        burn_shares=None,
        sun_gm=gm["sun"],
    )

    def capture(speed: Any) -> Any:
        pull = gm["saturn_mga"] / low
        return np.sqrt(speed**2 + 2 * pull) - math.sqrt(pull * (1 + given["capture_e"]))

    return np.diff(
        best_of(itinerary, Penalised(np.positive, capture), seed, Effort()).dates, prepend=0
    )


def cassini2_vector(seed: int) -> Any:
    given = gtop()["cassini2"]
    bounds = np.transpose([given["lower"], given["upper"]])
    radii = np.array([gtop()["radius_km"][name] for name in PLANETS[1:-1]])
    itinerary = Itinerary(
        stops(*(bounds[14:18].T * radii).tolist()),
        tuple(bounds[0]),
        bounds[4:9, 1].sum(),
        tuple(map(tuple, bounds[4:9])),
        burn_shares=tuple(bounds[9]),
        sun_gm=gtop()["gm_km3_s2"]["sun"],
    )
    costs = Costs(np.positive, np.positive, departure_speeds=tuple(bounds[1]), powered_flybys=False)
    tour = best_of(itinerary, costs, seed, Effort())
    cruises = flown(itinerary, tour)
    planets = np.array(
        [stop.states(day) for stop, day in zip(itinerary.stops, tour.dates, strict=True)]
    )
    ahead, pole = unit(planets[0, 3:]), unit(cross(planets[0, :3], planets[0, 3:]))
    x, y, z = np.array([ahead, cross(pole, ahead), pole]) @ unit(tour.leaving[0])
    launch = [norm(tour.leaving[0]), math.atan2(y, x) / math.tau % 1, (1 - z) / 2]
    arriving, leaving = cruises.arriving[:-1], cruises.leaving[1:]
    sideways = unit(cross(arriving, planets[1:-1, 3:]))
    planes = np.arctan2(
        np.vecdot(leaving, cross(unit(arriving), sideways)), np.vecdot(leaving, sideways)
    )
    gms = np.array([stop.gm for stop in itinerary.stops[1:-1]])
    heights = (
        gms / norm(arriving) ** 2 * (1 / np.sin(turn_between(arriving, leaving) / 2) - 1) / radii
    )
    vector = np.r_[tour.dates[0], launch, np.diff(tour.dates), tour.shares, heights, planes]
    return np.clip(vector, *bounds.T)


def peer_seconds(problem: Any, evaluations: int) -> float:
    """Its differential evolution, timed over 200,000 evaluations."""
    from fcmaes import decpp

    began, done = time.perf_counter(), 0
    while done < 200_000:
        done += decpp.minimize(
            problem.fun, bounds=problem.bounds, max_evaluations=200_000 - done
        ).nfev
    return (time.perf_counter() - began) * evaluations / done


def _timed(problem: Any, vector_of: Any, seeds: int) -> tuple[list[float], list[float]]:
    costs, seconds = [], []
    for seed in range(seeds):
        began = time.perf_counter()
        vector = vector_of(seed)
        seconds.append(time.perf_counter() - began)
        costs.append(problem.fun(vector))
    return costs, seconds


def cassini() -> Iterator[Comparison]:
    """Our time is the slowest seed's, and is infinite if any seed misses."""
    from fcmaes import astro

    for name, vector_of, wanted, seeds, evaluations in (
        ("Cassini1", cassini1_vector, 4.9308, 10, 200_000),
        ("Cassini2", cassini2_vector, 1.01 * 8.383, 3, 20_000_000),
    ):
        problem = getattr(astro, name)()
        costs, seconds = _timed(problem, vector_of, seeds)
        ours = max(seconds) if max(costs) <= wanted else math.inf
        note = f"{min(costs):.5f} to {max(costs):.5f} km/s in {seeds} seeds"
        peer = f"fcmaes, {evaluations:,} evaluations"
        yield Comparison(f"GTOP's {name}", peer, ours, peer_seconds(problem, evaluations), 1, note)
