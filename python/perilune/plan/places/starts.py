"""The starts that are no drop-off: a pad, a periodic orbit, and typed elements about the Moon."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

from perilune import checks
from perilune.astro.bodies import MOON
from perilune.astro.conics import state_of_elements
from perilune.astro.orientation import moon_mean_earth, turned_back
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files import reading
from perilune.files.contents import CatalogOrbit
from perilune.files.periodic_orbits import orbit_facts
from perilune.files.records import Json
from perilune.files.results import is_result
from perilune.plan.places.drop_offs import OrbitLike, as_inputs
from perilune.plan.places.periodic import NAMED, flyable_orbit
from perilune.threebody.periodic import Orbit

StartLike = OrbitLike | Orbit
_PAD = ("latitude_deg", "longitude_deg")
_LUNAR_ANGLES = ("inclination_deg", "node_deg", "argp_deg", "true_anomaly_deg")


def _has_a_key(source: Json, keys: Iterable[str]) -> bool:
    is_typed = isinstance(source, str) and "=" in source and not reading.is_readable(source)
    return is_typed and any(part.split("=")[0].strip() in keys for part in source.split(","))


def is_a_pad(source: Json) -> bool:
    return _has_a_key(source, _PAD)


def is_lunar_elements(source: Json) -> bool:
    return _has_a_key(source, ("perilune_km", "apolune_km"))


def is_periodic(source: Json) -> bool:
    """Of what `as_starts` gave."""
    return "system" in source if isinstance(source, Mapping) else source in NAMED


def is_a_drop_off(source: Json) -> bool:
    return not (is_a_pad(source) or is_lunar_elements(source) or is_periodic(source))


def holds_a_periodic_orbit(source: object) -> bool:
    """Whether it is one, or is a saved one or a catalog's row."""
    if isinstance(source, Mapping):
        return "system" in source
    if not isinstance(source, str | os.PathLike) or not reading.is_readable(source):
        return isinstance(source, Orbit)
    if "#" not in os.fspath(source):
        return not reading.tle_text(source) and is_result(Path(source))
    with warnings.catch_warnings(action="ignore"):  # Whoever goes on to use it reads it again.
        return isinstance(reading.read_objects(source, several_offers=True)[0], CatalogOrbit)


def as_starts(starts: StartLike | Iterable[StartLike], date: Epoch) -> list[Json]:
    """One or several, as plain data."""
    if lines := reading.tle_text(starts):
        return [lines]
    is_one = isinstance(starts, str | Mapping) or not isinstance(starts, Iterable)
    listed: Json = [starts] if is_one else list(starts)  # type: ignore[arg-type]
    found: list[Json] = [] if listed else as_inputs(listed, date)
    for each in listed:
        if isinstance(each, str) and each.strip().lower() in NAMED:
            found.append(each.strip().lower())
        elif holds_a_periodic_orbit(each):
            found.append(orbit_facts(flyable_orbit(each)))
        else:
            found += as_inputs([each], date)
    return found


def pad_site(text: str) -> tuple[float, float]:
    if len(given := checks.typed_numbers("a pad", text, _PAD)) < len(_PAD):
        raise InputError(f"a pad needs both latitude_deg and longitude_deg, not {text!r:.80}")
    return (
        checks.number("latitude_deg", given["latitude_deg"], -85, 85),
        checks.number("longitude_deg", given["longitude_deg"], -360, 360),
    )


def lunar_state(text: str, date: Epoch) -> Floats:
    """In ICRF axes. The angles are to the Moon's equator and its prime meridian on that date."""
    given = checks.typed_numbers(
        "a lunar orbit", text, ("perilune_km", "apolune_km", *_LUNAR_ANGLES)
    )
    if missing := [key for key in ("perilune_km", "inclination_deg") if key not in given]:
        raise InputError(f"a lunar orbit needs {' and '.join(missing)}, not only {text!r:.80}")
    low = checks.number("perilune_km", given["perilune_km"], 1, 50_000)
    high = checks.number("apolune_km", given.get("apolune_km", low), low, 60_000)
    checks.number("inclination_deg", given["inclination_deg"], 0, 180)
    axis = MOON.radius_km + (low + high) / 2
    tilt, node, argument, anomaly = (math.radians(given.get(key, 0)) for key in _LUNAR_ANGLES)
    local = state_of_elements(
        axis, (high - low) / (2 * axis), tilt, node, argument, anomaly, MOON.gm
    )
    return turned_back(moon_mean_earth(date.tdb), local)
