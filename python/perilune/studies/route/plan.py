"""Flies a route again from its record."""

from dataclasses import replace

from perilune.files.records import Json
from perilune.flight import b_plane
from perilune.flight.solve import solve
from perilune.flight.trajectory import Trajectory
from perilune.plan.model import FlightModel
from perilune.studies.route import stored


def flight_of(record: Json, model: FlightModel) -> Trajectory:
    plan = stored.plan_of(record, model)
    flight = solve(replace(plan, screened_dv_km_s=plan.dv))
    flight.converged = record["converged"]
    arrivals = [node for node in flight.plan.nodes if node.arrives and node.is_pass and node.dv]
    if not arrivals or arrivals[-1].body != "moon":
        return flight
    figures = b_plane.arrival_figures(plan.model, arrivals[-1])
    if plan.craft.has_engine:  # A finite capture has no one periapsis to take the B-plane from.
        return flight.described(inclination_deg=figures["inclination_deg"])
    return flight.described(**figures)
