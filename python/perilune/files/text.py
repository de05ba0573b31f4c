"""The one place where users' files are decoded and trimmed, and where their limits are set."""

import codecs
import gzip
import io
import math
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from perilune.checks import FilePath
from perilune.errors import FileError, InputError

MOST_BYTES = 128 * 2**20
MOST_DEPTH = 32
NO_VALUE = "#FORMULA!"  # Stands for a formula that was saved without its result.

_GZIP_MARK = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = {
    0xA0: " ",
    0x2007: " ",
    0x2009: " ",
    0x202F: " ",
    0x2212: "-",
    0xFEFF: None,
    0x200B: None,
    0x1A: None,
}
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)


class Field(NamedTuple):
    """A value as it stands in a file."""

    text: str
    line: int
    unit: str = ""


@dataclass(frozen=True)
class Text:
    path: Path
    content: str
    sheet: str = ""  # Of a workbook, whose rows are then the lines.

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """The lines that are not blank, trimmed, each with its number."""
        return [
            (n, text)
            for n, line in enumerate(self.content.split("\n"), 1)
            if (text := line.strip())
        ]

    def error(self, line: int | None, cause: str) -> FileError:
        return FileError(f"{self.path}{self.place(line)}: {cause}")

    def place(self, line: int | None) -> str:
        if self.sheet:
            return f", sheet {self.sheet!r}" + (f", row {line}" if line else "")
        return f", line {line}" if line else ""

    @contextmanager
    def at(self, line: int | None) -> Iterator[None]:
        """Adds the file and the line to any complaint about a value."""
        try:
            yield
        except FileError:
            raise
        except InputError as error:
            raise self.error(line, str(error)) from None

    def number(self, field: Field, name: str) -> float:
        if not _NUMBER.fullmatch(field.text):
            raise self.error(field.line, f"{name} must be a number, not {field.text!r:.40}")
        value = float(field.text.lower().replace("d", "e"))
        if not math.isfinite(value) or abs(value) > 1e30:
            raise self.error(field.line, f"{name} is too large: {field.text:.40}")
        return value


def _decoded(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    if raw[:200].count(0) > len(raw[:200]) // 8:  # UTF-16 with no mark
        return raw.decode(
            "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
        )
    try:
        return raw.decode()
    except UnicodeDecodeError:
        pass
    if declared := re.match(rb"""\s*<\?xml[^>]{,99}encoding=["']([\w.-]+)""", raw):
        with suppress(LookupError, ValueError):
            if (content := raw.decode(declared[1].decode())).lstrip().startswith("<?xml"):
                return content
    # Code pages agree on every character of a number or a keyword, so only a name can suffer.
    return raw.decode("cp1252", errors="replace")


def too_large(source: Path) -> FileError:
    return FileError(f"{source}: larger than the limit of {MOST_BYTES // 2**20} MiB")


def read_bytes(source: Path) -> bytes:
    """A gzipped file is expanded, and the limit holds for what it expands to."""
    try:
        size = source.stat().st_size
        with source.open("rb") as file:
            raw = file.read(MOST_BYTES + 1) if size <= MOST_BYTES else b""
    except OSError as error:
        raise FileError(f"{source}: {error.strerror}") from None
    except ValueError:
        raise FileError(f"{str(source)!r:.80} cannot be the name of a file") from None
    if raw.startswith(_GZIP_MARK):
        try:
            with gzip.open(io.BytesIO(raw)) as expanded:
                raw = expanded.read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise FileError(f"{source}: the gzip file is damaged or cut short: {error}") from None
    if max(size, len(raw)) > MOST_BYTES:
        raise too_large(source)
    return raw


def text_of(source: Path, raw: bytes | str) -> Text:
    try:
        content = raw if isinstance(raw, str) else _decoded(raw)
    except UnicodeDecodeError:
        content = "\0"
    if "\0" in content:
        raise FileError(f"{source}: not a text file, or cut short")
    if not content.isascii() or "\x1a" in content:
        content = unicodedata.normalize("NFC", content.translate(_PLAIN))
    if not content.strip():
        raise FileError(f"{source}: the file is empty")
    return Text(
        source,
        re.sub(r"\r+\n|\r", "\n", content) if "\r\n" in content else content.replace("\r", "\n"),
    )


def read_text(path: FilePath) -> Text:
    return text_of(Path(path), read_bytes(Path(path)))


def printable(name: str) -> str:
    """A name from a file, as one line with no control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in name[:200]).split())
