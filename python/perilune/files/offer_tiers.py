"""Headings that take two rows or two columns, as merged cells make them."""

import re
from itertools import groupby, pairwise

from perilune.files.headings import frame_of, is_unit, read_heading, scale_of, unit_of
from perilune.files.offer_terms import DATES, DIMENSIONS, FACTORS, STATE, Dimension, Key


def distinct(cells: list[str]) -> list[str]:
    """The cells that are filled, with a merged one counted once."""
    return [cell for cell, _ in groupby(cells) if cell]


def are_tiers(upper: list[str], lower: list[str]) -> bool:
    """Whether a heading above stands over several below, or one runs through both."""
    across = any(left and left == right for left, right in pairwise(upper))
    return across or any(top and top == under for top, under in zip(upper, lower, strict=False))


def _qualifiers(group: str, key: Key) -> list[str]:
    """The unit, frame or time scale that `group` names, as far as it suits `key`."""
    parts = [part.strip() for part in re.split(r"[\[\](),;]|\bin\b", group) if part.strip()]
    dimension = DIMENSIONS.get(key)
    units = FACTORS[dimension] if dimension and dimension is not Dimension.RATIO else {}
    has_axes = dimension is Dimension.ANGLE or key in STATE
    words = [word for part in parts for word in part.split() if len(word) > 1]
    return [
        *(part for part in parts if is_unit(part) and unit_of(part) in units),
        *(part for part in parts if has_axes and frame_of(part)),
        *(word for word in words if key in DATES and scale_of(word)),
        *(word for word in words if dimension and word.lower() == "osculating"),
    ]


def under_group(group: str, name: str) -> str:
    """`name`, with what the heading above it adds: "Perigee" under "Radius (nmi)"."""
    if not group or not name or group == name:
        return name or group
    own, whole = read_heading(name), read_heading(group)
    bare_group = re.split(r"[\[(]", group)[0].strip()
    joined = read_heading(f"{bare_group} {name}")
    if whole.key and is_unit(name) and not own.key:
        return f"{group} ({name})"
    # A tolerance under "Perigee" is no perigee, and is named in full when it is passed over.
    if not own.key and not joined.key:
        return f"{bare_group} {name}" if whole.key else name
    meant = joined if joined.key and joined.key is not own.key else own
    assert meant.key is not None
    added = [word for word in _qualifiers(group, meant.key) if not (meant.unit and is_unit(word))]
    return "".join([meant.text, *(f" ({word})" for word in added)])


def joined_across(name: str, left: str, right: str) -> str | None:
    """The one value of two cells under one heading, or None if they are two values."""
    key = read_heading(name).key
    if left == right or not (left and right):
        return left or right
    is_measure = is_unit(right) and not right.isdecimal()
    if key in DIMENSIONS and (is_measure or right.startswith(("±", "+/-"))):
        return f"{left} {right}"
    return f"{left} x {right}" if key is Key.APSIDES else None
