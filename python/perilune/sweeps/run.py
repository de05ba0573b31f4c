"""Runs a sweep to the end: in memory if it is small, and otherwise through the disk."""

import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import cast

from perilune.checks import FilePath
from perilune.errors import FileError
from perilune.files import results
from perilune.files.atomic import check_target
from perilune.files.rows import Header, Rows
from perilune.solvers.runtime import thread_count
from perilune.sweeps.cluster import ClusterError, on_dask
from perilune.sweeps.executors import Shelf, on_threads
from perilune.sweeps.limits import require_disk
from perilune.sweeps.parts import Parts, Stored, put
from perilune.sweeps.progress import progress_bar
from perilune.sweeps.provenance import require_unchanged_files, stamped
from perilune.sweeps.reuse import finished_rows, take_over
from perilune.sweeps.sweep import Piece, Sweep


def run(
    sweep: Sweep, *, threads: int | None, scheduler: object, out: FilePath | None, overwrite: bool
) -> Rows:
    """With `out`, finished chunks wait in the folder OUT.parts, and the same call resumes."""
    workers = thread_count(threads)
    if out is not None:
        return _to_file(
            sweep,
            check_target(out, results.SUFFIXES, overwrite=True),
            workers,
            scheduler,
            overwrite,
        )
    # This bound is for a sweep that keeps every case, and most keep far fewer.
    if sweep.most_rows * sweep.header.row_bytes <= 4 * results.HELD_BYTES:
        found = dict(_pieces(sweep, range(sweep.chunks), workers, scheduler, None))
        pieces = [cast(Piece, found[index]) for index in sorted(found)]
        return _concluded(sweep, Rows.of(sweep.header, (piece.rows for piece in pieces)), pieces)
    parts = Parts(Path(tempfile.mkdtemp(prefix="perilune-")))
    try:
        rows = _through_parts(sweep, sweep.header, parts, workers, scheduler, copies=0)
    except BaseException:
        parts.remove()
        raise
    weakref.finalize(rows, parts.remove)
    return rows


def _concluded(sweep: Sweep, rows: Rows, pieces: Sequence[Piece | Stored]) -> Rows:
    rows = sweep.gathered(rows, [piece.record for piece in pieces])
    cases = sum(piece.cases for piece in pieces)
    facts = {**rows.header.facts, "cases": cases, **sweep.conclude(rows)}
    return replace(rows, header=replace(rows.header, facts=facts))


def _pieces(
    sweep: Sweep, indices: Sequence[int], threads: int, scheduler: object, shelf: Shelf | None
) -> Iterator[tuple[int, Piece | Stored]]:
    # A slow chunk at the end would leave the other workers idle.
    indices = sorted(indices, key=sweep.effort, reverse=True)
    source = (
        on_threads(sweep, indices, threads, shelf)
        if scheduler is None
        else on_dask(sweep, indices, scheduler, shelf and shelf.folder)
    )
    steps = 1 + (sweep.stages if scheduler is None else 0)
    done = steps * (sweep.chunks - len(indices))
    with closing(source), progress_bar(sweep.header.kind, steps * sweep.chunks, done) as advance:
        if steps > 1:
            sweep.advance = advance
        for index, piece in source:
            yield index, piece
            advance(piece.cases if steps == 1 else 0)


def _through_parts(
    sweep: Sweep, header: Header, parts: Parts, threads: int, scheduler: object, copies: float
) -> Rows:
    sizes = parts.sound_chunks(sweep.chunks)
    require_disk(sweep, parts.folder.parent, len(sizes), copies)
    missing = [index for index in range(sweep.chunks) if index not in sizes]
    for index, piece in _pieces(sweep, missing, threads, scheduler, Shelf(parts.folder, header)):
        require_unchanged_files(header)
        sizes[index] = piece if isinstance(piece, Stored) else put(parts.folder, index, piece)
    stored = [sizes[index] for index in range(sweep.chunks)]
    rows = Rows(header, sum(each.rows for each in stored), lambda: parts.read(sweep.chunks))
    return _concluded(sweep, rows, stored)


def _to_file(sweep: Sweep, target: Path, threads: int, scheduler: object, overwrite: bool) -> Rows:
    folder, header = target.with_name(f"{target.name}.parts"), stamped(sweep.header)
    if target.exists() and not overwrite:
        finished = finished_rows(sweep, header, target, threads)
        if folder.is_dir():  # Left by a run that was killed while it cleaned up.
            with suppress(FileError), closing(Parts(folder)) as parts:
                take_over(sweep, header, parts, threads, overwrite=False)
                parts.remove()
        return finished
    with closing(Parts(folder)) as parts:
        take_over(sweep, header, parts, threads, overwrite)
        try:
            copies = 2.5 if target.suffix.lower() == ".csv" else 1
            rows = _through_parts(sweep, header, parts, threads, scheduler, copies)
            results.write_rows(rows, target, folder)
        except BaseException as error:
            if not parts.begun:
                parts.remove()
            elif isinstance(error, FileError | ClusterError):
                raise type(error)(
                    f"{error}. Finished chunks are kept in {folder}; the same command resumes"
                ) from None
            raise
        parts.remove()
    return results.read_rows(target)
