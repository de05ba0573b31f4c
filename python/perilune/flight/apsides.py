"""Where a flight is nearest to each body, and where it is farthest from the Earth."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.flight.legs import Leg, alike, states_on
from perilune.flight.steered import Steered
from perilune.plan.constraints import Apsis
from perilune.plan.model import FlightModel
from perilune.solvers.curves import zeros_between
from perilune.solvers.events import Periapsis

_LEVEL_KM_S = 1e-5  # A slower climb is none.
_SAME_PASS_S = 5.0
_PAIR = ("earth", "moon")  # A leg about either has apsides about both.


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


class _Scan(NamedTuple):
    """A coast or a burn, flown once for all its apsides."""

    ends: Floats  # Its states at the start, shortly before the end, and at the end.
    found: dict[tuple[str, int], NDArray[np.void]]  # Events, by body and sense.


_SCANS: WeakKeyDictionary[Leg, _Scan] = WeakKeyDictionary()


def _end_times(leg: Leg) -> Floats:
    return np.array([leg.start, max(leg.end - _SAME_PASS_S, leg.start), leg.end])


def _scan(model: FlightModel, legs: Sequence[Leg]) -> None:
    """Of legs that are `alike`."""
    center, starts, ends = legs[0].center, [], []
    kinds = list(product(_PAIR if center in _PAIR else (center,), (1, -1)))
    for leg in legs:
        between = (leg.times[1:] + leg.times[:-1]) / 2
        between = between[(between > leg.start) & (between < leg.end)]
        starts.append(np.append(leg.start, between))
        ends.append(np.append(between, leg.end))
    owner = np.repeat(np.arange(len(legs)), [*map(len, starts)])
    states = states_on(
        model,
        legs,
        [np.append(_end_times(leg), own) for leg, own in zip(legs, starts, strict=True)],
    )
    at_ends = (np.searchsorted(owner, range(len(legs))) + 3 * np.arange(len(legs)))[:, None] + [
        0,
        1,
        2,
    ]
    found = model.run(
        center,
        np.delete(states, at_ends.ravel(), axis=0),
        np.concatenate(starts),
        np.concatenate(ends),
        events=[Periapsis(body, direction=sense) for body, sense in kinds],
        thrust=legs[0].thrust,
    ).events
    for number, leg in enumerate(legs):
        own = found[owner[found["case"]] == number]
        by_kind = {kind: own[own["event"] == event] for event, kind in enumerate(kinds)}
        _SCANS[leg] = _Scan(states[at_ends[number]], by_kind)


def apsides(model: FlightModel, legs: Sequence[Leg], body: str, sense: int = 1) -> list[Apsis]:
    """The least distances from `body`, or with a `sense` of -1 the greatest. A burn that turns a
    fall into a climb counts."""
    found: list[Apsis] = []
    climb_before = 0.0
    near = [leg for leg in legs if leg.center == body or {body, leg.center} == set(_PAIR)]
    for group in alike([leg for leg in near if leg not in _SCANS and not isinstance(leg, Steered)]):
        _scan(model, group)
    for leg in near:
        if isinstance(leg, Steered):
            found += _of_steered(model, leg, body, sense)
            continue
        scan = _SCANS[leg]
        first, shortly, last = ends = scan.ends - model.body(body, leg.center, _end_times(leg))
        first_climb, _, last_climb = sense * _climb(ends)
        if climb_before < 0 <= first_climb:
            found.append(Apsis(leg.start, body, first))
        inside = scan.found[body, sense]
        inside = inside[(inside["t"] > leg.start + _SAME_PASS_S) | (first_climb != 0)]
        about_body = inside["state"] - model.body(body, leg.center, inside["t"])
        found += [Apsis(float(t), body, s) for t, s in zip(inside["t"], about_body, strict=True)]
        climb_before = last_climb
        if not climb_before and leg.end - leg.start > _SAME_PASS_S:
            climb_before = sense * float(norm(last) - norm(shortly))
    times = np.array([apsis.time for apsis in found])
    return [found[i] for i in np.flatnonzero(np.diff(times, append=np.inf) > _SAME_PASS_S)]
