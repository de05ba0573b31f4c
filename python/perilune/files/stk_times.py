"""The dates of an STK file, in each of the formats that STK calls a DateFormat."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from perilune import checks
from perilune.astro.bodies import DAY, J2000_JD
from perilune.astro.date_text import JD_RANGE, MJD_ORIGIN_JD, calendar_reading
from perilune.astro.scales import to_tdb
from perilune.astro.time import Epoch
from perilune.errors import InputError
from perilune.files.text import Field, Text

ELAPSED_SECONDS = {
    "EpSec": 1.0,
    "EpMin": 60.0,
    "EpHr": 3600.0,
    "EpHour": 3600.0,
    "EpDay": DAY,
    "EpYr": 365.25 * DAY,
}
_GPS_ORIGIN_S = (2444244.5 - J2000_JD) * DAY  # 6 January 1980.
_Z_COUNT_S = 1.5
# What these count from is a setting of the scenario or of the computer.
_LACKING = {
    "LCLG": "a time zone",
    "LCLJ": "a time zone",
    "JDATEOFF": "an offset",
    "MISELAP": "a mission epoch",
}


class DateFormat(NamedTuple):
    tdb: Callable[[str], float]
    words: tuple[int, ...] = (1,)  # How many words a date may take.


def with_whole_clock(line: str) -> str:
    """Older programs pad a time with spaces, as "19: 0: 0.5"."""
    return re.sub(r"(?<=\d): *(\d)(?!\d)", r":0\1", re.sub(r"(?<=\d): +(?=\d\d)", ":", line))


def _parts(pattern: str, stamp: str) -> tuple[str, ...]:
    if not (match := re.fullmatch(pattern, stamp, re.ASCII)):
        raise InputError(f"the date {stamp!r:.60} is not in the file's TimeFormat")
    return match.groups("")


def _year(digits: str) -> int:
    """STK takes 60 to 99 for the 1900s."""
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 60 else 2000)


def _gregorian(scale: str) -> DateFormat:
    # A date may be followed by the name of its format.
    return DateFormat(lambda s: Epoch(re.sub(r"(?i) [A-Z]{3}G$", "", s), scale).tdb, (1, 2, 4, 5))


def _day_of_year(scale: str) -> DateFormat:
    def tdb(stamp: str) -> float:
        day, year, clock = _parts(r"(\d{1,3})/(\d\d|\d{4}) (\S+)", stamp)
        return Epoch(f"{_year(year)}-{int(day):03} {clock}", scale).tdb

    return DateFormat(tdb, (2,))


def _rearranged(pattern: str, iso: str, words: int) -> DateFormat:
    return DateFormat(lambda stamp: Epoch(iso.format(*_parts(pattern, stamp))).tdb, (words,))


def _decimal(stamp: str) -> Decimal:
    """A float would round a Julian date by 20 µs."""
    return Decimal(_parts(r"(\d{1,12}(?:\.\d*)?(?:e[+-]?\d\d?\d?)?)", stamp.lower())[0])


def _julian(scale: str, origin_jd: float = 0.0) -> DateFormat:
    def tdb(stamp: str) -> float:
        jd = _decimal(stamp) + Decimal(origin_jd)
        checks.number("a Julian date", float(jd), *JD_RANGE)
        return float(to_tdb(float(jd - Decimal(J2000_JD)) * DAY, scale))

    return DateFormat(tdb)


def _into_day(date: str, seconds: float) -> float:
    return float(to_tdb(calendar_reading(date, "UTC")[0] + seconds, "UTC"))


def _yyddd(stamp: str) -> float:
    year, day, fraction = _parts(r"(\d{0,2})(\d{3})(\.\d*)?", stamp)
    return _into_day(f"{_year(year or '0')}-{day}", float(f"0{fraction}") * DAY)


def _yyyyddd(stamp: str) -> float:
    year, day, digits = _parts(r"(\d{4})(\d{3})(?:\.(\d*))?", stamp)
    hour, minute, second, fraction = _parts(r"(..)(..)(..)(.*)", digits.ljust(6, "0"))
    return Epoch(f"{year}-{day} {hour}:{minute}:{second}.{fraction}").tdb


def _yyyymmdd(stamp: str) -> float:
    date, fraction = _parts(r"(\d{8})(\.\d*)?", stamp)
    return _into_day(date, float(f"0{fraction}") * DAY)


def _gmt(stamp: str) -> float:
    day, seconds, year = _parts(r"(\d{1,3})/(\d{1,5}(?:\.\d*)?) (\d{4})", stamp)
    return _into_day(f"{year}-{int(day):03}", float(seconds))


def _gps(seconds: float) -> float:
    return float(to_tdb(_GPS_ORIGIN_S + checks.number("GPS seconds", seconds, 0, 3e10), "GPS"))


def _gps_week(stamp: str) -> float:
    week, seconds = _parts(r"(\d{1,5}):(\d{1,6}(?:\.\d*)?)", stamp)
    return _gps(int(week) * 7 * DAY + float(seconds))


DATE_FORMATS = {
    "UTCG": _gregorian("UTC"),
    "TAIG": _gregorian("TAI"),
    "TDTG": _gregorian("TT"),
    "TDBG": _gregorian("TDB"),
    "GPSG": _gregorian("GPS"),
    "ISO-YMD": _gregorian("UTC"),
    "ISO-YD": _gregorian("UTC"),
    "UTCJ": _day_of_year("UTC"),
    "UTCJFOUR": _day_of_year("UTC"),
    "TAIJ": _day_of_year("TAI"),
    "JDate": _julian("UTC"),
    "ModJDate": _julian("UTC", MJD_ORIGIN_JD),
    "JED": _julian("TT"),
    "JDTDB": _julian("TDB"),
    "YYYY/MM/DD": _rearranged(r"(\d{4}/\d\d?/\d\d?) (\S+)", "{} {}", 2),
    "DD/MM/YYYY": _rearranged(r"(\d\d?)/(\d\d?)/(\d{4}) (\S+)", "{2}-{1}-{0} {3}", 2),
    "YYYY:MM:DD": _rearranged(r"(\d{4}):(\d\d):(\d\d):(\S+)", "{}-{}-{} {}", 1),
    "YYDDD": DateFormat(_yyddd),
    "YYYYDDD": DateFormat(_yyyyddd),
    "YYYYMMDD": DateFormat(_yyyymmdd),
    "GMT": DateFormat(_gmt, (2,)),
    "GPS": DateFormat(_gps_week),
    "GPSZ": DateFormat(lambda stamp: _gps(float(_decimal(stamp)) * _Z_COUNT_S)),
}


def time_format(text: Text, stated: Field) -> str:
    if lacking := _LACKING.get(stated.text.upper()):
        raise text.error(
            stated.line,
            f"the TimeFormat {stated.text} needs {lacking} that the file does not give: export "
            "it in EpSec or UTCG",
        )
    with text.at(stated.line):
        allowed = [*ELAPSED_SECONDS, *DATE_FORMATS]
        return checks.choice("TimeFormat", stated.text, allowed, suggest=False)


def tdb_of_stamp(text: Text, stamp: Field, form: str) -> float:
    with text.at(stamp.line):
        return DATE_FORMATS[form].tdb(stamp.text.strip('"'))


def header_date(text: Text, value: Field) -> Epoch:
    """Of a keyword, such as ScenarioEpoch."""
    with text.at(value.line):
        return Epoch(value.text.strip('"'))
