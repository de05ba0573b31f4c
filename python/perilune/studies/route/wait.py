"""Puts a route's departure on the true coast of the drop-off, in the flight's own model."""

import math
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.plan.nodes import BURN, Node, OnPath, with_node_offset
from perilune.plan.paths import Ballistic
from perilune.search.multi_pass import climbing_nodes, phased, times_at
from perilune.studies.route.parking import Envelope
from perilune.studies.route.passes import climb
from perilune.studies.route.problem import Problem

_SPARE_HEIGHT_KM = 1.0
_LIFT_ATTEMPTS = 4


def lift_nodes(wait: Ballistic) -> list[Node]:
    """Any burn at apogee that keeps the perigees of a long wait above the floor."""
    if not wait.lift:
        return []
    time, burn = wait.lift
    return [OnPath.at(wait.model, wait, time, place="perigee lift", burn=burn, arrives=True)]


def _wait(problem: Problem, node_offset: float, leaves: float) -> Ballistic:
    parking, model = problem.parking, problem.request.flight_model
    spare_s = min(2 * parking.period_s, 20 * DAY)
    wait = Ballistic(
        "earth", model, parking.time, with_node_offset(parking.state, node_offset), leaves + spare_s
    )
    height = 0.0
    for _ in range(0 if parking.is_slow else _LIFT_ATTEMPTS):
        times = wait.periapsis_times
        passed = (times > parking.first_chance) & (times < leaves + parking.period_s / 2)
        shortfall = (parking.floor_km - wait.heights_km[passed]).max(initial=-math.inf)
        if shortfall <= 0:
            break
        height += shortfall + _SPARE_HEIGHT_KM
        (top,) = model.states("earth", wait.state, wait.time, parking.first_chance)
        wait = replace(wait, lift=(parking.first_chance, parking.lift_km_s(height) * unit(top[3:])))
    return wait


def _passes(problem: Problem, wait: Ballistic, departure: Node, about: float) -> Floats:
    """The times near `about` at which the craft is truly at the departure's phase."""
    parking, model, envelope = problem.parking, wait.model, departure.path
    assert isinstance(envelope, Envelope)
    times = about + parking.period_s * np.linspace(-1.6, 1.6, 800)
    times = times[times >= max(parking.ready, wait.lift[0] if wait.lift else -math.inf)]
    place = envelope.states(
        model, np.array([about + envelope.delay_s]), np.array([departure.phase])
    )
    return times_at(with_node_offset(place[0], departure.node_offset), wait.at, times)


def true_departure(
    problem: Problem, departure: Node, may_loop: bool
) -> tuple[Ballistic, list[Node]]:
    """The wait, and the nodes that take the place of a departure from the search."""
    request, parking = problem.request, problem.parking

    def on_coast(wait: Ballistic, time: float) -> OnPath:
        return OnPath.at(wait.model, wait, time, burn=departure.burn, free=(*BURN, "time"))

    if not isinstance(departure.path, Envelope):
        wait = _wait(problem, departure.node_offset, departure.time)
        return wait, [on_coast(wait, departure.time)]
    state, burn, period = departure.state, departure.burn, parking.period_s
    shares, climb_s = np.array([0.5]), 1.6 * period
    if parking.climb_s:
        loops = climb(request, state, burn, parking.climb_s)
        if len(loops.shares):
            shares, climb_s = (
                loops.shares,
                min(float(loops.periods_s.sum()), parking.climb_s + period),
            )
    about = max(departure.time - climb_s * may_loop, parking.ready)
    wait = _wait(problem, departure.node_offset, about + period * (not parking.climb_s))
    passes = _passes(problem, wait, departure, about)
    if request.craft.has_engine:  # Half of the first burn comes before its pass.
        passes = passes[passes > parking.ready + request.craft.seconds(shares[0] * norm(burn))]
    for time in sorted(passes.tolist(), key=lambda time: abs(time - about)) if may_loop else ():
        if (fitted := phased("earth", state, burn, shares, departure.time - time)) is not None:
            first = on_coast(wait, time)
            return wait, climbing_nodes(first, departure, fitted, steered=True)
    passes = _passes(problem, wait, departure, departure.time)
    if not len(passes) or (parking.climb_s and len(shares) > 1):
        raise ConvergenceError("no pass of the drop-off orbit suits the departure")
    return wait, [on_coast(wait, float(min(passes, key=lambda time: abs(time - departure.time))))]
