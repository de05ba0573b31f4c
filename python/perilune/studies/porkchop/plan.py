"""Flies a porkchop cell, from the parking orbit to the capture orbit."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from perilune.astro.ephemeris import open_ephemeris
from perilune.errors import InputError, PeriluneWarning
from perilune.files.records import Row
from perilune.flight.solve import breaches, joined
from perilune.plan.model import FlightModel
from perilune.plan.places.targets import open_target
from perilune.plan.plan import Limit, Measure, Plan
from perilune.search.cruise import capture_heights, cruise_between, date_limits, end_node, lead_s
from perilune.search.date_grid import arcs
from perilune.solvers.lambert import BRANCHES


def _limits(inputs: dict[str, Any], model: FlightModel) -> tuple[Limit, ...]:
    limits = date_limits(inputs, model, 0, 1)
    if (c3 := inputs["max_c3_km2_s2"]) is not None:
        limits.append(Limit("max_c3_km2_s2", Measure.C3, 0, high=c3))
    if (angle := inputs["max_declination_deg"]) is not None:
        limits.append(Limit("max_declination_deg", Measure.DECLINATION, 0, -angle, angle))
    if (speed := inputs["max_vinf_km_s"]) is not None:
        limits.append(Limit("max_vinf_km_s", Measure.C3, 1, high=speed**2))
    return tuple(limits)


def plan_of(
    inputs: dict[str, Any], row: Row, model: FlightModel, periapsis_km: float | None
) -> Plan:
    if not row["transfer_type"]:
        raise InputError("this cell has no transfer")
    ephemeris = open_ephemeris(model.ephemeris)
    origin, target = (open_target(inputs[end], ephemeris) for end in ("origin", "target"))
    left, reached = (np.array([row[date].tdb]) for date in ("departure", "arrival"))
    branch = row["branch"] if row["branch"] in BRANCHES else BRANCHES[0]
    revolutions = (row["transfer_type"] - 1) // 2
    arc = arcs(origin.states(left), target.states(reached), reached - left, 1, revolutions, branch)
    parking, capture = (inputs["parking_km"],) * 2, capture_heights(inputs, periapsis_km, target)
    first = end_node(model, origin, row["departure"], arc.vinf_departure[0], parking, leaving=True)
    last = end_node(model, target, row["arrival"], arc.vinf_arrival[0], capture, leaving=False)
    plan = Plan(
        name=f"{origin.name} to {target.name}",
        model=model,
        nodes=(first, last),
        arcs=(cruise_between(first, last),),
        optimise=False,
        lead_in_s=lead_s(first),
        lead_out_s=lead_s(last),
        screened_dv_km_s=row["dv_km_s"],
    )
    if not row["feasible"]:
        message = "this cell is beyond the study's limits, so its flight does not keep them"
        warnings.warn(message, PeriluneWarning, stacklevel=4)
        return plan
    plan = replace(joined(plan).plan, limits=_limits(inputs, model))
    if not breaches(plan):
        return plan
    # The cell's dates move no more than it takes to get back within the limits.
    return replace(plan, nodes=tuple(replace(n, free=(*n.free, "time")) for n in plan.nodes))
