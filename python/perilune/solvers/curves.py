"""Splines and zeros of functions of one variable. SciPy is loaded when it is first needed."""

from collections.abc import Callable
from typing import cast

import numpy as np

from perilune.checks import Floats

Curve = Callable[[Floats], Floats]


def quintic_spline(times: Floats, values: Floats, extrapolate: bool = True) -> Curve:
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(times, values, 5)
    spline.extrapolate = extrapolate
    return cast(Curve, spline)


def hermite_spline(times: Floats, values: Floats) -> Curve:
    """Cubics with the slopes of each point's neighbours. It needs no SciPy, which takes a twentieth
    of a route's search to load."""
    lengths = np.diff(times)[:, None]
    slopes = np.gradient(values, times, axis=0, edge_order=2)
    chords, leaving, arriving = np.diff(values, axis=0) / lengths, slopes[:-1], slopes[1:]
    bends = (3 * chords - 2 * leaving - arriving) / lengths
    powers = np.stack([values[:-1], leaving, bends, (leaving + arriving - 2 * chords) / lengths**2])

    def curve(at: Floats) -> Floats:
        which = np.searchsorted(times[1:-1], at)
        x, (constant, linear, square, cube) = (at - times[which])[:, None], powers[:, which]
        return np.asarray(constant + x * (linear + x * (square + x * cube)))

    return curve


def zeros_between(
    function: Curve, low: Floats, high: Floats, halvings: int, chords: int = 1
) -> Floats:
    """Of a batch, between ends of unlike sign: by halving, and then by false position."""
    at_low, at_high = function(low), function(high)

    def on_the_chord() -> Floats:
        # Rounding may give an end that is on the zero either sign.
        share = np.divide(at_low, at_low - at_high, out=np.zeros_like(low), where=at_low != at_high)
        return np.asarray(low + (high - low) * np.clip(share, 0, 1))

    for step in range(halvings + chords - 1):
        inner = (low + high) / 2 if step < halvings else on_the_chord()
        value = function(inner)
        beyond = (value < 0) == (at_low < 0)
        low, at_low = np.where(beyond, inner, low), np.where(beyond, value, at_low)
        high, at_high = np.where(beyond, high, inner), np.where(beyond, at_high, value)
    return on_the_chord()


def rising_zeros(function: Curve, times: Floats, halvings: int = 0, chords: int = 1) -> Floats:
    """Each that lies between two of the times."""
    is_under = function(times) < 0
    before = np.flatnonzero(is_under[:-1] & ~is_under[1:])
    if not len(before):
        return np.empty(0)
    return zeros_between(function, times[before], times[before + 1], halvings, chords)
