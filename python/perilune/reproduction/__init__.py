"""The three source studies, computed again.

"Published" values are the papers'. "Independent" ones come from a separate calculation with SciPy,
heyoka, lamberthub and DE440.
"""

from perilune import checks
from perilune.reproduction import conte, thesis, williams
from perilune.reproduction.comparison import Reproduction
from perilune.reproduction.conte import WINDOWS
from perilune.reproduction.tables import as_markdown, as_text, prepare, write

__all__ = ["WINDOWS", "as_markdown", "as_text", "prepare", "reproduce", "write"]

_SOURCES = {"rideshare": thesis.compare, "dro": williams.compare, "mars": conte.compare}


def reproduce(only: str | None = None, threads: int | None = None) -> Reproduction:
    found = Reproduction()
    for name in _SOURCES if only is None else [checks.choice("only", only, _SOURCES)]:
        found.comparisons += _SOURCES[name](found.figures, threads)
    return found
