"""Writes CCSDS orbit ephemeris messages."""

import datetime as dt
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from perilune.astro.time import dates_of_tdb
from perilune.files.atomic import replacing
from perilune.files.contents import Samples
from perilune.files.text import printable

FORMAT_VERSION = 1


def _ascii(text: str) -> str:
    """The standard allows printable ASCII only, and readers split a line at its equals sign."""
    return printable(text).encode("ascii", "replace").decode().replace("=", "-")


def _comments(texts: Iterable[str]) -> list[str]:
    return [f"COMMENT {_ascii(line)}" for text in texts for line in textwrap.wrap(text, 100)]


def write_oem(
    path: Path, name: str, comments: Sequence[str], segments: Iterable[tuple[Samples, str]]
) -> None:
    """Each segment comes with a comment of its own."""
    now = dt.datetime.now(dt.UTC).strftime("%Y-%m-%dT%H:%M:%S")
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        *_comments([f"Perilune trajectory, format version {FORMAT_VERSION}", *comments]),
    ]
    lines += [f"CREATION_DATE = {now}", "ORIGINATOR = PERILUNE"]
    for samples, comment in segments:
        dates = dates_of_tdb(samples.tdb, "TDB").astype(str)
        center = samples.center.upper() + " BARYCENTER" * (
            samples.center not in ("sun", "mercury", "venus", "earth", "moon")
        )
        lines += [
            "",
            "META_START",
            f"OBJECT_NAME = {_ascii(name) or 'UNNAMED'}",
            "OBJECT_ID = UNKNOWN",
            f"CENTER_NAME = {center}",
            "REF_FRAME = ICRF",
            "TIME_SYSTEM = TDB",
            f"START_TIME = {dates[0]}",
            f"STOP_TIME = {dates[-1]}",
            "INTERPOLATION = HERMITE",
            f"INTERPOLATION_DEGREE = {samples.degree}",
            "META_STOP",
            "",
            *_comments([comment]),
        ]
        lines += [
            f"{date} {' '.join(f'{x:.15e}' for x in state)}"
            for date, state in zip(dates, samples.states.tolist(), strict=True)
        ]
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", "ascii")
