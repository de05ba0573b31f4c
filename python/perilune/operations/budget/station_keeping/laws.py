"""Station-keeping laws: each burn is a gain times the believed offset from the reference."""

from typing import NamedTuple, Self

import numpy as np

from perilune.checks import Floats
from perilune.operations.budget.station_keeping.reference import Reference

CROSSING_BAND_M_S = 0.45  # Of the miss in vx.
TIME_BAND = 0.0016  # Of a revolution: the miss in time that counts as much. 15 minutes on the NRHO.
# Of the miss in time, for each revolution's burns to remove. All of it at once would cost more,
# and would chase the navigator's error.
TIME_SHARE = 0.3
REGULATOR_BAND_M_S = 0.01  # Of the burn. One under the usual error of navigation mends nothing.
# The regulator takes an offset to be as bad as the speed that covers it in so many revolutions.
# A weaker weight saves little, and lets an error of 1 m/s swing beyond where a linear law holds.
_SETTLING_REVOLUTIONS = 2.0
_CURVE_STEP = 1e-4  # Of a revolution.
_Y, _VX = 1, 3


class Linearised(NamedTuple):
    """The reference at some times."""

    times: Floats
    states: Floats
    rates: Floats
    curves: Floats  # The rates of the rates.
    transitions: Floats  # From each time to the next.
    lateness: Floats  # Rows that give how many seconds behind the reference an offset is.

    @classmethod
    def of(cls, reference: Reference, times: Floats) -> Self:
        states = reference.states(times)
        rates = reference.rates(times, states)
        weighted = rates * _weights(reference)
        h = _CURVE_STEP * reference.period_s
        later, sooner = (reference.rates(times + dt, states + dt * rates) for dt in (h, -h))
        return cls(
            times,
            states,
            rates,
            (later - sooner) / (2 * h),
            reference.transitions(states[:-1], times[:-1], times[1:]),
            -weighted / np.vecdot(weighted, rates)[:, None],
        )


class Law(NamedTuple):
    gains: Floats  # For each burn, 3 by 6.
    watched: Floats  # For each burn, groups of rows in km/s.

    def commands(self, burn: int, offsets: Floats, dead_band_km_s: float) -> Floats:
        """A burn is made if the size of any watched group passes the dead band."""
        sizes = np.linalg.norm(self.watched[burn] @ offsets.T, axis=1).max(axis=0)
        return np.where(sizes[:, None] > dead_band_km_s, offsets @ self.gains[burn].T, 0)


def _weights(reference: Reference) -> Floats:
    """Of a state's squares. A speed counts as the distance that it covers in a radian."""
    return np.repeat([1, (reference.period_s / (2 * np.pi)) ** 2], 3)


def crossing_control(
    reference: Reference, path: Linearised, targets: Floats, time_share: float
) -> Law:
    """Each burn restores vx at the crossing of the xz-plane at its time in `targets`, and removes
    `time_share` of the miss in time, if that is not 0."""
    crossed = Linearised.of(reference, np.union1d(path.times[: len(targets)], targets))
    firsts = np.searchsorted(crossed.times, path.times[: len(targets)])
    misses = np.empty((len(targets), 2, 6))
    for burn, last in enumerate(np.searchsorted(crossed.times, targets)):
        delay = -np.eye(6)[_Y] / crossed.rates[last, _Y]
        rows = np.array([np.eye(6)[_VX] + crossed.rates[last, _VX] * delay, delay])
        for transition in crossed.transitions[firsts[burn] : last][::-1]:
            rows = rows @ transition
        misses[burn] = rows
    vx, time = misses[:, :1], misses[:, 1:]
    for_vx = -np.linalg.pinv(vx[..., 3:]) @ vx
    given, held, watched = for_vx, vx, vx
    if time_share:
        left = time + time[..., 3:] @ for_vx  # Of the miss in time, once vx is restored.
        given = for_vx - time_share * np.linalg.pinv(left[..., 3:]) @ left
        held = np.concatenate([vx, left], axis=1)
        as_speed = CROSSING_BAND_M_S / 1e3 / (TIME_BAND * reference.period_s)
        watched = held * [[1], [as_speed]]
    # Left alone, the directions that change neither miss let the path swing ever wider.
    spare = np.linalg.svd(held[..., 3:]).Vh[:, held.shape[1] :].mT
    return Law(_regulated(reference, path, bool(time_share), given, spare), watched[:, :, None])


def regulator(reference: Reference, path: Linearised, hold_timing: bool) -> Law:
    """The linear-quadratic regulator."""
    count = len(path.transitions)
    every_way = np.broadcast_to(np.eye(3), (count, 3, 3))
    gains = _regulated(reference, path, hold_timing, np.zeros((count, 3, 6)), every_way)
    return Law(gains, gains[:, None])


def _regulated(
    reference: Reference, path: Linearised, hold_timing: bool, given: Floats, ways: Floats
) -> Floats:
    """The `given` gains, with the best added along each burn's `ways`, by Riccati's recursion."""
    # On a quick orbit, a weight by its own period would chase the navigator's error.
    settling_s = _SETTLING_REVOLUTIONS * max(reference.period_s, reference.orbit.system.time_s)
    weight = np.diag(_weights(reference)) / settling_s**2
    counted = np.tile(np.eye(6), (len(path.times), 1, 1))
    if not hold_timing:
        counted += path.rates[:, :, None] * path.lateness[:, None, :]
    costs = counted.mT @ weight @ counted
    gains, to_come = given.copy(), _SETTLING_REVOLUTIONS * costs[len(given)]
    for burn in reversed(range(len(gains))):
        transition, way, gain = path.transitions[burn], ways[burn], gains[burn]
        ahead = transition.T @ to_come @ transition
        of_burn = np.eye(3) + ahead[3:, 3:]
        gain -= way @ np.linalg.solve(way.T @ of_burn @ way, way.T @ (ahead[3:] + of_burn @ gain))
        after = np.eye(6) + np.vstack([np.zeros((3, 6)), gain])
        to_come = costs[burn] + gain.T @ gain + after.T @ ahead @ after
    return gains


def typical_cost(law: Law, path: Linearised, count: int, navigation: Floats) -> float:
    """The sum of the root mean square burns by linear covariance, with no dead band."""
    noise = np.diag(navigation**2)
    spread, total = noise, 0.0
    for gain, transition in zip(law.gains[:count], path.transitions, strict=False):
        total += float(np.sqrt(abs(np.trace(gain @ (spread + noise) @ gain.T))))
        kick = np.vstack([np.zeros((3, 6)), gain])
        after = np.eye(6) + kick
        spread = transition @ (after @ spread @ after.T + kick @ noise @ kick.T) @ transition.T
    return total
