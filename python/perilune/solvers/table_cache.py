"""Keeps a model's tables for a corrector, which asks for nearly the same span again and again."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, TypeVar

from perilune import _core
from perilune.astro.bodies import BODIES
from perilune.astro.ephemeris import Span
from perilune.forces import GravityField
from perilune.solvers.dynamics import (
    EXACT_TERMS,
    EphemerisModel,
    Tabulated,
    Terms,
    ephemeris_of,
    table_view,
)
from perilune.solvers.events import EventLike
from perilune.solvers.tables import block_of, stretch_holding

_Made = TypeVar("_Made")
_MOST_KEPT = 128


class TableCache:
    """Gives just what would be made afresh, so that no result depends on an earlier call.

    Spans are in seconds from the model's epoch.
    """

    def __init__(self, model: EphemerisModel, terms: Terms = EXACT_TERMS) -> None:
        self.model, self._terms = model, terms
        self._epoch = model.epoch.tdb
        self._bodies = model.force_model.bodies
        self._kept: dict[tuple[object, ...], tuple[Span, Any]] = {}

    def tabulated(self, span: Span | None, events: Iterable[EventLike] = ()) -> Tabulated:
        """For the forces and the events. With no span, any tables will do."""
        bodies = self._bodies
        for event in events:
            body = getattr(event, "body", None)
            name = body.strip().lower() if isinstance(body, str) else ""
            if name in BODIES and name not in bodies and name != self.model.center:
                bodies += (name,)
        return self._found(Tabulated, bodies, span or self._any_span(), self._tabulate)

    def view(self, body: str, span: Span) -> _core.TableView:
        return self._found(table_view, (body,), span, self._view)

    def _tabulate(self, bodies: tuple[str, ...], span: Span) -> Tabulated:
        return Tabulated(self.model, span, self._terms)

    def _view(self, bodies: tuple[str, ...], span: Span) -> _core.TableView:
        tdb = self._epoch + span[0], self._epoch + span[1]
        return table_view(self.model, bodies[0], tdb, self._terms)

    def _any_span(self) -> Span:
        """The epoch, or else a moment that the ephemeris has."""
        model = self.model
        spans = [ephemeris_of(model).span(body, model.center) for body in self._bodies]
        if all(first <= self._epoch <= last for first, last in spans):
            return 0.0, 0.0
        moment = max(first for first, _ in spans) + 1 - self._epoch
        return moment, moment

    def _found(
        self,
        kind: object,
        bodies: tuple[str, ...],
        span: Span,
        make: Callable[[tuple[str, ...], Span], _Made],
    ) -> _Made:
        tdb = (self._epoch + span[0], self._epoch + span[1])
        key = (kind, bodies, block_of(tdb[0]), block_of(tdb[1]))
        made: _Made
        if kept := self._kept.get(key):
            (first, last), made = kept
            if first <= tdb[0] and tdb[1] <= last:
                return made
        model = self.model
        stretches = [
            stretch_holding(ephemeris_of(model), body, model.center, tdb) for body in bodies
        ]
        firsts, lasts = zip((-math.inf, math.inf), *stretches, strict=True)
        made = make(bodies, span)
        if len(self._kept) >= _MOST_KEPT:
            self._kept.clear()
        self._kept[key] = (max(firsts), min(lasts)), made
        return made


def table_cache(model: EphemerisModel) -> TableCache:
    """Shared between equal models, unless they have forces that may hold arrays."""
    is_plain = all(isinstance(force, GravityField) for force in model.forces)
    return _shared(model) if is_plain else TableCache(model)


_shared = lru_cache(maxsize=16)(TableCache)
