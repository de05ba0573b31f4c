"""The forces of a flight, about whichever centre suits each arc."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import PurePath
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from perilune.astro.bodies import BODIES
from perilune.astro.ephemeris import EphemerisLike, Span, open_ephemeris
from perilune.astro.time import Epoch
from perilune.checks import Floats, Indices
from perilune.errors import InputError
from perilune.forces import Force, GravityField, MarsJ2, Relativity, Sunlight
from perilune.forces import Thrust as ThrustForce
from perilune.plan.storable import Forces
from perilune.solvers.dynamics import (
    EXACT_TERMS,
    FULL_MODEL,
    EphemerisModel,
    LoneMass,
    Tabulated,
    Terms,
)
from perilune.solvers.events import EventLike
from perilune.solvers.integration import Outcome, Tolerances, default_method, integrate, rates
from perilune.solvers.shooting import TableView
from perilune.solvers.table_cache import TableCache
from perilune.solvers.tables import positions_and_velocities

PRECISE = Tolerances(1e-12, [1e-9] * 3 + [1e-12] * 3, max_steps=1e7)

_SLIGHT_PLANETS = ("mercury", "uranus", "neptune")


class Thrust(NamedTuple):
    """For each case of a batch, or one for all. The other values are those at `time`."""

    time: Floats
    acceleration: Floats  # km/s^2
    mass_rate: Floats  # The share of the mass that is spent each second.
    direction: Floats
    turn: Floats  # Its change each second.


@dataclass(frozen=True)
class FlightModel(Forces):
    """Time is in seconds from `epoch`. A time that is NaN gives NaN."""

    epoch: Epoch
    ephemeris: str
    bodies: tuple[str, ...] = FULL_MODEL
    solar_pressure_m2_kg: float = 0.0
    forces: tuple[Force, ...] = ()  # Any beyond those named here, about every centre.
    near_earth: tuple[Force, ...] = ()  # Those that act only within the Earth's sphere, as drag.
    fields: tuple[GravityField, ...] = ()  # The Earth's takes the place of its J2.
    # Whether a cruise has every planet, relativity, and the oblateness of Mars.
    whole_cruise: bool = False
    terms: Terms = EXACT_TERMS  # Of its tables. A search may do with fewer.
    has_j2: bool = True
    lone_gm: float | None = None  # If given, the only force is that of a point at its one body.

    @property
    def is_imaginary(self) -> bool:
        """Whether its lone mass is no real body's, so that it has no surface and no shadow."""
        return self.lone_gm is not None and abs(self.lone_gm / BODIES[self.bodies[0]].gm - 1) > 1e-3

    @cached_property
    def smooth(self) -> Self:
        """Without the forces that are dear and slight. It finds the same optima, to mm/s."""
        return replace(self, fields=(), whole_cruise=False)

    @cached_property
    def for_partials(self) -> Self:
        """Smooth, but for the Moon's flattening, which turns a near-rectilinear orbit."""
        lunar = tuple(GravityField("moon", max_degree=2) for f in self.fields if f.body == "moon")
        return replace(self.smooth, fields=lunar)

    @classmethod
    def near(
        cls,
        date: Epoch,
        ephemeris: EphemerisLike,
        solar_pressure_m2_kg: float = 0.0,
        also: Iterable[str] = (),
    ) -> Self:
        """Point masses and J2, with any planets that are `also` named, from a whole second."""
        checked = EphemerisModel(date, solar_pressure_m2_kg=solar_pressure_m2_kg)
        name = open_ephemeris(ephemeris).name
        model = cls(Epoch.from_tdb(round(date.tdb)), name, FULL_MODEL, checked.solar_pressure_m2_kg)
        return model.with_bodies(also)

    def with_bodies(self, names: Iterable[str]) -> Self:
        """With those of them too whose gravity is known."""
        known = (name for name in names if name in BODIES)
        return replace(self, bodies=tuple(dict.fromkeys((*self.bodies, *known))))

    def run(
        self,
        center: str,
        states: Floats,
        t0: ArrayLike,
        t1: ArrayLike,
        *,
        stm: bool = False,
        samples: Floats | None = None,
        events: Sequence[EventLike] = (),
        thrust: Thrust | None = None,
        tolerances: Tolerances = PRECISE,
        threads: int = 1,
    ) -> Outcome:
        """A batch."""
        tables = _prepared(self, center).tabulated(_span(t0, t1), events)
        if thrust is not None:
            tables = tables.plus(ThrustForce(*thrust))
        method = default_method(tables)
        return integrate(tables, states, t0, t1, method, tolerances, events, samples, stm, threads)

    def states(
        self, center: str, state: Floats, t0: float, times: ArrayLike, thrust: Thrust | None = None
    ) -> Floats:
        """One case, at times in any order and on either side of `t0`."""
        times = np.atleast_1d(times)
        which = np.zeros(len(times), np.intp)
        return self.states_from(center, state[None], np.array([t0]), which, times, thrust)

    def states_from(
        self,
        center: str,
        states: Floats,
        t0: Floats,
        which: Indices,
        times: Floats,
        thrust: Thrust | None = None,
    ) -> Floats:
        """Each time is flown from the state that `which` names. Each side of one is a case."""
        found, elapsed = np.full((len(times), 6), np.nan), times - t0[which]
        keys = 2 * which + (elapsed < 0)
        order = np.lexsort((abs(elapsed), keys))
        if not len(order := order[~np.isnan(elapsed[order])]):
            return found
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        counts = np.diff(starts, append=len(order))
        # Cases are batched with those of about as many samples, since all get the most.
        sizes = np.log2(counts) // 3
        for size in set(sizes.tolist()):
            first, count = starts[sizes == size, None], counts[sizes == size, None]
            wanted = order[first + np.minimum(np.arange(count.max()), count - 1)]
            source, samples = which[wanted[:, 0]], times[wanted]
            found[wanted] = self.run(
                center, states[source], t0[source], samples[:, -1], samples=samples, thrust=thrust
            ).samples
        return found

    def tabulated(self, center: str, span: Span) -> Tabulated:
        return _prepared(self, center).tabulated(span)

    def orbit(self, name: str, center: str, span: Span) -> TableView:
        return _prepared(self, center).view(name, span)

    def rates(self, center: str, times: Floats, states: Floats) -> Floats:
        """Of a batch, with no thrust."""
        return rates(_prepared(self, center).tabulated(_span(times)), times, states)

    def body(self, name: str, center: str, t: ArrayLike) -> Floats:
        """The state of one body from another, with the shape of `t` and a last axis of six."""
        t = np.asarray(t, float)
        if name == center:
            return np.zeros((*t.shape, 6))
        span = _span(t)
        if span is None:
            return np.full((*t.shape, 6), np.nan)
        return positions_and_velocities(self.orbit(name, center, span), t).reshape(*t.shape, 6)

    def description(self, centers: Iterable[str]) -> list[str]:
        """For the header of an OEM whose segments are about these centres."""
        kernel, lines = PurePath(self.ephemeris).name, []
        for center in (distinct := dict.fromkeys(centers)):
            masses, others = _prepared(self, center).model.force_model.description(kernel)
            lines += [f"About {center}: {masses}" if len(distinct) > 1 else masses, others]
        return lines


def _span(*times: ArrayLike) -> Span | None:
    """Of the times that are finite, if any is. Lists are quicker than NumPy for small batches."""
    every: list[float] = []
    for some in times:
        every += np.asarray(some).ravel().tolist()
    if not math.isfinite(sum(every)):
        every = list(filter(math.isfinite, every))
    return (min(every), max(every)) if every else None


def _has(model: FlightModel, body: str) -> bool:
    try:
        open_ephemeris(model.ephemeris).require(body, "sun", model.epoch.tdb, model.epoch.tdb)
    except InputError:
        return False
    return True


@lru_cache(maxsize=64)
def _prepared(model: FlightModel, center: str) -> TableCache:
    if model.lone_gm:
        return TableCache(LoneMass(model.epoch, center, model.lone_gm))
    bodies, forces = model.bodies, model.forces
    is_near_earth = center in ("earth", "moon")
    if is_near_earth:
        forces += (*model.fields, *model.near_earth)
    elif model.whole_cruise:
        bodies += tuple(name for name in _SLIGHT_PLANETS if _has(model, name))
        forces += {"sun": (Relativity(),), "mars": (MarsJ2(),)}.get(center, ())
    if model.solar_pressure_m2_kg:
        shadows = ("earth", "moon") if is_near_earth else () if center == "sun" else (center,)
        forces += (Sunlight(model.solar_pressure_m2_kg, shadows=shadows),)
    has_field = is_near_earth and any(each.body == "earth" for each in model.fields)
    return TableCache(
        EphemerisModel(
            model.epoch,
            center,
            bodies=bodies,
            j2=model.has_j2 and not has_field,
            ephemeris=model.ephemeris,
            forces=forces,
        ),
        model.terms,
    )


def tolerances_of(rtol: float, max_steps: int = 2000) -> Tolerances:
    return Tolerances(rtol, [1e3 * rtol] * 3 + [0.1 * rtol] * 3, max_steps=max_steps)
