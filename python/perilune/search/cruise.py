"""The parts of a plan that go between planets."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from perilune import checks
from perilune.astro.bodies import BODIES, DAY
from perilune.astro.conics import hyperbolic_time
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.formulas import apsis_speed
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.plan.model import FlightModel
from perilune.plan.nodes import (
    BURN,
    ORIENTATION,
    Node,
    OnPath,
    apsis_burn,
    c3_of,
    hyperbola_periapsis,
)
from perilune.plan.paths import Path
from perilune.plan.places.targets import Target, open_target
from perilune.plan.plan import Coast, Limit, Measure

_SLOWEST_KM_S = 0.1  # An excess speed that is taken for any less, in judging a stay near a planet.


@dataclass(frozen=True, eq=False)
class _SmallBody(Path):
    source: Any  # As `open_target` takes it.

    def states(self, model: FlightModel, times: Floats, phases: Floats) -> Floats:
        target, found = (
            open_target(self.source, open_ephemeris(model.ephemeris)),
            np.isfinite(times),
        )
        states = np.full((len(times), 6), np.nan)
        states[found] = target.states(model.epoch.tdb + times[found])
        return states


def capture_heights(
    inputs: dict[str, Any], periapsis_km: float | None, target: Target | None = None
) -> tuple[float, float]:
    """The study's, or with another periapsis."""
    low, high = inputs["capture_km"], inputs["capture_apoapsis_km"]
    if periapsis_km is not None:
        if target and not target.has_gravity:
            raise InputError(f"{target.name} is met with no orbit about it: leave out periapsis_km")
        low = checks.number("periapsis_km", periapsis_km, 0, high or math.inf)
    return low, high or low


def end_node(
    model: FlightModel,
    body: Target,
    date: Epoch,
    vinf: Floats,
    heights_km: tuple[float, float],
    leaving: bool,
) -> Node:
    """A periapsis burn, prograde about the planet's pole, or a rendezvous with a body of no known
    gravity."""
    place, time = "departure" if leaving else "capture", date - model.epoch
    if not body.has_gravity:
        body.require_clear_of_planets(np.array([date.tdb]), "a flight")
        burn, path = vinf if leaving else -vinf, _SmallBody("sun", body.source)
        return OnPath.at(model, path, time, place=place, burn=burn, arrives=not leaving, free=BURN)
    if body.name == "moon":
        raise InputError(
            "a porkchop from or to the Moon cannot be flown, as it leaves out the Earth: use depart"
        )
    planet = BODIES[body.name]
    low, high = (planet.radius_km + height for height in heights_km)
    return apsis_burn(
        hyperbola_periapsis(body.name, low, vinf, body.pole(date.tdb), leaving),
        apsis_speed(low, high, planet.gm),
        leaving,
        place=place,
        time=time,
        body=body.name,
        free=(*ORIENTATION, "along"),
    )


def lead_s(end: Node) -> float:
    """A short coast beyond an end, so that the export shows its burn as a jump."""
    return DAY if end.body == "sun" else 3600.0


def cruise_between(first: Node, last: Node) -> Coast:
    """Each planet is the centre for as long as the craft is within its sphere of influence."""

    def seconds(node: Node) -> float:
        if node.body == "sun":
            return 0.0
        planet = BODIES[node.body]
        away = node.state + np.append(np.zeros(3), -node.burn if node.arrives else node.burn)
        excess = np.sqrt(np.maximum(c3_of(away, node.body), _SLOWEST_KM_S**2))
        inside = hyperbolic_time(
            excess, float(norm(away)), planet.sphere_of_influence_km, planet.gm
        )
        return min(float(inside), (last.time - first.time) / 4)

    return Coast("sun", seconds(first), seconds(last))


def date_limits(
    inputs: dict[str, Any], model: FlightModel, leaves: int, arrives: int, delay_s: float = 0.0
) -> list[Limit]:
    """The ranges of a grid of dates, whose departure is `delay_s` after the node `leaves`."""
    first, last = (Epoch(date) - model.epoch - delay_s for date in inputs["depart"])
    limits = [Limit("the dates of depart", Measure.TIME, leaves, first, last)]
    if inputs["arrive"] is not None:
        first, last = (Epoch(date) - model.epoch for date in inputs["arrive"])
        limits.append(Limit("the dates of arrive", Measure.TIME, arrives, first, last))
    if inputs["tof_days"] is not None:
        shortest, longest = (days * DAY + delay_s for days in inputs["tof_days"])
        limits.append(Limit("tof_days", Measure.TIME, arrives, shortest, longest, since=leaves))
    return limits
