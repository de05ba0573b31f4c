"""Where a flight is nearest to each body, and where it is farthest from the Earth."""

from collections.abc import Sequence

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.flight.legs import Leg
from perilune.flight.steered import Steered
from perilune.plan.constraints import Apsis
from perilune.plan.model import FlightModel
from perilune.solvers.curves import zeros_between
from perilune.solvers.events import Periapsis

_LEVEL_KM_S = 1e-5  # A slower climb is none.
_SAME_PASS_S = 5.0


def _climb(states: Floats) -> Floats:
    rates = np.vecdot(states[:, :3], states[:, 3:]) / norm(states)
    return np.where(abs(rates) < _LEVEL_KM_S, 0, rates)


def _of_steered(model: FlightModel, leg: Steered, body: str, sense: int) -> list[Apsis]:
    """Between anchors that fall and climb."""

    def relative(times: Floats) -> Floats:
        return leg.states(model, times) - model.body(body, leg.center, times)

    climbs = sense * _climb(leg.anchors - model.body(body, leg.center, leg.times))
    turns = np.flatnonzero((climbs[:-1] < 0) & (climbs[1:] >= 0))
    if not len(turns):
        return []
    ends = leg.times[turns], leg.times[turns + 1]
    times = zeros_between(lambda t: sense * _climb(relative(t)), *ends, halvings=0, chords=4)
    return [Apsis(t, body, state) for t, state in zip(times.tolist(), relative(times), strict=True)]


def apsides(model: FlightModel, legs: Sequence[Leg], body: str, sense: int = 1) -> list[Apsis]:
    """The least distances from `body`, or with a `sense` of -1 the greatest. A burn that turns a
    fall into a climb counts."""
    found: list[Apsis] = []
    climb_before = 0.0
    for leg in legs:
        if leg.center != body and {body, leg.center} != {"earth", "moon"}:
            continue
        if isinstance(leg, Steered):
            found += _of_steered(model, leg, body, sense)
            continue
        between = (leg.times[1:] + leg.times[:-1]) / 2
        edges = np.r_[leg.start, between[(between > leg.start) & (between < leg.end)], leg.end]
        states = leg.states(model, edges)
        relative = states - model.body(body, leg.center, edges)
        climbs = sense * _climb(relative)
        if climb_before < 0 <= climbs[0]:
            found.append(Apsis(leg.start, body, relative[0]))
        inside = model.run(
            leg.center,
            states[:-1],
            edges[:-1],
            edges[1:],
            events=[Periapsis(body, direction=sense)],
            thrust=leg.thrust,
        ).events
        inside = inside[(inside["t"] > leg.start + _SAME_PASS_S) | (climbs[0] != 0)]
        about_body = inside["state"] - model.body(body, leg.center, inside["t"])
        found += [Apsis(float(t), body, s) for t, s in zip(inside["t"], about_body, strict=True)]
        climb_before = climbs[-1]
        if not climb_before and leg.end - leg.start > _SAME_PASS_S:
            shortly = np.array([leg.end - _SAME_PASS_S])
            earlier = leg.states(model, shortly) - model.body(body, leg.center, shortly)
            climb_before = sense * float(norm(relative[-1]) - norm(earlier[0]))
    times = np.array([apsis.time for apsis in found])
    return [found[i] for i in np.flatnonzero(np.diff(times, append=np.inf) > _SAME_PASS_S)]
