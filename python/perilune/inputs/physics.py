"""The options that choose the forces of a flight."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from perilune.declaration import Option, number, optional, positive, whole
from perilune.errors import InputError

if TYPE_CHECKING:
    from perilune.forces import Force, GravityField
    from perilune.plan.model import FlightModel

_USUAL_DRAG_COEFFICIENT = 2.2  # Of a compact craft in free molecular flow (Cook 1965).


def _file(name: str, value: Any, _: Mapping[str, Any]) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be the path of a file, not {value!r:.80}")
    return os.path.abspath(value)  # noqa: PTH100 (a link stays as the user named it)


GRAVITY = (
    Option(
        "gravity_degree",
        int,
        "In flight: the degree of the gravity fields. 0 leaves point masses and the Earth's J2.",
        optional(whole(0, 10_000)),
        unset="it follows the distance",
    ),
    Option("moon_gravity", str, "Its field: .tab, .gfc or .cof.", optional(_file), unset="GRAIL's"),
    Option("earth_gravity", str, "Likewise.", optional(_file), unset="EGM2008's low degrees"),
)
DRAG = (
    Option(
        "drag_area_m2",
        float,
        "In flight, with --mass-kg: the area that meets the air.",
        optional(positive),
        unset="no drag",
    ),
    Option("drag_coefficient", float, "With --drag-area-m2.", optional(positive), unset="2.2"),
    Option(
        "solar_flux",
        float,
        "With --drag-area-m2: the F10.7 index.",
        optional(number(50, 400)),
        unset="150",
    ),
)
MASS = Option("mass_kg", float, "With --drag-area-m2: the craft's mass.", optional(positive))
PHYSICS = (*GRAVITY, *DRAG)


def _fields(values: Mapping[str, Any]) -> tuple["GravityField", ...]:
    from perilune.forces import GravityField
    from perilune.forces.gravity_earth import EGM2008

    degree, files = values["gravity_degree"], {b: values[f"{b}_gravity"] for b in ("earth", "moon")}
    if degree is not None and degree < 2:
        if named := next((body for body, file in files.items() if file), None):
            raise InputError(f"{named}_gravity would not be used, since gravity_degree is {degree}")
        return ()
    # A degree that is meant for the Moon is seldom one that the Earth's few terms reach.
    earthly = degree if degree is None or files["earth"] else min(degree, EGM2008.degree)
    return (
        GravityField("earth", earthly, file=files["earth"]),
        GravityField("moon", degree, file=files["moon"]),
    )


def _drag_coefficient(values: Mapping[str, Any]) -> float:
    return float(values["drag_coefficient"] or _USUAL_DRAG_COEFFICIENT)


def _drag(values: Mapping[str, Any]) -> tuple["Force", ...]:
    from perilune.forces import Drag

    if values["drag_area_m2"] is None:
        if stray := next((o.name for o in DRAG if values[o.name] is not None), None):
            raise InputError(f"{stray} goes with drag_area_m2")
        return ()
    if values["mass_kg"] is None:
        raise InputError("drag needs both drag_area_m2 and mass_kg")
    m2_kg = _drag_coefficient(values) * values["drag_area_m2"] / values["mass_kg"]
    return (Drag(m2_kg, f107=values["solar_flux"]) if values["solar_flux"] else Drag(m2_kg),)


def with_physics(model: "FlightModel", values: Mapping[str, Any]) -> "FlightModel":
    """`values` has those of `PHYSICS` and `MASS`, checked."""
    from dataclasses import replace

    fields = _fields(values)
    return replace(
        model,
        fields=fields,
        near_earth=_drag(values),
        whole_cruise=bool(fields),
        drag_coefficient=_drag_coefficient(values),
    )
