"""Flies a spiral again from its gains, and keeps its steps."""

from dataclasses import replace
from typing import Any

import numpy as np

from perilune.astro.bodies import DAY
from perilune.errors import ConvergenceError
from perilune.files.records import Row
from perilune.files.rows import Header
from perilune.flight.steered import Stepped
from perilune.flight.thrusting import ThrustFlight
from perilune.plan.model import FlightModel
from perilune.solvers.spirals import END, GAINS, Law, Outcome, fly_spiral
from perilune.studies.spiral.search import Course, Phase, best_first, from_climbs
from perilune.studies.spiral.setting import Setting
from perilune.studies.spiral.sweep import as_record, model_of, stored_setting

_SLIP = 0.03  # Of the flight time. Later than this, it looks for another capture.
# Shares of the threshold at a descent's start, middle and end. The field tells most at the end.
_LESS_COASTING = ((1.0, 0.9, 0.5), (0.7, 0.5, 0.0), (0.0, 0.0, 0.0))


def _flown(setting: Setting, course: Course, exact_descent: bool) -> tuple[Course, list[Any]]:
    """As far as it gets, with the steps of each phase."""
    craft, center, phases, steps = setting.craft, "earth", list[Phase](), []
    for phase in course:
        if phase.center != center:
            craft, center = setting.about_the_moon(craft), phase.center
        exact = exact_descent or (center, phase.law) != ("moon", Law.REACH)
        end, own = fly_spiral(setting.stage(center, phase.law, exact), craft, phase.gains)
        phases.append(phase._replace(end=end))
        steps.append(own)
        if end["outcome"][0] != Outcome.ARRIVED:
            break
        craft = end["last"]
    return tuple(phases), steps


def _lateness(course: Course, wanted: float) -> float:
    (end,) = course[-1].end
    return float(end["last"]["t"]) - wanted if end["outcome"] == Outcome.ARRIVED else np.inf


def _in_time(
    setting: Setting, course: Course, exact: bool, allowed: float
) -> tuple[Course, list[Any]]:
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


def flight_of(header: Header, row: Row, model: FlightModel | None) -> ThrustFlight:
    """With no model it is flown as it was screened, for a picture.

    A capture is chaotic, so with other forces or on another machine it may be sought again.
    """
    own = model_of(header.inputs)
    setting = stored_setting(header, row.orbit, replace(model, epoch=own.epoch) if model else own)
    setting = replace(setting, two_body=setting.two_body and not model)
    course = tuple(
        Phase(data["center"], Law[data["law"]], as_record(data, GAINS), np.empty(0, END))
        for data in header.facts["spirals"][row.spiral]
    )
    planned = setting.start + row.days * DAY
    allowed = min(planned + _SLIP * row.days * DAY, setting.limit)
    course, steps = _in_time(setting, course, bool(model), allowed)
    if _lateness(course, allowed) > 0 and len(course) > 1:
        aim = planned - _SLIP / 3 * row.days * DAY
        others = from_climbs(setting, [course[0]], aim, np.random.default_rng(0)).courses
        for other in best_first(others, aim)[:4]:
            tried = _in_time(setting, other, bool(model), allowed)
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
    legs = []
    for center in dict.fromkeys(phase.center for phase in course):
        mine = [i for i, phase in enumerate(course) if phase.center == center]
        if len(joined := np.concatenate([steps[i] for i in mine])):
            last = float(course[mine[-1]].end["last"]["t"][0])
            legs.append(Stepped.of(center, joined, last, setting.engine))
    if not legs:
        raise ConvergenceError("the drop-off is already on that orbit, so there is nothing to fly")
    flight = ThrustFlight(f"{row.orbit} spiral", setting.model, legs)
    flight.screened_dv_km_s = row.dv_km_s
    return flight._described(belt_days=sum(float(p.end["belt_seconds"][0]) for p in course) / DAY)
