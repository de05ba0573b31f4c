"""The points at which a route may join the arcs of one of its ends, by one more burn."""

from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.conics import aimed_at, c3_of, reversed_in_time
from perilune.astro.orientation import norm, orbital_axes, unit
from perilune.checks import Flags, Floats, Indices
from perilune.search.selection import drawn, stacked
from perilune.studies.route.encounters import Encounters
from perilune.studies.route.library import CLEAR_KM, Arcs, Library, Marks, Origin

_TRIALS, _FAR_TRIALS = 20_000, 12_000
_NUDGES_KM_S = 0.004, 0.5
_LONGEST_LOOP_S = 10 * DAY
_SHORTEST_FAR_S = 12 * DAY  # With less time there is no use in going far.
_HIGHEST_LOOP_KM = {"earth": 3e5, "moon": 5e4}
_LOW_KM = {"earth": 5e4, "moon": 1e4}  # From the centre. A burn is worth more here.
_NEARLY_ESCAPING_C3 = {"earth": (-1.5, 0.0), "moon": (-0.22, 0.5)}


class Gates(NamedTuple):
    """In the order of time."""

    library: Library
    body: str
    marks: Marks  # About the body.

    @classmethod
    def of(cls, library: Library, body: str, marks: Marks) -> "Gates":
        return cls(library, body, marks.at(np.argsort(marks.time)))

    @property
    def size(self) -> int:
        return len(self.marks.time)

    @property
    def spent(self) -> Floats:
        return self.library.arcs.cost[self.marks.arc]

    def burning(self, which: Indices, changes: Floats) -> Arcs:
        marks = self.marks.at(which)
        states = marks.state + self.library.request.model.body(self.body, "earth", marks.time)
        return leaving(self.library, marks._replace(state=states), changes)


def leaving(library: Library, marks: Marks, changes: Floats) -> Arcs:
    """From points about the Earth. At an arc's own start, the burn takes the place of its own."""
    own, branches = (
        library.arcs.at(marks.arc),
        library.arcs.branches(Origin.DEEP_SPACE, *marks, changes),
    )
    is_own = own.time == marks.time
    changes = changes + is_own[:, None] * (marks.state - own.state)[:, 3:]
    return Arcs._make(
        np.where(is_own, one.T, other.T).T
        for one, other in zip(own.burning(changes), branches, strict=True)
    )


class Survey(NamedTuple):
    """What is near one end, and what can be reached from it."""

    library: Library
    near: list[Gates]
    far: Gates  # About the Earth.
    encounters: Encounters | None = None  # Ways to the Moon, if the end knows its own.


def _are_deep(states: Floats, body: str) -> Flags:
    """In the body's well, and not near the top of their orbits."""
    radius = norm(states)
    return (radius < _LOW_KM[body]) & (norm(states[:, 3:]) ** 2 * radius > 0.8 * BODIES[body].gm)


def _to_energy(states: Floats, body: str, c3: Floats) -> Floats:
    speed = norm(states[:, 3:])
    gain = np.sqrt(np.maximum(speed**2 + c3 - c3_of(states, body), 0)) - speed
    return np.asarray(gain[:, None] * unit(states[:, 3:]))


def _nudges(states: Floats, rng: np.random.Generator) -> Floats:
    """Of any size, and mostly along the path or against it."""
    (least, most), count = _NUDGES_KM_S, len(states)
    lean = rng.normal(size=(count, 1)) * unit(states[:, 3:])
    headings = unit(lean + rng.random((count, 1)) * rng.normal(size=(count, 3)))
    return np.asarray(most * (least / most) ** (rng.random((count, 1)) ** 2) * headings)


def _loops(points: Gates, rng: np.random.Generator, count: int) -> Arcs:
    """Deep in the well a burn raises the orbit, and elsewhere any small one may drop it."""
    body, which = points.body, drawn(rng, np.ones(points.size), count)
    states = points.marks.state[which]
    radius = norm(states)
    tops = radius * np.maximum(_HIGHEST_LOOP_KM[body] / radius, 1) ** rng.random(len(which)) ** 0.6
    raising = _to_energy(states, body, -2 * BODIES[body].gm / (radius + tops))
    is_raised = _are_deep(states, body) & (np.vecdot(raising, states[:, 3:]) > 0)
    return points.burning(which, np.where(is_raised[:, None], raising, _nudges(states, rng)))


def _turns(tops: Gates, rng: np.random.Generator, count: int) -> Arcs:
    """Into another plane, and down to the lowest pass that is allowed."""
    library, body = tops.library, tops.body
    which = drawn(rng, np.ones(tops.size), count)
    states = tops.marks.state[which]
    forward = states if library.sense > 0 else reversed_in_time(states)
    _, ahead, across = np.moveaxis(orbital_axes(forward), -2, 0)
    angles = np.pi * rng.uniform(-1, 1, (len(which), 1)) * rng.random((len(which), 1))
    turned = np.hstack([states[:, :3], np.cos(angles) * ahead + np.sin(angles) * across])
    floor = library.request.moon_floor_km if body == "moon" else 0.0
    lowest = 1.05 * BODIES[body].radius_km + floor
    changes = (
        library.sense * aimed_at(turned, lowest, 0.0, BODIES[body].gm).velocities - states[:, 3:]
    )
    is_found = np.isfinite(changes[:, 0])
    return tops.burning(which[is_found], changes[is_found])


def _low(library: Library, body: str, passes: Marks) -> Gates:
    """Those under the ground are lifted to it, as the optimiser would lift them."""
    passes = passes.at(norm(passes.state) < _LOW_KM[body])
    lowest = BODIES[body].radius_km + library.request.moon_floor_km
    radius = np.maximum(norm(passes.state), lowest)[:, None]
    speed = np.sqrt(
        np.maximum(c3_of(passes.state, body)[:, None] + 2 * BODIES[body].gm / radius, 1e-2)
    )
    states = np.hstack([radius * unit(passes.state[:, :3]), speed * unit(passes.state[:, 3:])])
    return Gates.of(library, body, passes._replace(state=states))


def near_gates(library: Library, body: str, roots: Arcs, rng: np.random.Generator) -> list[Gates]:
    """The end's own points; the tops of loops from them; and the low passes that follow."""
    request, numbers = library.request, library.add(roots) + np.arange(len(roots.time))
    own = roots.state - request.model.body(body, "earth", roots.time)
    points = Gates.of(library, body, Marks(numbers, roots.time, own))
    if not points.size or request.is_free_return:
        return [points]
    passes, apoapses = library.apsides(_loops(points, rng, _TRIALS), body, _LONGEST_LOOP_S)
    tops = Gates.of(library, body, apoapses.at(norm(apoapses.state) < 2 * _HIGHEST_LOOP_KM[body]))
    turned, _ = library.apsides(_turns(tops, rng, _TRIALS // 2), body, _LONGEST_LOOP_S)
    return [points, tops, _low(library, body, passes), _low(library, body, turned)]


def fly_far(near: list[Gates], rng: np.random.Generator) -> None:
    """Adds the arcs that barely get away, which the Sun and the Moon may then carry anywhere."""
    points, library = near[0], near[0].library
    request, body = library.request, points.body
    if not points.size or request.deadline - request.start < _SHORTEST_FAR_S:
        return
    parts = []
    for gates in (points, *near[2:3]):
        which = drawn(rng, np.exp(-gates.spent / 0.1), request.scaled(_FAR_TRIALS))
        states, (least, most) = gates.marks.state[which], _NEARLY_ESCAPING_C3[body]
        escaping = _to_energy(states, body, least + (most - least) * rng.random(len(which)) ** 2)
        is_deep = _are_deep(states, body)[:, None]
        parts.append(gates.burning(which, np.where(is_deep, escaping, _nudges(states, rng))))
    arcs = stacked(parts)
    is_clear = norm(arcs.state - request.model.body("moon", "earth", arcs.time)) > CLEAR_KM
    library.fly(stacked([arcs.at(is_clear), library.escaping(arcs.at(~is_clear), 25 * DAY)]))


def far_gates(library: Library) -> Gates:
    samples = library.samples
    moon = library.request.model.body("moon", "earth", samples.time)
    return Gates.of(library, "earth", samples.at(norm(samples.state - moon) > CLEAR_KM))
