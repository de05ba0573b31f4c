"""Instants and time scales. Inside Perilune, time is TDB seconds from J2000."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self, Union, cast

import numpy as np
from erfa import ufunc as erfa  # These return a status where the wrappers warn of "dubious years".
from numpy.typing import ArrayLike, NDArray

from perilune import checks
from perilune.astro.bodies import DAY, J2000_JD
from perilune.checks import Floats
from perilune.errors import InputError

Dates = NDArray[np.datetime64]
DateLike = Union["Epoch", str, float, dt.date, np.datetime64]
DateRange = DateLike | tuple[DateLike, DateLike]

SCALES = ("UTC", "TAI", "TT", "TDB", "GPS")
_BEHIND_TT = {"TT": 0.0, "TAI": 32.184, "GPS": 51.184}
_J2000 = np.datetime64("2000-01-01T12:00:00", "us")
_CALENDAR = re.compile(
    r"(\d{4})-(?:(\d\d)-(\d\d)|(\d{3}))"
    r"(?:(?:T|\s+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d*)?))?)?\s*(Z|[+-]\d\d:?\d\d)?",
    re.ASCII,
)


def interpolated(slow: Callable[[Floats], Floats], seconds: ArrayLike, spacing: float) -> Floats:
    """A costly, smooth function of time, interpolated linearly between fixed nodes."""
    place = np.asarray(seconds, dtype=np.float64) / spacing
    below = np.floor(place)
    if place.ndim == 0:
        before, after = slow(np.array([below, below + 1]) * spacing)
    else:
        nodes, index = np.unique(np.stack([below, below + 1]), return_inverse=True)
        before, after = slow(nodes * spacing)[index.reshape(2, *place.shape)]
    fraction = (place - below).reshape(place.shape + (1,) * (before.ndim - place.ndim))
    return np.asarray(before + fraction * (after - before))


@lru_cache(maxsize=4096)
def _tdb_series(seconds: float) -> float:
    """It has some 800 terms, and a study asks for the same few days again and again."""
    return float(erfa.dtdb(J2000_JD, seconds / DAY, 0.0, 0.0, 0.0, 0.0))


def _tdb_minus_tt(seconds: ArrayLike) -> Floats:
    # Nodes a day apart hold the geocentric series to 0.1 microsecond.
    return interpolated(lambda t: np.array([*map(_tdb_series, t.tolist())]), seconds, DAY)


def _tt_minus_utc(calendar_seconds: Floats) -> Floats:
    year, month, day, fraction, _ = erfa.jd2cal(J2000_JD, calendar_seconds / DAY)
    return np.asarray(erfa.dat(year, month, day, fraction)[0] + _BEHIND_TT["TAI"])


def to_tdb(calendar_seconds: ArrayLike, scale: str) -> Floats:
    """TDB from the reading of a scale's calendar, counted in 86,400 s days from J2000."""
    seconds = np.asarray(calendar_seconds, dtype=np.float64)
    if scale == "TDB":
        return seconds
    tt = seconds + (_tt_minus_utc(seconds) if scale == "UTC" else _BEHIND_TT[scale])
    return tt + _tdb_minus_tt(tt)


def from_tdb(tdb: ArrayLike, scale: str) -> Floats:
    """The inverse of `to_tdb`. A UTC leap second reads as the second before it."""
    seconds = np.asarray(tdb, dtype=np.float64)
    if scale == "TDB":
        return seconds
    tt = seconds - _tdb_minus_tt(seconds)
    if scale != "UTC":
        return tt - _BEHIND_TT[scale]
    # The microsecond keeps rounding from putting the first instant of a day before its leap.
    return tt - _tt_minus_utc(tt - _tt_minus_utc(tt - 100.0) + 1e-6)


def tdb_of_dates(dates: Dates, scale: str = "UTC") -> Floats:
    return to_tdb((dates - _J2000) / np.timedelta64(1, "s"), scale)


def dates_of_tdb(tdb: ArrayLike, scale: str = "UTC") -> Dates:
    return np.asarray(_J2000 + duration(from_tdb(tdb, scale)))


def duration(seconds: ArrayLike) -> NDArray[np.timedelta64]:
    return np.asarray(np.round(np.multiply(seconds, 1e6))).astype("timedelta64[us]")


def calendar_reading(text: str, scale: str) -> tuple[float, float]:
    """ISO 8601 text as calendar seconds from J2000, and the leap second that they leave out."""
    match = _CALENDAR.fullmatch(text.strip().upper().replace("/", "-").replace(",", "."))
    if not match:
        ambiguous = re.match(r"\s*\d\d?[/.-]\d\d?[/.-]\d\d", text)
        cause = "day and month could be either way round" if ambiguous else "it is not ISO 8601"
        raise InputError(
            f"cannot read the date {text!r:.60}: {cause}. "
            "Write 2027-01-31 or 2027-01-31T12:00:00, with a scale after it if it is not UTC"
        )
    year, month, day, ordinal, hour, minute, second_text, zone = match.groups()
    second = float(second_text or 0)
    try:
        start = dt.datetime(
            int(year), int(month or 1), int(day or 1), int(hour or 0), int(minute or 0)
        )
        if ordinal:
            start += dt.timedelta(days=int(ordinal) - 1)
            if start.year != int(year):
                raise ValueError(f"{year} has no day {ordinal}")
        if zone and zone != "Z":
            start -= dt.datetime.strptime(zone, "%z").utcoffset() or dt.timedelta()
    except (ValueError, OverflowError) as error:
        raise InputError(f"there is no such date as {text!r}: {error}") from None
    minute_start = (start - dt.datetime(2000, 1, 1, 12)).total_seconds()
    if second < 60:
        return minute_start + second, 0.0
    leap = np.diff(_tt_minus_utc(minute_start + np.array([0.0, 61.0])))[0] if scale == "UTC" else 0
    if second >= 60 + leap:
        raise InputError(f"there is no such time as {text!r}: that minute has no second {second:g}")
    return minute_start + second - 1, 1.0


def _tdb_of_jd(jd: float, scale: str) -> float:
    days = checks.number("a Julian date", jd, 1721426, 5373484) - J2000_JD
    return float(to_tdb(days * DAY, scale))


def _tdb_of_text(text: str, scale: str | None) -> float:
    words = text.split()
    if len(words) > 1 and words[-1].isalpha() and words[-1].upper() != "Z":
        named = checks.choice(f"the time scale of {text!r}", words.pop(), SCALES)
        if scale not in (None, named):
            raise InputError(f"{text!r} names a time scale other than {scale}")
        scale = named
    rest, scale = " ".join(words), scale or "UTC"
    if julian := re.fullmatch(r"(?:JD\s*)?(\d{7}(?:\.\d*)?)", rest, re.IGNORECASE):
        return _tdb_of_jd(float(julian[1]), scale)
    seconds, leap = calendar_reading(rest, scale)
    return float(to_tdb(seconds, scale)) + leap


@dataclass(frozen=True, order=True, init=False, repr=False)
class Epoch:
    """An instant, from ISO text, a Julian date, a `datetime` or a `datetime64`.

    It is read as UTC unless `scale` or the text names another scale: "2027-01-01 12:00 TDB".
    Adding a number adds seconds, and the difference of two epochs is in seconds.
    """

    tdb: float  # Seconds from J2000.

    def __init__(self, date: DateLike, scale: str | None = None) -> None:
        if scale is not None:
            scale = checks.choice("scale", scale, SCALES)
        if isinstance(date, Epoch):
            tdb = date.tdb
        elif isinstance(date, np.datetime64):
            tdb = _tdb_of_text(str(date.astype("datetime64[us]")), scale)
        elif isinstance(date, dt.date):
            tdb = _tdb_of_text(date.isoformat(), scale)
        elif isinstance(date, str):
            tdb = _tdb_of_text(date, scale)
        else:
            tdb = _tdb_of_jd(date, scale or "UTC")
        object.__setattr__(self, "tdb", tdb)

    @classmethod
    def from_tdb(cls, seconds: float) -> Self:
        """From TDB seconds since J2000."""
        epoch = object.__new__(cls)
        object.__setattr__(epoch, "tdb", checks.number("TDB seconds", seconds, -6.3e10, 2.52e11))
        return epoch

    def seconds(self, scale: str = "TDB") -> float:
        """Seconds from 2000-01-01 12:00 on the calendar of `scale`."""
        return float(from_tdb(self.tdb, checks.choice("scale", scale, SCALES)))

    def jd(self, scale: str = "UTC") -> float:
        return J2000_JD + self.seconds(scale) / DAY

    def datetime64(self, scale: str = "UTC") -> np.datetime64:
        return cast(np.datetime64, _J2000 + duration(self.seconds(scale)))

    def iso(self, scale: str = "UTC", digits: int = 3) -> str:
        """ISO 8601 text, with up to six decimals of a second."""
        digits = checks.whole("digits", digits, 0, 6)
        rounded = self + (0.5 * 10.0**-digits if digits < 6 else 0.0)
        text = str(rounded.datetime64(scale))
        if to_tdb(rounded.seconds(scale) + 2e-6, scale.upper()) - rounded.tdb < -0.5:
            text = f"{text[:17]}60{text[19:]}"
        return text[: 20 + digits].rstrip(".")

    def __add__(self, seconds: float) -> "Epoch":
        return Epoch.from_tdb(self.tdb + seconds)

    def __sub__(self, other: Any) -> Any:
        return self.tdb - other.tdb if isinstance(other, Epoch) else self + -other

    def __str__(self) -> str:
        return self.iso()

    def __repr__(self) -> str:
        return f"Epoch('{self.iso(digits=6)}')"


def exact_text(date: DateLike) -> str:
    """The shortest UTC text that gives the date back to the microsecond."""
    return Epoch(date).iso(digits=6).removesuffix(".000000").removesuffix("T00:00:00")


def date_range(name: str, value: DateRange) -> tuple[str, str]:
    first, last = (exact_text(end) for end in checks.ends(name, value))
    if Epoch(first) > Epoch(last):
        raise InputError(f"{name} runs backward, from {first} to {last}")
    return first, last


def date_steps(name: str, span: tuple[str, str], step_days: float) -> Dates:
    """UTC dates through a range. A step of whole days keeps the time of day across leap seconds."""
    first, last = (Epoch(end).datetime64() for end in span)
    days = checks.steps(name, (0.0, float((last - first) / np.timedelta64(1, "D"))), step_days)
    return np.asarray(first + duration(days * DAY))
