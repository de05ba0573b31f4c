"""Brings arguments of any shapes to the core's form: one entry for each case, or one for all."""

import math

import numpy as np

from perilune.checks import Floats
from perilune.errors import InputError


def common_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"these numbers of cases do not broadcast together: {listed}") from None


def per_case(array: Floats, cases: tuple[int, ...], width: int | None = None) -> Floats:
    """Copies nothing unless the array is shared by some of the cases but not by all."""
    if array.size in (width or 1, math.prod(cases) * (width or 1)):
        return array
    return np.broadcast_to(array, cases if width is None else (*cases, width))
