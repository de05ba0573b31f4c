"""The passes that a route gives to a burn at the Moon or a capture, and their gravity loss."""

import math

import numpy as np

from perilune.astro.bodies import DAY, EARTH, MOON
from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.plan.nodes import Node
from perilune.search.chains import MOON_NUMBER, Chains, sides
from perilune.search.multi_pass import Loops, pass_s, periods_s
from perilune.solvers.shooting import Kind
from perilune.studies.route.request import Request

# The longest loops that the Moon and the Earth leave near enough to conics.
LONGEST_LOOP_S = {"earth": 5.5 * DAY, "moon": 1.2 * DAY}
_USUAL_ARC = math.radians(40)  # Of the orbit. It loses about 1%, and shorter passes take weeks.
_SPARE_STEP = 0.05  # By which a pass may be longer, to save another.
_MOST_COUNTED = 10_000  # So many passes are refused whatever their number, and more take memory.
_NO_LOOPS = Loops(np.empty(0), np.empty(0))


def passes_of(
    request: Request, body: str, state: Floats, change: Floats, spent: float, within_s: float
) -> Loops:
    """Even steps from a low orbit, as far as the longest loop or as the time allows. The burn that
    leaves, or captures, is what is left of the `change`."""
    craft = request.craft
    if not craft.has_engine:
        return _NO_LOOPS
    seconds = min(pass_s(state, _USUAL_ARC), 0.9 * (request.longest_burn_s or math.inf))
    each = float(craft.thrust_n / 1000 * seconds / craft.mass_after(spent))
    shares, size = np.linspace(0, 1, 1001), float(norm(change))
    highest = shares[periods_s(body, state, change, shares) <= LONGEST_LOOP_S[body]].max(initial=0)
    top = min(highest, 1 - 1 / math.ceil(size / each - _SPARE_STEP)) if size > each else 0
    count = min(math.ceil(top * size / each - _SPARE_STEP), _MOST_COUNTED)
    shares = top * np.arange(1, count + 1) / max(count, 1)
    periods = periods_s(body, state, change, shares)
    is_in_time = np.cumsum(periods) <= within_s
    return Loops(shares[is_in_time], periods[is_in_time])


def descent(request: Request, capture: Node, spent: float, within_s: float = math.inf) -> Loops:
    if not (capture.is_pass and capture.dv):
        return _NO_LOOPS
    return passes_of(request, capture.body, capture.state, -capture.burn, spent, within_s)


def lost_share(gm: Floats | float, radius: Floats | float, seconds: Floats) -> Floats:
    """Of a burn at periapsis: Robbins (1966), levelled off for an arc that is no longer short."""
    arc_squared = gm / radius**3 * seconds**2
    return np.asarray(arc_squared / (24 + 1.5 * arc_squared))


def gravity_loss_km_s(request: Request, chains: Chains) -> Floats | float:
    """Roughly, for the burns that cannot be spread: it steers the search from fast arrivals."""
    if not (craft := request.craft).has_engine:
        return 0.0
    nodes, is_lunar = chains.nodes, chains.nodes["body"] == MOON_NUMBER
    gm, radius = np.where(is_lunar, MOON.gm, EARTH.gm), norm(nodes["state"])
    loop_s = np.where(is_lunar, LONGEST_LOOP_S["moon"], LONGEST_LOOP_S["earth"])
    loop_speed = np.sqrt(np.maximum(2 * gm / radius - (math.tau * gm / loop_s) ** (2 / 3), 0))
    away = norm(np.where(nodes["arrives"][:, None], *sides(nodes))[:, 3:])
    is_spread = ~chains.is_inner & ~(nodes["arrives"] & (nodes["kind"] == Kind.ON_PATH))
    dv = np.where(is_spread, np.clip(away - loop_speed, 0, chains.dv), chains.dv)
    seconds = craft.seconds(dv, chains.running_total(chains.dv) + chains.dv - dv)
    is_near = nodes["kind"] != Kind.WAYPOINT
    return chains.total(is_near * dv * lost_share(gm, radius, seconds))
