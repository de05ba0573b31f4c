"""The options that give a study an electric thruster."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from perilune.declaration import Option, checked, number, optional, positive
from perilune.errors import InputError

THRUST = Option("thrust_n", float, "Use low thrust of this size.", unset="impulses")
CRAFT = (
    Option("mass_kg", float, "The mass at the start: for --thrust-n, or for the flight."),
    Option("isp_s", float, "Specific impulse, likewise."),
)
CRUISE = (
    THRUST,
    *CRAFT,
    Option(
        "launch_c3_km2_s2", float, "With --thrust-n: the most that the launch gives.", unset="0"
    ),
    Option(
        "falls_with_sunlight", bool, "With --thrust-n: beyond 1 au it falls as the inverse square."
    ),
)
_CHECKS = {"launch_c3_km2_s2": optional(number(0, 400))}


def thrust_inputs(
    function: Callable[..., Any],
    arguments: Mapping[str, Any],
    options: Iterable[Option],
    unused: Iterable[str],
) -> dict[str, Any]:
    """Empty for a study with impulses. `unused` names the arguments that only those have."""
    parameters, options = inspect.signature(function).parameters, tuple(options)

    def is_given(name: str) -> bool:
        value, default = arguments[name], parameters[name].default
        return value is not None if default is None else bool(value != default)

    if arguments["thrust_n"] is None:
        if stray := next((o.name for o in options if is_given(o.name)), None):
            raise InputError(f"{stray} goes with thrust_n")
        return {}
    if arguments["mass_kg"] is None or arguments["isp_s"] is None:
        raise InputError("low thrust needs thrust_n, mass_kg and isp_s")
    if stray := next(filter(is_given, unused), None):
        hint = ": give launch_c3_km2_s2" if stray == "max_c3_km2_s2" else ""
        raise InputError(f"{stray} is of impulses, and does not go with thrust_n{hint}")
    numbers = [o._replace(check=_CHECKS.get(o.name, positive)) for o in options if o.kind is float]
    flags = {o.name: bool(arguments[o.name]) for o in options if o.kind is bool}
    return checked(numbers, arguments) | flags
