"""How a study declares itself and its options. The flags, the keys of a study file, `help()` and
the command reference all come from this. An option's default is that of the study's function."""

import inspect
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from perilune import checks
from perilune.files.rows import Rows

# Takes the option's name, its value and all the arguments. Gives plain data, for the header.
Check = Callable[[str, Any, Mapping[str, Any]], Any]
Function = TypeVar("Function", bound=Callable[..., Any])


class Option(NamedTuple):
    name: str  # Of the function's parameter.
    kind: Any  # Of its value on the command line.
    help: str
    check: Check | None = None  # None for what the study must open, such as a file.
    flag: str = ""  # If it is not the name; in capitals for a positional argument.
    unset: str = ""  # What holds if it is left out, where the default is None.
    python: str = ""  # What `help()` adds, such as the objects that it also takes.
    parse: Callable[[str], Any] | None = None  # For text that the function does not take as it is.
    listed: bool = False  # Whether two values are a list, and not a range.

    @property
    def positional(self) -> bool:
        return self.flag.isupper()

    @property
    def spelling(self) -> str:
        return self.flag or f"--{self.name.replace('_', '-')}"


class Products(NamedTuple):
    """What is wanted of a flight, beside its path."""

    opm: bool = False
    budget: bool = False


class Study(NamedTuple):
    function: Callable[..., Any]
    help: str
    options: Sequence[Option]
    # Makes the result from saved rows. None if the result is a flight, and so is saved as an OEM.
    opener: Callable[[Rows], Any] | None
    flying: Sequence[Option] | None = None  # What goes to `fly`. None if it does not fly.
    stays: bool = False  # Whether it is an orbit, whose budget is station-keeping.
    # Refuses, before the search, a flight that its options and those of `flying` rule out.
    check_flight: Callable[[Mapping[str, Any], Products], None] | None = None
    # Command lines without the study's name, the quickest first: one for each kind of start and
    # end. `--help` shows them, and the matrix test takes each through every output.
    examples: Sequence[str] = ()


def number(low: float | str = -math.inf, high: float = math.inf) -> Check:
    """`low` may be the name of another option."""

    def check(name: str, value: Any, arguments: Mapping[str, Any]) -> float:
        least = checks.number(low, arguments[low]) if isinstance(low, str) else low
        return checks.number(name, value, least, high)

    return check


def positive(name: str, value: Any, _: Mapping[str, Any]) -> float:
    return checks.positive(name, value)


def whole(low: int, high: int) -> Check:
    return lambda name, value, _: checks.whole(name, value, low, high)


@dataclass(frozen=True)
class _Choice:
    allowed: tuple[str, ...]
    may_be_unset: bool = False

    def __call__(self, name: str, value: Any, _: Mapping[str, Any], /) -> str | None:
        is_unset = value is None and self.may_be_unset
        return None if is_unset else checks.choice(name, value, self.allowed)


def choice(allowed: Iterable[str]) -> Check:
    return _Choice(tuple(allowed))


def number_range(low: float = -math.inf) -> Check:
    return lambda name, value, _: list(checks.number_range(name, value, low))


def optional(check: Check) -> Check:
    if isinstance(check, _Choice):
        return replace(check, may_be_unset=True)
    return lambda name, value, arguments: None if value is None else check(name, value, arguments)


def checked(options: Iterable[Option], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The value of each option that has a check, from a study's `locals()`."""
    return {o.name: o.check(o.name, arguments[o.name], arguments) for o in options if o.check}


def unless_unset(inputs: dict[str, Any], name: str) -> dict[str, Any]:
    """Without an input that is None, as the headers of earlier releases are."""
    return {key: value for key, value in inputs.items() if key != name or value is not None}


def _entry(option: Option, names: Mapping[str, str]) -> str:
    unset = f"By default: {option.unset}." if option.unset else ""
    text = " ".join(filter(None, (option.help, option.python, unset)))
    text = re.sub(r"--[a-z0-9-]+", lambda flag: names.get(flag[0], flag[0]), text)
    return textwrap.fill(
        f"{option.name}: {text}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
    )


def documented(*options: Option) -> Callable[[Function], Function]:
    """Puts each parameter's help into the docstring, before its "Returns:"."""
    by_name = {option.name: option for option in options}
    names = {option.spelling: f"`{option.name}`" for option in options}

    def document(function: Function) -> Function:
        taken = (name for name in inspect.signature(function).parameters if name != "self")
        entries = [_entry(by_name[name], names) for name in taken]
        section = "\n".join(["Args:", *entries, "", "Returns:"])
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("Returns:", section, 1)
        return function

    return document
