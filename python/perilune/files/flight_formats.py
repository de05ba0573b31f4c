"""Which format the name of a flight's file asks for."""

import os
from pathlib import PurePath
from typing import Literal

from perilune.checks import FilePath
from perilune.errors import FileError

_PLAIN_TEXT = (".txt", ".kvn", ".asc", ".dat", ".eph", ".out")  # These name no other format.


def flight_format(path: FilePath) -> Literal["oem", "opm", "csv"]:
    if not isinstance(path, str | os.PathLike):
        raise FileError(f"{path!r:.80} is not the name of a file")
    suffix = PurePath(path).suffix.lower()
    if suffix == ".opm":
        return "opm"
    if suffix == ".csv":
        return "csv"
    is_part_of_the_name = not suffix[1:2].isalpha()  # As in run-1.5
    if suffix == ".oem" or suffix in _PLAIN_TEXT or is_part_of_the_name:
        return "oem"
    raise FileError(
        f"{os.fspath(path)}: a flight cannot be written as {suffix}. End the name in .oem for a "
        "CCSDS ephemeris, .opm for its first state and its burns, or .csv for a table"
    )
