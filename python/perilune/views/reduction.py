"""Shrinks a result of any size, in one pass over its stream, to what a picture can show."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perilune.checks import Floats
from perilune.files.rows import Chunk, Rows, length


class Map(NamedTuple):
    """The best row in each bin. Every array of `cells` has the shape (x, y)."""

    x: NDArray[Any]
    y: NDArray[Any]
    cells: Chunk
    cost: Floats  # NaN where a bin has nothing feasible.


def best_in_bins(
    rows: Rows,
    cost_of: Callable[[Chunk], Floats],
    shape: tuple[int, ...],
    bins: Callable[[Chunk, int], tuple[Any, ...]],
) -> tuple[Chunk, Any]:
    size = int(np.prod(shape))
    cells = {
        c.name: np.zeros(size, c.dtype) if c.dtype != "float64" else np.full(size, np.nan)
        for c in rows.header.columns
    }
    least, first = np.full(size, np.inf), 0
    for chunk in rows.chunks():
        place = np.ravel_multi_index(bins(chunk, first), shape, mode="clip")
        cost = np.nan_to_num(
            cost_of(chunk), nan=1e300
        )  # An infeasible row still fills an empty bin.
        np.minimum.at(least, place, cost)
        winners = np.flatnonzero(cost == least[place])
        for name, values in chunk.items():
            cells[name][place[winners]] = values[winners]
        first += length(chunk)
    return {name: values.reshape(shape) for name, values in cells.items()}, np.where(
        least < 1e300, least, np.nan
    ).reshape(shape)
