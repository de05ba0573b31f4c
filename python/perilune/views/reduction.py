"""Shrinks a result of any size, in one pass over its stream, to what a picture can show."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perilune.astro.time import Epoch, duration
from perilune.files.rows import Chunk, length


class Map(NamedTuple):
    """The best row in each bin. Every array of `cells` has the shape (x, y)."""

    x: NDArray[Any]
    y: NDArray[Any]
    cells: Chunk
    cost: NDArray[np.float64]  # NaN where a bin has nothing feasible.


def _best_in_bins(
    result: Any, shape: tuple[int, ...], bins: Callable[[Chunk, int], tuple[Any, ...]]
) -> tuple[Chunk, Any]:
    size = int(np.prod(shape))
    cells = {
        c.name: np.zeros(size, c.dtype) if c.dtype != "float64" else np.full(size, np.nan)
        for c in result._header.columns
    }
    least, first = np.full(size, np.inf), 0
    for chunk in result._rows.chunks():
        place = np.ravel_multi_index(bins(chunk, first), shape, mode="clip")
        cost = np.nan_to_num(
            result._cost(chunk), nan=1e300
        )  # An infeasible row still fills an empty bin.
        np.minimum.at(least, place, cost)
        winners = np.flatnonzero(cost == least[place])
        for name, values in chunk.items():
            cells[name][place[winners]] = values[winners]
        first += length(chunk)
    return {name: values.reshape(shape) for name, values in cells.items()}, np.where(
        least < 1e300, least, np.nan
    ).reshape(shape)


def grid_map(result: Any, most: int) -> Map:
    (_, inner), (days, width) = result._header.grid, result._header.grid.values()
    tall, wide = -(-days // most), -(-width // most)

    def bins(chunk: Chunk, first: int) -> tuple[Any, ...]:
        line, column = np.divmod(first + np.arange(length(chunk)), width)
        return line // tall, column // wide

    cells, cost = _best_in_bins(result, (-(-days // tall), -(-width // wide)), bins)
    inputs = result._header.inputs

    def middles(count: int, stride: int) -> Any:
        return inputs["step_days"] * (np.arange(count) * stride + (stride - 1) / 2)

    x = Epoch(inputs["depart"][0]).datetime64() + duration(86400 * middles(cost.shape[0], tall))
    y = middles(cost.shape[1], wide)
    y = (
        Epoch(inputs["arrive"][0]).datetime64() + duration(86400 * y)
        if inner == "arrival"
        else inputs["tof_days"][0] + y
    )
    return Map(x, y, cells, cost)


def window_maps(result: Any, most_orbits: int) -> dict[str, Map]:
    """A rideshare's departures by day and anomaly, for its best few orbits."""
    inputs, names = result._header.inputs, result._header.columns[0].labels
    ranked = sorted(
        names, key=lambda name: row["dv_km_s"] if (row := result.best_by_orbit[name]) else np.inf
    )
    shown = [name for name in names if name in ranked[:most_orbits]]
    slot = np.array([shown.index(name) if name in shown else len(shown) for name in names])
    day = inputs["step_days"] * np.ceil(inputs["days"] / inputs["step_days"] / 120)
    low, span = inputs["anomaly_deg"][0], min(np.ptp(inputs["anomaly_deg"]), 360 - 1e-6)
    angle = inputs["anomaly_step_deg"] * max(np.ceil(span / inputs["anomaly_step_deg"] / 72), 1)
    start = Epoch(inputs["start"]).datetime64()
    shape = (
        len(shown) + 1,
        int(np.ceil(inputs["days"] / day - 1e-9)),
        int(span / angle + 1e-9) + 1,
    )

    def bins(chunk: Chunk, _: int) -> tuple[Any, ...]:
        days = (chunk["departure"] - start) / np.timedelta64(1, "D")
        return (
            slot[chunk["orbit"]],
            (days / day + 1e-9).astype(int),
            ((chunk["anomaly_deg"] - low) / angle + 1e-9).astype(int),
        )

    cells, cost = _best_in_bins(result, shape, bins)
    x, y = start + duration(86400 * day * np.arange(shape[1])), low + angle * np.arange(shape[2])
    return {
        name: Map(x, y, {key: values[i] for key, values in cells.items()}, cost[i])
        for i, name in enumerate(shown)
    }
