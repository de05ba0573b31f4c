"""The commands. Only the one that runs is imported, so that it starts quickly."""

from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from perilune.cli.options import Command, for_typer

COMMANDS = (
    "rideshare",
    "porkchop",
    "orbit",
    "family",
    "transfer",
    "depart",
    "depot",
    "propagate",
    "run",
    "reproduce",
)


def command_named(name: str) -> Command:
    command: Command = import_module(f"perilune.cli.{name}").COMMAND
    return command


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
    first = next(iter(arguments), "")
    for name in [first] if first in COMMANDS else () if first == "--version" else COMMANDS:
        command = command_named(name)
        app.command(name, help=command.help, short_help=command.help)(for_typer(command))
    typer.main.get_command(app).main(list(arguments), prog_name="perilune")
