"""The cells of one offer, as numbers and dates, with a record of what was used and assumed."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from perilune import checks
from perilune.astro.scales import SCALES
from perilune.astro.time import Epoch
from perilune.errors import InputError
from perilune.files.headings import Heading, frame_of, scale_of, unit_of
from perilune.files.offer_terms import DATES, DIMENSIONS, FACTORS, Dimension, Key
from perilune.files.text import NO_VALUE

_BLANK = re.compile(r"[-–—]*|tb[dca]|n/?a|none|any|free|open", re.IGNORECASE)
# Excel words its errors in each language, as #DIV/0!, #NAME? and #WERT!.
_ERROR = re.compile(r"#[^\sa-z]{2,20}[!?]|#N/[ADBV]|#NV|#{3,}|Err:\d{3}")
_TOLERANCE = re.compile(r"\(?(±|\+/?-)")
_QUANTITY = re.compile(r"[~≈]? ?([+-]?[\d.,]*\d\.?(?:[eEdD][+-]?\d+)?) ?(.*)", re.ASCII)
_CLOCK = re.compile(r"(\d\d?)[:h](\d\d)(?::(\d\d(?:\.\d*)?))? ?([ap]m)?", re.IGNORECASE)
_MJD_ORIGIN = 2400000.5


class Cell(NamedTuple):
    heading: Heading
    text: str


def is_blank(text: str) -> bool:
    return bool(_BLANK.fullmatch(text))


def is_error(text: str) -> bool:
    """Whether a spreadsheet has put it in place of a value."""
    return bool(_ERROR.fullmatch(text))


def refuse_error(place: str, text: str) -> None:
    if text == NO_VALUE:
        raise InputError(
            f"{place} is a formula with no saved value: open the workbook in a spreadsheet, and "
            "save it again"
        )
    if is_error(text):
        raise InputError(f"{place} holds the spreadsheet's error {text}: give it a value")


def number_and_unit(text: str) -> tuple[str, str]:
    """From a cell such as "35 786 ± 100 km". Marks that can only group thousands are dropped."""
    value, *tolerance = _TOLERANCE.split(text[:200], maxsplit=1)
    value = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", value.strip())
    if not (match := _QUANTITY.fullmatch(value)):
        return text, ""
    digits, unit = match.groups()
    if re.fullmatch(r"[+-]?\d{1,3}((,\d{3})+\.\d*|(,\d{3}){2,})", digits):
        digits = digits.replace(",", "")
    elif re.fullmatch(r"[+-]?\d{1,3}((\.\d{3})+,\d+|(\.\d{3}){2,})", digits):
        digits = digits.replace(".", "")
    if tolerance and not unit and (spread := _QUANTITY.fullmatch(tolerance[-1].strip(" )"))):
        unit = spread[2].strip("%")
    return digits, unit


def _hours(cell: Cell) -> float:
    text = _TOLERANCE.split(cell.text)[0].strip()
    if clock := _CLOCK.fullmatch(text):
        hour, minute, second = (float(part or 0) for part in clock.groups()[:3])
        if clock[4] and hour <= 12:
            hour = hour % 12 + 12 * (clock[4].lower() == "pm")
        if hour <= 24 and max(minute, second) < 60:
            return hour + minute / 60 + second / 3600
    digits, unit = number_and_unit(text)
    in_hours = FACTORS[Dimension.DURATION].get(unit_of(unit) or cell.heading.unit) == 3600
    # 10.30 may be half past ten, and 0.4375 a spreadsheet's fraction of a day.
    doubtful = unit or re.fullmatch(r"\d+\.[0-5]\d|0\.\d+", digits)
    if (
        re.fullmatch(r"\d\d?(\.\d+)?", digits)
        and float(digits) <= 24
        and (in_hours or not doubtful)
    ):
        return float(digits)
    raise InputError(f"{cell.heading.text} must be a time such as 10:30, not {cell.text!r:.40}")


def _seconds_after_launch(cell: Cell) -> float | None:
    """From "T+00:35:10", "T+35 min", or a number under a heading that has the unit."""
    text, marks = re.subn(r"(?i)^[TL]0? ?\+ ?", "", cell.text)
    if marks and (clock := _CLOCK.fullmatch(text)) and clock[3]:
        return 3600 * float(clock[1]) + 60 * float(clock[2]) + float(clock[3])
    digits, unit = number_and_unit(text)
    factor = FACTORS[Dimension.DURATION].get(unit_of(unit) or cell.heading.unit)
    if factor is None or not re.fullmatch(r"\d+(\.\d*)?", digits):
        return None
    return float(digits) * factor


def _is_vague(cell: Cell) -> bool:
    """A launch in "Q3 2027" or "NET June" is no date, and is named as passed over."""
    has_day = re.search(r"^\d+\W\w+\W+\d|^\d{4}-\d{3}|\d{5}|^\w+ \d\d?,? \d{4}", cell.text)
    return cell.heading.key is Key.LAUNCH and not has_day


class Cells:
    def __init__(self, cells: Iterable[Cell]) -> None:
        row = list(cells)
        for heading, text in (cell for cell in row if cell.heading.key):
            refuse_error(repr(heading.text), text)
        self.blank = [cell.heading for cell in row if is_blank(cell.text)]
        self.unused = [cell for cell in row if not is_blank(cell.text)]
        self.all = tuple(self.unused)
        self.notes: list[str] = []

    def __contains__(self, key: Key) -> bool:
        return any(cell.heading.key is key for cell in self.all)

    def take(self, key: Key) -> Cell:
        first, *others = (cell for cell in self.all if cell.heading.key is key)
        if others and key is not Key.LABEL:
            raise InputError(
                f"two columns give {key}: {first.heading.text!r} and {others[0].heading.text!r}"
            )
        return self._use(first)

    def _use(self, cell: Cell) -> Cell:
        self.unused = [other for other in self.unused if other is not cell]
        return cell

    def number(self, key: Key) -> float:
        """In the unit that `key` names."""
        heading, text = self.take(key)
        digits, own_unit = number_and_unit(text)
        factors = FACTORS[DIMENSIONS[key]]
        if own_unit and unit_of(own_unit) not in factors:
            raise InputError(f"{key} must be a number, with or without a unit, not {text!r:.40}")
        if heading.unit and heading.unit not in factors:
            usual = {factor: unit for unit, factor in reversed(factors.items())}
            allowed = "no unit" if key is Key.ECCENTRICITY else " or ".join(sorted(usual.values()))
            raise InputError(f"{heading.text!r} must be in {allowed}, not {heading.unit}")
        stated = {factors[unit] for unit in (heading.unit, unit_of(own_unit)) if unit}
        if len(stated) > 1:
            raise InputError(f"{text!r:.40} is not in the unit of its heading, {heading.text!r}")
        if not stated and key is Key.PERIOD:
            raise InputError("the period needs a unit: s, min or h")
        if re.search(r"\d[dD][+-]?\d", digits):
            digits = digits.lower().replace("d", "e")
        return checks.number(key, digits, -1e30, 1e30) * (stated.pop() if stated else 1.0)

    def hours(self, key: Key) -> float:
        return _hours(self.take(key))

    def frame(self, keys: tuple[Key, ...]) -> str:
        """The frame that a column of frames names, or the headings of `keys` do; "" if none."""
        frames = {cell.heading.frame for cell in self.all if cell.heading.key in keys} - {""}
        if Key.FRAME in self:
            text = self.take(Key.FRAME).text
            if not frame_of(text):
                raise InputError(
                    f"the frame {text!r:.40} is not one of J2000, ICRF, ECEF, TEME, TOD or MOD"
                )
            frames.add(frame_of(text))
        if frames == {"eci"}:
            self.notes.append("took the inertial axes to be those of J2000")
            return "icrf"
        frames = frames if "itrf" in frames else frames - {"eci"}
        if len(frames) > 1:
            raise InputError(f"more than one frame is named: {' and '.join(sorted(frames))}")
        return frames.pop() if frames else ""

    def epoch(self) -> Epoch | None:
        """That of the elements, or else of separation, or else of launch."""
        dated = [cell for cell in self.all if cell.heading.key in DATES]
        clocks = [cell for cell in dated if _CLOCK.fullmatch(cell.text.removesuffix("Z"))]
        elapsed = [cell for cell in dated if _seconds_after_launch(cell) is not None]
        clocks = [cell for cell in clocks if cell not in elapsed]
        dates = [cell for cell in dated if cell not in clocks + elapsed]
        if not dates:
            return None
        date, *others = sorted(dates, key=lambda cell: DATES.index(cell.heading.key))
        kind = date.heading.key
        if kind is Key.LAUNCH:
            return self._launch(date, clocks, elapsed)
        epoch = self._instant(date, clocks)
        for other in others:
            if other.heading.key is kind and other.text != date.text:
                raise InputError(
                    f"two columns give the epoch: {date.heading.text!r} and {other.heading.text!r}"
                )
            if other.heading.key is Key.DATE or _is_vague(other):
                continue
            if self._instant(other, clocks) - epoch > 1:
                raise InputError(
                    f"{other.heading.text!r} is after {date.heading.text!r}, and an offer has one "
                    "date: give the elements at separation"
                )
        return epoch

    def _launch(self, date: Cell, clocks: list[Cell], elapsed: list[Cell]) -> Epoch | None:
        if _is_vague(date):
            return None
        epoch = self._instant(date, clocks)
        for cell in elapsed:
            if cell.heading.key is Key.SEPARATION:
                return epoch + (_seconds_after_launch(self._use(cell)) or 0)
        self.notes.append(f"took {date.heading.text!r} as the epoch")
        return epoch

    def _instant(self, date: Cell, clocks: list[Cell]) -> Epoch:
        """A time of day may stand in a column of its own."""
        partners = [
            clock
            for clock in clocks
            if clock.heading.key in (date.heading.key, Key.DATE) and ":" not in date.text
        ]
        parts = [date, *partners[:1]]
        text = " ".join(part.text for part in parts)
        if date.heading.unit in ("jd", "mjd"):
            days = checks.number(date.heading.text, date.text)
            text = f"JD {days + _MJD_ORIGIN * (date.heading.unit == 'mjd')!r}"
        elif re.fullmatch(r"\d{5}([.,]\d+)?", date.text):
            raise InputError(
                f"{date.text} may be a spreadsheet's count of days or an MJD: format "
                f"{date.heading.text!r} as dates, or add (MJD) to its heading"
            )
        for heading in (part.heading for part in parts):
            if heading.unit not in ("", "jd", "mjd", *FACTORS[Dimension.RATIO]):
                raise InputError(
                    f"cannot tell what {heading.unit!r} means in {heading.text!r}: give a date "
                    f"such as 2027-01-31T12:00:00, in {', '.join(SCALES)}"
                )
        scales = {part.heading.scale for part in parts} - {""}
        if Key.SCALE in self:
            word = self.take(Key.SCALE).text
            scales.add(scale_of(word) or checks.choice("the time scale", word, SCALES))
        if len(scales) > 1:
            raise InputError(f"more than one time scale is named: {' and '.join(sorted(scales))}")
        epoch = Epoch(text, scales.pop() if scales else None)
        for part in parts:
            self._use(part)
        return epoch
