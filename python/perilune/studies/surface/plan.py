"""Flies a row: its slot is searched again, and the best way is made true."""

import math
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY
from perilune.errors import ConvergenceError
from perilune.files.records import Row
from perilune.files.rows import Header
from perilune.flight.solve import solve
from perilune.flight.trajectory import Trajectory
from perilune.plan.model import FlightModel
from perilune.plan.places.place import Guess
from perilune.plan.plan import Plan
from perilune.solvers.shooting import Effort
from perilune.studies.surface.free_plane import ways_in_a_free_plane
from perilune.studies.surface.options import SurfaceInputs
from perilune.studies.surface.search import Way, ways_by_an_orbit
from perilune.studies.surface.setting import Case, Setting

_EFFORT = Effort(80, 40, 1e-6, 3e-4, 1e-5)
_MOST_TURNS_IN_A_SEGMENT = 20  # Of the export, so that another integrator can follow it.
_SHOWN_S = 3600.0


def ways_of(case: Case, threads: int, only: int | None = None, is_brief: bool = False) -> list[Way]:
    template = case.templates.at(case.templates.usual_kg)
    if not case.setting.record:
        return ways_in_a_free_plane(case, template, only) if template else []
    # After the burns from a high orbit, a lander may be light enough for its engine.
    template = template or (
        None if case.setting.orbit.is_low else case.templates.at(case.templates.captured_kg)
    )
    return ways_by_an_orbit(case, template, threads, only, is_brief) if template else []


def _plan(case: Case, way: Way) -> Plan:
    arc, setting, plan = case.arc, case.setting, way.plan
    earliest, lead_s, longest_s = setting.start, _SHOWN_S, math.inf
    if setting.record:
        orbit, end = setting.orbit, -int(not arc.is_descent)
        node = orbit.made_true(setting.model, plan.nodes[end], arc.is_descent)
        plan = plan.replacing(end, node)
        lead_s = orbit.period_s if orbit.is_free or not arc.is_descent else math.inf
        earliest = orbit.coast.time if orbit.coast else orbit.first
        longest_s = orbit.period_s * (_MOST_TURNS_IN_A_SEGMENT if orbit.coast else 1)
    plan = replace(
        plan,
        craft=case.craft,
        keeps_low=not setting.record or setting.orbit.is_low,
        lead_in_s=lead_s if arc.is_descent else 0.0,
        lead_out_s=0.0 if arc.is_descent else min(lead_s, 7 * DAY),
        earliest=earliest if arc.is_descent else -math.inf,
        longest_segment_s=longest_s,
    )
    guess = Guess(way.ground_time, np.zeros(3))
    return plan.with_powered(arc, arc.site.node(setting.model, guess, arc.is_descent))


def _checked(case: Case, flight: Trajectory) -> Trajectory:
    assert flight.powered
    inputs, time = case.setting.inputs, flight.powered.ground_time
    _, (margin,) = case.light.figures(np.array([flight.model.epoch.tdb + time]))
    if margin < 0 or not 0 <= time - case.setting.start <= inputs.within_days * DAY:
        raise ConvergenceError("as it is flown, its time on the ground is not one that is allowed")
    if (lack_kg := (inputs.dry_kg or 0) - (flight.final_mass_kg or 0)) > 0:
        raise ConvergenceError(f"as it is flown, it ends {lack_kg:.3g} kg under dry_kg")
    return flight


def flight_of(header: Header, inputs: SurfaceInputs, row: Row, model: FlightModel) -> Trajectory:
    setting = Setting(inputs.but(two_body=False), model, header.facts.get("orbit"))
    case = setting.case(row.latitude_deg, row.longitude_deg, row.thrust_n)
    time = row.date - model.epoch
    slot = int(np.argmin(np.maximum(case.slots[:, 0] - time, time - case.slots[:, 1])))
    setting.until, complaint = float(case.slots[slot, 1]), "no way was found"
    for way in ways_of(case, 1, slot):
        try:
            plan = replace(_plan(case, way), screened_dv_km_s=row.dv_km_s)
            return _checked(case, solve(plan, _EFFORT))
        except ConvergenceError as error:
            complaint = str(error)
    raise ConvergenceError(f"this row does not fly in the true forces: {complaint}")
