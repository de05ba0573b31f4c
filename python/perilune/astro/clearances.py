"""How high a craft must be to clear a body's air or its mountains."""

from typing import NamedTuple


class Clearance(NamedTuple):
    height_km: float
    of: str


# The air ends at the entry interface of Apollo, Pioneer Venus, the Mars landers and Galileo's
# probe, which stands for the other giants too. The Moon's summit is LOLA's, and Mercury's is MLA's.
CLEARANCES = {
    "mercury": Clearance(4.5, "highest ground"),
    "venus": Clearance(200.0, "air"),
    "earth": Clearance(121.92, "air"),
    "moon": Clearance(10.8, "highest ground"),
    "mars": Clearance(125.0, "air"),
    **dict.fromkeys(("jupiter", "saturn", "uranus", "neptune"), Clearance(450.0, "air")),
}
EARTH_AIR_KM = CLEARANCES["earth"].height_km
USUAL_ENTRY_DEG = -6.5  # At that height, for a return from the Moon.


def too_low(name: str, height_km: float | None, body: str) -> str | None:
    """A sentence, if the height called `name` does not clear the body."""
    clearance = CLEARANCES.get(body)
    if clearance is None or height_km is None or height_km >= clearance.height_km:
        return None
    whose = f"the {body.title()}" if body in ("earth", "moon") else body.title()
    return (
        f"{name}, {height_km:g}, does not clear the {clearance.of} of {whose}, at "
        f"{clearance.height_km:g} km: a real craft may not come through."
    )
