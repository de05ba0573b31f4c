"""Flies a route again from its record."""

from dataclasses import replace
from typing import Any

from perilune.flight import b_plane
from perilune.flight.solve import solve
from perilune.flight.trajectory import Flight
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Pass
from perilune.studies.route import stored


def flight_of(record: dict[str, Any], model: FlightModel) -> Flight:
    plan = stored.plan_of(record, model)
    flight = solve(replace(plan, screened_dv_km_s=plan.dv))
    flight.converged = record["converged"]
    assert flight._plan is not None
    arrivals = [node for node in flight._plan.nodes if node.arrives and isinstance(node, Pass)]
    if not arrivals:
        return flight
    figures = b_plane.arrival_figures(plan.model, arrivals[-1])
    if plan.engine:  # A finite capture has no one periapsis to take the B-plane from.
        return flight._described(inclination_deg=figures["inclination_deg"])
    return flight._described(**figures)
