"""Computes chunks, on threads or on Dask, with only a few of them in flight at a time."""

import os
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from perilune.errors import InputError, PeriluneError
from perilune.files.rows import Header
from perilune.sweeps.sweep import Piece, Sweep

Pieces = Generator[tuple[int, Piece], None, None]


def _keep_freed_memory() -> None:
    """glibc returns a thread's freed arrays to the system, and later chunks fault the pages in
    again. It keeps up to twice the largest block yet freed, if that was under 32 MB: mallopt(3)."""
    np.empty(31 * 2**20, np.uint8)


def on_threads(sweep: Sweep, indices: Sequence[int], threads: int) -> Pieces:
    _keep_freed_memory()
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = threads or usable or 1
    if threads == 1 or len(indices) < 2:
        yield from ((index, sweep.compute(index, threads)) for index in indices)
        return
    # Whole chunks on threads overlap their NumPy work too, which threads in the core alone cannot.
    sweep.prepare()
    side_by_side = min(threads, len(indices))
    pool = ThreadPoolExecutor(side_by_side)
    running: dict[Future[Piece], int] = {}
    remaining = iter(indices)
    try:
        while True:
            for index in islice(remaining, 3 * side_by_side - len(running)):
                running[pool.submit(sweep.compute, index, threads // side_by_side)] = index
            if not running:
                return
            # In any order, so that one slow chunk does not leave the other threads idle.
            future = min(wait(running, return_when=FIRST_COMPLETED).done, key=running.__getitem__)
            yield running.pop(future), future.result()
    finally:
        pool.shutdown(cancel_futures=True)


@lru_cache(maxsize=2)
def _rebuilt(kind: type[Sweep], header: str) -> Sweep:
    return kind(Header.from_json(header, "the client's request"))


def _compute_remotely(kind: type[Sweep], header: str, index: int) -> tuple[int, Piece]:
    return index, _rebuilt(kind, header).compute(index, 1)


def on_dask(sweep: Sweep, indices: Sequence[int], scheduler: Any) -> Pieces:
    """`scheduler` is an address, or a distributed.Client."""
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install ".[cluster]"') from None
    dask: Any = distributed
    with ExitStack() as stack:
        client = scheduler
        if not hasattr(scheduler, "submit"):
            try:
                client = stack.enter_context(
                    dask.Client(str(scheduler), timeout=10, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        header, remaining, running = sweep.header.to_json(), iter(indices), set[Any]()
        stack.callback(lambda: client.cancel(list(running)))
        finished = dask.as_completed(loop=client.loop)
        while True:
            # Asked each time, because a batch system's workers come and go.
            room = 2 * sum(client.nthreads().values()) + 2 - len(running)
            for index in islice(remaining, max(room, 0)):
                future = client.submit(_compute_remotely, type(sweep), header, index, pure=False)
                running.add(future)
                finished.add(future)
            if not running:
                return
            for future in finished.next_batch():
                running.remove(future)
                try:
                    yield future.result()
                except (dask.KilledWorker, ImportError) as error:
                    raise PeriluneError(
                        f"a Dask worker could not compute a chunk: {error}"
                    ) from None
