"""The one solver: it joins a plan's nodes, makes it as cheap as it can, and checks every limit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.orientation import norm
from perilune.astro.time import utc_text
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.flight.apsides import Apsis
from perilune.flight.legs import legs_of
from perilune.flight.records import Burn
from perilune.flight.shooting import Shooting
from perilune.flight.trajectory import Flight
from perilune.plan.model import PRECISE
from perilune.plan.nodes import APSIS, OnPath, Pass
from perilune.plan.plan import Coast, Limit, Measure, Plan
from perilune.plan.quantities import measured
from perilune.solvers.integration import Tolerances
from perilune.solvers.shooting.descent import Descent, Effort, Stage

_SHORT_ARCS = PRECISE._replace(max_steps=5000)  # No sound half arc takes more.
_USUAL = Effort()
_FLOOR_TOLERANCE_KM = 0.01
_FLOOR_ATTEMPTS = 8
_SAME_PASS_S = 3 * 3600.0  # A dip this near a node is that node's to mend.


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
    looseness: float = 1.0,
    exact: bool = False,
) -> list[Correction]:
    """Many plans of one model and engine at once. `looseness` multiplies the defects allowed.

    They are optimised without the slight forces. If `exact`, they are only joined, with all.
    """
    shooting = Shooting(plans, tolerances, looseness, exact)
    chains = shooting.chains
    with np.errstate(all="ignore"):  # A trial step may leave the region where a path exists.
        descent = Descent(chains, np.array([plan.optimise and not exact for plan in plans]), effort)
        descent.run()
        moved = shooting.moved(descent.variables)
    defects = np.split(descent.defects, np.cumsum(chains.sizes)[:-1])
    found = []
    for number, (plan, defect) in enumerate(zip(moved, defects, strict=True)):
        is_joined = descent.stage[number] == Stage.JOINED and plan.is_in_order
        is_optimal = bool(descent.optimal[number] or not plan.optimise)
        outlook = float(descent.outlook[number])
        found.append(Correction(plan.in_order(), is_joined, is_optimal, outlook, defect))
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
    if plan.model == plan.model.smooth:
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
    held = [limit.name for limit, value in _measured_limits(plan) if _is_at_end(limit, value)]
    held += [
        f"the least height over {node.body}"
        for node in plan.nodes
        if "radius" in node.free
        and norm(node.state) < BODIES[node.body].radius_km + plan.floors_km.get(node.body, 0) + 1
    ]
    cause = f", while it kept to {' and '.join(dict.fromkeys(held))}" if held else ""
    return f"the corrector missed the join of the coast from {' to '.join(named)}, {size}{cause}"


def _measured_limits(plan: Plan) -> list[tuple[Limit, float]]:
    with np.errstate(all="ignore"):
        passages = Shooting([plan], _SHORT_ARCS).passages() if plan.limits else []
    found = []
    for limit in plan.limits:
        value = float(
            measured(limit.measure, plan.model, plan.nodes[limit.node], *passages[limit.node])
        )
        found.append((limit, value - (0 if limit.since is None else plan.nodes[limit.since].time)))
    return found


def _is_at_end(limit: Limit, value: float) -> bool:
    return min(value - limit.low, limit.high - value) < 1e-4 * limit.measure.scale


def breaches(plan: Plan) -> list[str]:
    found = []
    for limit, value in _measured_limits(plan):
        miss = max(limit.low - value, value - limit.high)
        if not miss < 1e-6 * limit.measure.scale:
            measure = limit.measure
            size = f"{miss / DAY:.3g} days" if measure.is_a_date else f"{miss:.3g} {measure.unit}"
            found.append(f"the flight misses {limit.name} by {size}")
    return found


def _flight_of(solved: Correction) -> Flight:
    plan, burns = solved.plan, []
    passages = [through for _, through in Shooting([plan], _SHORT_ARCS).passages()]
    for node, through in zip(plan.nodes, passages, strict=True):
        if not node.dv:
            continue
        date = plan.model.epoch + float(through.time_in)
        burn = Burn(place=node.place, date=date, dv_km_s=node.dv, vector_km_s=node.burn)
        if firing := through.firing:
            seconds, propellant = float(firing.seconds), float(firing.propellant_kg)
            burn = Burn(**burn, duration_s=seconds, propellant_kg=propellant)
        burns.append(burn)
    flight = Flight(plan.name, plan.model, legs_of(plan, passages), burns, plan, solved.optimal)
    if plan.impact:
        flight = flight._described(impact=plan.impact)
    if plan.engine:
        final = float(plan.engine.mass_after(plan.dv))
        flight = flight._described(propellant_kg=plan.engine.mass_kg - final, final_mass_kg=final)
    return flight


def _lowest(plan: Plan, flight: Flight) -> tuple[Apsis, float] | None:
    """The pass that is the farthest under its floor, and by how much, if any is."""
    first = flight._journey[0] if plan.floors_from is None else plan.floors_from
    shortfalls = [
        (apsis, plan.floors_km.get(apsis.body, 0.0) - apsis.height_km)
        for apsis in flight._periapses
        if first <= apsis.time <= flight._journey[1]
    ]
    worst = max(shortfalls, key=lambda entry: entry[1], default=None)
    return worst if worst and worst[1] > _FLOOR_TOLERANCE_KM else None


def _within_reach(plan: Plan, flight: Flight) -> Flight:
    if np.isfinite(plan.farthest_km) and (excess := flight._farthest_km - plan.farthest_km) > 0:
        raise ConvergenceError(f"the flight misses max_distance_km by {excess:,.0f} km")
    return flight


def _guarded(plan: Plan, apsis: Apsis, shortfall: float) -> Plan | None:
    """The plan with a limit that lifts this pass, if there is a way to."""
    name = f"the least height over {apsis.body}"
    times = np.array([node.time for node in plan.nodes])
    index = int(np.argmin(abs(times - apsis.time)))
    node = plan.nodes[index]
    reach = _SAME_PASS_S if node.body == "moon" else _SAME_PASS_S / 3
    is_near = isinstance(node, Pass | OnPath) and abs(node.time - apsis.time) < reach
    if is_near and node.body == apsis.body:
        if not {"radius", "outward"} & set(node.free):
            return None
        # The node's own figure is that of a conic, which oblateness or thrust makes inexact.
        ((_, height),) = _measured_limits(
            replace(plan, limits=(Limit(name, Measure.HEIGHT, index),))
        )
        lifted = Limit(name, Measure.HEIGHT, index, height + 1.05 * shortfall)
        return replace(plan, limits=(*plan.limits, lifted))
    following = int(np.searchsorted(times, apsis.time))
    if not 0 < following < len(times) or plan.arcs[following - 1] != Coast():
        return None
    return plan.with_node(
        following, Pass(time=apsis.time, state=apsis.state, body=apsis.body, free=APSIS)
    )


def solve(plan: Plan, effort: Effort = _USUAL) -> Flight:
    """Raises ConvergenceError, with what was missed, rather than return a flight that breaks a
    limit or does not join."""
    solved, complaint = joined_exactly(plan, effort), ""
    for _ in range(_FLOOR_ATTEMPTS):
        if broken := breaches(solved.plan):
            raise ConvergenceError(broken[0])
        flight = _flight_of(solved)
        if not (lowest := _lowest(solved.plan, flight)):
            return _within_reach(plan, flight)
        apsis, shortfall = lowest
        complaint = (
            f"the flown path passes {apsis.body} at a height of {apsis.height_km:,.1f} km on "
            f"{utc_text(plan.model.epoch + apsis.time)}, which misses the least allowed, "
            f"{apsis.height_km + shortfall:g} km, by {shortfall:,.1f} km"
        )
        if not (guarded := _guarded(solved.plan, apsis, shortfall)):
            break
        try:
            solved = joined_exactly(guarded, effort)
        except ConvergenceError:
            break
    raise ConvergenceError(complaint)
