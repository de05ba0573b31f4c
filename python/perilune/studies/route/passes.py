"""How many passes a route gives to its departure and to its capture."""

import math

import numpy as np

from perilune.astro.bodies import BODIES, DAY, EARTH
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.plan.nodes import Node
from perilune.plan.spacecraft import Spacecraft
from perilune.search.multi_pass import Loops, pass_s, periods_s
from perilune.studies.route.request import Request

# The longest loops that the Moon and the Earth leave near enough to conics.
_LONGEST_LOOP_S = {"earth": 5.5 * DAY, "moon": 1.2 * DAY}
# Of the orbit, for each pass. These lose about 3% and 1% to gravity, and shorter ones take weeks.
_USUAL_ARC = {"earth": math.radians(75), "moon": math.radians(40)}
_LONGEST_ARC = math.radians(170)
_CLIMB_SHARE = 0.4  # Of the time allowed. A longer climb is hurried by longer burns.
_TRANSLUNAR_C3 = -2.0
_SPARE_STEP = 0.05  # By which a pass may be longer, to save another.
MOST_PASSES = 150
_MOST_COUNTED = 10_000  # So many passes are refused whatever their number, and more take memory.


def _loops(body: str, state: Floats, change: Floats, each_km_s: float) -> Loops:
    """Even steps, as far as the longest loop. The last burn is what is left."""
    shares, size = np.linspace(0, 1, 1001), float(norm(change))
    highest = shares[periods_s(body, state, change, shares) <= _LONGEST_LOOP_S[body]].max(initial=0)
    top = min(highest, 1 - 1 / math.ceil(size / each_km_s - _SPARE_STEP)) if size > each_km_s else 0
    count = min(math.ceil(top * size / each_km_s - _SPARE_STEP), _MOST_COUNTED)
    shares = top * np.arange(1, count + 1) / max(count, 1)
    return Loops(shares, periods_s(body, state, change, shares))


def _step_km_s(craft: Spacecraft, seconds: float, spent: float) -> float:
    return float(craft.thrust_n / 1000 * seconds / craft.mass_after(spent))


def climb(request: Request, state: Floats, change: Floats, allowed_s: float) -> Loops:
    """With the shortest usual passes that take no more than the time allowed."""
    craft = request.craft
    longest = min(pass_s(state, _LONGEST_ARC), request.longest_burn_s or math.inf)
    seconds = min(pass_s(state, _USUAL_ARC["earth"]), 0.9 * longest)
    while True:
        loops = _loops("earth", state, change, _step_km_s(craft, seconds, float(norm(change)) / 3))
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
    if not (request.craft.has_engine and capture.is_pass):
        return Loops(np.empty(0), np.empty(0))
    seconds = min(
        pass_s(capture.state, _USUAL_ARC["moon"]), 0.9 * (request.longest_burn_s or math.inf)
    )
    return _loops("moon", capture.state, -capture.burn, _step_km_s(request.craft, seconds, spent))


def gravity_loss_km_s(request: Request, nodes: tuple[Node, ...]) -> float:
    """Roughly, for the burns that cannot be spread: it steers the search from fast arrivals."""
    if not (craft := request.craft).has_engine:
        return 0.0
    loss = spent = 0.0
    for index, node in enumerate(nodes):
        dv, spent = node.dv, spent + node.dv
        if dv < 0.01 or node.is_far:
            continue
        gm, radius = BODIES[node.body].gm, math.hypot(*node.state[:3])
        if index == 0 or (node.arrives and node.is_pass):
            loop_c3 = -((math.tau * gm / _LONGEST_LOOP_S[node.body]) ** (2 / 3))
            away = math.hypot(*(node.state[3:] + (-node.burn if node.arrives else node.burn)))
            dv = min(max(away - math.sqrt(max(loop_c3 + 2 * gm / radius, 0)), 0), dv)
        # Robbins (1966), levelled off for an arc that is no longer short.
        arc_squared = gm / radius**3 * craft.seconds(dv, spent - dv) ** 2
        loss += dv * arc_squared / (24 + 1.5 * arc_squared)
    return float(loss)
