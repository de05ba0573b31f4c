"""The spirals from one drop-off. To the Moon: a climb, an approach, braking and a descent.

Nothing is aimed at the Moon. From the top of the climb, thousands of approaches with random waits
and goals are flown, and those that drift through its L1 region and are held by braking are kept.
A periodic orbit is met by an optimal arc instead.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY
from perilune.plan.guidance import MOONS_REACH_KM
from perilune.search.pareto import front
from perilune.solvers.spirals import Law, Outcome, Records, fly_spirals
from perilune.studies.spiral.approaches import approaches
from perilune.studies.spiral.gains import Tuning, ranking
from perilune.studies.spiral.goals import Goal
from perilune.studies.spiral.rendezvous import Rendezvous, rendezvous
from perilune.studies.spiral.setting import GATEWAY, Setting

_APPROACHES, _MOST_APPROACHES = 300, 2400
_CAPTURES_A_CLIMB = 9
_ROUGH_STEPS = 14


class Steering(NamedTuple):
    center: str
    law: Law
    gains: Records  # Of one case, as is the end.
    end: Records


Course = tuple[Steering | Rendezvous, ...]


class Found(NamedTuple):
    courses: list[Course]
    cases: int
    obstacle: str = ""  # Why there is none.


def _arrived(ends: Records) -> np.ndarray:
    return np.flatnonzero(ends["outcome"] == Outcome.ARRIVED)


def _tuning(
    setting: Setting, goal: Goal, starts: Records, limit: float, rng: np.random.Generator
) -> Tuning:
    dv = 1.1 * setting.dv_to_go(goal.body, goal, starts) + 1e-6
    lasting = 1.3 * starts["mass"] * dv / (setting.craft.thrust_n / 1000)
    plain = setting.aimed(goal, np.minimum(starts["t"] + lasting, setting.horizon))
    plain["expected_dv"] = dv
    if goal is GATEWAY:
        plain["deadline"] -= setting.seconds_after_climb(float(dv[0])) / 2
    stage = setting.stage(goal.body, Law.REACH, False, _ROUGH_STEPS if setting.is_lunar else 24)
    return Tuning(stage, starts, plain, limit, rng, setting.threads)


def _reflown(
    setting: Setting, goal: Goal, tuning: Tuning, picks: np.ndarray, exact: bool
) -> Iterator[tuple[int, Steering]]:
    """In short steps, and aimed at the pole of the arrival that was found. Each comes with the
    number of its start."""
    if not len(picks):
        return
    gains, which = tuning.gains[picks], tuning.which[picks]
    gains["pole"] = setting.aimed(goal, tuning.times[picks])["pole"]
    stage = setting.stage(goal.body, Law.REACH, exact)
    ends = fly_spirals(stage, tuning.starts[which], gains, setting.threads)
    for i in _arrived(ends):
        yield which[i], Steering(goal.body, Law.REACH, gains[[i]], ends[[i]])


def _obstacle(tuning: Tuning, what: str) -> str:
    outcomes, nearest = tuning.ends["outcome"], tuning.ends["dv_to_go"].min()
    usual = Outcome(int(np.bincount(outcomes[outcomes > 0], minlength=2).argmax()) or 1)
    cause = {
        Outcome.LATE: "ran out of time",
        Outcome.TOO_LOW: "went under the least height",
        Outcome.LOST: "were thrown off by the other body",
        Outcome.SPENT: "ran out of mass",
    }[usual]
    return f"no {what} was found: most trials {cause}, and the nearest had {nearest:.3f} km/s to go"


def _captures(
    setting: Setting, climb: Steering, rng: np.random.Generator
) -> tuple[list[Course], int]:
    """A few of the best for their propellant and for their time, and the number tried."""
    top, found = climb.end["last"], list[Course]()
    tried = 0
    while len(found) < 2 * _CAPTURES_A_CLIMB and tried < _MOST_APPROACHES:
        tried += _APPROACHES
        gains = approaches(setting, top, rng, _APPROACHES)
        ends = fly_spirals(setting.stage("earth", Law.APPROACH, True), top, gains, setting.threads)
        gains, ends = gains[_arrived(ends)], ends[_arrived(ends)]
        braking = gains.copy()
        braking["axis"] = rng.uniform(0.45, 0.8, len(gains)) * MOONS_REACH_KM
        braking["deadline"] = np.minimum(ends["last"]["t"] + 60 * DAY, setting.horizon)
        braking["quiet_distance"] = 0
        stage = setting.stage("moon", Law.BRAKE, True)
        held = fly_spirals(stage, setting.about_the_moon(ends["last"]), braking, setting.threads)
        for i in _arrived(held)[:, None]:
            approach = Steering("earth", Law.APPROACH, gains[i], ends[i])
            found.append((climb, approach, Steering("moon", Law.BRAKE, braking[i], held[i])))
    if not found:
        return [], tried
    crafts = np.concatenate([course[-1].end["last"] for course in found])
    to_go = setting.dv_to_go("moon", setting.goal, crafts)
    times = crafts["t"] + to_go * crafts["mass"] / (setting.craft.thrust_n / 1000)
    masses = crafts["mass"] * np.exp(-to_go / setting.craft.exhaust_km_s)
    # What a day is worth: nothing, a little, and everything.
    orders = [
        np.argsort(price * setting.craft.flow_kg_s * times - masses) for price in (0, 0.15, 10)
    ]
    best = [*dict.fromkeys(np.transpose(orders).ravel().tolist())][:_CAPTURES_A_CLIMB]
    return [found[i] for i in best], tried


def _to_a_periodic_orbit(
    setting: Setting, climbs: list[Steering], limit: float, rng: np.random.Generator
) -> Found:
    """From the quickest climb, the one that is best for the limit, and one between."""
    ordered = [course[0] for course in best_first([(climb,) for climb in climbs], limit - 60 * DAY)]
    quickest = min(ordered, key=lambda climb: float(climb.end["last"]["t"][0]))
    courses, cases = list[Course](), 0
    for climb in {id(c): c for c in (ordered[0], quickest, ordered[len(ordered) // 2])}.values():
        found, tried = rendezvous(setting, climb.end["last"], limit, rng)
        courses, cases = courses + [(climb, arc) for arc in found], cases + tried
    return Found(
        courses, cases, "" if courses else f"no arc from a climb to {setting.goal.name} converged"
    )


def from_climbs(
    setting: Setting, climbs: list[Steering], limit: float, rng: np.random.Generator
) -> Found:
    if setting.goal.periodic:
        return _to_a_periodic_orbit(setting, climbs, limit, rng)
    captures, cases = list[Course](), 0
    for climb in climbs:
        some, tried = _captures(setting, climb, rng)
        captures, cases = captures + some, cases + tried
    if not captures:
        return Found([], cases, f"none of {cases:,} approaches was captured by the Moon")
    starts = np.concatenate([course[-1].end["last"] for course in captures])
    descents = _tuning(setting, setting.goal, starts, limit, rng).run(20, 30)
    picks = descents.picks(8, 6, setting.limit)
    courses = [
        (*captures[i], last) for i, last in _reflown(setting, setting.goal, descents, picks, False)
    ]
    obstacle = "" if courses else _obstacle(descents, "descent to the lunar orbit")
    return Found(courses, cases + len(descents.ends), obstacle)


def arrivals(courses: list[Course]) -> tuple[np.ndarray, np.ndarray]:
    """Their times and their masses."""
    ends = [course[-1].end["last"][0] for course in courses]
    return np.array([end["t"] for end in ends]), np.array([end["mass"] for end in ends])


def best_first(courses: list[Course], limit: float) -> list[Course]:
    return [courses[i] for i in ranking(*arrivals(courses), limit)]


def _searched(setting: Setting, least_time: bool, rng: np.random.Generator) -> Found:
    limit = -math.inf if least_time else min(setting.limit, setting.horizon)
    if setting.is_lunar:
        rest = setting.seconds_after_climb(2.0)
        tuning = _tuning(setting, GATEWAY, setting.first, limit - 1.2 * rest, rng).run(22, 24)
        until = min(setting.limit, setting.horizon) - 0.8 * rest
        picks = tuning.picks(4, 2, until)
        climbs = [climb for _, climb in _reflown(setting, GATEWAY, tuning, picks, True)]
        found = (
            from_climbs(setting, climbs, limit, rng)
            if climbs
            else Found([], 0, _obstacle(tuning, "climb"))
        )
    else:
        tuning = _tuning(setting, setting.goal, setting.first, limit, rng)
        tuning.run(*((45, 36) if setting.two_body else (22, 30)))
        picks = tuning.picks(8, 8, setting.limit)
        courses: list[Course] = [
            (last,) for _, last in _reflown(setting, setting.goal, tuning, picks, True)
        ]
        found = Found(courses, 0, "" if courses else _obstacle(tuning, "spiral"))
    return found._replace(cases=found.cases + len(tuning.ends))


def search(setting: Setting, least_time: bool, seed: int, effort: int) -> Found:
    """The trade, from the quickest spiral on. Each unit of effort is a search of its own."""
    rng = np.random.default_rng(seed)
    runs = [_searched(setting, least_time, rng) for _ in range(effort)]
    courses = [course for run in runs for course in run.courses]
    times, masses = arrivals(courses)
    trade = [courses[i] for i in front(times, -masses)]
    return Found(trade, sum(run.cases for run in runs), "" if trade else runs[0].obstacle)
