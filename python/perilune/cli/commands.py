"""The commands. Only the one that runs is imported, so that it starts quickly."""

from collections.abc import Sequence
from typing import Annotated

import typer

from perilune.cli.options import Command, for_typer
from perilune.registry import STUDIES, study_named


def command_names() -> tuple[str, ...]:
    return (*STUDIES, "run", "reproduce")


def command_named(name: str) -> Command:
    if name == "run":
        from perilune.cli.run import RUN

        return RUN
    if name == "reproduce":
        from perilune.cli.reproduce import REPRODUCE

        return REPRODUCE
    from perilune.cli.study import command_of

    return command_of(study_named(name))


def _needed(first: str) -> Sequence[str]:
    """The commands that a command line with this first word may use."""
    if first == "--version":
        return ()
    return [first] if first in command_names() else command_names()


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        from perilune.solvers.runtime import simd_level

        print(f"perilune {version('perilune')} (SIMD: {simd_level()})")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Print the version and the SIMD level.",
        ),
    ] = False,
) -> None:
    """Trajectories to the Moon, to orbits around it, and on to Mars. Dates are UTC."""


def dispatch(arguments: Sequence[str]) -> None:
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        no_args_is_help=True,
    )
    app.callback()(_root)
    for name in _needed(next(iter(arguments), "")):
        command = command_named(name)
        lines = "".join(f"\n  perilune {name} {example}" for example in command.examples)
        epilog = f"\b\nExamples:{lines}" if lines else None  # Click keeps such lines unwrapped.
        app.command(name, help=command.help, short_help=command.help, epilog=epilog)(
            for_typer(command)
        )
    typer.main.get_command(app).main(list(arguments), prog_name="perilune")
