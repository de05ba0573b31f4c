"""Refuses at once what would not fit in memory or on disk."""

import shutil
from pathlib import Path

import numpy as np

from perilune.errors import InputError
from perilune.files.rows import length
from perilune.sweeps.sweep import Sweep

MOST_CHUNKS = 1_000_000


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size > 1e8 else f"{size / 1e6:,.1f} MB"


def require_chunks(chunks: float, cases: float) -> None:
    if chunks > MOST_CHUNKS:
        raise InputError(
            f"{cases:.3g} cases make {chunks:.3g} chunks, and one run takes {MOST_CHUNKS:,} at "
            "most: "
            "take longer steps, or split the dates among several runs"
        )


def require_memory(size: float, remedy: str) -> None:
    if size > 2**28:
        import psutil

        free = psutil.virtual_memory().available
        if size > free:
            raise InputError(
                f"this needs {size_text(size)} of memory, and {size_text(free)} is free: {remedy}"
            )


def require_disk(sweep: Sweep, folder: Path, done: int, copies: float) -> None:
    """`copies` is the room that the final file takes, beside the chunks, for each byte of them."""
    free = shutil.disk_usage(folder).free
    per_row = sweep.header.row_bytes * (1 - done / sweep.chunks + copies)
    rows = float(sweep.most_rows)
    if rows * per_row > free and not sweep.header.grid:
        # Most cases may be dropped, so judge by a few chunks from all over the sweep.
        spread = np.unique((np.arange(0.5, 8) * sweep.chunks / 8).astype(int))
        rows = sweep.chunks * float(
            np.mean([length(sweep.compute(int(i), 0).rows) for i in spread])
        )
    if rows * per_row > free:
        raise InputError(
            f"about {rows:.3g} rows need {size_text(rows * per_row)} of disk, and {folder} has "
            f"{size_text(free)} free: take longer steps or tighter limits, or give --out on a "
            "larger disk"
        )
