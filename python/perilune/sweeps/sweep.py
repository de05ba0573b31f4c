"""What a study gives the sweep mechanism."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from perilune.files.records import Json
from perilune.files.rows import Chunk, Header, Rows


class Piece(NamedTuple):
    rows: Chunk
    cases: int  # Tried, which may be more than were kept.
    record: Json = None  # What else it found, as JSON holds it.


class Sweep(Protocol):
    """It is rebuilt from its header alone, on whichever machine computes a chunk. A chunk's result
    depends on nothing but the header and its index."""

    header: Header
    chunks: int
    most_rows: int
    gains_from_threads: bool = True  # If not, its chunks are computed one at a time.
    # Whether its rows are the best that a search found, which another release may better.
    is_a_search: bool = False
    stages: int = 0  # How often a slow chunk calls `advance`, with the cases since the last call.
    advance: Callable[[int], None] = staticmethod(lambda _: None)

    def __init__(self, header: Header) -> None: ...

    def compute(self, index: int, threads: int) -> Piece: ...

    def effort(self, index: int) -> float:
        """Higher for a chunk that is likely to take longer. Such chunks are started first."""
        return 0.0

    def prepare(self) -> None:
        """Slow set-up, done where Ctrl-C can reach it. `compute` must work without it too."""
        return

    def gathered(self, rows: Rows, records: list[Json]) -> Rows:
        """The rows of the result, from those of all the chunks and from their records."""
        return rows

    def conclude(self, rows: Rows) -> dict[str, Json]:
        """What is worked out from all the rows, to be stored with them."""
        return {}
