"""The law by which each burn is retargeted, and the linear covariance of a flight under it.

Each burn is the first of the changes, to it and to all later burns, that reach the flight's goal
for the least weighted sum of squares: a linear-quadratic regulator, in square-root form. A burn's
weight is one over its expected size, and the two are found in turn. The sum of squares then stands
for the sum of the sizes, which is the propellant (iteratively reweighted least squares).
"""

from typing import NamedTuple

import numpy as np

from perilune.astro import conics
from perilune.astro.bodies import BODIES
from perilune.astro.orientation import norm, orbital_axes
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.operations.budget.errors import Errors
from perilune.operations.budget.stations import Goal
from perilune.operations.budget.stretches import DELAY, OFFSETS, POSITION, STATE, VELOCITY, Stretch
from perilune.plan.model import PRECISE

# Central differences over these are linear, and well above the integrator's noise.
_NUDGES = np.array([0.1, *[1e-2] * 3, *[1e-7] * 3])
_BURN_NUDGE = 1e-7
# Each of these misses is thought worth half of `_WORTH_KM_S`.
_WORTH_KM_S = 1e-3
_MISS_KM, _MISS_KM_S = 1.0, 1e-3  # At the goal.
_DELAY_S, _LATE_ARRIVAL_S = 6 * 3600.0, 3600.0  # Longer delays are no longer nearly linear.
_SHARE_OF_CLEARANCE, _LEAST_CLEARANCE_KM = 0.03, 20.0  # A close pass must stay over its floor.
_LINEAR_SHARE = 0.045  # Of the distance from a body. Its square of 1 km/s is 2 m/s.
_ROUND = 0.05  # An orbit of less eccentricity has no periapsis to speak of.
_SMALLEST_KM_S = 1e-7  # Of an expected size, so that no weight is infinite.
# A descent mends so many km of offset from its plane as cheaply as one of height; and a climb, as
# the height that it gives in so long.
_ASIDE, _CLIMB_S = 10.0, 300.0


class Partials(NamedTuple):
    """Of one stretch. The offset after its burn is `through` @ offset + `by_burn` @ change."""

    through: Floats
    by_burn: Floats
    coast: Floats
    aim: Floats  # Half the square of this times the offset after the burn is a cost, in km/s.
    planned: Floats


class Gain(NamedTuple):
    """The change of a burn is `feedback` @ offset + `lead` @ pull, where the pull is that of the
    defects ahead: `cost` @ defect + `carry` @ the pull of the next station."""

    feedback: Floats
    lead: Floats
    carry: Floats
    cost: Floats
    weight: float  # Of the change.


class Forecast(NamedTuple):
    changes_km_s: Floats  # The root mean square of each burn's change.
    cost_km_s: float  # Their cost and that of the misses.
    covariance: Floats  # After the last burn.


def _periapsis_km(states: Floats, gm: float) -> Floats:
    momentum = norm(np.cross(states[:, :3], states[:, 3:]))
    return np.asarray(momentum**2 / gm / (1 + conics.elements_of_state(states, gm)[1]))


def _bends(stretch: Stretch) -> Floats:
    """Rows for what makes an offset too large to be linear: a delay, and a shift from each body."""
    station, state, eye = stretch.station, stretch.after_burn[STATE], np.eye(OFFSETS)
    rows = [eye[[DELAY]] / _DELAY_S, eye[POSITION] / (_LINEAR_SHARE * norm(state))]
    if station.body == "earth":
        moon = stretch.model.body("moon", "earth", station.time)
        from_moon = eye[POSITION] - np.outer(moon[3:], eye[DELAY])
        rows.append(from_moon / (_LINEAR_SHARE * norm(state - moon)))
    return np.vstack(rows)


def aim_of(stretch: Stretch, tightness: float) -> Floats:
    station, state, eye = stretch.station, stretch.after_burn[STATE], np.eye(OFFSETS)
    body, velocity = BODIES[station.body], state[3:]
    gravity = -body.gm * state[:3] / norm(state) ** 3
    flow = np.r_[1, velocity, gravity]
    rows = [tightness * _bends(stretch)]
    if station.goal is Goal.RENDEZVOUS:
        at_date = eye - np.outer(flow, eye[DELAY])
        rows += [at_date[POSITION] / _MISS_KM, at_date[VELOCITY] / _MISS_KM_S]
    elif station.goal in (Goal.IMPACT, Goal.PLACE):
        rows += [eye[[DELAY]] / _LATE_ARRIVAL_S, eye[POSITION] / _MISS_KM]
    elif station.goal is Goal.IGNITION:
        outward, _, pole = orbital_axes(state)
        places = np.array([outward, pole / _ASIDE]) @ eye[POSITION]
        rows += [np.vstack([places, _CLIMB_S * outward @ eye[VELOCITY]]) / _MISS_KM]
    elif station.goal is Goal.ORBIT:
        # A shift along the orbit is no miss, and a miss of height is met with the same energy.
        level = eye - np.outer(flow, velocity @ eye[POSITION]) / (velocity @ velocity)
        energy = np.outer(velocity, -gravity @ level[POSITION]) / (velocity @ velocity)
        # Mending a miss of height later costs about the mean motion there times the miss.
        miss_km = max(_MISS_KM, _MISS_KM_S * float(np.sqrt(norm(state) ** 3 / body.gm)))
        rows += [
            level[[DELAY]] / _LATE_ARRIVAL_S,
            level[POSITION] / (_MISS_KM if station.body == "sun" else miss_km),
            (level[VELOCITY] + energy) / _MISS_KM_S,
        ]
    elif station.body != "sun" and conics.elements_of_state(state, body.gm)[1] > _ROUND:
        nudges = np.diag(_NUDGES[STATE])
        higher, lower = (_periapsis_km(state + side * nudges, body.gm) for side in (1, -1))
        floor = body.radius_km + (stretch.floors_km or {}).get(station.body, 0.0)
        clearance = max(float(higher.mean()) - floor, _LEAST_CLEARANCE_KM)
        if norm(state) < 3 * higher.mean():  # It is at that periapsis, not on the way to one.
            slope = np.append(0, (higher - lower) / (2 * _NUDGES[STATE]))
            rows.append(slope[None] / (_SHARE_OF_CLEARANCE * clearance))
    return np.asarray(np.sqrt(_WORTH_KM_S) * np.vstack(rows))


def _differenced(results: Floats, nudges: Floats) -> Floats:
    ahead, behind = np.split(results, 2)
    return np.asarray((ahead - behind).T / (2 * nudges))


def partials_of(stretch: Stretch, tightness: float) -> Partials:
    precise, planned = stretch.foreseen(PRECISE), stretch.station.burn
    steps = np.append(_NUDGES, [_BURN_NUDGE] * 3)
    offsets, changes = np.hsplit(np.vstack([np.diag(steps), -np.diag(steps)]), [OFFSETS])
    burnt = precise.burn(offsets, planned + changes, np.full(len(offsets), stretch.spent))
    through, by_burn = np.hsplit(_differenced(burnt.offsets, steps), [OFFSETS])
    coast = np.zeros((OFFSETS, OFFSETS))
    if stretch.following:
        both_ways = np.vstack([np.diag(_NUDGES), -np.diag(_NUDGES)])
        coast = _differenced(precise.coast(both_ways).offsets, _NUDGES)
    if not np.isfinite(through + coast).all():
        raise ConvergenceError(
            "paths beside this flight could not be followed, so it has no budget"
        )
    return Partials(through, by_burn, coast, aim_of(stretch, tightness), planned)


def gains_of(partials: list[Partials], changes_km_s: Floats) -> list[Gain]:
    """A station whose expected change is 0 makes none."""
    gains, ahead = [], np.zeros((OFFSETS, OFFSETS))
    for own, change in zip(reversed(partials), changes_km_s[::-1], strict=True):
        costs = np.vstack([own.aim, ahead @ own.coast])
        weight = np.hypot(norm(own.planned), change) ** -0.5 if change else 1.0
        system = np.block(
            [
                [weight * np.eye(3), np.zeros((3, OFFSETS))],
                [costs @ own.by_burn * bool(change), costs @ own.through],
            ]
        )
        q, r = np.linalg.qr(system)
        of_burn, of_state = np.vsplit(q[-OFFSETS:].T, [3])
        feedback, lead = np.hsplit(-np.linalg.solve(r[:3, :3], np.hstack([r[:3, 3:], of_burn])), 2)
        gains.append(Gain(feedback * bool(change), lead * bool(change), of_state, ahead, weight))
        ahead = r[3:, 3:]
    return gains[::-1]


def forecast(
    partials: list[Partials], gains: list[Gain], errors: Errors, start: Floats
) -> Forecast:
    """`start` is the covariance of the first state."""
    covariance, noise = np.zeros((OFFSETS, OFFSETS)), np.diag(np.append(0, errors.navigation**2))
    covariance[STATE, STATE] = start
    changes, cost = [], 0.0
    for own, gain in zip(partials, gains, strict=True):
        planned, steered = float(norm(own.planned)), own.by_burn @ gain.feedback
        commands = gain.feedback @ (covariance + noise) @ gain.feedback.T
        change = float(np.sqrt(max(commands.trace(), 0)))
        execution = np.zeros((3, 3))
        if size := np.hypot(planned, change):
            heading = (np.outer(own.planned, own.planned) + commands) / size**2
            along, across = errors.gates(size)
            execution = along**2 * heading + across**2 * (np.eye(3) - heading)
        closed = own.through + steered
        after = closed @ covariance @ closed.T + steered @ noise @ steered.T
        # No correction can take away a burn's own error, so that is left out of its miss.
        cost += size - planned + np.trace(own.aim @ after @ own.aim.T) / 2
        after += own.by_burn @ execution @ own.by_burn.T
        changes.append(change)
        covariance = own.coast @ after @ own.coast.T
    return Forecast(np.array(changes), float(cost), after)


def settled(
    partials: list[Partials], changes_km_s: Floats, errors: Errors, start: Floats, rounds: int
) -> Forecast:
    """Weights and sizes, each from the other, for the stations whose first guess is not 0."""
    burns = changes_km_s > 0
    for _ in range(rounds):
        found = forecast(partials, gains_of(partials, changes_km_s), errors, start)
        changes_km_s = np.maximum(found.changes_km_s, _SMALLEST_KM_S) * burns
    return found._replace(changes_km_s=changes_km_s)
