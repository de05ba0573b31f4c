"""Flies a periodic orbit with no burns, and watches how long a DRO then lasts."""

import math
from enum import StrEnum

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import norm
from perilune.errors import ConvergenceError, InputError
from perilune.flight.quasi_periodic import ORBIT_EFFORT, as_path, joined_orbit
from perilune.flight.solve import solve
from perilune.flight.trajectory import Trajectory
from perilune.plan.model import PRECISE, FlightModel
from perilune.plan.places.periodic import is_dro
from perilune.plan.plan import Plan
from perilune.plan.pulsating import FlownOrbit, Pulsating
from perilune.solvers.events import Surface
from perilune.threebody.periodic import Orbit

_START_PHASES = (0.0, 0.5, 0.25, 0.75)  # Shares of a period past the orbit's own start.
_YEAR_S = 365.25 * DAY
_REVOLUTIONS, _MOST_DRO_REVOLUTIONS, _WATCHED_YEARS = 20, 200, 30


class Fate(StrEnum):
    ESCAPES = "escapes"
    HITS_THE_MOON = "hits the Moon"
    HITS_THE_EARTH = "hits the Earth"
    BOUND = "still bound"


def _lifetime(solved: Plan, farthest_km: float, years: float) -> dict[str, object]:
    """How long it stays about the Moon, if it is left to itself after its last node."""
    model, path = solved.model, as_path(solved)
    reach = 2 * max(farthest_km, MOON.sphere_of_influence_km)
    known_until = open_ephemeris(model.ephemeris).span("moon", "earth")[1] - model.epoch.tdb
    end = max(min(path.times[0] + years * _YEAR_S, known_until - 10 * DAY), path.times[-1])
    endings = {
        Fate.ESCAPES: Surface("moon", reach, direction=1),
        Fate.HITS_THE_MOON: Surface("moon"),
        Fate.HITS_THE_EARTH: Surface("earth"),
    }
    (ending,) = model.smooth.run(
        "earth",
        path.anchors[-1],
        path.times[-1],
        end,
        events=list(endings.values()),
        tolerances=PRECISE._replace(rtol=1e-10),
    ).endings
    fate = Fate.BOUND if ending["event"] < 0 else list(endings)[ending["event"]]
    return {"bound_years": float(ending["t"] - path.times[0]) / _YEAR_S, "fate": fate}


def _from_some_phase(
    model: FlightModel, ideal: Pulsating, start: float, revolutions: int
) -> tuple[Plan, float]:
    """An orbit that keeps step with the Moon's month may last only if it is timed another way."""
    failures = []
    for phase in _START_PHASES:
        known, end = (start, phase * ideal.orbit.period), start + revolutions * ideal.period_s
        try:
            return joined_orbit(model, ideal, known, start, end), phase
        except ConvergenceError as error:
            failures.append(str(error))
    if any("the least height" in failure for failure in failures):
        cause = "its close passes swing so widely that one meets the surface"
    else:
        cause = "the Sun and the Moon's eccentricity drive it off the family"
    raise ConvergenceError(
        f"this orbit does not last {revolutions} revolutions with no burns, as {cause}: "
        f"{failures[0]}. Try fewer revolutions, or another date"
    )


def fly_orbit(
    orbit: Orbit,
    model: FlightModel,
    start: float,
    revolutions: int | None,
    years: float | None,
) -> Trajectory:
    ideal = Pulsating.of(orbit)
    lunar_dro = ideal.body == "moon" and is_dro(orbit)
    if years is not None and not lunar_dro:
        raise InputError("years is how long to watch a lunar DRO: for this orbit give revolutions")
    if revolutions is None:
        in_a_year = min(math.ceil(366 / orbit.period_days), _MOST_DRO_REVOLUTIONS)
        revolutions = in_a_year if lunar_dro else _REVOLUTIONS
    watched = _WATCHED_YEARS if years is None else years
    plan, phase = _from_some_phase(model, ideal, start, revolutions)
    flight = solve(plan, ORBIT_EFFORT).described(revolutions=revolutions, start_phase=phase)
    flight.orbit = FlownOrbit(orbit, phase * orbit.period)
    if lunar_dro and watched:
        farthest = float(norm(np.array([node.state for node in plan.nodes])).max())
        flight = flight.described(**_lifetime(plan, farthest, watched))
    return flight
