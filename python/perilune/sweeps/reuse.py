"""Judges whether rows on disk, finished or not, are those that a sweep would compute now."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from perilune.errors import FileError, PeriluneWarning
from perilune.files import results
from perilune.files.atomic import check_target
from perilune.files.rows import Chunk, Header, Rows, joined, length, taken
from perilune.sweeps.parts import Parts
from perilune.sweeps.provenance import NOTES, difference, same_build, same_rows
from perilune.sweeps.sweep import Sweep

_OTHER_CODE = "by another version or build of Perilune, or from another kernel: its rows differ"
_REMEDY = "choose another name, or pass --overwrite (overwrite=True)"
# Rows of another build are tried, not refused, since most changes of code leave them as they are.
_CHUNKS_TRIED = 4


def _spread(indices: Sequence[int]) -> list[int]:
    places = np.linspace(0, len(indices) - 1, _CHUNKS_TRIED).round().astype(int)
    return sorted({indices[place] for place in places})


def _unfinished_difference(sweep: Sweep, wanted: Header, parts: Parts, threads: int) -> str | None:
    stored = parts.header()
    if stored is None:
        return "with other inputs, or its header.json is damaged"
    cause = difference(stored, parts.manifest.stat().st_mtime, wanted)
    if cause or same_build(stored):
        return cause
    if sweep.is_a_search:
        warnings.warn(
            f"{parts.folder} was begun by another version or build of Perilune. Its finished "
            "searches are kept, though this one may find others: to search all again, remove it",
            PeriluneWarning,
            stacklevel=2,
        )
        return None
    sizes = parts.sound_chunks(sweep.chunks)
    telling = [index for index, stored in sizes.items() if stored.rows] or list(sizes)
    for index in _spread(telling) if telling else ():
        if not same_rows(parts.chunk(index), sweep.compute(index, threads).rows):
            return _OTHER_CODE
    return None


def take_over(sweep: Sweep, wanted: Header, parts: Parts, threads: int, overwrite: bool) -> None:
    """Keeps the chunks in `parts` if they are this sweep's."""
    cause = _unfinished_difference(sweep, wanted, parts, threads) if parts.begun else None
    if cause and not overwrite:
        raise FileError(
            f"{parts.folder} holds an unfinished run made {cause}: finish that run, {_REMEDY}"
        )
    parts.begin(wanted, keep_chunks=cause is None)


def _holds_ends(rows: Rows, first: Chunk, last: Chunk) -> bool:
    """A finished file does not mark its chunks, so only the first and the last can be found."""
    head: list[Chunk] = []
    tail: list[Chunk] = []
    passed, tail_start = 0, rows.count - length(last)
    for chunk in rows.chunks():
        if passed < length(first):
            head.append(taken(chunk, slice(length(first) - passed)))
        if passed + length(chunk) > tail_start:
            tail.append(taken(chunk, slice(max(tail_start - passed, 0), None)))
        passed += length(chunk)
    return all(
        same_rows(joined(rows.header, stored), joined(rows.header, [fresh]))
        for stored, fresh in ((head, first), (tail, last))
    )


def finished_rows(sweep: Sweep, wanted: Header, target: Path, threads: int) -> Rows:
    """The rows of the existing file `target`, which is refused unless this very sweep wrote it."""
    try:
        rows = results.read_rows(target)
    except FileError:
        check_target(target, overwrite=False)
        raise
    cause = difference(rows.header, target.stat().st_mtime, wanted)
    if cause is None and not same_build(rows.header) and wanted.inputs.get("keep"):
        cause = "by another version or build of Perilune, and kept rows cannot be checked"
    elif cause is None and not same_build(rows.header):
        ends = {index: sweep.compute(index, threads).rows for index in {0, sweep.chunks - 1}}
        if not _holds_ends(rows, ends[0], ends[sweep.chunks - 1]):
            cause = _OTHER_CODE
    if cause:
        raise FileError(f"{target} exists, and was made {cause}: {_REMEDY}")
    notes = {NOTES: wanted.facts[NOTES]} if NOTES in wanted.facts else {}
    return replace(rows, header=replace(rows.header, facts={**rows.header.facts, **notes}))
