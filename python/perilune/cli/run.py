"""A study file: TOML that holds a command and its options."""

import datetime as dt
import os
import re
import tomllib
from collections.abc import Callable
from contextlib import chdir
from typing import Any

from perilune import checks
from perilune.cli.options import JSON, OVERWRITE, Command, Option
from perilune.cli.registry import COMMANDS, command_named, dispatch
from perilune.errors import InputError
from perilune.files.text import MOST_DEPTH, Text, read_text

FORMAT_VERSION = 1
_MOST_CHARACTERS = 2**20


def _settings(text: Text) -> dict[str, Any]:
    if len(text.content) > _MOST_CHARACTERS:
        raise text.error(None, "a study file is at most 1 MiB")
    for number, line in text.lines:
        if re.split("[=#]", line)[0].count(".") > MOST_DEPTH and (line[0] == "[" or "=" in line):
            raise text.error(number, f"nested more than {MOST_DEPTH} deep")
    try:
        return tomllib.loads(text.content)
    except RecursionError:
        raise text.error(None, f"nested more than {MOST_DEPTH} deep") from None
    except ValueError as error:
        raise text.error(None, f"not valid TOML: {error}") from None


def _word(value: Any) -> str:
    if isinstance(value, bool | dict | list | dt.time):
        raise InputError(f"expected a number, a date or text, not {value!r:.60}")
    return value.isoformat() if isinstance(value, dt.date) else str(value)


def _words(option: Option, value: Any) -> list[str]:
    if option.kind is bool:
        if not isinstance(value, bool):
            raise InputError(f"{option.name} must be true or false, not {value!r:.60}")
        return [option.spelling] * value
    items = [_word(item) for item in (value if isinstance(value, list) else [value])]
    if option.positional:
        return items
    if option.kind in (int, float):
        check = checks.whole if option.kind is int else checks.number
        return [f"{option.spelling}={check(option.name, value)}"]
    return [f"{option.spelling}={('..' if len(items) == 2 else ',').join(items)}"]


def _line_finder(text: Text) -> Callable[[str], int | None]:
    return lambda key: next(
        (
            n
            for n, line in text.lines
            if re.match(rf"""\[?["']?{re.escape(key)}["']?\s*[=\].]""", line)
        ),
        None,
    )


def arguments_of(text: Text) -> list[str]:
    raw, line_of = _settings(text), _line_finder(text)
    settings = {key.lower().replace("-", "_"): (key, value) for key, value in raw.items()}
    key, version = settings.pop("format_version", ("", FORMAT_VERSION))
    if version != FORMAT_VERSION:
        raise text.error(
            line_of(key), f"format_version is {version!r}, and this Perilune reads {FORMAT_VERSION}"
        )
    if "command" not in settings:
        raise text.error(None, 'it must name its command, as in command = "rideshare"')
    key, value = settings.pop("command")
    with text.at(line_of(key)):
        name = checks.choice("command", value, (known for known in COMMANDS if known != "run"))
    options = command_named(name).options
    known = {
        spelling: o
        for o in options
        for spelling in (o.spelling.strip("-.").lower().replace("-", "_"), o.name)
    }
    words: dict[str, list[str]] = {}
    for spelling, (key, value) in settings.items():
        with text.at(line_of(key)):
            if spelling not in known:
                raise InputError(
                    f"{name} has no option {key!r}{checks.suggestion(spelling, known)}"
                )
            if known[spelling].name in words or len(settings) < len(raw) - 2:
                raise InputError(f"{known[spelling].name} is given twice")
            words[known[spelling].name] = _words(known[spelling], value)
    flags, positionals = (
        [word for o in options if o.positional == which for word in words.get(o.name, ())]
        for which in (False, True)
    )
    return [name, *flags, "--", *positionals]


def run(file: str, json: bool = False, overwrite: bool = False) -> None:
    """Paths in the file count from the file's own folder."""
    name, *arguments = arguments_of(read_text(file))
    with chdir(os.path.dirname(file) or "."):  # noqa: PTH120
        dispatch([name, *["--json"] * json, *["--overwrite"] * overwrite, *arguments])


COMMAND = Command(
    "Run a command with the options in a TOML study file.",
    run,
    (Option("file", str, "The study file.", "STUDY.TOML"), JSON, OVERWRITE),
    lambda values: run(**values),
)
