"""The headers and lines of PDS, ICGEM and GMAT gravity fields, given in lower case."""

import datetime as dt
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?")
_SPAN_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.(\d{0,4})0*)?")
_TERM_LINE = re.compile(r"\S+\s+\d+\s+\d+\s+[-+]?\d*\.\d")
_CHANGING_KEYS = ("trnd", "dot", "acos", "asin")
_EGM2008_ORDERS = {2190: 2159}  # It and the fields built on it stop at this order.
UNNORMALISED = "the coefficients must be fully normalised"

Lines = Iterator[tuple[int, str]]
Span = tuple[dt.datetime, dt.datetime]  # With its start, and without its end.


class Term(NamedTuple):
    degree: int
    order: int
    cosine: float
    sine: float
    changes: bool = False  # It holds at one date, and other lines give its drift.
    span: Span | None = None  # Other lines give it for other dates.


class Header(NamedTuple):
    gm: float
    radius_km: float
    degree: int
    order: int
    term: Callable[[str], Term | None]  # Of a line, if it has one.


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text.strip()):
        raise ValueError(f"{text.strip()[:30]!r} is not a number")
    return float(text.replace("d", "e"))


def _whole(text: str) -> int:
    if not text.strip().isdecimal():
        raise ValueError(f"{text.strip()[:30]!r} is not a degree or an order")
    return int(text)


def _term(words: list[str]) -> Term:
    if len(words) < 4:
        raise ValueError("the line is cut short: it needs a degree, an order, C and S")
    degree, order, cosine, sine, *_ = words
    return Term(_whole(degree), _whole(order), _number(cosine), _number(sine))


def _pds_header(lines: Lines) -> Header:
    words = next(lines, (0, ""))[1].split(",")
    if len(words) < 6:
        raise ValueError("a PDS table starts with radius, GM, its error, degree, order and norm")
    radius, gm, _, degree, order, norm, *reference = map(_number, words)
    if norm != 1:
        raise ValueError(f"its normalisation state is {norm:g}, not 1: {UNNORMALISED}")
    if any(reference):
        raise ValueError("its reference longitude and latitude must be zero")
    km = 1e-3 if radius > 1e5 else 1.0  # Some are in metres, against the standard.
    gm *= 1e-9 if gm > 1e9 else 1.0
    return Header(gm, radius * km, int(degree), int(order), lambda line: _term(line.split(",")))


def _span(words: list[str]) -> Span | None:
    """The last two columns of a gfct line in version 2.0, each as yyyymmdd.hhmm."""
    dates = []
    for match in filter(None, map(_SPAN_DATE.fullmatch, words[-2:])):
        year, month, day, clock = match.groups("")
        hours, minutes = divmod(int(clock.ljust(4, "0")), 100)
        midnight = dt.datetime(int(year), int(month), int(day))
        dates.append(midnight + dt.timedelta(hours=hours, minutes=minutes))
    if len(dates) < 2:
        return None
    start, end = dates
    if end <= start:
        raise ValueError("its span ends before it starts")
    return start, end


def _icgem_term(line: str) -> Term | None:
    key, *words = line.split()
    if key == "gfct":
        return _term(words)._replace(changes=True, span=_span(words))
    if key == "gfc":
        return _term(words)
    if key not in _CHANGING_KEYS and _TERM_LINE.match(line):
        raise ValueError(f"a line of coefficients starts with gfc, not {key[:30]!r}")
    return None  # A trend, a periodic part or a comment.


def is_drift(line: str) -> bool:
    return line.lstrip().startswith(_CHANGING_KEYS)


def _icgem_header(lines: Lines) -> Header:
    given: dict[str, str] = {}
    for _, line in lines:
        key, *words = line.split()
        if key.startswith("end_of_head"):
            break
        if key.startswith("begin_of_head"):
            given.clear()  # What came before is prose.
        if words:
            given["gravity_constant" if key.endswith("gravity_constant") else key] = words[0]
    else:
        raise ValueError("it has no end_of_head: it is truncated, or not an ICGEM file")
    for key in ("gravity_constant", "radius", "max_degree"):
        if key not in given:
            raise ValueError(f"the header has no {key}")
    if given.get("norm", "fully_normalized") not in ("fully_normalized", "fully_normalised"):
        raise ValueError(f"its norm is {given['norm']!r}: {UNNORMALISED}")
    gm, radius = _number(given["gravity_constant"]) / 1e9, _number(given["radius"]) / 1e3
    degree = _whole(given["max_degree"])
    return Header(gm, radius, degree, _EGM2008_ORDERS.get(degree, degree), _icgem_term)


def _gmat_words(line: str) -> list[str]:
    """Degree and order have three columns each, and a minus sign may be all that parts numbers."""
    degree, order, rest = line[8:11], line[11:14], line[14:]
    return [degree, order, *re.sub(r"(?<=\d)-", " -", rest).split()]


def _gmat_term(line: str) -> Term | None:
    if line.startswith(("c", "end", "99999")):
        return None
    if not line.startswith("recoef"):
        raise ValueError(f"a line of coefficients starts with RECOEF, not {line[:8]!r}")
    words = _gmat_words(line)
    return _term([*words, "0"] if _whole(words[1]) == 0 else words)


def _gmat_header(lines: Lines) -> Header:
    words = next((_gmat_words(line) for _, line in lines if line.startswith("potfield")), [])
    if len(words) < 5:
        raise ValueError("it has no whole POTFIELD line: it is truncated, or not a GMAT file")
    degree, order, _, gm, radius, *norm = words
    if norm and _number(norm[0]) != 1:
        raise ValueError(f"its normalisation flag is {_number(norm[0]):g}, not 1: {UNNORMALISED}")
    km3_s2, km = _number(gm) / 1e9, _number(radius) / 1e3
    return Header(km3_s2, km, _whole(degree), _whole(order), _gmat_term)


HEADERS = {".tab": _pds_header, ".gfc": _icgem_header, ".cof": _gmat_header}
