"""`propagate`: one front for every integrator and all dynamics."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perilune import checks
from perilune.astro.frames import State, States
from perilune.checks import Floats
from perilune.errors import InputError, PeriluneWarning
from perilune.solvers.dynamics import CR3BP, EphemerisModel, TwoBody, is_dimensional
from perilune.solvers.events import EventLike, Surface, listed
from perilune.solvers.integration import (
    METHODS,
    Outcome,
    PropagationStatus,
    RateFunction,
    Tolerances,
    default_method,
    integrate,
    integrate_function,
    require_suited,
)
from perilune.solvers.runtime import thread_count
from perilune.solvers.table_cache import table_cache
from perilune.solvers.times import sample_times, span, time_unit

# Made once, because a short arc takes only some tens of microseconds.
_BUILT_IN = (CR3BP, TwoBody, EphemerisModel)
_STATUSES = tuple(PropagationStatus)


class Propagation(NamedTuple):
    """What `propagate` returns. For a batch, each array has a first axis of cases.

    `state` is the last state and `t` its time. `status` is a `PropagationStatus`. Where the
    integration failed, `state` is NaN and `t` is how far it came. `steps` counts the steps.

    `stm` is the state transition matrix, or None if it was not asked for. `event_times` and
    `event_states` hold an array for each event; in a batch its rows are padded with NaN. `samples`
    holds the states at `sample_times`, with NaN beyond a stop; both are None if not asked for.
    """

    state: Floats
    t: Any
    status: PropagationStatus | NDArray[np.uint8]
    stm: Floats | None
    event_times: tuple[Floats, ...]
    event_states: tuple[Floats, ...]
    sample_times: Floats | None
    samples: Floats | None
    steps: Any


def propagate(
    dynamics: TwoBody | CR3BP | EphemerisModel | RateFunction,
    state: ArrayLike,
    t: ArrayLike,
    *,
    method: str | None = None,
    rtol: float | None = None,
    atol: ArrayLike | None = None,
    events: EventLike | Iterable[EventLike] = (),
    stm: bool = False,
    samples: int | ArrayLike | None = None,
    step: float | None = None,
    max_step: float | None = None,
    max_steps: int = 10_000_000,
    threads: int | None = None,
) -> Propagation:
    """Integrate the motion of one state, or of a batch.

    `dynamics` is a `TwoBody`, a `CR3BP`, an `EphemerisModel` or a function f(t, y) that returns the
    rates. `state` has shape (n,) or (cases, n). `t` is a duration or a pair (t0, t1), and may run
    backward; in a pair, either may have an entry for each case. TwoBody and EphemerisModel convert
    durations and quantities to km and seconds, and an EphemerisModel takes dates for `t` and
    `samples`. Other dynamics take plain numbers only.

    `method` is "dop853", "rk8_10", "rosenbrock23" (for stiff problems), "taylor" (the CR3BP only)
    or "rkn86" (TwoBody, and an EphemerisModel with no force that needs the velocity). The default
    is "taylor" or "rkn86" where it serves, and otherwise "dop853". `rtol` and `atol` bound the
    relative and absolute error of a step: 1e-11 and 1e-12 by default, or 1e-6 and 1e-9 for
    "rosenbrock23". `atol` may have an entry for each component. `step` fixes the step and turns
    error control off. `max_step` is the longest step, and `max_steps` the most that a case may
    take. `threads` limits the threads that share a batch; by default there is one for each
    processor.

    `events` is one or a list of `Surface`, `Periapsis`, `PlaneCrossing` and functions g(t, y),
    whose zeros are found. A function may have the attributes `direction` and `terminal`, as in
    SciPy; terminal = n stops at its nth occurrence. `samples` is a list of times at which to keep
    the state, or a number of evenly spaced ones. `stm` asks for the state transition matrix, which
    needs built-in dynamics.

    Returns a `Propagation`: the last `state`, its time `t`, a `status`, and what else was asked
    for. A case that fails has a NaN state, and its status says why. Raises `InputError` for a bad
    argument, a method that does not suit the dynamics, or a date outside the ephemeris.

    >>> end = perilune.propagate(lambda t, y: -y, [1.0], 2, samples=3)
    >>> print(end.samples.ravel().round(4))
    [1.     0.3679 0.1353]
    """
    built_in = isinstance(dynamics, _BUILT_IN)
    if not built_in and not callable(dynamics):
        raise InputError(
            "dynamics must be TwoBody, CR3BP, EphemerisModel or a function f(t, y), not "
            f"{dynamics!r}"
        )
    if isinstance(state, (State, States)):
        raise InputError(
            "state is an array in the dynamics' own frame: pass its .vector, or use coast"
        )
    states = (
        checks.states("state", state, is_dimensional(dynamics))
        if built_in
        else checks.floats("state", state)
    )
    if states.ndim not in (1, 2) or states.shape[-1] == 0:
        raise InputError(f"state must have shape (n,) or (cases, n), not {states.shape}")
    single, dimension = states.ndim == 1, states.shape[-1]
    t0, t1 = span(t, None if single else len(states), dynamics)
    method = _method(method, dynamics)
    tolerances = _tolerances(method, dynamics, dimension, rtol, atol, step, max_step, max_steps)
    watched = listed(events)
    times = None if samples is None else sample_times(samples, t0, t1, dynamics)
    workers = thread_count(threads)

    if isinstance(dynamics, EphemerisModel):
        ready = table_cache(dynamics).tabulated(_reach(t0, t1), watched)
        outcome = integrate(
            ready,
            states,
            t0,
            t1,
            method,
            tolerances,
            watched,
            times,
            bool(stm),
            workers,
            stops=True,
        )
        outcome = _as_impacts(outcome, watched, dynamics)
    elif isinstance(dynamics, _BUILT_IN):
        outcome = integrate(
            dynamics, states, t0, t1, method, tolerances, watched, times, bool(stm), workers
        )
    elif stm:
        raise InputError("stm=True needs built-in dynamics, not a Python function")
    else:
        outcome = integrate_function(
            dynamics, np.atleast_2d(states), t0, t1, method, tolerances, watched, times
        )
        _hint_at_stiffness(outcome, method, tolerances)
    if not single:
        return _batch(outcome, len(watched), times)
    return _single(outcome, len(watched), times, states)


def _reach(t0: ArrayLike, t1: ArrayLike) -> tuple[float, float] | None:
    if type(t0) is type(t1) is float:
        return min(t0, t1), max(t0, t1)
    both = np.append(t0, t1)
    known = both[np.isfinite(both)]
    return (float(known.min()), float(known.max())) if known.size else None


def _hint_at_stiffness(outcome: Outcome, method: str, tolerances: Tolerances) -> None:
    """For a user's function: the built-in dynamics are never stiff."""
    stalled = outcome.endings["t"][outcome.endings["status"] == PropagationStatus.STEP_LIMIT]
    if len(stalled) and method != "rosenbrock23" and not tolerances.step:
        warnings.warn(
            f"{method} used all {tolerances.max_steps:,.0f} steps by t = {stalled[0]:.6g}. The "
            "problem may be stiff: try method='rosenbrock23', or raise max_steps",
            PeriluneWarning,
            stacklevel=3,
        )


def _method(method: str | None, dynamics: object) -> str:
    if method is None:
        return default_method(dynamics)
    method = checks.choice("method", method, METHODS)
    require_suited(method, dynamics)
    if method == "taylor" and not isinstance(dynamics, CR3BP):
        raise InputError("method 'taylor' serves the CR3BP only: leave out method, or name another")
    return method


def _tolerances(
    method: str,
    dynamics: object,
    dimension: int,
    rtol: float | None,
    atol: object,
    step: float | None,
    max_step: float | None,
    max_steps: int,
) -> Tolerances:
    low_order = method == "rosenbrock23"
    rtol = (1e-6 if low_order else 1e-11) if rtol is None else checks.number("rtol", rtol, 0, 1)
    if atol is None:
        atol = 1e-9 if low_order else 1e-12
    elif isinstance(atol, (list, tuple)) and len(atol) == 6 and is_dimensional(dynamics):
        atol = checks.states("atol", atol)
    each = [atol] if isinstance(atol, float) else checks.floats("atol", atol).ravel().tolist()
    if len(each) not in (1, dimension):
        raise InputError(f"atol must be one number or {dimension}, not {len(each)}")
    if rtol == 0 and min(each) == 0:
        raise InputError("rtol and atol must not both be zero")
    return Tolerances(
        rtol,
        [max(checks.number("atol", entry, 0), 1e-150) for entry in each],
        0.0 if step is None else checks.positive("step", step, time_unit(dynamics)),
        1e300 if max_step is None else checks.positive("max_step", max_step, time_unit(dynamics)),
        checks.positive("max_steps", max_steps),
    )


def _as_impacts(outcome: Outcome, watched: tuple[EventLike, ...], model: EphemerisModel) -> Outcome:
    """Takes the model's own surfaces out of the events, and marks the cases that they stopped."""
    records, endings, surfaces = outcome.events, outcome.endings, 1 + len(model.bodies)
    if not len(records):
        return outcome
    endings["status"][(endings["event"] >= 0) & (endings["event"] < surfaces)] = (
        PropagationStatus.IMPACT
    )
    # A caller who watches one of those surfaces expects the impact among that event's times.
    numbers = np.arange(-surfaces, len(watched))
    for e, event in enumerate(watched):
        if not isinstance(event, Surface) or not isinstance(event.body, str | None):
            continue
        for s, name in enumerate((model.center, *model.bodies)):
            if event == Surface(name) or (s == 0 and event == Surface()):
                numbers[s] = e
    own = np.isin(records["event"] - surfaces, numbers[:surfaces]) & (records["event"] >= surfaces)
    records["event"] = numbers[records["event"]]
    return outcome._replace(events=records[~own])


def _single(
    outcome: Outcome, event_count: int, sample_times: Floats | None, start: Floats
) -> Propagation:
    status, _, end, steps = outcome.endings.item()
    if status == PropagationStatus.INVALID_INPUT:
        raise InputError(f"state must be finite, not {start}")
    times: tuple[Floats, ...] = ()
    states: tuple[Floats, ...] = ()
    for e in range(event_count):
        records = outcome.events[outcome.events["event"] == e]
        times, states = (*times, records["t"]), (*states, records["state"])
    return Propagation(
        outcome.states[0],
        end,
        _STATUSES[status],
        None if outcome.stms is None else outcome.stms[0],
        times,
        states,
        sample_times,
        None if outcome.samples is None else outcome.samples[0],
        int(steps),
    )


def _batch(outcome: Outcome, event_count: int, sample_times: Floats | None) -> Propagation:
    cases, dimension = outcome.states.shape
    times, states = [], []
    for e in range(event_count):
        records = outcome.events[outcome.events["event"] == e]
        case = records["case"]
        column = np.arange(len(case)) - np.searchsorted(case, case)
        shape = (cases, int(column.max(initial=0)) + 1)
        times.append(np.full(shape, np.nan))
        states.append(np.full((*shape, dimension), np.nan))
        times[-1][case, column], states[-1][case, column] = records["t"], records["state"]
    endings = outcome.endings
    return Propagation(
        outcome.states,
        endings["t"].copy(),
        endings["status"].copy(),
        outcome.stms,
        tuple(times),
        tuple(states),
        sample_times,
        outcome.samples,
        endings["steps"].astype(np.int64),
    )
