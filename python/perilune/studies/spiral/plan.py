"""Flies a spiral again from its gains, and keeps its steps."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.orientation import norm
from perilune.errors import ConvergenceError
from perilune.files.records import Json, Row
from perilune.files.rows import Header
from perilune.flight.solve import trajectory_of
from perilune.flight.trajectory import Trajectory
from perilune.inputs.forces import own_model
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Waypoint
from perilune.plan.phases import GuidedArc
from perilune.plan.plan import Plan, plan_from_json
from perilune.solvers.spirals import END, GAINS, Law, Outcome, Records, fly_spiral
from perilune.studies.spiral.options import SpiralInputs
from perilune.studies.spiral.rendezvous import RENDEZVOUS, rendezvous
from perilune.studies.spiral.search import Steering, best_first, from_climbs
from perilune.studies.spiral.setting import Setting
from perilune.studies.spiral.sweep import as_record, stored_setting

_SLIP = 0.03  # Of the flight time. Later than this, it looks for another capture.
# Shares of the threshold at a descent's start, middle and end. The field tells most at the end.
_LESS_COASTING = ((1.0, 0.9, 0.5), (0.7, 0.5, 0.0), (0.0, 0.0, 0.0))

_Steered = tuple[Steering, ...]


def _is_exact(steering: Steering, exact_descent: bool) -> bool:
    return exact_descent or (steering.center, steering.law) != ("moon", Law.REACH)


def _flown(
    setting: Setting, course: _Steered, exact_descent: bool
) -> tuple[_Steered, list[Records]]:
    """As far as it gets, with the steps of each phase."""
    craft, center, phases, steps = setting.first, "earth", list[Steering](), []
    for phase in course:
        if phase.center != center:
            craft, center = setting.about_the_moon(craft), phase.center
        exact = _is_exact(phase, exact_descent)
        end, own = fly_spiral(setting.stage(center, phase.law, exact), craft, phase.gains)
        phases.append(phase._replace(end=end))
        steps.append(own)
        if end["outcome"][0] != Outcome.ARRIVED:
            break
        craft = end["last"]
    return tuple(phases), steps


def _lateness(course: _Steered, wanted: float) -> float:
    (end,) = course[-1].end
    return float(end["last"]["t"]) - wanted if end["outcome"] == Outcome.ARRIVED else np.inf


def _in_time(
    setting: Setting, course: _Steered, exact: bool, allowed: float
) -> tuple[_Steered, list[Records]]:
    """A descent that a rough field or a shadow delays is flown again with less coasting."""
    best, steps = _flown(setting, course, exact)
    if not setting.is_lunar or len(best) < len(course):
        return best, steps
    descent, stage = course[-1], setting.stage("moon", Law.REACH, exact)
    for share in _LESS_COASTING:
        if _lateness(best, allowed) <= 0:
            break
        gains = descent.gains.copy()
        gains["threshold"] *= share
        end, own = fly_spiral(stage, best[-2].end["last"], gains)
        hurried = (*best[:-1], descent._replace(gains=gains, end=end))
        if _lateness(hurried, allowed) < _lateness(best, allowed):
            best, steps = hurried, [*steps[:-1], own]
    return best, steps


def _plan(setting: Setting, course: _Steered, steps: list[Records], exact_descent: bool) -> Plan:
    """With a guided arc for each centre."""
    (first,) = setting.first
    start = Waypoint(time=float(first["t"]), state=first["state"])
    plan = Plan(
        name="", model=setting.model, nodes=(start,), craft=setting.craft, lead_in_s=0, lead_out_s=0
    )
    for center, group in groupby(zip(course, steps, strict=True), lambda pair: pair[0].center):
        steerings, own = zip(*group, strict=True)
        if not len(flown := np.concatenate(own)):
            continue
        laws = tuple(
            (
                setting.guidance(center, each.law, _is_exact(each, exact_descent)),
                each.gains.view(float),
            )
            for each in steerings
        )
        (last,) = steerings[-1].end["last"]
        arc = GuidedArc(
            center=center, laws=laws, dark_since=float(flown["start"][0]["dark_since"]), steps=flown
        )
        plan = plan.then(arc, Waypoint(time=float(last["t"]), state=last["state"], body=center))
    if not plan.phases:
        raise ConvergenceError("the drop-off is already on that orbit, so there is nothing to fly")
    return plan


def _to_a_periodic_orbit(
    setting: Setting, climb: Steering, stored: Json, planned: float
) -> tuple[Plan, _Steered]:
    """Its last arc holds only if the climb ends where it did. Otherwise another is sought."""
    course, steps = _flown(setting, (climb,), True)
    (top,), arc = course[0].end, plan_from_json(stored, setting.model)
    if top["outcome"] != Outcome.ARRIVED:
        raise ConvergenceError("in these forces the climb does not end: give them to spiral itself")
    first = arc.nodes[0]
    if abs(top["last"]["t"] - first.time) + norm(top["last"]["state"] - first.state) > 1:
        aim = min(planned, setting.limit)
        others, _ = rendezvous(setting, course[0].end["last"], aim, np.random.default_rng(0))
        if not others or others[0].plan.nodes[-1].time > setting.limit:
            raise ConvergenceError(
                f"in these forces no arc to {setting.goal.name} was found in time: give them to "
                "spiral itself, or fly another row"
            )
        arc = others[0].plan
    return _plan(setting, course, steps, True).then(arc.phases[0], arc.nodes[-1]), course


def _described(plan: Plan, row: Row, course: _Steered) -> Trajectory:
    flight = trajectory_of(replace(plan, name=f"{row.orbit} spiral", screened_dv_km_s=row.dv_km_s))
    return flight.described(belt_days=sum(float(p.end["belt_seconds"][0]) for p in course) / DAY)


def flight_of(header: Header, row: Row, model: FlightModel | None) -> Trajectory:
    """With no model it is flown as it was screened, for a picture.

    A capture is chaotic, so with other forces or on another machine it may be sought again.
    """
    inputs = SpiralInputs.restored(header.inputs)
    own = own_model(inputs, inputs.start)
    setting = stored_setting(header, row.orbit, replace(model, epoch=own.epoch) if model else own)
    setting = replace(setting, two_body=setting.two_body and not model)
    stored, planned = header.facts["spirals"][row.spiral], setting.start + row.days * DAY
    course = tuple(
        Steering(data["center"], Law[data["law"]], as_record(data, GAINS), np.empty(0, END))
        for data in stored
        if data["law"] != RENDEZVOUS
    )
    if setting.goal.periodic:
        plan, flown = _to_a_periodic_orbit(setting, course[0], stored[-1]["plan"], planned)
        return _described(plan, row, flown)
    allowed = min(planned + _SLIP * row.days * DAY, setting.limit)
    course, steps = _in_time(setting, course, bool(model), allowed)
    if _lateness(course, allowed) > 0 and len(course) > 1:
        aim = planned - _SLIP / 3 * row.days * DAY
        others = from_climbs(setting, [course[0]], aim, np.random.default_rng(0)).courses
        for other in best_first(others, aim)[:4]:
            steered = tuple(phase for phase in other if isinstance(phase, Steering))
            tried = _in_time(setting, steered, bool(model), allowed)
            if _lateness(tried[0], allowed) < _lateness(course, allowed):
                course, steps = tried
            if _lateness(course, allowed) <= 0:
                break
    (end,) = course[-1].end
    if end["outcome"] != Outcome.ARRIVED:
        how = Outcome(end["outcome"]).name.lower().replace("_", " ")
        raise ConvergenceError(
            f"in these forces the spiral ends {how}, with {end['dv_to_go']:.3f} km/s to go: give "
            "them to spiral itself, or fly another row"
        )
    if (late := _lateness(course, setting.limit)) > 0 and model:
        raise ConvergenceError(
            f"in these forces it misses within_days by {late / DAY:.2f} days: fly a quicker row"
        )
    return _described(_plan(setting, course, steps, bool(model)), row, course)
