"""The coefficients of a gravity field, some of which may hold for a span of dates only."""

import datetime as dt
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from perilune.checks import Floats
from perilune.errors import PeriluneWarning
from perilune.forces.gravity_formats import Span, Term


@dataclass(frozen=True)
class Coefficients:
    """Fully normalised, at n (n + 1) / 2 + m. They are kept as bytes, which can be hashed."""

    name: str
    gm: float
    radius_km: float
    degree: int
    pairs: bytes = field(repr=False)
    mean_earth: bool = False  # Of the Moon, in place of its principal axes.
    spanned: tuple[Term, ...] = field(default=(), repr=False)  # Those that hold for a span only.

    @property
    def cosines(self) -> Floats:
        return np.frombuffer(self.pairs)[0::2]

    @property
    def sines(self) -> Floats:
        return np.frombuffer(self.pairs)[1::2]

    def on(self, date: dt.datetime) -> "Coefficients":
        """With each term of the span that holds `date`, or else of the nearest."""
        chosen = nearest_terms(self.spanned, date)
        if any(_distance(term.span, date) > (dt.timedelta(), False) for term in chosen):
            warnings.warn(
                f"{self.name} has terms with no span that holds {date:%Y-%m-%d}: the nearest "
                "spans are used",
                PeriluneWarning,
                stacklevel=3,
            )
        pairs = np.frombuffer(self.pairs).reshape(-1, 2).copy()
        for term in chosen:
            pairs[place_of(term)] = term.cosine, term.sine
        return replace(self, pairs=pairs.tobytes())


def place_of(term: Term) -> int:
    return term.degree * (term.degree + 1) // 2 + term.order


def _distance(span: Span | None, date: dt.datetime) -> tuple[dt.timedelta, bool]:
    """Where two spans meet, the later one is the nearer."""
    start, end = span or (date, dt.datetime.max)
    return max(start - date, date - end, dt.timedelta()), date >= end


def nearest_terms(terms: Iterable[Term], date: dt.datetime) -> list[Term]:
    nearest_last = sorted(terms, key=lambda term: _distance(term.span, date), reverse=True)
    return list({place_of(term): term for term in nearest_last}.values())
