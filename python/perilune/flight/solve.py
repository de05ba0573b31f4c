"""The one solver: it joins a plan's nodes, makes it cheap, and checks every constraint."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.astro.orientation import norm, unit
from perilune.astro.time import utc_text
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.flight.node_records import moved
from perilune.flight.passage import Passage, passages_of
from perilune.flight.phases import legs_of
from perilune.flight.posing import posed
from perilune.flight.powered import arc_to
from perilune.flight.trajectory import Trajectory
from perilune.plan.constraints import TOLERANCE, Breach, Constraint, Floors, PathConstraint
from perilune.plan.model import PRECISE
from perilune.plan.nodes import Node
from perilune.plan.phases import Coast, FiniteBurn
from perilune.plan.places.place import Guess
from perilune.plan.plan import Plan
from perilune.plan.records import Burn
from perilune.solvers.integration import Tolerances
from perilune.solvers.shooting import Effort, solve_chains

_SHORT_ARCS = PRECISE._replace(max_steps=5000)  # No sound half arc takes more.
_USUAL = Effort()
_PATH_ATTEMPTS = 8
_SAME_MASS = 1e-7


class Correction(NamedTuple):
    plan: Plan
    joined: bool
    optimal: bool
    outlook_km_s: float  # The dv that is expected once its defects are closed.
    defects: Floats  # After each node.


def correct(
    plans: Sequence[Plan],
    effort: Effort = _USUAL,
    tolerances: Tolerances = _SHORT_ARCS,
    exact: bool = False,
    threads: int = 1,
) -> list[Correction]:
    """Many plans of one model and craft at once.

    They are optimised without the slight forces. If `exact`, they are only joined, with all.
    """
    answer, found, first = solve_chains(posed(plans, tolerances, exact), effort, threads), [], 0
    for given, outcome in zip(plans, answer.outcomes, strict=True):
        own = slice(first, first := first + len(given.nodes))
        plan = replace(given, nodes=tuple(moved(given.nodes, answer.nodes[own])))
        found.append(
            Correction(
                plan=plan.in_order(),
                joined=bool(outcome["joined"]) and plan.is_in_order,
                optimal=bool(outcome["optimal"]) or not plan.optimise,
                outlook_km_s=float(outcome["outlook"]),
                defects=answer.defects[own],
            )
        )
    return found


def joined(plan: Plan, effort: Effort = _USUAL, exact: bool = False) -> Correction:
    """The plan with its defects closed, or an error that says what was missed."""
    while True:
        (found,) = correct([plan], effort, exact=exact)
        if found.joined:
            return found
        if len(found.plan.nodes) == len(plan.nodes):
            raise ConvergenceError(_what_was_missed(found))
        plan = found.plan


def joined_exactly(plan: Plan, effort: Effort = _USUAL) -> Correction:
    """Optimised if it is to be, and then joined under every force."""
    if plan.is_prescribed:
        return Correction(plan, True, True, plan.dv, np.zeros((len(plan.nodes), 6)))
    if plan.model == plan.model.smooth or plan.keeps_low:
        return joined(plan, effort)
    if not plan.optimise:
        return joined(plan, effort, exact=True)
    best = joined(plan, effort)
    return joined(best.plan, effort, exact=True)._replace(optimal=best.optimal)


def _what_was_missed(failed: Correction) -> str:
    plan = failed.plan
    sizes = np.nan_to_num(norm(failed.defects) / 1e5 + norm(failed.defects[:, 3:]), nan=np.inf)
    worst = int(np.argmax(sizes))
    defect, ends = failed.defects[worst], plan.nodes[worst : worst + 2]
    broken = next(filter(None, breaches(plan)), "") if np.isfinite(defect).all() else ""
    if broken and sizes[worst] < 1e-7:
        return broken
    named = [
        node.place or f"the point of {utc_text(plan.model.epoch + node.time)}" for node in ends
    ]
    size = (
        f"by {norm(defect):.3g} km and {1000 * norm(defect[3:]):.3g} m/s"
        if np.isfinite(defect).all()
        else "as it could not be integrated"
    )
    held = [each.name for each, value in _values(plan, plan.constraints) if _binds(each, value)]
    held += [
        f"the least height over {node.body}"
        for node in plan.nodes
        if "radius" in node.free
        and norm(node.state) < BODIES[node.body].radius_km + plan.floors.over(node.body) + 1
    ]
    cause = f", while it kept to {' and '.join(dict.fromkeys(held))}" if held else ""
    return f"the corrector missed the join of the coast from {' to '.join(named)}, {size}{cause}"


def _values(plan: Plan, constraints: Sequence[Constraint]) -> list[tuple[Constraint, float]]:
    passages, found = passages_of(plan) if constraints else [], []
    for each in constraints:
        with np.errstate(all="ignore"):
            value = float(each.quantity.at(passages[each.node].point))
        found.append((each, value - (0 if each.since is None else plan.nodes[each.since].time)))
    return found


def _binds(constraint: Constraint, value: float) -> bool:
    return min(value - constraint.low, constraint.high - value) < 1e-4 * constraint.quantity.scale


def breaches(plan: Plan) -> list[str]:
    """Of the constraints at its nodes."""
    return [
        f"the flight misses {each.name} by {each.quantity.in_words(miss)}"
        for each, value in _values(plan, plan.constraints)
        if not (miss := max(each.low - value, value - each.high)) < TOLERANCE * each.quantity.scale
    ]


def _burn_at(plan: Plan, node: Node, through: Passage) -> Burn:
    date = plan.model.epoch + through.time_in
    burn = Burn(place=node.place, date=date, dv_km_s=node.dv, vector_km_s=node.burn)
    if not (firing := through.firing):
        return burn
    return Burn(**burn, duration_s=float(firing.seconds), propellant_kg=float(firing.propellant_kg))


def _given_burn(plan: Plan, phase: FiniteBurn, start: float, end: float) -> Burn:
    firing, own = phase.firing, phase.firing.craft.given(float(phase.firing.mass_kg))
    dv = float(own.dv(end - float(firing.start)) - own.dv(start - float(firing.start)))
    date, vector = plan.model.epoch + start, dv * unit(firing.direction)
    return Burn(
        place=phase.place, date=date, dv_km_s=dv, vector_km_s=vector, duration_s=end - start
    )


def trajectory_of(plan: Plan, converged: bool = True, since: float = -math.inf) -> Trajectory:
    """With its nodes as they stand, and nothing checked."""
    passages = passages_of(plan)
    burns = [_burn_at(plan, *pair) for pair in zip(plan.nodes, passages, strict=True) if pair[0].dv]
    burns += [
        _given_burn(plan, phase, first.time, last.time)
        for phase, (first, last) in zip(plan.phases, pairwise(plan.nodes), strict=True)
        if isinstance(phase, FiniteBurn)
    ]
    in_order = tuple(sorted(burns, key=lambda burn: burn.date))
    legs = [leg for leg in legs_of(plan, passages) if leg.end >= since]
    if legs[0].start < since:
        legs[0] = replace(legs[0], start=since)
    return Trajectory(plan, legs, in_order, converged)


def _guarded(plan: Plan, breach: Breach) -> Plan | None:
    """The plan, held at the place of the breach, if there is a way to."""
    times = np.array([node.time for node in plan.nodes])
    index = int(np.argmin(abs(times - breach.node.time)))
    if not breach.serves(plan.nodes[index]):
        index = int(np.searchsorted(times, breach.node.time))
        if not 0 < index < len(times) or plan.phases[index - 1] != Coast(breach.node.center):
            return None
        return plan.with_node(index, breach.node).requiring(*breach.at_a_new_node(index))
    ((_, value),) = _values(plan, [Constraint("", breach.quantity, index)])
    held = breach.at_a_node(index, value)
    return plan.requiring(held) if held else None


def _with_a_powered_arc(plan: Plan, effort: Effort) -> Trajectory:
    """The burns in orbit are solved first, and then the arc, to the node that they leave it. After
    an ascent they depend on its mass, so the two take turns."""
    arc, craft, model, part = plan.powered, plan.craft, plan.model, plan.orbital_part
    assert arc
    end, mass_kg = -int(arc.is_descent), craft.mass_kg
    seconds, powered = abs(plan.nodes[end].time - part.nodes[end].time), None
    if not arc.is_descent:
        powered = arc_to(arc, craft, model, part.nodes[end], mass_kg, seconds, is_true=False)
    for _ in range(_PATH_ATTEMPTS):
        part = replace(part, craft=craft.given(powered.orbit_kg) if powered else craft)
        orbital = solve(part, effort) if part.dv else trajectory_of(part)
        part = replace(orbital.plan, optimise=False)
        mass_kg = craft.mass_after(part.dv) if arc.is_descent else mass_kg
        powered = arc_to(arc, craft, model, part.nodes[end], mass_kg, seconds, powered)
        if arc.is_descent or abs(powered.orbit_kg / part.craft.mass_kg - 1) < _SAME_MASS:
            break
    else:
        raise ConvergenceError("the ascent and the burns after it do not agree on the mass")
    junction = replace(part.nodes[end], time=powered.junction.time, state=powered.junction.state)
    orbital = trajectory_of(part.replacing(end, junction), orbital.converged)
    ground = arc.site.node(model, Guess(powered.ground_time, np.zeros(3)), arc.is_descent)
    whole = replace(orbital.plan.with_powered(arc, ground), craft=craft)
    legs = sorted([*orbital.legs, *powered.legs()], key=lambda leg: leg.start)
    return Trajectory(
        whole, legs, orbital.burns, orbital.converged, powered=powered, orbital=orbital
    )


def solve(plan: Plan, effort: Effort = _USUAL, since: float = -math.inf) -> Trajectory:
    """Raises ConvergenceError, with what was missed, rather than return a flight that breaks a
    constraint or does not join. Where the flown path breaks one between the nodes, it is held
    there and solved again. The caller answers for any of the path before `since`, which is left
    out."""
    if plan.powered:
        return _with_a_powered_arc(plan, effort)
    solved, complaint = joined_exactly(plan, effort), ""
    for _ in range(_PATH_ATTEMPTS):
        plan = solved.plan
        if broken := breaches(plan):
            raise ConvergenceError(broken[0])
        flight = trajectory_of(plan, solved.optimal, since)
        # Thrust arcs and spirals keep clear of the surfaces by their own means.
        floors = () if flight.steered or plan.is_prescribed else (plan.floors,)
        along: tuple[Floors | PathConstraint, ...] = (*floors, *plan.path_constraints)
        found = (each.breach(flight, plan.nodes) for each in along)
        if not (breach := next(filter(None, found), None)):
            return flight
        complaint = breach.complaint
        if not (guarded := _guarded(plan, breach)):
            break
        try:
            solved = joined_exactly(guarded, effort)
        except ConvergenceError:
            break
    raise ConvergenceError(complaint)
