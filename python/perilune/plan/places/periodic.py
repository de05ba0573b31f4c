"""The orbit that a transfer goes to, or that a departure leaves from."""

import copy
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from perilune import checks
from perilune.checks import FilePath
from perilune.errors import InputError
from perilune.files.rows import Header
from perilune.inputs.options import PICK_ORBIT
from perilune.results.periodic_orbit import PeriodicOrbit, orbit_from
from perilune.studies.orbit.study import orbit
from perilune.threebody.periodic import Orbit

# Conte et al.'s "61,500 km DRO", whose size they count from x = 1 and not from the Moon.
DEFAULT_DRO_X0 = 1 + 61500 / 384400

LunarOrbitLike = (
    FilePath | PeriodicOrbit | Mapping[str, Any]
)  # The last as a result's `inputs` has it.


def lunar_orbit(
    source: LunarOrbitLike, arguments: Mapping[str, Any]
) -> tuple[PeriodicOrbit, dict[str, Any]]:
    """The orbit that a study's arguments pick, and the inputs that name it. A DRO starts at its far
    crossing."""
    selection = {option.name: arguments[option.name] for option in PICK_ORBIT}
    given: dict[str, Any] = {
        key: value if key in ("point", "branch") else checks.number(key, value)
        for key, value in selection.items()
        if value is not None
    }
    if isinstance(source, Mapping):
        with suppress(LookupError, TypeError, ValueError):  # It is refused below.
            source = orbit_from(source)
    if isinstance(source, PeriodicOrbit):
        if given:
            raise InputError(f"the orbit is given whole, so leave out {', '.join(given)}")
        found, named = source, {}
    elif isinstance(source, str | os.PathLike):
        if str(source).lower() == "dro" and not given:
            given = {"x0": DEFAULT_DRO_X0}
        found, named = orbit(source, **given), {"orbit": os.fspath(source), **given}
    else:
        raise InputError(
            f"the orbit must be a family's name, a catalog row or a PeriodicOrbit, not {source!r}"
        )
    if is_dro(found) and found.state[0] < 1 - found.system.mu:
        far = found.states(found.period / 2)
        found = replace(found, state=far * np.array([1, 0, 0, 0, 1, 0]))
    return found, named


def with_orbit(inputs: dict[str, Any], header: Header) -> dict[str, Any]:
    """An orbit that was given whole has no name among the inputs, so its figures stand there."""
    return {"orbit": copy.deepcopy(header.facts["orbit"])} | inputs


def is_dro(found: Orbit) -> bool:
    """Planar, clockwise, and around the Moon."""
    moon = 1 - found.system.mu
    if found.family is not None or found.state[[1, 2, 3, 5]].any():
        return found.family == "dro"
    here, there = found.state[0] - moon, found.states(found.period / 2)[0] - moon
    return bool(here * there < 0 and here * found.state[4] < 0)
