"""One burn spread over several passes: a phasing loop, a climb or a descent."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.conics import c3_of
from perilune.astro.orientation import cross, norm, orbital_axes, unit
from perilune.checks import Floats
from perilune.plan.nodes import APSIS, BURN, Node, Pass, Waypoint
from perilune.solvers.curves import rising_zeros
from perilune.solvers.kepler import kepler

_STEERED_LOOP_S = {"earth": 2 * DAY, "moon": 0.4 * DAY}  # A longer one may need a burn at its top.


class Loops(NamedTuple):
    """The share of a burn that is done by the end of each loop, from the low orbit's side."""

    shares: Floats
    periods_s: Floats


def raised(state: Floats, change: Floats, shares: Floats) -> Floats:
    return state + np.multiply.outer(shares, np.append(np.zeros(3), change))


def periods_s(body: str, state: Floats, change: Floats, shares: Floats) -> Floats:
    c3 = np.minimum(c3_of(raised(state, change, shares), body), -1e-9)
    return np.asarray(math.tau * BODIES[body].gm / (-c3) ** 1.5)


def pass_s(state: Floats, arc: float) -> float:
    return arc * float(norm(state) ** 2 / norm(cross(state[:3], state[3:])))


def phased(
    body: str, state: Floats, change: Floats, shares: Floats, seconds: float
) -> Floats | None:
    """The shares, scaled so that their loops take just so long, if they can be."""

    def lateness(scales: Floats) -> Floats:
        return np.asarray(
            periods_s(body, state, change, np.outer(scales, shares)).sum(-1) - seconds
        )

    scales = rising_zeros(lateness, np.linspace(0, 1 / shares[-1], 200), halvings=12, chords=3)
    return shares * scales[0] if len(scales) else None


def _top_of_loop(body: str, time: float, state: Floats, period_s: float) -> Waypoint:
    top = kepler(state, period_s / 2, BODIES[body].gm)
    return Waypoint(
        time=time + period_s / 2, state=top, body=body, free=("position", "velocity", *BURN)
    )


def climbing_nodes(first: Node, last: Node, shares: Floats, steered: bool) -> list[Node]:
    """From a pass of the true coast to the departure `last`, whose burn they share."""
    body = last.body
    periods = periods_s(body, last.state, last.burn, shares)
    times = np.append(first.time, first.time + np.cumsum(periods)[:-1])
    steps = np.diff(shares, prepend=0, append=1)
    size, speed = float(norm(last.state)), float(norm(last.state[3:]))
    nodes: list[Node] = []
    for loop, (time, period) in enumerate(zip(times.tolist(), periods, strict=True)):
        # The orbit turns by as much on each revolution, however long that is.
        blend = first.state + loop / len(shares) * (last.state - first.state)
        low = np.append(size * unit(blend[:3]), speed * unit(blend[3:]))
        change = last.burn + (low - last.state)[3:] * last.dv / speed
        before, after = raised(low, change, np.array([shares[loop] - steps[loop], shares[loop]]))
        if loop == 0:
            nodes.append(replace(first, burn=steps[0] * change, free=(*BURN, "time")))
        else:
            nodes.append(
                Pass(
                    time=time,
                    state=before,
                    body=body,
                    burn=steps[loop] * change,
                    free=(*APSIS, "path_angle", *BURN),
                )
            )
        if period > _STEERED_LOOP_S[body] or (steered and loop == 0):
            nodes.append(_top_of_loop(body, time, after, period))
    (before,) = raised(last.state, last.burn, shares[-1:])
    free = (*APSIS, "path_angle", *BURN, "steering")
    burn = steps[-1] * last.burn
    return [*nodes, Pass(time=last.time, state=before, body=body, burn=burn, free=free)]


def descending_nodes(capture: Node, loops: Loops) -> list[Node]:
    """The first is at the capture's time, and the last ends on its orbit."""
    shares, time = np.r_[1, loops.shares[::-1], 0], capture.time
    nodes: list[Node] = []
    for loop, period in enumerate(loops.periods_s[::-1]):
        (after,) = raised(capture.state, -capture.burn, shares[loop + 1 : loop + 2])
        burn = (shares[loop] - shares[loop + 1]) * capture.burn
        free = (*APSIS, "path_angle", *BURN, "steering") if loop == 0 else (*APSIS, "along")
        nodes.append(replace(capture, time=time, state=after, burn=burn, free=free))
        if period > _STEERED_LOOP_S[capture.body]:
            nodes.append(_top_of_loop(capture.body, time, after, period))
        time += float(period)
    steered = tuple(dict.fromkeys((*capture.free, *BURN, "steering")))
    return [*nodes, replace(capture, time=time, burn=shares[-2] * capture.burn, free=steered)]


def times_at(place: Floats, states: Callable[[Floats], Floats], times: Floats) -> Floats:
    """When a craft goes by the place of another state on its orbit, between the first and the last
    of the times."""
    ahead = orbital_axes(place)[1]
    return rising_zeros(lambda t: states(t)[:, :3] @ ahead, times, chords=3)
