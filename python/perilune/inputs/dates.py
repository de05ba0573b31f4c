"""The options that are dates."""

from perilune import checks
from perilune.astro.time import date_range, exact_text
from perilune.declaration import Arguments, Raw

RANGE = "Or a pair, or one value."


def checked_date(name: str, value: Raw, _: Arguments) -> str:
    return exact_text(value, name)


def checked_dates(name: str, value: Raw, arguments: Arguments) -> list[str]:
    step_days = checks.positive("step_days", arguments.get("step_days", 1.0))
    return list(date_range(name, value, step_days))
