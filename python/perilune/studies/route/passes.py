"""One burn spread over several passes: a phasing loop, a climb from the drop-off, or a descent."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from perilune.astro.bodies import BODIES, DAY, EARTH
from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Floats
from perilune.plan.nodes import APSIS, BURN, Node, OnPath, Pass, Waypoint, c3_of
from perilune.plan.spacecraft import Engine
from perilune.solvers.kepler import kepler
from perilune.studies.route.mesh import WAYPOINT
from perilune.studies.route.problem import Request

# The longest loops that the Moon and the Earth leave near enough to conics.
_LONGEST_LOOP_S = {"earth": 5.5 * DAY, "moon": 1.2 * DAY}
_STEERED_LOOP_S = {"earth": 2 * DAY, "moon": 0.4 * DAY}  # A longer one may need a burn at its top.
# Of the orbit, for each pass. These lose about 3% and 1% to gravity, and shorter ones take weeks.
_USUAL_ARC = {"earth": math.radians(75), "moon": math.radians(40)}
_LONGEST_ARC = math.radians(170)
_CLIMB_SHARE = 0.4  # Of the time allowed. A longer climb is hurried by longer burns.
_TRANSLUNAR_C3 = -2.0
_SPARE_STEP = 0.05  # By which a pass may be longer, to save another.
MOST_PASSES = 150
_MOST_COUNTED = 10_000  # So many passes are refused whatever their number, and more take memory.


class Loops(NamedTuple):
    """The share of a burn that is done by the end of each loop, from the low orbit's side."""

    shares: Floats
    periods_s: Floats


def _raised(state: Floats, change: Floats, shares: Floats) -> Floats:
    return state + np.multiply.outer(shares, np.append(np.zeros(3), change))


def periods_s(body: str, state: Floats, change: Floats, shares: Floats) -> Floats:
    c3 = np.minimum(c3_of(_raised(state, change, shares), body), -1e-9)
    return np.asarray(math.tau * BODIES[body].gm / (-c3) ** 1.5)


def _pass_s(state: Floats, arc: float) -> float:
    return arc * float(norm(state) ** 2 / norm(cross(state[:3], state[3:])))


def _loops(body: str, state: Floats, change: Floats, each_km_s: float) -> Loops:
    """Even steps, as far as the longest loop. The last burn is what is left."""
    shares, size = np.linspace(0, 1, 1001), float(norm(change))
    highest = shares[periods_s(body, state, change, shares) <= _LONGEST_LOOP_S[body]].max(initial=0)
    top = min(highest, 1 - 1 / math.ceil(size / each_km_s - _SPARE_STEP)) if size > each_km_s else 0
    count = min(math.ceil(top * size / each_km_s - _SPARE_STEP), _MOST_COUNTED)
    shares = top * np.arange(1, count + 1) / max(count, 1)
    return Loops(shares, periods_s(body, state, change, shares))


def _step_km_s(engine: Engine, seconds: float, spent: float) -> float:
    return float(engine.thrust_n / 1000 * seconds / engine.mass_after(spent))


def climb(request: Request, state: Floats, change: Floats, allowed_s: float) -> Loops:
    """With the shortest usual passes that take no more than the time allowed."""
    engine = request.engine
    assert engine is not None
    longest = min(_pass_s(state, _LONGEST_ARC), request.longest_burn_s or math.inf)
    seconds = min(_pass_s(state, _USUAL_ARC["earth"]), 0.9 * longest)
    while True:
        loops = _loops("earth", state, change, _step_km_s(engine, seconds, float(norm(change)) / 3))
        is_quick = loops.periods_s.sum() <= allowed_s and len(loops.shares) <= MOST_PASSES
        if is_quick or seconds > 0.85 * longest:
            return loops
        seconds *= 1.05


def usual_climb(request: Request, perigee: Floats) -> Loops:
    """To the Moon's distance and a little beyond, which is what the search allows time for."""
    speed = math.sqrt(_TRANSLUNAR_C3 / 2 + 2 * EARTH.gm / norm(perigee))
    change = (speed - norm(perigee[3:])) * unit(perigee[3:])
    return climb(request, perigee, change, _CLIMB_SHARE * (request.deadline - request.start))


def descent(request: Request, capture: Node, spent: float) -> Loops:
    if not (request.engine and isinstance(capture, Pass)):
        return Loops(np.empty(0), np.empty(0))
    seconds = min(
        _pass_s(capture.state, _USUAL_ARC["moon"]), 0.9 * (request.longest_burn_s or math.inf)
    )
    return _loops("moon", capture.state, -capture.burn, _step_km_s(request.engine, seconds, spent))


def gravity_loss_km_s(request: Request, nodes: tuple[Node, ...]) -> float:
    """Roughly, for the burns that cannot be spread: it steers the search from fast arrivals."""
    if not (engine := request.engine):
        return 0.0
    loss = spent = 0.0
    for index, node in enumerate(nodes):
        dv, spent = node.dv, spent + node.dv
        if dv < 0.01 or isinstance(node, Waypoint):
            continue
        gm, radius = BODIES[node.body].gm, math.hypot(*node.state[:3])
        if index == 0 or (node.arrives and isinstance(node, Pass)):
            loop_c3 = -((math.tau * gm / _LONGEST_LOOP_S[node.body]) ** (2 / 3))
            away = math.hypot(*(node.state[3:] + (-node.burn if node.arrives else node.burn)))
            dv = min(max(away - math.sqrt(max(loop_c3 + 2 * gm / radius, 0)), 0), dv)
        # Robbins (1966), levelled off for an arc that is no longer short.
        arc_squared = gm / radius**3 * engine.seconds(dv, spent - dv) ** 2
        loss += dv * arc_squared / (24 + 1.5 * arc_squared)
    return float(loss)


def phased(
    body: str, state: Floats, change: Floats, shares: Floats, seconds: float
) -> Floats | None:
    """The shares, scaled so that their loops take just so long, if they can be."""

    def lateness(scale: float) -> float:
        return float(periods_s(body, state, change, scale * shares).sum() - seconds)

    most = 1 / shares[-1]
    return (
        shares * scipy.optimize.brentq(lateness, 0, most)
        if lateness(0) < 0 < lateness(most)
        else None
    )


def _top_of_loop(body: str, time: float, state: Floats, period_s: float) -> Waypoint:
    top = kepler(state, period_s / 2, BODIES[body].gm)
    return Waypoint(time=time + period_s / 2, state=top, body=body, free=WAYPOINT[:-1])


def climbing_nodes(first: OnPath, last: Node, shares: Floats, steered: bool) -> list[Node]:
    """From a pass of the true coast to the departure `last`, whose burn they share."""
    periods = periods_s("earth", last.state, last.burn, shares)
    times = np.append(first.time, first.time + np.cumsum(periods)[:-1])
    steps = np.diff(shares, prepend=0, append=1)
    size, speed = float(norm(last.state)), float(norm(last.state[3:]))
    nodes: list[Node] = []
    for loop, (time, period) in enumerate(zip(times.tolist(), periods, strict=True)):
        # The orbit turns by as much on each revolution, however long that is.
        blend = first.state + loop / len(shares) * (last.state - first.state)
        low = np.append(size * unit(blend[:3]), speed * unit(blend[3:]))
        change = last.burn + (low - last.state)[3:] * last.dv / speed
        before, after = _raised(low, change, np.array([shares[loop] - steps[loop], shares[loop]]))
        if loop == 0:
            nodes.append(replace(first, burn=steps[0] * change, free=(*BURN, "time")))
        else:
            nodes.append(
                Pass(
                    time=time,
                    state=before,
                    burn=steps[loop] * change,
                    free=(*APSIS, "slope", *BURN),
                )
            )
        if period > _STEERED_LOOP_S["earth"] or (steered and loop == 0):
            nodes.append(_top_of_loop("earth", time, after, period))
    (before,) = _raised(last.state, last.burn, shares[-1:])
    free = (*APSIS, "slope", *BURN, "steering")
    return [*nodes, Pass(time=last.time, state=before, burn=steps[-1] * last.burn, free=free)]


def descending_nodes(capture: Node, loops: Loops) -> list[Node]:
    """The first is at the capture's time, and the last ends on its orbit."""
    shares, time = np.r_[1, loops.shares[::-1], 0], capture.time
    nodes: list[Node] = []
    for loop, period in enumerate(loops.periods_s[::-1]):
        (after,) = _raised(capture.state, -capture.burn, shares[loop + 1 : loop + 2])
        burn = (shares[loop] - shares[loop + 1]) * capture.burn
        free = (*APSIS, "slope", *BURN, "steering") if loop == 0 else (*APSIS, "along")
        nodes.append(replace(capture, time=time, state=after, burn=burn, free=free))
        if period > _STEERED_LOOP_S["moon"]:
            nodes.append(_top_of_loop("moon", time, after, period))
        time += float(period)
    steered = tuple(dict.fromkeys((*capture.free, *BURN, "steering")))
    return [*nodes, replace(capture, time=time, burn=shares[-2] * capture.burn, free=steered)]
