"""Finds in a map the inclinations at which orbits keep their height."""

import numpy as np

from perilune.checks import Floats, Indices
from perilune.files.rows import Chunk
from perilune.operations.lifetime import Outcome

_PROMINENCE = 0.2  # Of `steadiness`: how far a peak must stand above its surroundings.
LONGEST_STEP_DEG = 3.0  # The peaks are a few degrees wide.
_MOST_SHOWN = 6


def steadiness(rows: Chunk, days: float) -> Floats:
    """Up to 1, the share of the time that an orbit lasted. Beyond, the share of its height that it
    kept as well."""
    lasted = rows["outcome"] == Outcome.IN_ORBIT
    kept = np.divide(
        rows["least_perilune_km"],
        rows["height_km"],
        out=np.zeros(len(lasted)),
        where=lasted & (rows["height_km"] > 0),
    )
    return np.asarray(rows["days"] / days + kept)


def frozen_inclinations(inclinations_deg: Floats, scores: Floats) -> Indices:
    """The columns at which the median of `scores` over the heights peaks. A mean would follow the
    luck of a single low orbit."""
    if len(inclinations_deg) < 3 or np.diff(inclinations_deg).max() > LONGEST_STEP_DEG:
        return np.empty(0, np.intp)
    from scipy.signal import find_peaks

    return np.asarray(find_peaks(np.median(scores, axis=0), prominence=_PROMINENCE)[0])


def telling_rows(scores: Floats, frozen: Indices) -> list[int]:
    """A few orbits that show what a map holds: at its middle height the frozen ones and the worst,
    or else some from the best to the worst."""
    heights, width = scores.shape
    if len(frozen):
        line = heights // 2
        best = frozen[np.argsort(-scores[line, frozen], kind="stable")[: _MOST_SHOWN - 1]]
        return [int(line * width + column) for column in np.union1d(best, scores[line].argmin())]
    order = np.argsort(scores, axis=None, kind="stable")
    return sorted({int(order[round(place)]) for place in np.linspace(0, len(order) - 1, 4)})
