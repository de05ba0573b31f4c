"""Fewer points for a long path about the Earth, with its shape kept."""

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Flags, Floats

_LOW_KM = 1e5  # A revolution that stays within this is a speck beside the Moon's orbit.
_MOST_LOW_REVOLUTIONS = 8


def _swept(vectors: Floats) -> Floats:
    """The angle that each has turned through from the one before."""
    before, after = vectors[:-1], vectors[1:]
    return np.append(0.0, np.arctan2(norm(np.cross(before, after)), (before * after).sum(axis=1)))


def _shown(tdb: Floats, states: Floats, events: Floats) -> Flags:
    """All but the low revolutions, of which a few stand for the rest."""
    revolution = (np.cumsum(_swept(states[:, :3])) // (2 * np.pi)).astype(int)
    is_shown = np.zeros(revolution[-1] + 1, bool)
    is_shown[revolution[norm(states[:, :3]) > _LOW_KM]] = True
    is_shown[revolution[np.searchsorted(tdb[:-1], events)]] = True
    if len(low := np.flatnonzero(~is_shown)):
        is_shown[low[np.linspace(0, len(low) - 1, _MOST_LOW_REVOLUTIONS).astype(int)]] = True
    return np.asarray(is_shown[revolution])


def thinned(tdb: Floats, states: Floats, events: Floats, count: int) -> tuple[Floats, Floats]:
    """About `count` of the points, closest where the path bends. Those at the times of `events`
    are kept. A state of NaN breaks the line where revolutions are left out."""
    is_shown = _shown(tdb, states, events)
    # Time counts too, since what is straight here may bend in rotating axes.
    bending = _swept(states[:, 3:]) * is_shown
    lasting = np.diff(tdb, prepend=tdb[0]) * is_shown
    progress = np.cumsum(2 * bending / bending.sum() + lasting / lasting.sum()) / 3
    is_kept = np.diff(np.floor(count * progress), prepend=-1) > 0
    edges = np.flatnonzero(np.diff(is_shown))
    is_kept[[*edges, *(edges + 1), *np.searchsorted(tdb[:-1], events), -1]] = True
    return tdb[is_kept], np.where(is_shown[:, None], states, np.nan)[is_kept]
