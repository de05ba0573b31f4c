"""A progress bar on standard error. It shows on a terminal only, and only for a long run."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


def _bar() -> Any:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[rate]:,.0f} cases/s"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )


@contextmanager
def progress_bar(title: str, chunks: int, done: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the number of cases in each finished chunk."""
    began, cases = time.monotonic(), 0
    bar: Any = None
    with ExitStack() as stack:

        def advance(more: int) -> None:
            nonlocal bar, cases, done
            cases, done, elapsed = cases + more, done + 1, time.monotonic() - began
            if bar is None and elapsed > 0.5 and sys.stderr.isatty():
                bar = stack.enter_context(_bar())
                bar.add_task(title, total=chunks, completed=done, rate=0)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done, rate=cases / elapsed)

        yield advance
