"""Flies a porkchop cell, from the parking orbit to the capture orbit."""

import warnings
from dataclasses import replace

import numpy as np

from perilune.errors import InputError, PeriluneWarning
from perilune.files.records import Row
from perilune.flight.solve import breaches, joined, solve
from perilune.flight.trajectory import Trajectory
from perilune.plan.constraints import Constraint
from perilune.plan.places.place import Guess
from perilune.plan.places.small_body import at_rest_by
from perilune.plan.plan import Plan
from perilune.plan.quantities import C3
from perilune.results.flyable import Brief
from perilune.search.cruise import capture_place, date_constraints, launch_constraints
from perilune.search.date_grid import arcs
from perilune.solvers.lambert import BRANCHES
from perilune.studies.porkchop.options import PorkchopInputs


def _within_limits(plan: Plan, inputs: PorkchopInputs) -> Plan:
    plan = joined(plan).plan.requiring(
        *date_constraints(inputs, plan.model, 0, 1), *launch_constraints(inputs, 0)
    )
    if (speed := inputs.max_vinf_km_s) is not None:
        plan = plan.requiring(Constraint("max_vinf_km_s", C3(), 1, high=speed**2))
    # The cell's dates move no more than it takes to get back within the limits.
    return plan.freeing(0, "time").freeing(1, "time") if breaches(plan) else plan


def flight_of(inputs: PorkchopInputs, row: Row, brief: Brief) -> Trajectory:
    if not row.transfer_type:
        raise InputError("this cell has no transfer")
    model, (origin, target) = brief.model, inputs.ends(brief.model.ephemeris)
    left, reached = np.array([row.departure.tdb]), np.array([row.arrival.tdb])
    branch = row.branch if row.branch in BRANCHES else BRANCHES[0]
    arc = arcs(
        origin.states(left),
        target.states(reached),
        reached - left,
        1,
        (row.transfer_type - 1) // 2,
        branch,
    )
    leaving = Guess(row.departure - model.epoch, arc.vinf_departure[0])
    arriving = Guess(row.arrival - model.epoch, arc.vinf_arrival[0])
    plan = Plan.leaving(
        at_rest_by(origin, inputs.parking_km), model, leaving, f"{origin.name} to {target.name}"
    )
    plan = plan.reaching(capture_place(inputs, target, brief.wishes.periapsis_km), arriving)
    plan = replace(plan, optimise=False, screened_dv_km_s=row.dv_km_s)
    if row.feasible:
        return solve(_within_limits(plan, inputs))
    message = "this cell is beyond the study's limits, so its flight does not keep them"
    warnings.warn(message, PeriluneWarning, stacklevel=6)
    return solve(plan)
