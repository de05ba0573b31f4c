"""Writes and reads result files, in whichever format their name or content says."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from perilune.checks import FilePath
from perilune.errors import FileError
from perilune.files.atomic import check_target, replacing
from perilune.files.rows import Chunk, Rows, length

SUFFIXES = (".csv", ".parquet", ".nc")
HELD_BYTES = 128 * 2**20  # Larger results stay on disk.


def write_rows(rows: Rows, path: Path, scratch_folder: Path | None = None) -> None:
    with replacing(path, scratch_folder) as scratch:
        if path.suffix.lower() == ".nc":
            from perilune.files.result_netcdf import write_netcdf

            write_netcdf(rows, scratch)
        else:
            from perilune.files.result_tables import write_csv, write_parquet

            (write_csv if path.suffix.lower() == ".csv" else write_parquet)(rows, scratch)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except FileNotFoundError:
        raise FileError(f"there is no file {path}") from None
    except (IsADirectoryError, PermissionError) as error:
        raise FileError(f"{path}: {error.strerror}") from None
    except MemoryError:
        raise
    except Exception as error:  # Arrow and HDF5 raise many kinds on a damaged file.
        raise FileError(f"{path} is not a whole Perilune result file ({error!s:.120})") from None


def is_result(path: Path) -> bool:
    """Whether it begins as one of our files does."""
    with suppress(OSError), path.open("rb") as file:
        return (
            file.read(16)
            .removeprefix(b"\xef\xbb\xbf")
            .startswith((b"\x89HDF", b"PAR1", b"# perilune "))
        )
    return False


def read_rows(path: Path) -> Rows:
    from perilune.files.result_tables import read_csv, read_parquet

    with _reading(path):
        path = path.resolve()
        with path.open("rb") as file:
            magic = file.read(4)
        if magic == b"CCSD":
            raise FileError(f"{path} is a CCSDS message, not a result: use read_state or coast")
        if magic == b"\x89HDF":
            from perilune.files.result_netcdf import read_netcdf

            rows = read_netcdf(path)
        else:
            rows = read_parquet(path) if magic == b"PAR1" else read_csv(path)
        size = rows.count * rows.header.row_bytes
        version = path.stat().st_mtime_ns

    def chunks() -> Iterator[Chunk]:
        count = 0
        with _reading(path):
            if path.stat().st_mtime_ns != version:
                raise FileError(f"{path} has changed since it was opened: load it again")
            for chunk in rows.chunks():
                count += length(chunk)
                yield chunk
        if count != rows.count:
            raise FileError(f"{path} holds {count:,} rows, but {rows.count:,} were written")

    if size <= HELD_BYTES:
        with _reading(path):
            return Rows.of(rows.header, chunks())
    return Rows(rows.header, rows.count, chunks)


def save_rows(rows: Rows, path: FilePath, overwrite: bool) -> None:
    write_rows(rows, check_target(path, SUFFIXES, overwrite=overwrite))
