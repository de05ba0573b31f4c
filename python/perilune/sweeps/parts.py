"""The folder of finished chunks that lets a sweep resume."""

import fcntl
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from perilune.errors import FileError
from perilune.files.atomic import replacing
from perilune.files.rows import Chunk, Header, length
from perilune.sweeps.sweep import Piece


class Parts:
    """Holds `header.json`, and one file for each finished chunk. It is locked while it is open."""

    def __init__(self, folder: Path, header: Header, *, overwrite: bool) -> None:
        self.folder = folder
        try:
            folder.mkdir(exist_ok=True)
            self._lock = (folder / "lock").open("a")
        except OSError as error:
            raise FileError(f"{folder}: cannot be made: {error.strerror}") from None
        try:
            self._take_over(header, overwrite)
        except BaseException:
            self.close()
            raise

    def _take_over(self, header: Header, overwrite: bool) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileError(f"another run is writing to {self.folder}") from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        manifest, wanted = self.folder / "header.json", header.to_json().encode()
        ours = ("lock", "header.json", "chunk-*.npz", ".*.tmp")
        for path in self.folder.iterdir():
            if not any(path.match(pattern) for pattern in ours):
                raise FileError(
                    f"{self.folder} holds {path.name}, which is not Perilune's: move it"
                )
        stale = [*self.folder.glob(".*.tmp")]
        if not manifest.exists() or manifest.read_bytes() != wanted:
            stale += self.folder.glob("chunk-*.npz")
            if not overwrite and any(path.suffix == ".npz" for path in stale):
                raise FileError(
                    f"{self.folder} holds an unfinished run with other inputs: finish that run, "
                    "choose another name, or pass --overwrite (overwrite=True)"
                )
        for path in stale:
            path.unlink()
        with replacing(manifest) as scratch:
            scratch.write_bytes(wanted)

    def _path(self, index: int) -> Path:
        return self.folder / f"chunk-{index:07d}.npz"

    def sizes(self, index: int) -> tuple[int, int] | None:
        """The cases and rows of a chunk, if it is there and sound."""
        try:
            with zipfile.ZipFile(self._path(index)) as archive:
                if archive.testzip() is not None:
                    return None
            with np.load(self._path(index)) as stored:
                cases, rows = stored["sizes"]
            return int(cases), int(rows)
        except (OSError, zipfile.BadZipFile, KeyError, ValueError):
            return None

    def put(self, index: int, piece: Piece) -> None:
        with replacing(self._path(index)) as scratch, scratch.open("wb") as file:
            np.savez(
                file, allow_pickle=False, sizes=[piece.cases, length(piece.rows)], **piece.rows
            )

    def read(self, count: int) -> Iterator[Chunk]:
        for index in range(count):
            with np.load(self._path(index)) as stored:
                yield {name: stored[name] for name in stored.files if name != "sizes"}

    def close(self) -> None:
        self._lock.close()

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.close()
