"""Ways from an end to given points, and between an end at the Moon and given hyperbolas."""

from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES, DAY, MOON
from perilune.astro.conics import escape_velocity
from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Flags, Floats, Indices
from perilune.solvers.lambert import lambert
from perilune.studies.route.ends.end import End, Links
from perilune.studies.route.gates import Gates, Survey, leaving
from perilune.studies.route.library import Arcs, Marks
from perilune.studies.route.request import Request

_NEIGHBOURS = 48  # Of the gates, those that are nearest in time to a hyperbola.
_MOST_APART_S = 0.6 * DAY
_CLEARANCE = 0.95  # Of a body's radius: the optimiser can lift a pass that is no lower.


def _are_low(states: Floats, body: str) -> Flags:
    """Whether their conics go through the body."""
    gm, momentum = BODIES[body].gm, cross(states[..., :3], states[..., 3:])
    e = norm(cross(states[..., 3:], momentum) / gm - unit(states[..., :3]))
    return np.asarray(norm(momentum) ** 2 / gm / (1 + e) < _CLEARANCE * BODIES[body].radius_km)


def _dips(states: Floats, body: str) -> Flags:
    """Whether they are on their way down into the body."""
    is_falling = np.vecdot(states[..., :3], states[..., 3:]) < 0
    return np.asarray(is_falling & _are_low(states, body))


def by_lambert(gates: Gates, times: Floats, states: Floats, rng: np.random.Generator) -> Links:
    """Each point, about the gates' body, is tried with one gate, one way round."""
    sense, marks, gm = gates.library.sense, gates.marks, BODIES[gates.body].gm
    usual_km = norm(marks.state[rng.integers(gates.size, size=len(times))])
    fall_s = np.pi * np.sqrt(((norm(states) + usual_km) / 2) ** 3 / gm)
    wanted = times - sense * 2 * fall_s * np.exp(-2.5 * rng.random(len(times)))
    gate = np.searchsorted(marks.time, wanted).clip(0, gates.size - 1)
    found = []
    for way, own in zip(
        ("short", "long"), np.array_split(rng.permutation(len(times)), 2), strict=True
    ):
        point = own[sense * (times[own] - marks.time[gate[own]]) > fall_s[own] / 20]
        ends = [marks.state[gate[point]], states[point]][::sense]
        seconds = abs(times[point] - marks.time[gate[point]])
        here, there = (np.ascontiguousarray(each[:, :3]) for each in ends)
        arc = lambert(here, there, seconds, gm, way=way, threads=gates.library.request.threads)
        first, last = (
            np.hstack([e[:, :3], v]) for e, v in zip(ends, (arc.v1, arc.v2), strict=True)
        )
        is_low = _are_low(first, gates.body)
        is_rising = [np.vecdot(each[:, :3], each[:, 3:]) > 0 for each in (first, last)]
        goes_round = (is_rising[0] == is_rising[1]) & (way == "long")
        passes = (~is_rising[0] & is_rising[1]) | goes_round
        at_gate, at_point = [arc.v1, arc.v2][::sense]
        kept = np.isfinite(at_gate[:, 0]) & ~(is_low & passes)
        found.append((point[kept], at_gate[kept], at_point[kept]))
    point, at_gate, at_point = map(np.concatenate, zip(*found, strict=True))
    changes = at_gate - marks.state[gate[point], 3:]
    return Links(point, gates.burning(gate[point], changes), at_point)


def links_to(
    end: End, survey: Survey, body: str, times: Floats, states: Floats, rng: np.random.Generator
) -> list[Links]:
    """By each means that the end has, for points about the body."""
    request = survey.library.request
    found = [end.through(request, times, states, rng)] if end.body == body else []
    gates = [*survey.near * end.has_burn, survey.far]
    found += [by_lambert(g, times, states, rng) for g in gates if g.body == body and g.size]
    return [links for links in found if links and len(links.point)]


class Approaches(NamedTuple):
    """Arcs about the Earth, between an end and the Moon."""

    arcs: Arcs
    time: Floats  # At the Moon.
    vinf: Floats

    def at(self, which: Indices) -> "Approaches":
        return Approaches(self.arcs.at(which), self.time[which], self.vinf[which])


def approaches(
    end: End, survey: Survey, times: Floats, rng: np.random.Generator
) -> list[Approaches]:
    """Of an end about the Earth. Unless it knows its own, they are at these times."""
    if found := survey.encounters:
        arcs = leaving(survey.library, Marks(found.arc, found.time, found.state), found.burn)
        return [Approaches(arcs._replace(cost=found.cost), found.arrival, found.vinf)]
    moon = survey.library.request.model.body("moon", "earth", times)
    speeds = 0.4 * np.exp(1.9 * rng.random((len(times), 1)))
    states = moon + np.pad(speeds * unit(rng.normal(size=(len(times), 3))), ((0, 0), (3, 0)))
    return [
        Approaches(arcs, times[point], velocity - moon[point, 3:])
        for point, arcs, velocity in links_to(end, survey, "earth", times, states, rng)
    ]


def _by_gates(gates: Gates, times: Floats, vinf: Floats) -> Arcs:
    """The cheapest of those near each time. Where there is none, its cost is NaN."""
    sense, marks = gates.library.sense, gates.marks
    first = np.searchsorted(marks.time, times) - _NEIGHBOURS // 2
    gate = (first[:, None] + np.arange(_NEIGHBOURS)).clip(0, gates.size - 1)
    positions = marks.state[gate, :3]
    away = escape_velocity(positions, sense * vinf[:, None], MOON.gm)
    changes = sense * away - marks.state[gate, 3:]
    costs = gates.spent[gate] + norm(changes)
    costs[abs(marks.time[gate] - times[:, None]) > _MOST_APART_S] = np.inf
    best = np.arange(len(times)), costs.argmin(axis=1)
    arcs = gates.burning(gate[best], changes[best])
    is_sound = np.isfinite(costs[best]) & ~_dips(np.hstack([positions[best], away[best]]), "moon")
    return arcs._replace(cost=np.where(is_sound, arcs.cost, np.nan))


def on_hyperbolas(
    end: End, survey: Survey, times: Floats, vinf: Floats, rng: np.random.Generator
) -> list[Arcs]:
    """By each means that an end at the Moon has: an arc for each excess velocity."""
    request: Request = survey.library.request
    if free := end.on_hyperbolas(request, times, vinf, rng):
        return [free]
    return [_by_gates(gates, times, vinf) for gates in survey.near if gates.size]
