"""Puts a route's departure on the true coast of the drop-off, in the flight's own model."""

import math
from dataclasses import dataclass, field

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.flight.legs import Leg, coast_leg
from perilune.operations.eclipses import eclipses, longest_s
from perilune.plan.nodes import BURN, Node, OnPath, with_node_offset
from perilune.plan.paths import Ballistic
from perilune.plan.records import Eclipse
from perilune.search.multi_pass import climbing_nodes, phased, times_at
from perilune.studies.route.climbs import climb
from perilune.studies.route.parking import Envelope
from perilune.studies.route.problem import Problem

_SPARE_HEIGHT_KM = 1.0
# Lifts are of whole rungs, so that routes share their waits. In a GTO one costs about 1 m/s.
_RUNG_KM = 10.0
_LIFT_ATTEMPTS = 4


def lift_nodes(wait: Ballistic) -> list[Node]:
    """Any burn at apogee that keeps the perigees of a long wait above the floor."""
    if not wait.lift:
        return []
    time, burn = wait.lift
    return [OnPath.at(wait.model, wait, time, place="perigee lift", burn=burn, arrives=True)]


def _rungs(shortfall_km: float) -> int:
    return math.ceil((shortfall_km + _SPARE_HEIGHT_KM) / _RUNG_KM) if shortfall_km > 0 else 0


def likely_rungs(problem: Problem, departure: Node) -> int:
    parking = problem.parking
    return 0 if parking.is_slow else _rungs(parking.shortfall_km(departure.time))


@dataclass(eq=False)
class Waits:
    """For the routes that leave from one node. The latest should ask first."""

    problem: Problem
    node_offset: float
    _flown: dict[int, Ballistic] = field(default_factory=dict)
    _eclipses: dict[Ballistic, tuple[Eclipse, ...]] = field(default_factory=dict)

    def _lifted(self, rungs: int, until: float) -> Ballistic:
        parking, model = self.problem.parking, self.problem.request.flight_model
        if rungs not in self._flown or self._flown[rungs].until < until:
            state, lift = with_node_offset(parking.state, self.node_offset), None
            if rungs:
                (top,) = model.states("earth", state, parking.time, parking.first_chance)
                lift = parking.first_chance, parking.lift_km_s(rungs * _RUNG_KM) * unit(top[3:])
            self._flown[rungs] = Ballistic("earth", model, parking.time, state, until, lift)
        return self._flown[rungs]

    def until(self, leaves: float, rungs: int) -> Ballistic:
        parking = self.problem.parking
        until = leaves + min(2 * parking.period_s, 20 * DAY)
        wait = self._lifted(rungs, until)
        for _ in range(0 if parking.is_slow else _LIFT_ATTEMPTS):
            times = wait.periapsis_times
            passed = (times > parking.first_chance) & (times < leaves + parking.period_s / 2)
            shortfall = (parking.floor_km - wait.heights_km[passed]).max(initial=-math.inf)
            if shortfall <= 0:
                break
            wait = self._lifted(rungs := rungs + _rungs(shortfall), until)
        return wait

    def longest_eclipse_s(self, wait: Ballistic, before: float) -> float:
        """Of those that begin before that time."""
        if wait not in self._eclipses:
            path = wait.patched
            legs = [
                coast_leg("earth", wait.state, wait.time, path.times[0]),
                Leg("earth", path.times[0], wait.end, path.times, path.anchors),
            ]
            self._eclipses[wait] = eclipses(wait.model, legs)
        return longest_s(e for e in self._eclipses[wait] if e.entry - wait.model.epoch < before)


def _passes(problem: Problem, wait: Ballistic, departure: Node, about: float) -> Floats:
    """The times near `about` at which the craft is truly at the departure's phase."""
    parking, envelope = problem.parking, departure.path
    assert isinstance(envelope, Envelope)
    times = about + parking.period_s * np.linspace(-1.6, 1.6, 400)
    times = times[times >= max(parking.ready, wait.lift[0] if wait.lift else -math.inf)]
    place = envelope.undelayed(np.array([about]), np.array([departure.phase]))
    return times_at(with_node_offset(place[0], departure.node_offset), wait.at, times)


def true_departure(waits: Waits, departure: Node, may_loop: bool) -> tuple[Ballistic, list[Node]]:
    """The wait, and the nodes that take the place of a departure from the search."""
    problem, rungs = waits.problem, likely_rungs(waits.problem, departure)
    request, parking = problem.request, problem.parking

    def on_coast(wait: Ballistic, time: float) -> OnPath:
        return OnPath.at(wait.model, wait, time, burn=departure.burn, free=(*BURN, "time"))

    if not isinstance(departure.path, Envelope):
        wait = waits.until(departure.time, rungs)
        return wait, [on_coast(wait, departure.time)]
    state, burn, period = departure.state, departure.burn, parking.period_s
    shares, climb_s = np.array([0.5]), 1.6 * period
    is_a_climb = False
    if parking.climbs:
        loops = climb(request, state, burn, departure.time - parking.ready - period / 2)
        if is_a_climb := bool(len(loops.shares)):
            shares, climb_s = loops.shares, float(loops.periods_s.sum())
    about = max(departure.time - climb_s * may_loop, parking.ready)
    wait = waits.until(about + period * (not is_a_climb), rungs)
    passes = _passes(problem, wait, departure, about)
    if request.craft.has_engine:  # Half of the first burn comes before its pass.
        passes = passes[passes > parking.ready + request.craft.seconds(shares[0] * norm(burn))]
    for time in sorted(passes.tolist(), key=lambda time: abs(time - about)) if may_loop else ():
        if (fitted := phased("earth", state, burn, shares, departure.time - time)) is not None:
            first = on_coast(wait, time)
            return wait, climbing_nodes(first, departure, fitted, steered=True)
    passes = _passes(problem, wait, departure, departure.time)
    if not len(passes) or len(shares) > 1:
        raise ConvergenceError("no pass of the drop-off orbit suits the departure")
    return wait, [on_coast(wait, float(min(passes, key=lambda time: abs(time - departure.time))))]
