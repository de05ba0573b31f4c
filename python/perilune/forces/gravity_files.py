"""Reads gravity fields: PDS .tab, ICGEM .gfc and GMAT .cof, as far as the degrees in use."""

import codecs
import datetime as dt
import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from perilune.astro.bodies import Body
from perilune.checks import Floats
from perilune.errors import FileError, InputError, PeriluneWarning
from perilune.forces.gravity_coefficients import Coefficients, nearest_terms, place_of
from perilune.forces.gravity_formats import (
    HEADERS,
    UNNORMALISED,
    Header,
    Lines,
    Span,
    Term,
    is_drift,
)

_LONGEST_LINE = 4096
_TAIL_BYTES = 4096
_NUMERAL = re.compile(r"[\d.]+(?:[ed][-+]?\d*)?")
_C20 = {"earth": -4.84e-4, "moon": -9.09e-5}  # Normalised. They show a header that is wrong.
_LARGEST_TERM = 0.01  # Twenty times the Earth's flattening.
# The Moon's C21 is 0 in principal axes. The 79" tilt of the mean-Earth axes makes it this.
_MEAN_EARTH_C21 = -7.3e-8


def _overlap(one: Span | None, other: Span | None) -> bool:
    return one is None or other is None or max(one[0], other[0]) < min(one[1], other[1])


def _is_cut(line: str, before: str) -> bool:
    """Whether a last line, which has no line end, stops short in the column that it is in."""
    numerals, above = _NUMERAL.findall(line), _NUMERAL.findall(before)
    if not 2 < len(numerals) <= len(above) or line[:3] != before[:3]:
        return False
    # A plain zero is whole, unless it may be the start of a Fortran number such as 0.14E-05.
    has_fortran = any(re.match(r"0\.[1-9]\d*[ed]", numeral) for numeral in numerals)
    if numerals[-1] == "0.0" or (numerals[-1] == "0" and not has_fortran):
        return False
    shape, whole = (
        re.sub(r"\d", "9", numeral).replace("+", "-")
        for numeral in (numerals[-1], above[len(numerals) - 1])
    )
    is_short = shape != whole and whole.startswith(shape)
    return is_short


def _text(raw: bytes) -> str:
    return (
        raw.removeprefix(codecs.BOM_UTF8).decode("ascii", "replace").lower().rstrip("\0\x1a \t\r\n")
    )


def _plain(stream: BinaryIO) -> BinaryIO:
    """The stream, or a copy if it is in UTF-16 or its lines end in a bare carriage return."""
    head = stream.read(_LONGEST_LINE)
    stream.seek(0)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return io.BytesIO(stream.read().decode("utf-16", "replace").encode())
    if b"\r" in head and b"\n" not in head:
        return io.BytesIO(stream.read().replace(b"\r", b"\n"))
    return stream


class _Reader:
    def __init__(self, path: Path, stream: BinaryIO) -> None:
        self.path, self.stream = path, stream
        self.line = 0
        self.spanned: list[Term] = []
        self.lines = self._lines()
        with self._naming_the_line():
            self.header = HEADERS[path.suffix.lower()](self.lines)

    def _lines(self) -> Lines:
        before = ""
        while raw := self.stream.readline(_LONGEST_LINE):
            self.line += 1
            if len(raw) == _LONGEST_LINE or b"\0" in raw.rstrip(b"\0"):
                raise ValueError("this is not plain text in lines, as a gravity field is")
            if not (text := _text(raw)):
                continue
            if not raw.endswith(b"\n") and _is_cut(text, before):
                raise ValueError("the file is truncated in the middle of a number")
            before = text
            yield self.line, text

    @contextmanager
    def _naming_the_line(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, OverflowError) as error:
            place = f"{self.path}, line {self.line}" if self.line else str(self.path)
            cut = "truncated" not in str(error) and self.line and not self.stream.read(1)
            note = "; the file ends here, and may be truncated" if cut else ""
            raise FileError(f"{place}: {error}{note}") from None

    def _ends_whole(self) -> bool:
        """Whether the last term is among the last lines, which saves reading those between."""
        here = self.stream.tell()
        self.stream.seek(max(self.stream.seek(0, 2) - _TAIL_BYTES, 0))
        whole_lines = self.stream.read().split(b"\n")[1:-1]
        self.stream.seek(here)
        try:
            terms = (self.header.term(text) for text in map(_text, whole_lines[::-1]) if text)
            last = next(filter(None, terms), None)
        except ValueError:
            return False
        return last is not None and self._is_last(last)

    def _is_last(self, term: Term) -> bool:
        return term.degree == self.header.degree and term.order >= self.header.order

    def pairs(self, degree: int) -> Floats:
        """C and S of each term up to a degree."""
        if self.path.suffix.lower() == ".tab" and degree > 0 and self._ends_whole():
            here = self.stream.tell()
            with suppress(ValueError):
                return self._regular_table(degree)
            self.stream.seek(here)
        return self._line_by_line(degree)

    def _regular_table(self, degree: int) -> Floats:
        """Ten times as quick, for a PDS table that is flawless and in the usual order."""
        wanted = np.transpose(np.tril_indices(degree + 1))[1:]
        lines = list(islice(self.stream, len(wanted)))
        if not any(map(bytes.strip, lines)):
            raise ValueError("no terms")
        rows = np.loadtxt(lines, delimiter=",", usecols=range(4), comments=None, ndmin=2)
        places, pairs = np.hsplit(rows, 2)
        if not (np.array_equal(places, wanted) and (abs(pairs) < _LARGEST_TERM).all()):
            raise ValueError("not regular")
        return np.vstack([(0.0, 0.0), pairs])

    def _line_by_line(self, degree: int) -> Floats:
        header = self.header
        degrees, orders = np.tril_indices(degree + 1)
        needed = (degrees >= 2) & (orders <= header.order)
        pairs, seen = np.zeros((len(needed), 2)), np.zeros(len(needed), bool)
        left, is_whole, changes = int(needed.sum()), self._ends_whole(), False
        spans: dict[int, list[Span | None]] = {}
        with self._naming_the_line():
            for _, line in self.lines:
                if (term := header.term(line)) is None:
                    changes |= is_drift(line)
                    continue
                name = f"degree {term.degree}, order {term.order}"
                if not term.order <= term.degree <= header.degree:
                    raise ValueError(f"a field of degree {header.degree} has no term of {name}")
                is_whole = is_whole or self._is_last(term)
                if term.degree > degree and is_whole and not left and not self.spanned:
                    break
                if not 0 < term.degree <= degree:
                    continue
                place = place_of(term)
                if seen[place] and any(_overlap(term.span, s) for s in spans.get(place, [None])):
                    raise ValueError(f"the term of {name} is given twice")
                if not max(abs(term.cosine), abs(term.sine)) < _LARGEST_TERM:
                    raise ValueError(f"the term of {name} is too large to be a normalised one")
                left -= int(needed[place] and not seen[place])
                pairs[place], seen[place] = (term.cosine, term.sine), True
                changes |= term.changes and not term.span
                if term.span:
                    spans.setdefault(place, []).append(term.span)
                    self.spanned.append(term)
        for term in nearest_terms(self.spanned, dt.datetime.max):
            pairs[place_of(term)] = term.cosine, term.sine
        if left or not is_whole:
            first = np.argmax(needed & ~seen)
            n, m = (degrees[first], orders[first]) if left else (header.degree, header.order)
            raise FileError(
                f"{self.path} is truncated: its header gives degree {header.degree}, but it has no "
                f"term of degree {n}, order {m}"
            )
        if changes:
            warnings.warn(
                f"{self.path}: the trends and periodic parts of its terms are not used",
                PeriluneWarning,
                stacklevel=2,
            )
        return pairs


def read_field(path: Path, body: Body, degree: int, *, or_less: bool = False) -> Coefficients:
    """The terms up to `degree`, or with `or_less` as many of those as the file has. Those that hold
    for a span are of the latest one."""
    if path.suffix.lower() not in HEADERS:
        raise FileError(f"{path}: a gravity field is a PDS .tab, ICGEM .gfc or GMAT .cof file")
    try:
        if path.exists() and not path.is_file():
            raise FileError(f"{path} is not a plain file")
        with path.open("rb") as stream:
            reader = _Reader(path, _plain(stream))
            header = reader.header
            _require_body(path, header, body)
            if degree > header.degree and not or_less:
                raise InputError(f"{path} goes to degree {header.degree}, not to {degree}")
            degree = min(degree, header.degree)
            pairs = reader.pairs(degree)
    except OSError as error:
        raise FileError(f"{path} cannot be read: {error.strerror}") from None
    found = Coefficients(
        path.name,
        header.gm,
        header.radius_km,
        degree,
        pairs.tobytes(),
        spanned=tuple(reader.spanned),
    )
    if degree >= 2 and math.isclose(c20 := found.cosines[3], 5**0.5 * _C20[body.name], rel_tol=0.1):
        raise FileError(f"{path}: its C20 of {c20:.4g} is an unnormalised one: {UNNORMALISED}")
    return _with_lunar_axes(path, found) if body.name == "moon" and degree >= 2 else found


def _with_lunar_axes(path: Path, found: Coefficients) -> Coefficients:
    """No format names its axes, but the terms of degree 2 and order 1 show them."""
    tesseral = complex(found.cosines[4], found.sines[4])
    if abs(tesseral) < abs(_MEAN_EARTH_C21) / 2:
        return found
    mean_earth = abs(tesseral - _MEAN_EARTH_C21) < abs(_MEAN_EARTH_C21) / 2
    taken = (
        "are those of the Moon's mean-Earth axes, so it is taken in those"
        if mean_earth
        else "fit neither the Moon's principal axes nor its mean-Earth ones: principal axes are "
        "assumed"
    )
    warnings.warn(
        f"{path}: its C21 of {tesseral.real:.2g} and S21 of {tesseral.imag:.2g} {taken}",
        PeriluneWarning,
        stacklevel=3,
    )
    return replace(found, mean_earth=mean_earth)


def _require_body(path: Path, header: Header, body: Body) -> None:
    if not 0 <= header.order <= header.degree:
        raise FileError(f"{path}: no field has degree {header.degree} and order {header.order}")
    pairs = ((header.gm, body.gm), (header.radius_km, body.radius_km))
    if not all(math.isclose(given, known, rel_tol=0.01) for given, known in pairs):
        raise FileError(
            f"{path} is not a field of the {body.name.title()}: it has GM {header.gm:g} km3/s2 and "
            f"radius {header.radius_km:g} km, not about {body.gm:g} and {body.radius_km:g}"
        )
