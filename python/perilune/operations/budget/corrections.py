"""When a user asks for corrections: what can be checked with no flight, and then their dates."""

from perilune import checks
from perilune.astro.bodies import DAY
from perilune.astro.time import Epoch, one_epoch
from perilune.declaration import Raw
from perilune.errors import InputError

Asked = list[float | Epoch]  # Each is days from the start of the trials, or a date.
_LONGEST_DAYS = 100_000


def _correction(value: Raw) -> float | Epoch:
    try:
        days = checks.number("corrections", value, unit="days")
    except InputError:
        try:
            return one_epoch("corrections", value)
        except InputError as error:
            raise InputError(f"corrections are days, dates or none: {error}") from None
    if days <= 0:
        raise InputError(f"corrections has day {days:g}, which is not after the start")
    if days > _LONGEST_DAYS:
        raise InputError(f"corrections has day {days:g}, which is after any arrival")
    return days


def asked_corrections(corrections: Raw) -> Asked:
    if isinstance(corrections, str):
        corrections = corrections.split(",")
    try:
        listed = list(corrections)
    except TypeError:
        listed = [corrections]
    if len(listed) == 1 and str(listed[0]).strip().lower() == "none":
        return []
    asked = [_correction(value) for value in listed]
    if len(set(asked)) < len(asked):
        raise InputError("corrections names one time twice")
    return asked


def correction_dates(asked: Asked, start: Epoch) -> list[Epoch]:
    return [when if isinstance(when, Epoch) else start + when * DAY for when in asked]
