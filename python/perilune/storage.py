"""Saves any result, and opens it again."""

import os
from pathlib import Path
from typing import Any

from perilune.checks import FilePath
from perilune.errors import FileError
from perilune.files.names import for_system
from perilune.files.results import read_rows
from perilune.registry import STUDIES, study_named

_TRIED_BYTES = 2**24  # The summary of a larger result is too slow to work out unasked.


def load(path: FilePath) -> Any:
    """Open a .csv, .parquet or .nc file that Perilune wrote, as the result that it was.

    Args:
        path: The file, from a result's `save`, from `out=` or from a command's --out. Files of
            every earlier release open.

    Returns:
        A result of the study that made it, such as a `Porkchop`, or a `PeriodicOrbit`. It prints,
        plots and flies as a new one does. Large results stay on disk until they are used.

    Raises:
        FileError: The file is missing, is damaged, is not Perilune's, or is of a later version.

    Example:
        >>> perilune.depot().save("depot.csv")
        >>> perilune.load("depot.csv")
        <Depot of 3 rows>
    """
    if not isinstance(path, str | os.PathLike):
        raise FileError(f"{path!r:.80} is not the name of a file")
    rows = read_rows(Path(for_system(os.fspath(path))))
    opened = study_named(rows.header.kind).opener if rows.header.kind in STUDIES else None
    if opened is None:
        raise FileError(
            f"{path} holds a {rows.header.kind!r} result, which this Perilune does not know"
        )
    try:
        result = opened(rows)
        # A header that lacks something is refused now, and not at the result's first use.
        if rows.count * rows.header.row_bytes <= _TRIED_BYTES:
            result.summary()
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise FileError(f"{path} is not a whole Perilune result file ({error!r:.120})") from None
    return result
