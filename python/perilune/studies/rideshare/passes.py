"""Flies a rideshare case with finite burns, splitting a long departure over several passes."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from perilune.astro import conics
from perilune.astro.bodies import DAY, EARTH
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch, utc_text
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError, PeriluneWarning
from perilune.files.records import Row
from perilune.flight.solve import joined, solve
from perilune.flight.trajectory import Trajectory
from perilune.plan.constraints import Constraint
from perilune.plan.nodes import BURN, Node, OnPath
from perilune.plan.paths import Conic
from perilune.plan.places.drop_offs import DropOff, Preset, earliest
from perilune.plan.plan import Plan
from perilune.plan.quantities import Duration, Time
from perilune.plan.spacecraft import Spacecraft
from perilune.results.flyable import Brief
from perilune.search.multi_pass import climbing_nodes, pass_s, periods_s, phased, times_at
from perilune.studies.rideshare.plan import EFFORT, Case

_USUAL_ARC = math.radians(40)  # A burn over this much of the orbit loses about 1% to gravity.
_ARC_LEEWAY = 1.25  # By which the last pass may be longer, if the user has set no limit.
_MOST_PASSES, _SPARE_PASSES = 60, 6
_LONGEST_LOOP_S = 12 * DAY  # The Moon would bend a longer one beyond what a conic can guess.
_ARRIVAL_LEEWAY_S = 0.4 * DAY  # Raising turns the orbit a little, and the arrival takes that up.
ROWS_TRIED = 400
_AT_THE_SAME_PLACE = ("tilt", "radius", "energy", "path_angle", "time")


class NoRoomError(InputError):
    """The burns would have to start before there is a craft."""


def _even_shares(state: Floats, burn: Floats, craft: Spacecraft, passes: int) -> Floats:
    """Of the burn that is done after each pass but the last, if all are equally long."""
    dv = float(norm(burn))
    shares = craft.dv(craft.seconds(dv) * np.arange(1, passes) / passes) / dv
    while passes > 1 and periods_s("earth", state, burn, shares[-1:])[0] > _LONGEST_LOOP_S:
        shares *= 0.99
    return np.asarray(shares)


def _lead_s(row: Row, craft: Spacecraft, max_burn_s: float | None) -> float:
    """Roughly how long before its date a row's burns would have to start."""
    state = np.array(
        [row[f"{axis}_km"] for axis in "xyz"] + [row[f"v{axis}_km_s"] for axis in "xyz"]
    )
    burn = np.array([row[f"burn_{axis}_km_s"] for axis in "xyz"])
    seconds = craft.seconds(row["dv_km_s"])
    passes = min(math.ceil(seconds / (max_burn_s or pass_s(state, _USUAL_ARC))), _MOST_PASSES)
    if math.isinf(conics.period_of_state(state, EARTH.gm)):
        passes = 1
    loops = periods_s("earth", state, burn, _even_shares(state, burn, craft, passes))
    return float(loops.sum() + seconds / passes / 2)


def _first_pass(case: Case, departure: Node, wanted: float) -> OnPath:
    """The pass of the burn's place that is nearest to the time `wanted`."""
    if isinstance(case.orbit, Preset) or wanted < case.separation - case.period_s / 2:
        return OnPath.at(case.model, Conic("earth", wanted, departure.state), wanted)
    soonest = max(wanted - 0.6 * case.period_s, case.separation)
    passes = times_at(
        departure.state, case.parking, soonest + case.period_s * np.linspace(0, 1.2, 200)
    )
    time = float(passes[np.argmin(abs(passes - wanted))])
    return OnPath.at(case.model, case.path_near(time), time)


def _passes(case: Case, departure: Node, craft: Spacecraft, passes: int) -> list[Node]:
    """Burns about the departure's place, on as many revolutions, that end at its time."""
    state, burn, steered = departure.state, departure.burn, (*BURN, "steering")
    if passes == 1:
        return [replace(departure, path=case.path_near(departure.time), free=steered)]
    shares = _even_shares(state, burn, craft, passes)
    first = _first_pass(
        case, departure, departure.time - periods_s("earth", state, burn, shares).sum()
    )

    # A real craft is at that place once in each revolution, so the burns' size does the rest.
    fitted = phased("earth", state, burn, shares, departure.time - first.time)
    nodes = climbing_nodes(first, departure, shares if fitted is None else fitted, steered=False)
    opening, *inner, last = (node for node in nodes if not node.is_far)
    at_its_place = (*_AT_THE_SAME_PLACE, "along")
    return [
        replace(opening, place="raising 1", free=("along",)),
        *(
            replace(node, place=f"raising {n}", free=at_its_place)
            for n, node in enumerate(inner, 2)
        ),
        replace(last.holding("time"), place="departure"),
    ]


def _with_leeway(case: Case, plan: Plan) -> Plan:
    """With a free time of arrival."""
    arrival, index = plan.nodes[-1], len(plan.nodes) - 1
    constraints = [*case.goal.constraints(index), case.tof_constraint(index)]
    if "time" not in arrival.free:
        soonest, latest = arrival.time - _ARRIVAL_LEEWAY_S, arrival.time + _ARRIVAL_LEEWAY_S
        constraints.append(Constraint("the row's arrival", Time(), index, soonest, latest))
    free = arrival.freeing("time")
    return replace(plan.replacing(index, free), constraints=tuple(constraints))


def _finite_plan(
    case: Case, impulsive: Plan, craft: Spacecraft, passes: int, longest: float
) -> Plan:
    departure, arrival = impulsive.nodes
    if arrival.dv:
        arrival = arrival.freeing(*BURN, "steering")
    nodes = (*_passes(case, departure, craft, passes), arrival)
    start = nodes[0].time - craft.seconds(nodes[0].dv) / 2
    if start < case.separation:
        raise NoRoomError(
            f"the departure, in {passes} {'passes' if passes > 1 else 'pass'}, would have to start "
            f"on {utc_text(case.model.epoch + start)}, before the craft's own state of "
            f"{utc_text(case.model.epoch + case.separation)}: fly a later row"
        )
    plan = replace(impulsive, nodes=nodes, phases=(), craft=craft)
    if passes > 1:
        plan = _with_leeway(case, replace(plan, lead_in_s=0))
    else:
        plan = replace(plan, constraints=(*case.goal.constraints(1), case.tof_constraint(1)))
    lengths = (Constraint("max_burn_s", Duration(), i, high=longest) for i in range(passes))
    return replace(plan, constraints=(*plan.constraints, *lengths))


def _require_a_short_capture(impulsive: Plan, craft: Spacecraft) -> None:
    departure, arrival = impulsive.nodes
    seconds = craft.seconds(arrival.dv, departure.dv)
    if seconds * norm(arrival.state[3:]) / norm(arrival.state) > math.pi:
        raise InputError(
            f"capture would burn for {seconds / 60:,.0f} minutes, over half a revolution: give "
            "more thrust, or capture into an ellipse with capture_apoapsis_km"
        )


def with_finite_burns(case: Case) -> Trajectory:
    craft, max_burn_s = case.craft, case.aim.max_burn_s
    impulsive = case.impulsive().plan

    departure = impulsive.nodes[0]
    usual, seconds = max_burn_s or pass_s(departure.state, _USUAL_ARC), craft.seconds(departure.dv)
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
    _require_a_short_capture(impulsive, craft)
    for passes in range(fewest, fewest + _SPARE_PASSES):
        try:
            flight = solve(_finite_plan(case, impulsive, craft, passes, longest), EFFORT)
        except ConvergenceError as error:
            failure = error
            continue
        if passes > 1:  # The loss is reckoned against impulses that have the same freedom.
            impulsive = joined(_with_leeway(case, impulsive), EFFORT).plan
            if flight.burns[0].date < case.inputs.start:
                message = (
                    f"the first pass, on {utc_text(flight.burns[0].date)}, is before the start"
                )
                warnings.warn(message, PeriluneWarning, stacklevel=6)
        loss = flight.dv_km_s - impulsive.dv
        return case.described(flight.described(passes=passes, gravity_loss_km_s=loss))
    raise failure


def best_with_room(
    rows: list[Row],
    drop_offs: Mapping[tuple[str, str], DropOff],
    start: str,
    brief: Brief,
    case_of: Callable[[Row], Case],
) -> Trajectory:
    """The best row whose burns can all come after the start; or failing that, after separation."""
    first_day, craft, max_burn_s = Epoch(start).tdb, brief.craft, brief.wishes.max_burn_s
    starts = np.array([row["departure"].tdb - _lead_s(row, craft, max_burn_s) for row in rows])
    separations = np.array([earliest(drop_offs[row.orbit, row.variant]) for row in rows])
    # Half of a single burn may come before the start, as a preset's burns are on the stroke of it.
    early = starts < first_day - np.array([craft.seconds(row["dv_km_s"]) / 2 + 1 for row in rows])
    order = np.lexsort((np.arange(len(rows)), early, starts < separations))
    for index in order[:_SPARE_PASSES]:
        try:
            return with_finite_burns(case_of(rows[index]))
        except NoRoomError as error:
            failure = error
    raise InputError(f"none of the best {len(rows)} rows has room for its burns: {failure}")
