"""The folder of finished chunks that lets a sweep resume."""

import json
import shutil
import sys
import zipfile
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from perilune.errors import FileError
from perilune.files.atomic import replacing
from perilune.files.records import Json
from perilune.files.rows import Chunk, Header, length
from perilune.sweeps.sweep import Piece

_CHUNKS = f"chunk-{'[0-9]' * 7}.npz"
MANIFEST = "header.json"


class Stored(NamedTuple):
    """A chunk that is in the folder."""

    cases: int
    rows: int
    record: Json


def _lock(file: IO[str]) -> bool:
    """False if another process holds it. It ends with the process, however that ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # Some cluster file systems have no locks.
        return not isinstance(
            error, PermissionError if sys.platform == "win32" else BlockingIOError
        )
    return True


def _path(folder: Path, index: int) -> Path:
    return folder / f"chunk-{index:07d}.npz"


def put(folder: Path, index: int, piece: Piece) -> Stored:
    """From any thread or worker. It is not forced to the disk: a chunk has checksums, and one that
    a crash has spoilt is computed again."""
    stored = Stored(piece.cases, length(piece.rows), piece.record)
    arrays: dict[str, Json] = {"sizes": [stored.cases, stored.rows], **piece.rows}
    if piece.record is not None:
        arrays["record"] = np.frombuffer(json.dumps(piece.record).encode(), np.uint8)
    with replacing(_path(folder, index), durable=False) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)
    return stored


class Parts:
    """Holds `header.json`, and one file for each finished chunk. It is locked while it is open."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, folder / MANIFEST
        try:
            folder.mkdir(exist_ok=True)
            self._lock = (folder / "lock").open("a")
        except OSError as error:
            raise FileError(f"{folder}: cannot be made: {error.strerror}") from None
        try:
            self._claim()
        except BaseException:
            self.close()
            raise

    def _claim(self) -> None:
        if not _lock(self._lock):
            raise FileError(f"another run is writing to {self.folder}")
        ours = ("lock", MANIFEST, _CHUNKS, ".*.tmp")
        for path in self.folder.iterdir():
            if not any(path.match(pattern) for pattern in ours):
                raise FileError(
                    f"{self.folder} holds {path.name}, which is not Perilune's: move it"
                )

    @property
    def begun(self) -> bool:
        return any(self.folder.glob(_CHUNKS))

    def header(self) -> Header | None:
        try:
            return Header.from_json(self.manifest.read_bytes(), self.manifest)
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None

    def begin(self, header: Header, *, keep_chunks: bool) -> None:
        for pattern in [".*.tmp"] if keep_chunks else [".*.tmp", _CHUNKS]:
            for path in self.folder.glob(pattern):
                path.unlink()
        with replacing(self.manifest) as scratch:
            scratch.write_bytes(header.to_json().encode())

    def sound_chunks(self, count: int) -> dict[int, Stored]:
        """Each of the first `count` chunks that is there and sound."""
        present = sorted(int(p.stem.removeprefix("chunk-")) for p in self.folder.glob(_CHUNKS))
        return {index: size for index in present if index < count and (size := self._sizes(index))}

    def _sizes(self, index: int) -> Stored | None:
        try:
            with zipfile.ZipFile(_path(self.folder, index)) as archive:
                if archive.testzip() is not None:
                    return None
            with np.load(_path(self.folder, index)) as stored:
                cases, rows = stored["sizes"]
                record = json.loads(stored["record"].tobytes()) if "record" in stored else None
            return Stored(int(cases), int(rows), record)
        except (OSError, zipfile.BadZipFile, KeyError, ValueError, EOFError, RuntimeError):
            return None

    def chunk(self, index: int) -> Chunk:
        with np.load(_path(self.folder, index)) as stored:
            return {name: stored[name] for name in stored.files if name not in ("sizes", "record")}

    def read(self, count: int) -> Iterator[Chunk]:
        """The next is read while the caller works on this one."""
        with ThreadPoolExecutor(1) as reader:
            ahead = deque(reader.submit(self.chunk, index) for index in range(min(count, 2)))
            for index in range(2, count + 2):
                if index < count:
                    ahead.append(reader.submit(self.chunk, index))
                yield ahead.popleft().result()

    def close(self) -> None:
        self._lock.close()

    def remove(self) -> None:
        if sys.platform == "win32":  # It cannot remove an open file.
            self.close()
        shutil.rmtree(self.folder, ignore_errors=True)
        self.close()
