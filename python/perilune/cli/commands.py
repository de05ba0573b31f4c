"""The commands. Only the study that runs is imported, so that it starts quickly."""

from collections.abc import Sequence

from perilune.cli.app import run_app
from perilune.cli.options import Command
from perilune.cli.study import library_command, library_names


def command_names() -> tuple[str, ...]:
    return (*library_names(), "run")


def command_named(name: str) -> Command:
    if name != "run":
        return library_command(name)
    from perilune.cli.run import RUN

    return RUN


def _needed(first: str) -> Sequence[str]:
    """The commands that a command line with this first word may use."""
    if first == "--version":
        return ()
    return [first] if first in command_names() else command_names()


def dispatch(arguments: Sequence[str]) -> None:
    run_app(arguments, {name: command_named(name) for name in _needed(next(iter(arguments), ""))})
