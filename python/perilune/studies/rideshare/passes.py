"""Flies a rideshare case with finite burns, splitting a long departure over several passes."""

import math
import warnings
from dataclasses import replace

import numpy as np
import scipy

from perilune.astro import conics
from perilune.astro.bodies import DAY, EARTH
from perilune.astro.orientation import cross, norm, orbital_axes
from perilune.astro.time import Epoch, utc_text
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError, PeriluneWarning
from perilune.files.records import Row
from perilune.flight.solve import joined, solve
from perilune.flight.trajectory import Flight
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, Node, OnPath, Pass
from perilune.plan.paths import Conic
from perilune.plan.places.drop_offs import FrozenOrbit, earliest
from perilune.plan.plan import Limit, Measure, Plan
from perilune.plan.spacecraft import Engine
from perilune.studies.rideshare.plan import EFFORT, Aim, Case
from perilune.studies.rideshare.study import Rideshare

_USUAL_ARC = math.radians(40)  # A burn over this much of the orbit loses about 1% to gravity.
_ARC_LEEWAY = 1.25  # By which the last pass may be longer, if the user has set no limit.
_MOST_PASSES, _SPARE_PASSES = 60, 6
_LONGEST_LOOP_S = 12 * DAY  # The Moon would bend a longer one beyond what a conic can guess.
_ARRIVAL_LEEWAY_S = 0.4 * DAY  # Raising turns the orbit a little, and the arrival takes that up.
_ROWS_TRIED = 400
_AT_THE_SAME_PLACE = ("tilt", "radius", "energy", "slope", "time")


class NoRoomError(InputError):
    """The burns would have to start before there is a craft."""


def _usual_seconds(state: Floats) -> float:
    return _USUAL_ARC * float(norm(state) ** 2 / norm(cross(state[:3], state[3:])))


def _raised(state: Floats, burn: Floats, shares: Floats) -> Floats:
    return state + np.outer(shares, np.append(np.zeros(3), burn))


def _loops_s(state: Floats, burn: Floats, shares: Floats) -> Floats:
    """The period after each of these shares of the burn."""
    return np.array([conics.period_of_state(s, EARTH.gm) for s in _raised(state, burn, shares)])


def _even_shares(state: Floats, burn: Floats, engine: Engine, passes: int) -> Floats:
    """Of the burn that is done after each pass but the last, if all are equally long."""
    dv = float(norm(burn))
    shares = engine.dv(engine.seconds(dv) * np.arange(1, passes) / passes) / dv
    while passes > 1 and _loops_s(state, burn, shares[-1:])[0] > _LONGEST_LOOP_S:
        shares *= 0.99
    return np.asarray(shares)


def _lead_s(row: Row, engine: Engine, max_burn_s: float | None) -> float:
    """Roughly how long before its date a row's burns would have to start."""
    state = np.array(
        [row[f"{axis}_km"] for axis in "xyz"] + [row[f"v{axis}_km_s"] for axis in "xyz"]
    )
    burn = np.array([row[f"burn_{axis}_km_s"] for axis in "xyz"])
    seconds = engine.seconds(row["dv_km_s"])
    passes = min(math.ceil(seconds / (max_burn_s or _usual_seconds(state))), _MOST_PASSES)
    if math.isinf(conics.period_of_state(state, EARTH.gm)):
        passes = 1
    loops = _loops_s(state, burn, _even_shares(state, burn, engine, passes))
    return float(loops.sum() + seconds / passes / 2)


def _first_pass(case: Case, departure: Node, wanted: float) -> OnPath:
    """The pass of the burn's place that is nearest to the time `wanted`."""
    if isinstance(case.orbit, FrozenOrbit):
        return OnPath.at(case.model, Conic("earth", wanted, departure.state), wanted)
    if wanted < case.separation - case.period_s / 2:
        return OnPath.at(case.model, Conic("earth", wanted, departure.state), wanted)
    soonest = max(wanted - 0.6 * case.period_s, case.separation)
    times = soonest + case.period_s * np.linspace(0, 1.2, 200)

    def ahead(t: Floats) -> Floats:
        return np.asarray(case.parking(np.atleast_1d(t))[:, :3] @ orbital_axes(departure.state)[1])

    sides = ahead(times)
    i = min(
        np.flatnonzero((sides[:-1] < 0) & (sides[1:] >= 0)), key=lambda i: abs(times[i] - wanted)
    )
    time = scipy.optimize.brentq(lambda t: ahead(t)[0], times[i], times[i + 1])
    return OnPath.at(case.model, case.path_near(time), time)


def _passes(case: Case, departure: Node, engine: Engine, passes: int) -> list[Node]:
    """Burns about the departure's place, on as many revolutions, that end at its time."""
    state, burn, steered = departure.state, departure.burn, (*BURN, "steering")
    if passes == 1:
        assert isinstance(departure, OnPath)
        return [replace(departure, path=case.path_near(departure.time), free=steered)]
    shares = _even_shares(state, burn, engine, passes)
    first = _first_pass(case, departure, departure.time - _loops_s(state, burn, shares).sum())

    # A real craft is at that place once in each revolution, so the burns' size does the rest.
    def lateness(scale: float) -> float:
        loops = np.minimum(_loops_s(state, burn, scale * shares), 2 * _LONGEST_LOOP_S)
        return float(first.time + loops.sum() - departure.time)

    if lateness(0) < 0 < lateness(1 / shares[-1]):
        shares *= scipy.optimize.brentq(lateness, 0, 1 / shares[-1])
    times = first.time + np.cumsum(_loops_s(state, burn, shares))
    times[-1] = departure.time
    later = [
        Pass(
            place=f"raising {number}",
            time=time,
            state=before,
            burn=share * burn,
            free=(*_AT_THE_SAME_PLACE, "along"),
        )
        for number, (time, before, share) in enumerate(
            zip(times, _raised(state, burn, shares), np.diff(shares, append=1), strict=True), 2
        )
    ]
    last_free = ("tilt", "advance", "radius", "energy", "slope", *steered)
    return [
        replace(first, place="raising 1", burn=shares[0] * burn, free=("along",)),
        *later[:-1],
        replace(later[-1], place="departure", free=last_free),
    ]


def _with_leeway(case: Case, plan: Plan) -> Plan:
    """With a free time of arrival."""
    arrival, index = plan.nodes[-1], len(plan.nodes) - 1
    limits = [*case.aim_limits(index), case.tof_limit(index)]
    if "time" not in arrival.free:
        soonest, latest = arrival.time - _ARRIVAL_LEEWAY_S, arrival.time + _ARRIVAL_LEEWAY_S
        limits.append(Limit("the row's arrival", Measure.TIME, index, soonest, latest))
    free = replace(arrival, free=(*arrival.free, "time"))
    return replace(plan.replacing(index, free), limits=tuple(limits))


def _finite_plan(case: Case, impulsive: Plan, engine: Engine, passes: int, longest: float) -> Plan:
    departure, arrival = impulsive.nodes
    if arrival.dv:
        arrival = replace(arrival, free=(*arrival.free, *BURN, "steering"))
    nodes = (*_passes(case, departure, engine, passes), arrival)
    start = nodes[0].time - engine.seconds(nodes[0].dv) / 2
    if start < case.separation:
        raise NoRoomError(
            f"the departure, in {passes} {'passes' if passes > 1 else 'pass'}, would have to start "
            f"on {utc_text(case.model.epoch + start)}, before the craft's own state of "
            f"{utc_text(case.model.epoch + case.separation)}: fly a later row"
        )
    plan = replace(impulsive, nodes=nodes, arcs=(), engine=engine)
    if passes > 1:
        plan = _with_leeway(case, replace(plan, lead_in_s=0))
    else:
        plan = replace(plan, limits=(*case.aim_limits(1), case.tof_limit(1)))
    lengths = (Limit("max_burn_s", Measure.DURATION, i, high=longest) for i in range(passes))
    return replace(plan, limits=(*plan.limits, *lengths))


def _require_a_short_capture(impulsive: Plan, engine: Engine) -> None:
    departure, arrival = impulsive.nodes
    seconds = engine.seconds(arrival.dv, departure.dv)
    if seconds * norm(arrival.state[3:]) / norm(arrival.state) > math.pi:
        raise InputError(
            f"capture would burn for {seconds / 60:,.0f} minutes, over half a revolution: give "
            "more thrust, or capture into an ellipse with capture_apoapsis_km"
        )


def with_finite_burns(case: Case, engine: Engine, max_burn_s: float | None) -> Flight:
    impulsive = case.impulsive()._plan
    assert impulsive is not None
    departure = impulsive.nodes[0]
    usual, seconds = max_burn_s or _usual_seconds(departure.state), engine.seconds(departure.dv)
    fewest, longest = math.ceil(seconds / usual), max_burn_s or _ARC_LEEWAY * usual
    if fewest > 1 and math.isinf(case.period_s):
        raise InputError(
            f"the departure takes {seconds:,.0f} s of thrust, and an escaping craft has no second "
            f"pass: give more thrust, or a max_burn_s of that much"
        )
    if fewest > _MOST_PASSES:
        raise InputError(
            f"the departure takes {seconds / 3600:,.1f} hours of thrust, or {fewest:,} passes of "
            f"{usual:,.0f} s; {_MOST_PASSES} is the most, so give more thrust or a longer "
            "max_burn_s"
        )
    _require_a_short_capture(impulsive, engine)
    for passes in range(fewest, fewest + _SPARE_PASSES):
        try:
            flight = solve(_finite_plan(case, impulsive, engine, passes, longest), EFFORT)
        except ConvergenceError as error:
            failure = error
            continue
        if passes > 1:  # The loss is reckoned against impulses that have the same freedom.
            impulsive = joined(_with_leeway(case, impulsive), EFFORT).plan
            if flight.burns[0].date < case.inputs["start"]:
                message = (
                    f"the first pass, on {utc_text(flight.burns[0].date)}, is before the start"
                )
                warnings.warn(message, PeriluneWarning, stacklevel=2)
        loss = flight.dv_km_s - impulsive.dv
        return case.described(flight._described(passes=passes, gravity_loss_km_s=loss))
    raise failure


def best_with_room(
    study: Rideshare, model: FlightModel, aim: Aim, engine: Engine, max_burn_s: float | None
) -> Flight:
    """The best row whose burns can all come after the start; or failing that, after separation."""
    rows = study._top_rows(_ROWS_TRIED)
    first_day = Epoch(study.inputs["start"]).tdb
    starts = np.array([row["departure"].tdb - _lead_s(row, engine, max_burn_s) for row in rows])
    separations = np.array([earliest(study._parking_of(row)) for row in rows])
    # Half of a single burn may come before the start, as a preset's burns are on the stroke of it.
    early = starts < first_day - np.array([engine.seconds(row["dv_km_s"]) / 2 + 1 for row in rows])
    order = np.lexsort((np.arange(len(rows)), early, starts < separations))
    for index in order[:_SPARE_PASSES]:
        try:
            return with_finite_burns(Case(study, rows[index], model, aim), engine, max_burn_s)
        except NoRoomError as error:
            failure = error
    raise InputError(f"none of the best {len(rows)} rows has room for its burns: {failure}")
