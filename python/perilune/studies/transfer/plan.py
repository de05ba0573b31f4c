"""Flies a transfer from low Earth orbit, and one revolution of the orbit that it reaches."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from perilune.astro.bodies import DAY, EARTH
from perilune.astro.orientation import norm, unit
from perilune.files.records import Row
from perilune.flight.quasi_periodic import Pulsating
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, ORIENTATION
from perilune.plan.plan import Limit, Measure, Plan
from perilune.search.perigee_transfers.parking_plane import inclined
from perilune.search.perigee_transfers.plan import orbit_node, periapsis_node, with_best_phase
from perilune.studies.transfer.study import Transfer

# The real Moon's distance moves the best flight time by about this much.
_BEST_LEEWAY_DAYS = 0.5


def ideal_plan(study: Transfer, row: Row, model: FlightModel, start: float) -> Plan:
    """To the orbit of the CR3BP, at any phase. The departure is held at `start`."""
    inputs: dict[str, Any] = study.inputs
    ideal, (leo, *flybys, insertion) = Pulsating.of(study.orbit), row["burns"]
    system = study.orbit.system
    first = periapsis_node(model, system, leo, start)
    heading, circular = unit(first.state[3:]), math.sqrt(EARTH.gm / norm(first.state))
    first = replace(
        first,
        state=np.append(first.state[:3], circular * heading),
        burn=(norm(first.state[3:] + first.burn) - circular) * heading,
        free=(*ORIENTATION, "along"),
    )
    arrival = start + insertion["days"] * DAY
    nodes = (
        first,
        *(periapsis_node(model, system, burn, start + burn["days"] * DAY) for burn in flybys),
        orbit_node(model, ideal, insertion, arrival, row["insertion_phase"], arrives=True),
    )
    if row["route"] == "direct":  # That route is the one to the far crossing.
        nodes = (*nodes[:-1], replace(nodes[-1], free=(*BURN, "time")))
    # Any other row has traded dv for time, and a slower flight would undo that trade.
    is_best = study.best is not None and row["dv_km_s"] <= study.best["dv_km_s"]
    days = row["tof_days"] + _BEST_LEEWAY_DAYS * is_best
    name = "max_tof_days" if days >= inputs["max_tof_days"] else "the row's flight time"
    longest = min(days, inputs["max_tof_days"]) * DAY
    return Plan(
        name="transfer",
        model=model,
        nodes=nodes,
        limits=(Limit(name, Measure.TIME, len(nodes) - 1, high=longest, since=0),),
        floors_km={"moon": inputs["flyby_km"]},
        lead_out_s=ideal.period_s,
        screened_dv_km_s=row["dv_km_s"],
    )


def plan_of(
    study: Transfer,
    row: Row,
    model: FlightModel,
    start: float,
    parking_inclination_deg: float | None = None,
) -> Plan:
    plan = inclined(ideal_plan(study, row, model, start), parking_inclination_deg)
    return with_best_phase(plan, -1, plan.lead_out_s, 2 * plan.lead_out_s)
