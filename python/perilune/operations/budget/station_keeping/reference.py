"""The path that an orbit is kept to, in either model.

States are in km and km/s, about the smaller body, in axes that turn with the pair.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.orientation import cross, norm, orbital_axes
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.flight.quasi_periodic import ORBIT_EFFORT, as_path, joined_orbit
from perilune.flight.solve import joined_exactly
from perilune.plan.paths import Patched
from perilune.plan.plan import Plan
from perilune.plan.pulsating import FlownOrbit, Pulsating
from perilune.solvers.events import Surface
from perilune.solvers.integration import Outcome, Tolerances, integrate
from perilune.threebody.correction import TIGHT
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import rates

# A trial is compared with the reference flown alike, so the error that they share cancels.
_TRIAL_CR3BP = Tolerances(1e-10, [1e-10] * 6, max_steps=1e5)
_TRIAL_EPHEMERIS = Tolerances(1e-8, [1e-5] * 3 + [1e-8] * 3, max_steps=1e5)
_MOST_SWELL = 1.2  # Of the distances of a stable orbit, beyond those that were flown.
_FRAME_STEP_S = 60.0  # For the change of the rotating frame, which takes days.


class Reference(ABC):
    """Times are in seconds. Each method takes a batch."""

    orbit: Orbit
    start: float

    @property
    def period_s(self) -> float:
        return self.orbit.period * self.orbit.system.time_s

    @abstractmethod
    def states(self, times: Floats) -> Floats: ...

    @abstractmethod
    def rates(self, times: Floats, states: Floats) -> Floats: ...

    @abstractmethod
    def transitions(self, states: Floats, t0: Floats, t1: Floats) -> Floats: ...

    @abstractmethod
    def fly(self, states: Floats, t0: Floats, t1: Floats) -> Outcome:
        """With every force. Its only events are the surfaces."""

    @abstractmethod
    def frames(self, times: Floats) -> Floats:
        """The matrices that take a state from fixed axes to the rotating."""

    def date(self, time: float) -> Epoch | None:
        return None


def _frames(axes: Floats, spin: Floats) -> Floats:
    matrices = np.zeros((len(axes), 6, 6))
    matrices[:, :3, :3] = matrices[:, 3:, 3:] = axes
    matrices[:, 3, :3] = spin[:, None] * axes[:, 1]
    matrices[:, 4, :3] = -spin[:, None] * axes[:, 0]
    return matrices


class Periodic(Reference):
    """The orbit itself, in the CR3BP."""

    def __init__(self, orbit: Orbit) -> None:
        system = orbit.system
        self.orbit, self.start = orbit, 0.0
        self._units, self._time_s = system.to_dimensional(np.ones(6)), system.time_s
        self._origin = np.array([1 - system.mu, 0, 0, 0, 0, 0])
        radii = dict(zip(system.names, system.radii_km, strict=True))
        for name, radius in radii.items():
            if orbit.closest_approach_km[name] < radius:
                raise InputError(f"this orbit passes under the surface of {name}: none can keep it")
        self._surfaces = [
            Surface(place, radius / system.length_km)
            for place, radius in zip(("primary", "secondary"), system.radii_km, strict=True)
            if radius > 0
        ]

    def _normalised(self, states: Floats) -> Floats:
        return np.asarray(states / self._units + self._origin)

    def states(self, times: Floats) -> Floats:
        return np.asarray((self.orbit.states(times / self._time_s) - self._origin) * self._units)

    def rates(self, times: Floats, states: Floats) -> Floats:
        return rates(self._normalised(states), self.orbit.system.mu) * self._units / self._time_s

    def transitions(self, states: Floats, t0: Floats, t1: Floats) -> Floats:
        dynamics, span = self.orbit.system.dynamics, (t1 - t0) / self._time_s
        flown = integrate(
            dynamics, self._normalised(states), 0.0, span, "taylor", TIGHT, stm=True, threads=1
        )
        return np.asarray(self._units[:, None] * np.asarray(flown.stms) / self._units)

    def fly(self, states: Floats, t0: Floats, t1: Floats) -> Outcome:
        dynamics, span = self.orbit.system.dynamics, (t1 - t0) / self._time_s
        first = self._normalised(states)
        flown = integrate(
            dynamics, first, 0.0, span, "taylor", _TRIAL_CR3BP, self._surfaces, threads=1
        )
        return flown._replace(states=(flown.states - self._origin) * self._units)

    def frames(self, times: Floats) -> Floats:
        """The fixed axes are those that the rotating ones match at the time."""
        axes = np.broadcast_to(np.eye(3), (len(times), 3, 3))
        return _frames(axes, np.full(len(times), 1 / self._time_s))


class QuasiPeriodic(Reference):
    """A path with no burns in a flight's forces, which lasts until `end` at least."""

    def __init__(self, plan: Plan, flown: FlownOrbit, end: float) -> None:
        self.orbit, self.start = flown.orbit, plan.nodes[0].time
        self._ideal, self._model = Pulsating.of(flown.orbit), plan.model
        self.is_rebuilt = plan.nodes[-1].time < end
        self._path = as_path(plan)
        if self.is_rebuilt:
            self._path = self._coasted(end) or as_path(self._longer(flown.phase, end))

    def _coasted(self, end: float) -> Patched | None:
        """The flight left to itself, if that keeps its size."""
        path, model = self._path, self._model
        if not self.orbit.stable:
            return None
        step = float(np.diff(path.times).mean())
        times = np.append(path.times, np.arange(path.times[-1] + step, end + 2 * step, step))
        later = model.states(
            path.center, path.anchors[-1], path.times[-1], times[len(path.times) :]
        )
        anchors = np.vstack([path.anchors, later])
        sizes = norm(anchors - model.body(path.body, path.center, times))
        flown = sizes[: len(path.times)]
        is_kept = (flown.min() / _MOST_SWELL < sizes) & (sizes < _MOST_SWELL * flown.max())
        return replace(path, times=times, anchors=anchors) if is_kept.all() else None

    def _longer(self, phase: float, end: float) -> Plan:
        try:
            plan = joined_orbit(self._model, self._ideal, (self.start, phase), self.start, end)
            return joined_exactly(plan, ORBIT_EFFORT).plan
        except ConvergenceError as error:
            raise ConvergenceError(
                f"station-keeping needs a path with no burns for {(end - self.start) / DAY:,.0f} "
                f"days, to aim ahead of its last burn, and none was found: {error}. Try fewer "
                "years, or another date"
            ) from None

    def frames(self, times: Floats) -> Floats:
        body = self._ideal.body
        pair = self._model.body(body, "earth" if body == "moon" else "sun", times)
        return _frames(orbital_axes(pair), norm(cross(pair[:, :3], pair[:, 3:])) / norm(pair) ** 2)

    def _fixed(self, times: Floats, states: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self.frames(times), states[..., None])[..., 0], float)

    def _rotating(self, times: Floats, states: Floats) -> Floats:
        return np.asarray((self.frames(times) @ states[..., None])[..., 0])

    def states(self, times: Floats) -> Floats:
        return self._rotating(times, self._path.states(self._model, times, times))

    def rates(self, times: Floats, states: Floats) -> Floats:
        fixed = self._fixed(times, states)
        later, sooner = (self._rotating(times + h, fixed) for h in (_FRAME_STEP_S, -_FRAME_STEP_S))
        own = self._model.rates(self._ideal.body, times, fixed)
        turning: Floats = (later - sooner) / (2 * _FRAME_STEP_S)
        return np.asarray(self._rotating(times, own) + turning, float)

    def transitions(self, states: Floats, t0: Floats, t1: Floats) -> Floats:
        fixed = self._fixed(t0, states)
        flown = self._model.for_partials.run(self._ideal.body, fixed, t0, t1, stm=True)
        return np.asarray(self.frames(t1) @ np.asarray(flown.stms) @ np.linalg.inv(self.frames(t0)))

    def fly(self, states: Floats, t0: Floats, t1: Floats) -> Outcome:
        flown = self._model.run(
            self._ideal.body,
            self._fixed(t0, states),
            t0,
            t1,
            events=(Surface("moon"), Surface("earth")),
            tolerances=_TRIAL_EPHEMERIS,
        )
        return flown._replace(states=self._rotating(t1, flown.states))

    def date(self, time: float) -> Epoch:
        return self._model.epoch + time
