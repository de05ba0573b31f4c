"""The form in which every result is held and stored: a header, and rows that come in chunks."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from perilune.astro.time import Epoch
from perilune.errors import FileError
from perilune.files.records import Json

FORMAT_VERSION = 1
DATE = "datetime64[us]"

Chunk = dict[str, NDArray[Any]]


class Column(NamedTuple):
    name: str
    unit: str = ""
    dtype: str = "float64"
    labels: tuple[str, ...] = ()  # If any, the column holds indices into these.


def date_column(name: str) -> Column:
    return Column(name, "UTC", DATE)


def label_column(name: str, labels: Iterable[str]) -> Column:
    return Column(name, "", "int32", tuple(labels))


@dataclass(frozen=True)
class Header:
    kind: str
    inputs: dict[str, Any]  # The arguments of the study, as plain data.
    columns: tuple[Column, ...]
    facts: dict[str, Any] = field(
        default_factory=dict
    )  # What else the result needs to stand alone.
    grid: dict[str, int] = field(default_factory=dict)  # Two columns that the rows run through.

    @property
    def row_bytes(self) -> int:
        return sum(np.dtype(column.dtype).itemsize for column in self.columns)

    def to_json(self) -> str:
        content = {**asdict(self), "columns": [column._asdict() for column in self.columns]}
        return json.dumps({"format": "perilune", "format_version": FORMAT_VERSION, **content})

    @classmethod
    def from_json(cls, text: str | bytes, source: object) -> Self:
        content = json.loads(text)
        if content["format_version"] > FORMAT_VERSION:
            raise FileError(
                f"{source} has format version {content['format_version']}, and this Perilune reads "
                f"up to {FORMAT_VERSION}: upgrade it"
            )
        if not all(isinstance(content[part], dict) for part in ("inputs", "facts", "grid")):
            raise ValueError("its header is damaged")
        columns = tuple(
            Column(c["name"], c["unit"], c["dtype"], tuple(c["labels"])) for c in content["columns"]
        )
        return cls(
            str(content["kind"]), content["inputs"], columns, content["facts"], content["grid"]
        )


@dataclass(frozen=True)
class Rows:
    """`chunks` may be called many times. It reads from memory or from disk."""

    header: Header
    count: int
    chunks: Callable[[], Iterator[Chunk]]

    @classmethod
    def of(cls, header: Header, chunks: Iterable[Chunk]) -> Self:
        held = [
            {c.name: np.asarray(chunk[c.name], dtype=c.dtype) for c in header.columns}
            for chunk in chunks
        ]
        for chunk in held:
            for values in chunk.values():
                values.flags.writeable = False
        return cls(header, sum(map(length, held)), held.__iter__)

    def whole(self) -> Chunk:
        return joined(self.header, list(self.chunks()))


def length(chunk: Chunk) -> int:
    return len(next(iter(chunk.values())))


def taken(chunk: Chunk, which: Any) -> Chunk:
    return {name: values[which] for name, values in chunk.items()}


def joined(header: Header, chunks: list[Chunk]) -> Chunk:
    return {
        c.name: np.concatenate([np.empty(0, c.dtype), *(chunk[c.name] for chunk in chunks)])
        for c in header.columns
    }


def row_of(header: Header, chunk: Chunk, index: int) -> dict[str, Json]:
    values: dict[str, Json] = {}
    for column in header.columns:
        value = chunk[column.name][index]
        if column.dtype == DATE:
            values[column.name] = None if np.isnat(value) else Epoch(value)
        else:
            values[column.name] = column.labels[value] if column.labels else value.item()
    return values
