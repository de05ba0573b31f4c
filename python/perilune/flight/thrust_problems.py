"""From a craft and two ends to a problem in its own units, and from its search to an answer."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.files.records import Json
from perilune.plan.spacecraft import Spacecraft
from perilune.solvers.dynamics import Tabulated, TwoBody
from perilune.solvers.tables import positions_and_velocities
from perilune.solvers.thrust.control import Control
from perilune.solvers.thrust.guesses import MOST_REVOLUTIONS, Spirals
from perilune.solvers.thrust.indirect import Extremal
from perilune.solvers.thrust.problem import Loop, Obstacle, Problem
from perilune.solvers.thrust.search import Search
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import System, rates

_ARRAYS = ("shares", "starts", "freedoms")


def _rocket(craft: Spacecraft, length_km: float, time_s: float) -> dict[str, Json]:
    return {
        "acceleration": craft.thrust_n / 1000 / craft.mass_kg * time_s**2 / length_km,
        "exhaust_speed": craft.exhaust_km_s * time_s / length_km,
    }


def _bodies(dynamics: TwoBody | Tabulated, length: float, time: float) -> tuple[Obstacle, ...]:
    """A point mass has a surface if its GM is a known body's."""

    def places(name: str | None, times: Floats) -> Floats:
        if name is None or not isinstance(dynamics, Tabulated):
            return np.zeros(3)
        return positions_and_velocities(dynamics.view(name), times * time)[:, :3] / length

    if isinstance(dynamics, Tabulated):
        center, others = dynamics.model.center, dynamics.model.bodies
    elif (center := body_of(dynamics) or "") == "":
        return ()
    else:
        others = ()
    return tuple(
        Obstacle(
            name, partial(places, None if name == center else name), BODIES[name].radius_km / length
        )
        for name in (center, *others)
    )


def body_of(dynamics: TwoBody) -> str | None:
    return next((b.name for b in BODIES.values() if abs(dynamics.mu / b.gm - 1) < 1e-4), None)


def central_problem(
    dynamics: TwoBody | Tabulated,
    start: Floats,
    end: Floats,
    span_s: tuple[float, float],
    craft: Spacecraft,
    launch_km_s: float = 0.0,
    sunlit_km: float = 0.0,
    length_km: float | None = None,
) -> Problem:
    gm = dynamics.mu if isinstance(dynamics, TwoBody) else BODIES[dynamics.model.center].gm
    length = length_km or math.sqrt(norm(start) * norm(end))
    time = math.sqrt(length**3 / gm)
    units = np.repeat([length, length / time], 3)
    return Problem(
        dynamics=dynamics,
        length=length,
        time=time,
        start=start / units,
        end=end / units,
        begins=span_s[0] / time,
        duration=(span_s[1] - span_s[0]) / time,
        launch_speed=launch_km_s * time / length,
        sunlit_radius=sunlit_km / length,
        obstacles=_bodies(dynamics, length, time),
        **_rocket(craft, length, time),
    )


def three_body_problem(
    system: System,
    start: Floats | Orbit,
    end: Floats | Orbit,
    span: tuple[float, float],
    craft: Spacecraft,
) -> Problem:
    def held(given: Floats | Orbit) -> Floats | Loop:
        if isinstance(given, Orbit):
            return Loop(given.states, lambda at: rates(given.states(at), system.mu), given.period)
        return given

    def place(x: float, _: Floats) -> Floats:
        return np.array([x, 0, 0])

    bodies = zip(system.names, (-system.mu, 1 - system.mu), system.radii_km, strict=True)
    return Problem(
        dynamics=system.dynamics,
        length=1.0,
        time=1.0,
        start=held(start),
        end=held(end),
        begins=span[0],
        duration=span[1] - span[0],
        obstacles=tuple(
            Obstacle(name, partial(place, x), r / system.length_km) for name, x, r in bodies
        ),
        **_rocket(craft, system.length_km, system.time_s),
    )


def require_few_revolutions(problem: Problem) -> None:
    with np.errstate(all="ignore"):
        spirals = Spirals(problem)
        usual = spirals.usual_revolutions() if spirals.exist else 0
    if usual > MOST_REVOLUTIONS:
        raise InputError(
            f"this would take about {usual:,.0f} revolutions, and {MOST_REVOLUTIONS} is the most: "
            "about the Earth, use spiral"
        )


def why_not(search: Search, length_km: float, time_s: float, has_fixed_end: bool = True) -> str:
    """Of a search that found nothing in time. Where the end moves, a least time means nothing."""
    problem = search.problem
    days = problem.duration * time_s / DAY
    turns = "" if search.revolutions is None else f" in {search.revolutions} revolutions"
    if not (search.best or search.struck) and (rough := search.rough_path):
        return (
            f"the thrust is enough for {days:.6g} days{turns}: a rough path joins, and leaves "
            f"{rough.masses[-1]:.0%} of the mass. But no optimum converged from it: try another "
            "time, or give revolutions"
        )
    quickest = search.best
    if has_fixed_end and not problem.least_time and not search.struck:
        quickest = Search(replace(problem, least_time=True), search.revolutions).run()
    if quickest and quickest.duration > problem.duration:
        least = quickest.duration * time_s / DAY
        return f"the thrust is too weak for {days:.6g} days: the least that would do is {least:.6g}"
    if search.struck:
        return f"each optimal path that was found passes under the surface of {search.struck}"
    is_short = search.is_plainly_short and not quickest
    if (miss := search.miss()) is None:
        return f"no path{turns} was found in {days:.6g} days: try another time"
    size = (
        f"{norm(miss) * length_km:,.0f} km and {1e3 * norm(miss[3:]) * length_km / time_s:,.1f} m/s"
    )
    if not is_short:
        return f"no optimal path{turns} converged; the nearest misses by {size}: try another time"
    return f"the thrust is too weak for {days:.6g} days{turns}: the nearest path misses by {size}"


def answer(search: Search, length_km: float, time_s: float, has_fixed_end: bool = True) -> Control:
    """Of a search that has been run."""
    if (best := search.best) and best.duration <= search.problem.duration:
        return Control(best)
    raise ConvergenceError(why_not(search, length_km, time_s, has_fixed_end))


def costates_of(extremal: Extremal) -> dict[str, Floats | float]:
    """What makes it again, for the same problem or one like it."""
    arrays = {name: getattr(extremal, name) for name in _ARRAYS}
    return {**arrays, "smoothing": extremal.smoothing, "sweep": extremal.sweep}


def extremal_from(costates: Mapping[str, Floats | float], problem: Problem) -> Extremal:
    shares, starts, freedoms = (np.array(costates[name], float) for name in _ARRAYS)
    sweep = float(costates.get("sweep") or math.nan)
    return Extremal(problem, shares, starts, freedoms, float(costates["smoothing"]), sweep=sweep)
