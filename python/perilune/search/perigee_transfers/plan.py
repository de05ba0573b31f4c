"""The parts of a plan that come from a fall in the CR3BP."""

from dataclasses import replace

import numpy as np

from perilune.astro.orientation import orbital_axes, turned_back
from perilune.files.records import Row
from perilune.flight.quasi_periodic import real_orbit
from perilune.flight.solve import joined
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, ORIENTATION, Node, OnPath, Pass
from perilune.plan.paths import Patched
from perilune.plan.plan import Plan
from perilune.plan.pulsating import Pulsating
from perilune.solvers.shooting import Effort
from perilune.threebody.system import System

_ROUGHLY = Effort(gain=1e-6, last_rounding=1e-4)


def periapsis_node(
    model: FlightModel, system: System, burn: Row, time: float, arrives: bool = False
) -> Pass:
    """A burn of the CR3BP, turned to where the real Moon is. Its height is held. It is at the
    periapsis of the path before it, or if it `arrives` of the one after."""
    body = "moon" if burn["place"] == "perilune" else "earth"
    after = system.to_dimensional(system.to_inertial(burn["rotating_state_after"], 0.0, body))
    before = after - np.append(np.zeros(3), burn["rotating_vector_km_s"])
    own = after if arrives else before
    outward, ahead, _ = orbital_axes(own)
    own[3:] = np.linalg.norm(own[3:]) * ahead
    change = (after - before)[3:]
    if body == "moon":  # It is to be the lowest point on both sides.
        change -= (change @ outward) * outward
    axes = orbital_axes(model.body("moon", "earth", time))
    return Pass(
        place=burn["place"],
        time=time,
        body=body,
        state=turned_back(axes, own),
        arrives=arrives,
        burn=turned_back(axes, change),
        free=(*ORIENTATION, "energy", "along", "across", "time"),
    )


def orbit_node(
    model: FlightModel, ideal: Pulsating, burn: Row, time: float, phase: float, arrives: bool
) -> OnPath:
    """At a share `phase` of the period from the orbit's start."""
    axes = orbital_axes(model.body("moon", "earth", time))
    return OnPath.at(
        model,
        ideal,
        time,
        phase * ideal.orbit.period,
        place=burn["place"],
        burn=turned_back(axes, burn["rotating_vector_km_s"]),
        arrives=arrives,
        free=(*BURN, "time", "phase"),
    )


def on_real_orbit(model: FlightModel, node: Node, path: Patched) -> Node:
    """The same burn, on the true path."""
    (state,) = path.states(model, np.array([node.time]), np.zeros(1))
    # On the true path its time sets its place, so a place that was held holds the time.
    timing = ("time",) if "phase" in node.free or not node.arrives else ()
    return replace(node, path=path, state=state, free=(*BURN, *timing))


def with_best_phase(plan: Plan, index: int, before_s: float, after_s: float) -> Plan:
    """Optimises a plan on the ideal orbit, whose phase is free, and then puts its node on the true
    path of that phase. That path reaches so far before and after."""
    plan = joined(plan, _ROUGHLY).plan
    node = plan.nodes[index]

    path = real_orbit(node, plan.model, before_s, after_s)
    return plan.replacing(index, on_real_orbit(plan.model, node, path))
