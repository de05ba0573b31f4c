"""The budget of a landing or an ascent: its burns in orbit, and then its powered flight, solved
again for each trial's errors."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from perilune.astro.orientation import norm, orbital_axes, turned_back
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.flight.powered import PoweredFlight, arc_to
from perilune.flight.trajectory import Trajectory
from perilune.operations.budget.stations import itineraries_of
from perilune.operations.budget.transfer import transferred
from perilune.operations.budget.trials import Campaign, Fate, Request, Slot, Trials
from perilune.plan.nodes import Waypoint

_SOLVED = 120  # Trials that are solved in full. A quadratic through them gives the others.
_METHOD = (
    "The powered flight is optimised again for each of the first {count} trials, and a quadratic "
    "through those gives the rest. Its thrust is off by the error along a burn, at the same flow, "
    "so its dv is that of the propellant spent."
)
_DESCENT = (
    "It starts where the burns in orbit leave it. A radar is taken to give its height and its "
    "velocity, so it misses the site by its error of navigation."
)
_ASCENT = "The separation error stands for the error at its cutoff."


@dataclass(frozen=True)
class _Response:
    """Of a powered flight's dv, to the offset of its junction and to the error of its thrust."""

    flown: PoweredFlight

    def _solved(self, errors: Floats, like: PoweredFlight) -> PoweredFlight:
        flown, (time, state, mass_kg, _) = self.flown, self.flown.junction
        *offset, share = errors.tolist()
        craft = flown.craft.given(
            None, flown.craft.thrust_n * (1 + share), flown.craft.isp_s * (1 + share)
        )
        node = Waypoint(time=time, state=state + offset, body="moon")
        return arc_to(flown.arc, craft, flown.model, node, mass_kg, 0.0, like, is_true=False)

    @cached_property
    def _nominal(self) -> PoweredFlight:
        return self._solved(np.zeros(7), replace(self.flown, is_true=False, allowances=None))

    def _extra_km_s(self, errors: Floats) -> float:
        """NaN if it cannot be flown."""
        if not errors.any():
            return 0.0
        with suppress(ConvergenceError):
            dv = self._solved(errors, self._nominal).dv_km_s / (1 + errors[-1])
            return float(dv - self._nominal.dv_km_s)
        return np.nan

    def extra_km_s(self, errors: Floats) -> Floats:
        """A trial that is not solved fails if it is nearest to a solved one that does."""
        known = np.array([self._extra_km_s(each) for each in errors[:_SOLVED]])
        if len(errors) == len(known):
            return known
        scaled = errors / np.maximum(errors.std(axis=0), 1e-300)
        ones = np.column_stack([np.ones(len(errors)), scaled])
        first, second = np.triu_indices(ones.shape[1])
        terms, is_flown = ones[:, first] * ones[:, second], np.isfinite(known)
        fit = np.linalg.lstsq(terms[:_SOLVED][is_flown], known[is_flown])[0]
        _, nearest = scipy.spatial.KDTree(scaled[:_SOLVED]).query(scaled)
        found = np.where(is_flown[nearest], terms @ fit, np.nan)
        found[:_SOLVED] = known
        return found


def _with_no_burns(request: Request, rng: np.random.Generator, flown: PoweredFlight) -> Campaign:
    misses = offsets = rng.normal(size=(request.trials, 6)) @ request.separation.factor.T
    if not flown.arc.is_descent:
        local = offsets[:, :3] @ orbital_axes(flown.junction.state).T
        misses = np.column_stack([local, 0 * local[:, 0], 1e3 * norm(offsets[:, 3:])])
    trials = Trials(np.zeros(request.trials, np.uint8), np.zeros((request.trials, 0)), misses)
    return Campaign([], trials, ())


def _in_orbit(
    flight: Trajectory, request: Request, corrections: list[float] | None, rng: np.random.Generator
) -> Campaign:
    """Before a descent, its misses are the offsets of the whole state at the ignition."""
    assert flight.powered and flight.orbital
    last = flight.orbital.plan.nodes[-1].time if flight.burns else -np.inf
    early = corrections and [time for time in corrections if time < last]
    found = (
        transferred(itineraries_of(flight.orbital), request, early)
        if flight.burns
        else _with_no_burns(request, rng, flight.powered)
    )
    unused = len(corrections or ()) - len(early or ())
    note = f"Of the corrections, {unused} are not used: the flight in orbit has ended by then."
    return found._replace(notes=(*found.notes, *[note] * bool(unused)))


def of_a_powered_flight(
    flight: Trajectory, request: Request, corrections: list[float] | None
) -> Campaign:
    assert flight.powered and flight.orbital
    powered, errors, count = flight.powered, request.errors, request.trials
    rng, state = np.random.default_rng([request.seed, 1]), powered.junction.state
    orbital = _in_orbit(flight, request, corrections, rng)
    (fates, sizes, misses), draws = orbital.trials, np.zeros((count, 7))
    draws[:, -1] = (
        errors.gates(np.array(powered.dv_km_s))[0] / powered.dv_km_s * rng.normal(size=count)
    )
    is_descent = powered.arc.is_descent
    if is_descent:
        # It aims at where it believes the site to be.
        unknown = errors.navigation_km * rng.normal(size=(count, 3)) * [0, 1, 1]
        draws[:, :6] = np.nan_to_num(misses)
        draws[:, :3] += turned_back(orbital_axes(state), unknown)
        misses = np.column_stack([-unknown, np.zeros((count, 2))])
    dv = powered.dv_km_s + _Response(powered).extra_km_s(draws)
    fates = np.where((fates == Fate.ARRIVED) & np.isnan(dv), Fate.CRASHED, fates).astype(np.uint8)
    begins = flight.model.epoch + flight.steered[0].start
    slot = Slot(f"powered {'descent' if is_descent else 'ascent'}", begins, flight.thrust_dv_km_s)
    at = len(orbital.slots) * is_descent
    trials = Trials(
        fates,
        np.insert(sizes, at, np.nan_to_num(dv - powered.dv_km_s + slot.planned_km_s), axis=1),
        np.where((fates == Fate.ARRIVED)[:, None], misses, np.nan),
    )
    method = f"{_METHOD.format(count=min(count, _SOLVED))} {_DESCENT if is_descent else _ASCENT}"
    return Campaign(
        [*orbital.slots[:at], slot, *orbital.slots[at:]], trials, (*orbital.notes, method)
    )
