"""Durations and quantities as plain numbers. Their libraries are known by what they offer, so none
is imported."""

import datetime as dt
import re
from typing import Any

import numpy as np

from perilune.errors import InputError

# The longer of two endings that overlap comes first.
_UNIT_OF_ENDING = {
    "km2_s2": "km2/s2",
    "km_s": "km/s",
    "m2_kg": "m2/kg",
    "m_s": "m/s",
    "mrad": "mrad",
    "m2": "m2",
    "per_day": "1/day",
    "days": "day",
    "years": "year",
    "km": "km",
    "deg": "deg",
    "kg": "kg",
    "s": "s",
    "n": "N",
    "t": "t",
}
_SECONDS_IN = {"s": 1.0, "day": 86400.0, "year": 365.25 * 86400}
_PLAIN = {float, int, str, bool, np.float64}


def unit_in(name: str) -> str:
    """The unit that an argument's name ends in, or "" for a pure number."""
    if (word := name.partition(" ")[0]) == "seconds":
        return "s"
    for ending, unit in _UNIT_OF_ENDING.items():
        if word.endswith(f"_{ending}") or word == ending in ("days", "years"):
            return unit
    return ""


def _refusal(name: str, value: Any, unit: str) -> InputError:
    wanted = f"in {unit}, or in a unit of that kind" if unit else "a plain number, with no unit"
    return InputError(f"{name} must be {wanted}, not {value!r:.80}")


def _of_duration(name: str, value: Any, unit: str) -> Any:
    durations = np.asarray(value, "timedelta64[us]" if type(value) is dt.timedelta else None)
    if unit not in _SECONDS_IN:
        raise _refusal(name, value, unit)
    if np.datetime_data(durations.dtype)[0] in ("Y", "M", "generic"):
        raise InputError(f"{name} is {value!r:.60}, which has no fixed length: give it in days")
    return durations / np.timedelta64(1, "s") / _SECONDS_IN[unit]


def _of_quantity(value: Any, unit: str) -> Any:
    spelt = re.sub(r"(?<=[a-z])(\d)", r"**\1", unit)
    return value.m_as(spelt) if hasattr(value, "m_as") else value.to(spelt).value


def is_quantity(value: Any) -> bool:
    """Of pint, or of astropy, where a TimeDelta and a table's column with a unit count too."""
    has_unit = getattr(value, "unit", None) is not None
    is_time_delta = type(value).__name__ == "TimeDelta"
    return hasattr(type(value), "m_as") or (
        hasattr(type(value), "to") and (has_unit or is_time_delta)
    )


def magnitude(name: str, value: Any, unit: str) -> Any:
    """`value` in `unit`, such as "km3/s2". A plain number is taken to be in it already."""
    kind = type(value)
    if kind in _PLAIN or (kind is np.ndarray and value.dtype.kind in "fiu"):
        return value
    if isinstance(value, list | tuple):
        if _PLAIN.issuperset(map(type, value)):
            return value
        return [magnitude(name, entry, unit) for entry in value]
    if is_quantity(value):
        try:
            return _of_quantity(value, unit)
        except (TypeError, ValueError):
            raise _refusal(name, value, unit) from None
    if isinstance(value, dt.timedelta):
        return _of_duration(name, getattr(value, "asm8", value), unit)  # pandas has nanoseconds.
    content = getattr(getattr(value, "dtype", None), "kind", "")
    if content == "m":
        return _of_duration(name, value, unit)
    if content == "M" or isinstance(value, dt.date):
        raise InputError(f"{name} must be a number or a duration, not the date {value!r:.60}")
    if content == "O":
        return magnitude(name, np.asarray(value).tolist(), unit)
    return value


def direction(value: Any) -> Any:
    """A vector whose length does not matter, without any unit."""
    if not is_quantity(value):
        return value
    return value.magnitude if hasattr(value, "m_as") else value.value
