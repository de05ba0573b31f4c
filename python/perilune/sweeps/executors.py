"""Computes chunks, on threads, with only a few of them in flight at a time."""

import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from perilune.errors import PeriluneError
from perilune.files.rows import Header
from perilune.sweeps.parts import Stored, put
from perilune.sweeps.provenance import require_unchanged_files
from perilune.sweeps.sweep import Piece, Sweep

Pieces = Generator[tuple[int, Piece | Stored], None, None]
Item = TypeVar("Item")
Made = TypeVar("Made")


class Shelf(NamedTuple):
    """The folder of a run's chunks, and that run's header with its digests."""

    folder: Path
    header: Header


def finished(sweep: Sweep, index: int, threads: int, shelf: Shelf | None) -> Piece | Stored:
    """With a shelf, the chunk is written where it is computed."""
    piece = sweep.compute(index, threads)
    if shelf is None:
        return piece
    require_unchanged_files(shelf.header)
    return put(shelf.folder, index, piece)


def _keep_freed_memory() -> None:
    """glibc returns a thread's freed arrays to the system, and later chunks fault the pages in
    again. It keeps up to twice the largest block yet freed, if that was under 32 MB: mallopt(3)."""
    np.empty(31 * 2**20, np.uint8)


def usable_threads(threads: int) -> int:
    """0 stands for all."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return threads or usable or 1


def mapped(function: Callable[[Item], Made], items: Sequence[Item], threads: int) -> list[Made]:
    """In order."""
    if threads == 1 or len(items) < 2:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(min(threads, len(items)))
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def together(
    first: Callable[[], Item], second: Callable[[], Made], threads: int
) -> tuple[Item, Made]:
    """The first runs on the caller's thread."""
    if threads == 1:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        later = pool.submit(second)
        return first(), later.result()


def on_threads(
    sweep: Sweep, indices: Sequence[int], threads: int, shelf: Shelf | None = None
) -> Pieces:
    _keep_freed_memory()
    threads = usable_threads(threads)
    if threads == 1 or len(indices) < 2 or not sweep.gains_from_threads:
        yield from ((index, finished(sweep, index, threads, shelf)) for index in indices)
        return
    # Whole chunks on threads overlap their NumPy work too, which threads in the core alone cannot.
    sweep.prepare()
    side_by_side = min(threads, len(indices))
    pool = ThreadPoolExecutor(side_by_side)
    running: dict[Future[Piece | Stored], int] = {}
    remaining = iter(indices)
    try:
        while True:
            for index in islice(remaining, 3 * side_by_side - len(running)):
                running[pool.submit(finished, sweep, index, threads // side_by_side, shelf)] = index
            if not running:
                return
            # In any order, so that one slow chunk does not leave the other threads idle.
            future = min(wait(running, return_when=FIRST_COMPLETED).done, key=running.__getitem__)
            yield running.pop(future), future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _compute_remotely(*_: object) -> None:
    """Clients of the first release ask their Dask workers for this, and check no version."""
    raise PeriluneError(
        "a Dask worker has a later version of Perilune than this: install the same one everywhere"
    )
