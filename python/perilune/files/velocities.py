"""Velocities for a file that lists positions alone, each with an estimate of its error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.astro.orientation import norm
from perilune.astro.time import utc_text
from perilune.checks import Floats
from perilune.files.contents import Samples, Track
from perilune.files.polynomials import newton
from perilune.files.text import Text

_ROWS = 9
_LEAST_ROWS = 4
# At the end of a file, the terms that a polynomial lacks sum to several times its last one.
_MARGIN = 5.0
_INTEGRATE_ABOVE_KM_S = 1e-5
# Rows that are a radian of a circular orbit apart may hide whole revolutions.
_WIDEST_TURN = 1.0


@dataclass(frozen=True)
class DerivedTrack(Track):
    """Some of its velocities are derived from its positions."""

    velocity_errors: tuple[Floats, ...] = ()  # In km/s, for each row of each segment.


class Derived(NamedTuple):
    segment: Samples
    errors_km_s: Floats


def speed_text(km_s: float) -> str:
    value, unit = (km_s * 1e3, "m/s") if km_s >= 1e-3 else (max(km_s * 1e6, 0.01), "mm/s")
    return f"{float(f'{value:.2g}'):,g} {unit}"


def _slopes(segment: Samples, count: int, shift: int = 0) -> Floats:
    """At each row, that of the polynomial through the `count` rows around it."""
    rows = len(segment.tdb)
    first = np.clip(np.arange(rows) - count // 2 + shift, 0, rows - count)
    window = first + np.arange(count)[:, None]
    nodes = (segment.tdb[window] - segment.tdb)[..., None]
    return newton(nodes, segment.states[window, :3], 1)[1]


def _aliasing_km_s(segment: Samples) -> Floats:
    """The circular speed, at rows so far apart that no polynomial can show its own error."""
    body = BODIES.get(segment.center)
    if body is None:
        return np.zeros(len(segment.tdb))
    steps = np.pad(np.diff(segment.tdb), 1, "edge")
    radius = np.maximum(norm(segment.states[:, :3]), 1.0)
    circular = np.sqrt(body.gm / radius)
    turn = np.minimum(steps[:-1], steps[1:]) * circular / radius
    return np.where(turn > _WIDEST_TURN, circular, 0.0)


def derived(
    text: Text, line: int, segment: Samples, to_icrf: Callable[[Floats, Floats], Floats]
) -> Derived:
    """`segment` is in the file's axes, and the result in the ICRF. Where a polynomial is poor, the
    arcs that join the rows are used if they do better."""
    if len(segment.tdb) < _LEAST_ROWS:
        raise text.error(
            line,
            "it has no velocities, and to derive them each segment needs four rows or more: "
            "export positions and velocities",
        )
    count = min(_ROWS, len(segment.tdb))
    velocities = _slopes(segment, count)
    lower = (_slopes(segment, count - 1, shift) for shift in (0, 1))
    errors = _MARGIN * np.max([norm(velocities - other) for other in lower], axis=0)
    errors = np.maximum(errors, _aliasing_km_s(segment))
    states = to_icrf(np.hstack([segment.states[:, :3], velocities]), segment.tdb)
    if (poor := errors > _INTEGRATE_ABOVE_KM_S).any():
        # The integrators and forces are slow to import, and few files need them.
        from perilune.files.bridging import joining_velocities

        joined, jumps = joining_velocities(segment._replace(states=states), poor)
        better = jumps < errors
        states[better, 3:], errors[better] = joined[better], jumps[better]
    return Derived(segment._replace(states=states), errors)


def derived_note(parts: Sequence[Derived]) -> str:
    errors = np.concatenate([part.errors_km_s for part in parts])
    tdb = np.concatenate([part.segment.tdb for part in parts])
    note = "it has no velocities, so they are derived from its positions, to about"
    usual, worst = float(np.median(errors)), float(errors.max())
    if worst <= max(10 * usual, _INTEGRATE_ABOVE_KM_S):
        return f"{note} {speed_text(worst)}"
    return (
        f"{note} {speed_text(usual)} at most rows, and {speed_text(worst)} near "
        f"{utc_text(tdb[errors.argmax()])}"
    )
