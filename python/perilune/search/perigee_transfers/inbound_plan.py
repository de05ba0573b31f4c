"""The plan of a transfer from low Earth orbit to a periodic orbit."""

import math
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY, EARTH
from perilune.astro.orientation import norm, unit
from perilune.files.records import Row
from perilune.plan.constraints import Constraint, Floors
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, ORIENTATION
from perilune.plan.plan import Plan
from perilune.plan.pulsating import Pulsating
from perilune.plan.quantities import Time
from perilune.search.perigee_transfers.inbound import Inbound
from perilune.search.perigee_transfers.plan import orbit_node, periapsis_node

# The real Moon's distance moves the best flight time by about this much.
_BEST_LEEWAY_DAYS = 0.5


def inbound_plan(
    inbound: Inbound, row: Row, is_best: bool, model: FlightModel, start: float
) -> Plan:
    """To the orbit of the CR3BP, at any phase. The departure is held at `start`."""

    ideal, (leo, *flybys, insertion) = Pulsating.of(inbound.orbit), row["burns"]
    system = inbound.orbit.system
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

    days = row["tof_days"] + _BEST_LEEWAY_DAYS * is_best
    name = "max_tof_days" if days >= inbound.longest_days else "the row's flight time"
    longest = min(days, inbound.longest_days) * DAY
    return Plan(
        name="transfer",
        model=model,
        nodes=nodes,
        constraints=(Constraint(name, Time(), len(nodes) - 1, high=longest, since=0),),
        floors=Floors({"moon": inbound.flyby_km}),
        lead_out_s=ideal.period_s,
        screened_dv_km_s=row["dv_km_s"],
    )
