"""Cuts a sweep down to its best rows, where each chunk is computed."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from perilune.checks import Floats, Indices
from perilune.files.records import Json
from perilune.files.rows import Chunk, Header, Rows, joined, taken
from perilune.sweeps.provenance import NOTES
from perilune.sweeps.sweep import Piece, Sweep

# Dask spends milliseconds on each task, so a chunk here stands for several of the whole sweep's.
MOST_CHUNKS = 500


def cheapest(costs: Floats, count: int, keys: NDArray[Any] | None = None) -> Indices:
    """Where the least finite costs are, in order. With `keys`, only the least for each key."""
    order = np.flatnonzero(np.isfinite(costs))
    if keys is None and len(order) > count:
        order = order[costs[order] <= np.partition(costs[order], count - 1)[count - 1]]
    order = order[np.argsort(costs[order], kind="stable")]
    if keys is not None:
        order = order[np.sort(np.unique(keys[order], return_index=True)[1])]
    return order[:count]


class BestRows(Sweep):
    """The best `keep` rows of the sweep `whole`, and its `counts` added up. They are no grid."""

    whole: ClassVar[type[Sweep]]
    group: ClassVar[str | None] = None  # The best row for each label of this column is kept too.

    def __init__(self, header: Header) -> None:
        self._whole, self._keep = self.whole(header), header.inputs["keep"]
        header = self._whole.header
        facts = {**header.facts, "grid": [list(axis) for axis in header.grid.items()]}
        self.header = replace(header, grid={}, facts=facts)
        self.chunks = min(self._whole.chunks, MOST_CHUNKS)
        groups = sum(len(c.labels) for c in header.columns if c.name == self.group)
        self.most_rows = min(self._whole.most_rows, self.chunks * (self._keep + groups))

    def cost(self, chunk: Chunk) -> Floats:
        """NaN for a row that is out of the running."""
        raise NotImplementedError

    def counts(self, chunk: Chunk) -> Json:
        raise NotImplementedError

    def note(self, counts: Json) -> str:
        raise NotImplementedError

    def _members(self, index: int) -> range:
        count = self._whole.chunks
        return range(index * count // self.chunks, (index + 1) * count // self.chunks)

    def _leaders(self, chunk: Chunk) -> Chunk:
        """In their own order."""
        costs = self.cost(chunk)
        best = cheapest(costs, self._keep)
        of_each = cheapest(costs, len(costs), chunk[self.group]) if self.group else best
        return taken(chunk, np.union1d(best, of_each))

    def _best_of(self, chunks: Iterable[Chunk]) -> Chunk:
        kept = joined(self.header, [])
        for chunk in chunks:
            kept = self._leaders(joined(self.header, [kept, chunk]))
        return kept

    def effort(self, index: int) -> float:
        return max(map(self._whole.effort, self._members(index)))

    def prepare(self) -> None:
        self._whole.prepare()

    def compute(self, index: int, threads: int) -> Piece:
        kept, cases, counts = joined(self.header, []), 0, []
        for member in self._members(index):
            piece = self._whole.compute(member, threads)
            kept = self._best_of([kept, self._leaders(piece.rows)])
            cases += piece.cases
            counts.append(self.counts(piece.rows))
        return Piece(kept, cases, np.sum(counts, axis=0).tolist())

    def gathered(self, rows: Rows, records: list[Json]) -> Rows:
        facts, counts = rows.header.facts, np.sum(records, axis=0).tolist()
        facts = {**facts, "counts": counts, NOTES: [*facts.get(NOTES, ()), self.note(counts)]}
        return Rows.of(replace(rows.header, facts=facts), [self._best_of(rows.chunks())])
