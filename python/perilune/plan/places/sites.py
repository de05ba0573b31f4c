"""A place on the ground, as users give it."""

from perilune import checks
from perilune.errors import InputError

SiteLike = str | tuple[float, float]


def site_of(name: str, value: object) -> tuple[float, float]:
    """The latitude and the east longitude in degrees, from LAT,LON or a pair."""
    parts = value.split(",") if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise InputError(
            f"{name} must be LAT,LON in degrees north and east, such as -8.5,120; not {value!r:.80}"
        )
    return (
        checks.number(f"the latitude of {name}", parts[0], -90, 90, "deg"),
        checks.number(f"the longitude of {name}", parts[1], -360, 360, "deg"),
    )
