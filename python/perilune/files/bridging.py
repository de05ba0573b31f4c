"""Integrates between two rows of a file that are too far apart to interpolate."""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch
from perilune.checks import Flags, Floats
from perilune.errors import PeriluneError
from perilune.files.contents import Samples
from perilune.solvers.dynamics import FULL_MODEL, EphemerisModel, TwoBody
from perilune.solvers.integration import PropagationStatus
from perilune.solvers.propagate import propagate

_MOST_STEPS = 50_000
_MOST_CORRECTIONS = 12
_BURN_MARGIN = 8.0
_HIT_SHARE = 1e-10  # Of the distance from the centre.
_NEAREST_BODY = {"ssb": "sun", "emb": "earth"}


class Bridge(NamedTuple):
    """The force model that best carries one row to the next, and by how much it misses."""

    miss_km: float
    miss_km_s: float
    model: EphemerisModel | TwoBody
    center: str
    ends: Floats
    tdb: tuple[float, float]

    def states(self, tdb: Floats) -> Floats:
        """A blend of the arcs from both rows, in which the nearer one counts for more."""
        seconds = self.tdb[1] - self.tdb[0]
        elapsed, which = np.unique(np.clip(tdb - self.tdb[0], 0, seconds), return_inverse=True)
        forward = propagate(self.model, self.ends[0], (0.0, seconds), samples=elapsed).samples
        back = propagate(self.model, self.ends[1], (seconds, 0.0), samples=elapsed[::-1]).samples
        assert forward is not None and back is not None
        share = (elapsed / seconds)[:, None]
        pull = np.nan_to_num(back[::-1] - forward)  # NaN where the arc back meets a surface.
        states = forward + share**2 * (3 - 2 * share) * pull
        return np.asarray(states[which] - _offset(self.center, tdb))


def _offset(center: str, tdb: Floats) -> Floats:
    """Of a barycentre, from the body about which it is integrated."""
    if center in BODIES:
        return np.zeros((len(tdb), 6))
    return open_ephemeris("de440").vectors(center, _NEAREST_BODY[center], tdb)


def _models(center: str, tdb: float) -> list[EphemerisModel | TwoBody]:
    """A file does not say what forces made it, and many are made with few."""
    body, epoch = _NEAREST_BODY.get(center, center), Epoch.from_tdb(tdb)
    models: list[EphemerisModel | TwoBody] = [
        EphemerisModel(epoch, body, bodies=FULL_MODEL),
        TwoBody(BODIES[body].gm),
    ]
    if body == "earth":
        models.append(EphemerisModel(epoch, body, bodies=()))
    return models


@lru_cache(maxsize=4096)
def _bridge(center: str, tdb: tuple[float, float], rows: bytes) -> Bridge | None:
    found = []
    for model in _models(center, tdb[0]):
        with suppress(PeriluneError):  # Such as a date beyond DE440.
            ends = np.frombuffer(rows).reshape(2, 6) + _offset(center, np.array(tdb))
            arc = propagate(model, ends[0], tdb[1] - tdb[0], max_steps=_MOST_STEPS)
            if arc.status == PropagationStatus.OK:
                miss = arc.state - ends[1]
                # A burn just before the second row shows in the velocity alone.
                radius, speed = (float(norm(part)) for part in np.split(ends[1], 2))
                turn_s = min(tdb[1] - tdb[0], radius / max(speed, 1e-9))
                miss_km_s = float(norm(miss[3:]))
                miss_km = max(float(norm(miss[:3])), miss_km_s * turn_s / 4)
                found.append(Bridge(miss_km, miss_km_s, model, center, ends, tdb))
    return min(found, key=lambda bridge: bridge.miss_km, default=None)


def bridge_after(samples: Samples, row: int) -> Bridge | None:
    """None if no model reaches the next row."""
    first, last = samples.tdb[row : row + 2].tolist()
    return _bridge(samples.center, (first, last), samples.states[row : row + 2].tobytes())


def _joining_arcs(
    model: EphemerisModel | TwoBody, seconds: Floats, states: Floats, wanted: Flags
) -> tuple[Floats, Floats]:
    """The velocities at both ends of the arc from each `wanted` row to the position of the next,
    by Newton's method from the row's own. They are NaN where no arc is found."""
    leaving, arriving = np.full((2, len(seconds), 3), np.nan)
    starts, rows = states.copy(), np.flatnonzero(wanted)
    for _ in range(_MOST_CORRECTIONS):
        if not len(rows):
            break
        span = seconds[rows], seconds[rows + 1]
        arcs = propagate(model, starts[rows], span, stm=True, max_steps=_MOST_STEPS)
        assert arcs.stm is not None
        goals = states[rows + 1, :3]
        misses, flown = goals - arcs.state[:, :3], arcs.status == PropagationStatus.OK
        rows, misses, goals = rows[flown], misses[flown], goals[flown]
        partials = arcs.stm[flown][..., 3:]
        changes = np.linalg.pinv(partials[:, :3]) @ misses[..., None]
        starts[rows, 3:] += changes[..., 0]
        hit = norm(misses) < _HIT_SHARE * norm(goals)
        leaving[rows[hit]] = starts[rows[hit], 3:]
        arriving[rows[hit] + 1] = (arcs.state[flown, 3:] + (partials[:, 3:] @ changes)[..., 0])[hit]
        rows = rows[~hit]
    return leaving, arriving


def _coast_errors(here: Floats, far: Floats, other: Floats) -> Floats:
    """From the jumps in velocity between arcs: at the row, at the far end of its arc, and at the
    far end of its other arc. The jump at the row is the error, unless the far ends show that it is
    the other arc that holds a burn. One that straddles the row leaves only a trace at the far end,
    which goes as the square of its share."""
    burn_is_elsewhere = ~(other * _BURN_MARGIN**2 < here)
    trace = np.where(burn_is_elsewhere, _BURN_MARGIN * np.sqrt(far * here), np.nan)
    return np.where(np.isnan(here), far, np.fmin(here, trace))


def joining_velocities(samples: Samples, wanted: Flags) -> tuple[Floats, Floats]:
    """At each `wanted` row, the velocity of a coast that joins its position to a neighbour's, and
    its error in km/s, which is infinite if there is none."""
    count = len(samples.tdb)
    velocities, errors = np.zeros((count, 3)), np.full(count, np.inf)
    near = np.convolve(wanted, np.ones(5))[2:-2] > 0
    near[-1] = False
    for model in _models(samples.center, samples.tdb[0]):
        with suppress(PeriluneError):  # Such as a date beyond DE440.
            offset = _offset(samples.center, samples.tdb)
            seconds = samples.tdb - samples.tdb[0]
            leaving, arriving = _joining_arcs(model, seconds, samples.states + offset, near)
            jumps = np.pad(norm(leaving - arriving), 1, constant_values=np.nan)
            before, here, after = jumps[:-2], jumps[1:-1], jumps[2:]
            for found, far, other in ((leaving, after, before), (arriving, before, after)):
                estimates = _coast_errors(here, far, other)
                better = wanted & (estimates < errors) & np.isfinite(found[:, 0])
                velocities[better] = (found - offset[:, 3:])[better]
                errors[better] = estimates[better]
    return velocities, errors
