"""The force model of a flight, about whichever centre suits each arc."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from perilune.astro.bodies import BODIES, DAY, EARTH, EARTH_J2
from perilune.astro.ephemeris import EphemerisLike, open_ephemeris
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.solvers.dynamics import FULL_MODEL, EphemerisModel, Tabulated, Thrust
from perilune.solvers.events import EventLike
from perilune.solvers.integration import Outcome, Tolerances, integrate
from perilune.solvers.tables import positions_and_velocities

PRECISE = Tolerances(1e-12, [1e-9] * 3 + [1e-12] * 3, max_steps=1e7)


class Sky:
    """Time is in seconds from `epoch`. The tables grow to cover whatever is asked."""

    def __init__(
        self,
        date: Epoch,
        ephemeris: EphemerisLike,
        solar_pressure_m2_kg: float = 0.0,
        also: Iterable[str] = (),
    ) -> None:
        self.epoch = Epoch.from_tdb(round(date.tdb))
        self.ephemeris = open_ephemeris(ephemeris)
        self.bodies = tuple(
            dict.fromkeys((*FULL_MODEL, *(name for name in also if name in BODIES)))
        )
        self.solar_pressure_m2_kg = self._model("earth", solar_pressure_m2_kg).solar_pressure_m2_kg
        self._ready: dict[str, tuple[float, float, Tabulated]] = {}

    def _model(self, center: str, pressure: float) -> EphemerisModel:
        return EphemerisModel(
            self.epoch,
            center,
            bodies=self.bodies,
            solar_pressure_m2_kg=pressure,
            ephemeris=self.ephemeris,
        )

    def _tables(self, center: str, times: Any, thrust: Thrust | None = None) -> Tabulated:
        first, last = float(np.min(times)), float(np.max(times))
        if np.isnan(first):
            first = last = 0.0
        if thrust is not None:
            return Tabulated(
                self._model(center, self.solar_pressure_m2_kg), (first, last), thrust=thrust
            )
        if center in self._ready:
            low, high, tables = self._ready[center]
            if low <= first and last <= high:
                return tables
            first, last = min(first, low), max(last, high)
        span = first - DAY, last + DAY
        self._ready[center] = *span, Tabulated(self._model(center, self.solar_pressure_m2_kg), span)
        return self._ready[center][2]

    def fly(
        self,
        center: str,
        states: Floats,
        t0: Any,
        t1: Any,
        *,
        stm: bool = False,
        samples: Floats | None = None,
        events: Sequence[EventLike] = (),
        thrust: Thrust | None = None,
        tolerances: Tolerances = PRECISE,
    ) -> Outcome:
        tables = self._tables(center, np.append(t0, t1), thrust)
        return integrate(tables, states, t0, t1, "rkn86", tolerances, events, samples, stm)

    def states(
        self, center: str, state: Floats, t0: float, times: Any, thrust: Thrust | None = None
    ) -> Floats:
        """At times in any order, on either side of `t0`."""
        times = np.atleast_1d(times)
        found = np.empty((len(times), 6))
        for side in (times >= t0, ~(times >= t0)):
            if side.any():
                order = np.flatnonzero(side)[np.argsort(abs(times[side] - t0))]
                found[order] = np.asarray(
                    self.fly(
                        center, state, t0, times[order[-1]], samples=times[order], thrust=thrust
                    ).samples
                )[0]
        return found

    def rates(self, center: str, t: float, state: Floats) -> Floats:
        return np.array(self._tables(center, t).forces.rates(t, state))

    def body(self, name: str, center: str, t: Any) -> Floats:
        """The state of one body from another, with the shape of `t` and a last axis of six."""
        if name == center:
            return np.zeros((*np.shape(t), 6))
        return positions_and_velocities(self._tables(center, t).view(name), np.ravel(t)).reshape(
            *np.shape(t), 6
        )

    def description(self) -> list[str]:
        masses = ", ".join(f"{name} {BODIES[name].gm!r}" for name in self.bodies)
        pressure = (
            f"Cr A/m {self.solar_pressure_m2_kg:g} m2/kg, with no shadows"
            if self.solar_pressure_m2_kg
            else "none"
        )
        return [
            "Force model: point masses from the ephemeris "
            f"{self.ephemeris.name.rpartition('/')[2]}, with GM in km3/s2: {masses}.",
            f"Earth J2 {EARTH_J2} at radius {EARTH.radius_km} km, about the true pole of date. "
            f"Solar pressure: {pressure}.",
        ]
