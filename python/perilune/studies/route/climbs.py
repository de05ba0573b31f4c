"""A weak engine's climb from the drop-off: what it loses to gravity, against the days it takes."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY, EARTH
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats, Indices
from perilune.plan.quantities import Point, Quantity
from perilune.search.multi_pass import Loops, pass_s, periods_s
from perilune.search.pareto import front
from perilune.studies.route.passes import LONGEST_LOOP_S, lost_share
from perilune.studies.route.request import Request

MOST_PASSES = 150
_LONGEST_ARC = math.radians(200)  # Of the orbit, in a pass.
_TOPS = 40  # The sizes of the last loop that are tried.
# In km/s: what a pass must save, and a day, to be worth adding.
_PASS_PRICE, _DAY_PRICE = 1e-3, 1e-3
_TRANSLUNAR_C3 = -1.0


class Climbs(NamedTuple):
    """From the quickest to the one beyond which time saves little. Each has even steps up to its
    `top` share of the burn, and then the rest."""

    seconds: Floats
    loss_km_s: Floats
    loops: Indices
    top: Floats

    def within(self, seconds: float) -> int:
        """The best that takes no longer, or else the quickest."""
        return max(int(np.searchsorted(self.seconds, seconds, "right")) - 1, 0)


def _shares(loops: int, top: Floats) -> Floats:
    return np.multiply.outer(top, np.arange(1, loops + 1) / max(loops, 1))


def climbs(request: Request, state: Floats, change: Floats) -> Climbs:
    """There is none, if the engine is too weak for so few loops."""
    craft, size, fine = request.craft, float(norm(change)), np.linspace(0, 1, 1001)
    periods = periods_s("earth", state, change, fine)
    highest = fine[periods <= LONGEST_LOOP_S["earth"]].max(initial=0)
    tops = highest * np.linspace(1, 0, _TOPS, endpoint=False) ** 0.5
    longest_s = min(pass_s(state, _LONGEST_ARC), 0.95 * (request.longest_burn_s or math.inf))
    found, least = [], math.inf
    for loops in range(int(min(request.most_loops, MOST_PASSES * (highest > 0))) + 1):
        if _PASS_PRICE * loops > least:
            break
        shares = _shares(loops, tops)
        steps = size * np.diff(shares, prepend=0, append=1)
        burns_s = craft.seconds(steps, np.cumsum(steps, axis=1) - steps)
        lost = lost_share(EARTH.gm, float(norm(state)), burns_s)
        # A burn is made longer by what it loses.
        is_short = (burns_s * (1 + lost)).max(axis=1) <= longest_s
        seconds = np.interp(shares, fine, periods).sum(axis=1)
        loss = (steps * lost).sum(axis=1)
        priced = loss + _PASS_PRICE * loops + _DAY_PRICE * seconds / DAY
        found.append(np.array([seconds, loss, np.full(_TOPS, loops), tops, priced])[:, is_short])
        least = min(least, priced[is_short].min(initial=math.inf))
    seconds, loss, loops_of, top, priced = np.hstack(found)
    best = front(seconds, priced)
    return Climbs(seconds[best], loss[best], loops_of[best].astype(int), top[best])


def usual_climbs(request: Request, perigee: Floats) -> Climbs:
    """To the Moon's distance and a little beyond."""
    speed = math.sqrt(_TRANSLUNAR_C3 + 2 * EARTH.gm / norm(perigee))
    return climbs(request, perigee, (speed - norm(perigee[3:])) * unit(perigee[3:]))


def climb(request: Request, state: Floats, change: Floats, allowed_s: float) -> Loops:
    found = climbs(request, state, change)
    shares = np.empty(0)
    if len(found.seconds):
        best = found.within(allowed_s)
        shares = _shares(int(found.loops[best]), found.top[best])
    return Loops(shares, periods_s("earth", state, change, shares))


@dataclass(frozen=True)
class ClimbLoss(Quantity):
    """Of the best climb that ends by a point's time. It is smooth, for the optimiser."""

    climbs: Climbs = field(compare=False)
    begins: float
    unit, scale = "km/s", 1.0

    def by(self, times: Floats) -> Floats:
        seconds, loss = self.climbs.seconds, self.climbs.loss_km_s
        spread = np.linspace(-1, 1, 9) * min(seconds[-1] / 10, DAY)
        nearby = np.interp(np.add.outer(times - self.begins, spread), seconds, loss)
        return np.asarray(nearby.mean(axis=-1))

    def at(self, point: Point) -> Floats:
        return self.by(point.time)
