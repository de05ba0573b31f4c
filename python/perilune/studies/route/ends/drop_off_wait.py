"""Puts a route's departure on the true coast of the drop-off, in the flight's own model."""

import math
from dataclasses import dataclass, field

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.plan.constraints import Constraint, Floors
from perilune.plan.nodes import BURN, Node, OnPath, with_node_offset
from perilune.plan.paths import Ballistic
from perilune.plan.phases import Coast, Stay
from perilune.plan.plan import Plan
from perilune.plan.quantities import Ignition, Time
from perilune.search.multi_pass import climbing_nodes, phased, times_at
from perilune.studies.route.climbs import climb
from perilune.studies.route.ends.end import Unflown, Wait
from perilune.studies.route.ends.waited import MOST_TURNS_IN_A_SEGMENT, Waited
from perilune.studies.route.outset import Outset
from perilune.studies.route.parking import Envelope

_SPARE_HEIGHT_KM = 1.0
# Lifts are of whole rungs, so that routes share their waits. In a GTO one costs about 1 m/s.
_RUNG_KM = 10.0
_LIFT_ATTEMPTS = 4


def _lift_nodes(wait: Ballistic) -> list[Node]:
    """Any burn at apogee that keeps the perigees of a long wait above the floor."""
    if not wait.lift:
        return []
    time, burn = wait.lift
    return [OnPath.at(wait.model, wait, time, place="perigee lift", burn=burn, arrives=True)]


def _rungs(shortfall_km: float) -> int:
    return math.ceil((shortfall_km + _SPARE_HEIGHT_KM) / _RUNG_KM) if shortfall_km > 0 else 0


def likely_rungs(outset: Outset, departure: Node) -> int:
    parking = outset.parking
    return 0 if parking.is_slow else _rungs(parking.shortfall_km(departure.time))


@dataclass(eq=False)
class Waits(Wait):
    """For the routes that leave from one node. The latest should ask first."""

    outset: Outset
    node_offset: float
    _flown: dict[int, Ballistic] = field(default_factory=dict)
    _waited: Waited = field(default_factory=Waited)

    def _lifted(self, rungs: int, until: float) -> Ballistic:
        parking, model = self.outset.parking, self.outset.request.flight_model
        if rungs not in self._flown or self._flown[rungs].until < until:
            state, lift = with_node_offset(parking.state, self.node_offset), None
            if rungs:
                (top,) = model.states("earth", state, parking.time, parking.first_chance)
                lift = parking.first_chance, parking.lift_km_s(rungs * _RUNG_KM) * unit(top[3:])
            self._flown[rungs] = Ballistic("earth", model, parking.time, state, until, lift)
        return self._flown[rungs]

    def until(self, leaves: float, rungs: int) -> Ballistic:
        parking = self.outset.parking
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

    def opening(self, departure: Node, may_loop: bool) -> Plan:
        request, parking = self.outset.request, self.outset.parking
        wait, leaving = _true_departure(self, departure, may_loop)
        waiting = _lift_nodes(wait)
        first, soonest = len(waiting), max([parking.ready, *(node.time for node in waiting)])
        if request.craft.has_engine and waiting:
            soonest += request.craft.seconds(waiting[0].dv)
        return Plan(
            name=parking.name,
            model=wait.model,
            nodes=(*waiting, *leaving),
            phases=(*[Stay()] * first, *[Coast()] * (len(leaving) - 1)),
            constraints=(
                Constraint("checkout_days", Ignition(), first, soonest),
                Constraint(
                    "the coast of the drop-off", Time(), first, high=min(wait.end, wait.until)
                ),
            ),
            floors=Floors(since_s=max(parking.first_chance, parking.time + 1)),
            lead_in_s=math.inf,
            earliest=parking.time,
            longest_segment_s=MOST_TURNS_IN_A_SEGMENT * parking.period_s,
        )

    def unflown(self, plan: Plan) -> Unflown:
        parking, leaving = self.outset.parking, next(n for n in plan.nodes if not n.arrives)
        assert isinstance(leaving.path, Ballistic)
        until = leaving.time - 1.5 * parking.period_s
        if parking.is_slow or until < parking.first_chance:
            return Unflown()
        return self._waited.until(leaving.path, until)


def _passes(outset: Outset, wait: Ballistic, departure: Node, about: float) -> Floats:
    """The times near `about` at which the craft is truly at the departure's phase."""
    parking, envelope = outset.parking, departure.path
    assert isinstance(envelope, Envelope)
    times = about + parking.period_s * np.linspace(-1.6, 1.6, 400)
    times = times[times >= max(parking.ready, wait.lift[0] if wait.lift else -math.inf)]
    place = envelope.undelayed(np.array([about]), np.array([departure.phase]))
    return times_at(with_node_offset(place[0], departure.node_offset), wait.at, times)


def _true_departure(waits: Waits, departure: Node, may_loop: bool) -> tuple[Ballistic, list[Node]]:
    """The wait, and the nodes that take the place of a departure from the search."""
    outset, rungs = waits.outset, likely_rungs(waits.outset, departure)
    request, parking = outset.request, outset.parking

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
    passes = _passes(outset, wait, departure, about)
    if request.craft.has_engine:  # Half of the first burn comes before its pass.
        passes = passes[passes > parking.ready + request.craft.seconds(shares[0] * norm(burn))]
    for time in sorted(passes.tolist(), key=lambda time: abs(time - about)) if may_loop else ():
        if (fitted := phased("earth", state, burn, shares, departure.time - time)) is not None:
            first = on_coast(wait, time)
            return wait, climbing_nodes(first, departure, fitted, steered=True)
    passes = _passes(outset, wait, departure, departure.time)
    if not len(passes) or len(shares) > 1:
        raise ConvergenceError("no pass of the drop-off orbit suits the departure")
    return wait, [on_coast(wait, float(min(passes, key=lambda time: abs(time - departure.time))))]
