"""The entry point: it turns errors and warnings into one plain line each."""

import os
import sys
import warnings
from typing import Any

from perilune.errors import PeriluneError


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    # Our matrices are tiny, and idle BLAS threads would spin on the processors that the core needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings.showwarning = _show_warning
    try:
        from perilune.cli.registry import dispatch

        dispatch(sys.argv[1:])
    except (PeriluneError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
