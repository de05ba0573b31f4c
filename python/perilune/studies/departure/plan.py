"""Flies a departure from a depot, and if asked the transfer to the depot before it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.errors import InputError
from perilune.files.records import Row
from perilune.flight.quasi_periodic import Pulsating, real_orbit
from perilune.flight.solve import joined
from perilune.plan.model import FlightModel
from perilune.plan.nodes import OnPath
from perilune.plan.paths import Patched
from perilune.plan.plan import Limit, Measure, Plan, Stay
from perilune.search.cruise import capture_heights, cruise_between, date_limits, end_node, lead_s
from perilune.search.perigee_transfers.parking_plane import inclined
from perilune.search.perigee_transfers.plan import (
    on_real_orbit,
    orbit_node,
    periapsis_node,
    with_best_phase,
)
from perilune.studies.departure.options import require_a_parking_orbit
from perilune.studies.departure.study import Departure
from perilune.studies.transfer.plan import ideal_plan
from perilune.studies.transfer.study import transfer
from perilune.threebody.periodic import Orbit

_REFILL_S = 10 * DAY  # The least stay at the depot.


def leaving_plan(orbit: Orbit, inputs: dict[str, Any], row: Row, model: FlightModel) -> Plan:
    """From the orbit of the CR3BP, as far as the escape burn."""
    depot, *flybys, perigee = (burn for burn in row["burns"] if burn["place"] != "capture")
    ideal, system = Pulsating.of(orbit), orbit.system
    *passes, escape = (
        periapsis_node(model, system, burn, burn["date"] - model.epoch)
        for burn in (*flybys, perigee)
    )
    nodes = (
        orbit_node(model, ideal, depot, depot["date"] - model.epoch, row["leave_phase"], False),
        *passes,
        replace(escape, free=(*escape.free, "outward")),
    )
    at_perigee, longest_fall = len(nodes) - 1, inputs["max_fall_days"] * DAY
    return Plan(
        name="depot",
        model=model,
        nodes=nodes,
        limits=(
            date_limits(inputs, model, at_perigee, at_perigee + 1, _delay_s(row))[0],
            Limit("max_fall_days", Measure.TIME, at_perigee, high=longest_fall, since=0),
        ),
        floors_km={"earth": inputs["earth_floor_km"], "moon": inputs["flyby_km"]},
        lead_in_s=ideal.period_s,
        screened_dv_km_s=row["dv_km_s"],
    )


def _delay_s(row: Row) -> float:
    """The planar route dates a departure by its leaving the sphere of influence."""
    return float(row["departure"] - row["perigee"]) if row["route"] == "planar" else 0.0


def _ideal_plan(study: Departure, row: Row, model: FlightModel, periapsis_km: float | None) -> Plan:
    plan, target = leaving_plan(study.orbit, study.inputs, row, model), study._problem.ends[1]
    arc = study._problem.cruise(*(np.array([row[date].tdb]) for date in ("departure", "arrival")))
    heights = capture_heights(study.inputs, periapsis_km, target)
    capture = end_node(model, target, row["arrival"], arc.vinf_arrival[0], heights, leaving=False)
    count = len(plan.nodes)
    return replace(
        plan,
        name=f"depot to {target.name if target.name in BODIES else 'target'}",
        nodes=(*plan.nodes, replace(capture, free=(*capture.free, "time"))),
        arcs=(*plan.arcs, cruise_between(plan.nodes[-1], capture)),
        limits=(
            *date_limits(study.inputs, model, count - 1, count, _delay_s(row)),
            plan.limits[-1],
        ),
        lead_out_s=lead_s(capture),
    )


def _from_leo(
    study: Departure, onward: Plan, ideal: Pulsating, inclination_deg: float | None
) -> Plan:
    """With the transfer before it, to the same true orbit."""
    inputs, model, depot = study.inputs, onward.model, onward.nodes[0]
    if inputs["parking_km"] < inputs["earth_floor_km"]:
        raise InputError("from_leo needs a parking_km of at least earth_floor_km")
    route = "flyby" if len(onward.nodes) > 3 else "direct"
    heights = {name: inputs[name] for name in ("parking_km", "flyby_km")}
    inbound = transfer(study.orbit, route=route, **heights)
    if not (row := inbound.best):
        raise InputError(f"no {route} transfer from LEO to the depot was found")
    assert isinstance(depot, OnPath) and isinstance(depot.path, Patched)
    origin = depot.time - depot.phase * study.orbit.system.time_s
    passing = origin + row["insertion_phase"] * ideal.period_s
    arrival = passing + ideal.period_s * math.floor(
        (depot.time - _REFILL_S - passing) / ideal.period_s
    )
    first = ideal_plan(inbound, row, model, arrival - row["tof_days"] * DAY)
    leo, *flybys, insertion = first.nodes
    assert isinstance(insertion, OnPath)
    nodes = (
        replace(leo, free=(*leo.free, "time")),
        *flybys,
        on_real_orbit(model, insertion, depot.path),
    )
    first = inclined(replace(first, nodes=nodes), inclination_deg)
    count, onward = len(first.nodes), joined(onward).plan
    stay = Limit("the stay at the depot", Measure.TIME, count, _REFILL_S, since=count - 1)
    return replace(
        onward,
        nodes=(*first.nodes, *onward.nodes),
        arcs=(*first.arcs, Stay(), *onward.arcs),
        limits=(*first.limits, stay, *(limit.shifted(0, count) for limit in onward.limits)),
        lead_in_s=first.lead_in_s,
        screened_dv_km_s=(onward.screened_dv_km_s or 0) + row["dv_km_s"],
    )


def plan_of(
    study: Departure,
    row: Row,
    model: FlightModel,
    periapsis_km: float | None,
    from_leo: bool,
    parking_inclination_deg: float | None = None,
) -> Plan:
    require_a_parking_orbit(parking_inclination_deg, from_leo)
    if not row["burns"]:
        raise InputError("this cell has no departure")
    plan, ideal = _ideal_plan(study, row, model, periapsis_km), Pulsating.of(study.orbit)
    earlier_s = from_leo * (_REFILL_S + ideal.period_s)
    plan = on_the_depot(study.orbit, plan, study.inputs["depot_phase"] is not None, earlier_s)
    return _from_leo(study, plan, ideal, parking_inclination_deg) if from_leo else plan


def on_the_depot(orbit: Orbit, plan: Plan, is_phased: bool = False, earlier_s: float = 0.0) -> Plan:
    """With its first node on a true path, which begins so much earlier than usual."""
    period = Pulsating.of(orbit).period_s
    before, depot = 1.5 * period + earlier_s, plan.nodes[0]
    if not is_phased:
        return with_best_phase(plan, 0, before, period)
    assert isinstance(depot, OnPath)
    path = real_orbit(depot, plan.model, before, period)
    return plan.replacing(0, on_real_orbit(plan.model, depot, path))
