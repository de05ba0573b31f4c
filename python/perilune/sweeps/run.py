"""Runs a sweep to the end: in memory if it is small, and otherwise through the disk."""

import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from perilune.errors import FileError
from perilune.files import results
from perilune.files.atomic import check_target
from perilune.files.rows import Rows, length
from perilune.presentable import FilePath
from perilune.solvers.runtime import thread_count
from perilune.sweeps.executors import on_dask, on_threads
from perilune.sweeps.limits import require_disk
from perilune.sweeps.parts import Parts
from perilune.sweeps.progress import progress_bar
from perilune.sweeps.sweep import Piece, Sweep


def run(
    sweep: Sweep, *, threads: int | None, scheduler: Any, out: FilePath | None, overwrite: bool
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
        pieces = dict(_pieces(sweep, range(sweep.chunks), workers, scheduler))
        rows = Rows.of(sweep.header, (pieces[index].rows for index in sorted(pieces)))
        return _concluded(sweep, rows, sum(piece.cases for piece in pieces.values()))
    parts = Parts(Path(tempfile.mkdtemp(prefix="perilune-")), sweep.header, overwrite=True)
    try:
        rows = _through_parts(sweep, parts, workers, scheduler, copies=0)
    except BaseException:
        parts.remove()
        raise
    weakref.finalize(rows, parts.remove)
    return rows


def _concluded(sweep: Sweep, rows: Rows, cases: int) -> Rows:
    facts = {**rows.header.facts, "cases": cases, **sweep.conclude(rows)}
    return replace(rows, header=replace(rows.header, facts=facts))


def _pieces(
    sweep: Sweep, indices: Sequence[int], threads: int, scheduler: Any
) -> Iterator[tuple[int, Piece]]:
    # A slow chunk at the end would leave the other workers idle.
    indices = sorted(indices, key=sweep.effort, reverse=True)
    source = (
        on_threads(sweep, indices, threads)
        if scheduler is None
        else on_dask(sweep, indices, scheduler)
    )
    with (
        closing(source),
        progress_bar(sweep.header.kind, sweep.chunks, sweep.chunks - len(indices)) as advance,
    ):
        for index, piece in source:
            yield index, piece
            advance(piece.cases)


def _through_parts(sweep: Sweep, parts: Parts, threads: int, scheduler: Any, copies: float) -> Rows:
    present = sorted(int(path.stem[6:]) for path in parts.folder.glob("chunk-*.npz"))
    sizes = {index: size for index in present if (size := parts.sizes(index))}
    require_disk(sweep, parts.folder.parent, len(sizes), copies)
    for index, piece in _pieces(
        sweep, [i for i in range(sweep.chunks) if i not in sizes], threads, scheduler
    ):
        parts.put(index, piece)
        sizes[index] = piece.cases, length(piece.rows)
    cases, count = map(sum, zip(*sizes.values(), strict=True))
    return _concluded(sweep, Rows(sweep.header, count, lambda: parts.read(sweep.chunks)), cases)


def _finished(sweep: Sweep, target: Path) -> Rows | None:
    """The rows in `target`, if this very sweep wrote it."""
    with suppress(FileError):
        rows = results.read_rows(target)
        given = {key: rows.header.facts.get(key) for key in sweep.header.facts}
        if replace(rows.header, facts=given).to_json() == sweep.header.to_json():
            return rows
    return None


def _to_file(sweep: Sweep, target: Path, threads: int, scheduler: Any, overwrite: bool) -> Rows:
    folder = target.with_name(f"{target.name}.parts")
    if target.exists() and not overwrite:
        if finished := _finished(sweep, target):
            if folder.is_dir():  # Left by a run that was killed while it cleaned up.
                with suppress(FileError):
                    Parts(folder, sweep.header, overwrite=False).remove()
            return finished
        check_target(target, overwrite=False)
    with closing(Parts(folder, sweep.header, overwrite=overwrite)) as parts:
        try:
            rows = _through_parts(
                sweep, parts, threads, scheduler, 2.5 if target.suffix.lower() == ".csv" else 1
            )
            results.write_rows(rows, target, folder)
        except BaseException as error:
            if not any(folder.glob("chunk-*.npz")):
                parts.remove()
            elif isinstance(error, FileError):
                raise FileError(
                    f"{error}. Finished chunks are kept in {folder}; the same command resumes"
                ) from None
            raise
        parts.remove()
    return results.read_rows(target)
