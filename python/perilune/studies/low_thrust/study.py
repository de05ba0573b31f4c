"""`low_thrust`: its arguments and its result."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from perilune import checks
from perilune.astro.bodies import AU
from perilune.astro.frames import State
from perilune.astro.orientation import norm
from perilune.checks import FilePath, Floats
from perilune.errors import InputError
from perilune.files.atomic import check_target, replacing
from perilune.files.records import plain
from perilune.flight import thrust_problems
from perilune.plan.spacecraft import Engine
from perilune.presentable import Presentable
from perilune.solvers.dynamics import CR3BP, EphemerisModel, Tabulated, TwoBody
from perilune.solvers.thrust.control import Control
from perilune.solvers.thrust.guesses import MOST_REVOLUTIONS
from perilune.solvers.thrust.problem import END_PHASE, START_PHASE
from perilune.solvers.thrust.search import Search
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import System, system

if TYPE_CHECKING:
    import pandas as pd

    from perilune.astro.time import Epoch
    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel
    from perilune.views.view import View

Dynamics = TwoBody | EphemerisModel | System


class LowThrust(Presentable):
    """An optimal low-thrust arc. Its times and states are in the units of its dynamics.

    It ends at the time `t`, with `final_mass_kg`. The thrust goes off or on at `switch_times`.
    """

    def __init__(
        self, control: Control, dynamics: Dynamics, engine: Engine, orbits: tuple[Any, Any]
    ) -> None:
        self._control, self._dynamics, self._engine = control, dynamics, engine
        self._problem, self._orbits = control.problem, orbits
        self._time_s = dynamics.time_s if isinstance(dynamics, System) else self._problem.time
        self._date = None
        if isinstance(dynamics, EphemerisModel):
            self._date = dynamics.epoch + control.times[0] * self._time_s
        self.t = float(control.times[-1] * self._problem.time)
        self.switch_times = control.switch_times * self._problem.time
        self.final_mass_kg = engine.mass_kg * control.extremal.final_mass
        self.propellant_kg = engine.mass_kg - self.final_mass_kg
        self.dv_km_s = engine.exhaust_km_s * math.log(engine.mass_kg / self.final_mass_kg)
        self.days = control.extremal.duration * self._time_s / 86400

    def __repr__(self) -> str:
        return f"<LowThrust of {self.days:.6g} days and {self.propellant_kg:.6g} kg>"

    def _view(self) -> "View[Any]":
        from perilune.results.arc_view import LowThrustView

        return LowThrustView(self)

    def _own(self, t: ArrayLike) -> Floats:
        unit = "" if isinstance(self._dynamics, System) else "s"
        times = checks.floats("t", t, unit=unit) / self._problem.time
        first, last = self._control.times[[0, -1]]
        # An integrator's stages may overstep an end by a rounding.
        if not (abs(times - (first + last) / 2) <= (last - first) * (0.5 + 1e-6)).all():
            start = first * self._problem.time
            raise InputError(f"t must be from {start:.10g} to {self.t:.10g}, not {t!r:.80}")
        return times

    def thrust(self, t: ArrayLike) -> Floats:
        """The thrust in N on the states' axes, at one time or at many."""
        return self._engine.thrust_n * self._control.thrust(self._own(t))

    def state(self, t: ArrayLike) -> Floats:
        times = self._own(t)
        return self._control.states(times.ravel()).reshape(*times.shape, 6) * self._problem.units

    def mass_kg(self, t: ArrayLike) -> Floats:
        times = self._own(t)
        masses = self._control.masses(times.ravel()).reshape(times.shape)
        return np.asarray(self._engine.mass_kg * masses)

    @property
    def revolutions(self) -> int:
        """Whole turns about the centre, or in the CR3BP about the smaller body."""
        return self._control.revolutions

    @property
    def phases(self) -> tuple[float | None, ...]:
        """For each end that is a periodic orbit, the share of a period past its `state`."""
        found = self._control.extremal.freedoms[[START_PHASE, END_PHASE]]
        pairs = zip(self._orbits, found.tolist(), strict=True)
        return tuple(orbit and phase / orbit.period % 1 for orbit, phase in pairs)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed."""
        notes = []
        if isinstance(pair := self._dynamics, System):
            notes.append(
                f"The units are those of {'-'.join(pair.names)}: {pair.length_km:,.10g} km and "
                f"{pair.time_s:,.10g} s. For others, give a System as the dynamics."
            )
        if self._control.extremal.smoothing and not self._problem.least_time:
            notes.append("The burns are so short or so slight that their edges are left rounded.")
        return tuple(notes)

    @cached_property
    def _times(self) -> Floats:
        mesh = self._control.times
        fine = np.interp(np.arange(0, len(mesh) - 0.9, 0.25), np.arange(len(mesh)), mesh)
        edges = self._control.switch_times[:, None] + 1e-9 * np.array([-1, 1])
        return np.asarray(np.union1d(fine, edges) * self._problem.time)

    @property
    def table(self) -> "pd.DataFrame":
        """The time, the state, the mass and the thrust along the arc, with each switch."""
        import pandas as pd

        t, names = self._times, ["t", "x", "y", "z", "vx", "vy", "vz"]
        if not isinstance(self._dynamics, System):
            units = ["s", *["km"] * 3, *["km_s"] * 3]
            names = [f"{name}_{unit}" for name, unit in zip(names, units, strict=True)]
        values = np.column_stack([t, self.state(t), self.mass_kg(t), self.thrust(t)])
        return pd.DataFrame(values, columns=[*names, "mass_kg", *(f"thrust_{x}_n" for x in "xyz")])

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write `table` as a .csv file. For an OEM, `fly` it first."""
        with replacing(check_target(path, (".csv",), overwrite=overwrite)) as scratch:
            self.table.to_csv(scratch, index=False)

    def summary(self) -> dict[str, Any]:
        names = ("days", "final_mass_kg", "propellant_kg", "dv_km_s", "revolutions", "switch_times")
        return dict(plain({name: getattr(self, name) for name in (*names, "phases", "notes")}))

    def _fly(self, row: None, model: "FlightModel", *, date: "Epoch | None" = None) -> "Flight":
        from perilune.search.arc_plan import flight_of

        return flight_of(self, model, date or model.epoch)


def _system_of(dynamics: CR3BP | System, ends: list[Any]) -> System:
    orbits = [end for end in ends if isinstance(end, Orbit)]
    if any(abs(orbit.system.mu / dynamics.mu - 1) > 1e-9 for orbit in orbits):
        raise InputError(f"an orbit's mu is not that of the dynamics, {dynamics.mu!r}")
    if isinstance(dynamics, CR3BP):
        dynamics = orbits[0].system if orbits else system(mu=dynamics.mu)
    if math.isnan(dynamics.length_km + dynamics.time_s):
        raise InputError(
            "thrust in N needs the units of the CR3BP: give System(mu, length_km, time_s)"
        )
    return dynamics


def _span(t: Any, unit: str) -> tuple[float, float]:
    is_pair = isinstance(t, tuple | list) or np.ndim(t) > 0
    first, last = (
        checks.number("t", x, unit=unit) for x in (checks.ends("t", t) if is_pair else (0, t))
    )
    if last <= first:
        raise InputError(f"t must run forward, not from {first:g} to {last:g}")
    return first, last


def _state(name: str, given: Any, dynamics: Dynamics, t: float | None) -> Floats:
    if isinstance(given, Orbit):
        raise InputError(f"{name} is a periodic orbit, so the dynamics must be its CR3BP")
    if isinstance(given, State) and isinstance(dynamics, EphemerisModel):
        if t is not None and abs(given.epoch - dynamics.epoch - t) > 1e-3:
            raise InputError(f"{name} is at {given.epoch}, but t puts it at {dynamics.epoch + t}")
        given = given.to("icrf", center=dynamics.center, ephemeris=dynamics._ephemeris)
    if isinstance(given, State):
        if isinstance(dynamics, System):
            raise InputError(f"{name} must be a normalised state or a periodic orbit, not a State")
        given = given.vector
    state = checks.vector(name, checks.states(name, given, not isinstance(dynamics, System)), 6, "")
    if not isinstance(dynamics, System) and not norm(state):
        raise InputError(f"{name} is at the centre")
    return state


def low_thrust(
    dynamics: TwoBody | CR3BP | EphemerisModel | System,
    start: ArrayLike | State | Orbit,
    end: ArrayLike | State | Orbit,
    t: Any,
    *,
    thrust_n: float,
    mass_kg: float,
    isp_s: float,
    revolutions: int | None = None,
    minimize: str = "propellant",
    falls_with_sunlight: bool = False,
) -> LowThrust:
    """The least propellant, or the least time, between two states. It needs no guess.

    Args:
        dynamics: `TwoBody` or `EphemerisModel`, in km and s; or `CR3BP`, normalised. That takes the
            units of the known system with its mass ratio. For others, give a `System`.
        start: A state. In the CR3BP it may be a `PeriodicOrbit`, which is left at its best phase.
        end: Likewise. It does not move with the time.
        t: The duration, or (t0, t1). For the least time, it is the longest allowed.
        thrust_n: The most thrust.
        mass_kg: The mass at the start.
        isp_s: Specific impulse.
        revolutions: Whole turns about the centre, or in the CR3BP about the smaller body. By
            default: the best number.
        minimize: propellant or time.
        falls_with_sunlight: About the Sun: beyond 1 au the thrust falls as the inverse square.

    Returns:
        A `LowThrust`, with `final_mass_kg`, `switch_times` and `thrust(t)`. It is the best of the
        local optima that were found, and passes under no known surface. `fly` takes it.

    Raises:
        InputError: An argument is not allowed.
        ConvergenceError: The thrust is too weak, or no path converged. The message gives the least
            time that would do, or the miss that is left.

    Example:
        >>> earth = [-140699693, -51614428, 980, 9.774596, -28.07828, 4.337725e-4]
        >>> mars = [-172682023, 176959469, 7948912, -16.427384, -14.860506, 0.0921486]
        >>> sun, craft = perilune.TwoBody(132712440018), {"mass_kg": 1000, "isp_s": 2000}
        >>> arc = perilune.low_thrust(sun, earth, mars, 348.795 * 86400, thrust_n=0.5, **craft)
        >>> round(arc.final_mass_kg, 2), len(arc.switch_times)
        (603.94, 4)
    """
    craft = {"thrust_n": thrust_n, "isp_s": isp_s, "mass_kg": mass_kg}
    engine = Engine(**{name: checks.positive(name, value) for name, value in craft.items()})
    least_time = checks.choice("minimize", minimize, ("propellant", "time")) == "time"
    if revolutions is not None:
        revolutions = checks.whole("revolutions", revolutions, 0, MOST_REVOLUTIONS)
    if isinstance(dynamics, CR3BP | System):
        dynamics = _system_of(dynamics, [start, end])
        first, last = (
            given if isinstance(given, Orbit) else _state(name, given, dynamics, None)
            for name, given in (("start", start), ("end", end))
        )
        problem = thrust_problems.three_body_problem(dynamics, first, last, _span(t, ""), engine)
        units, center = (dynamics.length_km, dynamics.time_s), None
    elif isinstance(dynamics, TwoBody | EphemerisModel):
        t0, t1 = _span(t, "s")
        ends = (
            _state("start", start, dynamics, t0),
            _state("end", end, dynamics, None if least_time else t1),
        )
        if isinstance(dynamics, TwoBody):
            center, forces = thrust_problems.body_of(dynamics), dynamics
        else:
            reach = t0 + (t1 - t0) * (3 if least_time else 1)
            center, forces = dynamics.center, Tabulated(dynamics, (t0, reach))  # type: ignore[assignment]
        sunlit = AU * bool(falls_with_sunlight)
        problem = thrust_problems.central_problem(forces, *ends, (t0, t1), engine, sunlit_km=sunlit)
        units = problem.length, problem.time
    else:
        raise InputError(f"dynamics must be TwoBody, CR3BP or EphemerisModel, not {dynamics!r:.80}")
    if falls_with_sunlight and center != "sun":
        raise InputError("falls_with_sunlight needs dynamics about the Sun")
    states = [end for end in (problem.start, problem.end) if isinstance(end, np.ndarray)]
    if least_time and len(states) == 2 and np.array_equal(states[0], states[1]):
        raise InputError("start and end are the same state, so the least time is none")
    problem = replace(problem, least_time=least_time)
    if not isinstance(dynamics, System) and revolutions is None:
        thrust_problems.require_few_revolutions(problem)
    search = Search(problem, revolutions)
    search.run()
    orbits = tuple(given if isinstance(given, Orbit) else None for given in (start, end))
    return LowThrust(
        thrust_problems.answer(search, *units), dynamics, engine, (orbits[0], orbits[1])
    )
