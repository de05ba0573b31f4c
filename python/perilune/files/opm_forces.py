"""What an OPM says of the forces: its spacecraft parameters (CCSDS 502.0-B-3, table 3-3), and our
own choices as user-defined parameters. Also the keys that nothing reads."""

from typing import NamedTuple

from perilune.files.ccsds import AXES
from perilune.files.contents import OpmFields
from perilune.files.opm import COVARIANCE_TERMS, mass_of, measure

OWN_PREFIX = "USER_DEFINED_PERILUNE_"
NOMINAL_MASS_MARK = "MASS is nominal"
# The choices of a flight that the standard has no key for. Each is written if it is not the usual.
CHOICES = ("solar_flux", "gravity_degree", "planets", "moon_gravity", "earth_gravity", "ephemeris")

_AREAS = {"m**2": 1.0, "m2": 1.0, "m²": 1.0, "cm**2": 1e-4, "km**2": 1e6}
_NO_UNIT = {"n/a": 1.0, "-": 1.0, "1": 1.0}
_KEPLERIAN = (
    *("SEMI_MAJOR_AXIS", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER"),
    *("TRUE_ANOMALY", "MEAN_ANOMALY", "GM"),
)
_READ = {
    *("CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "CLASSIFICATION", "COMMENT"),
    *("OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM"),
    *("EPOCH", *AXES, "MASS", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF", "DRAG_AREA", "DRAG_COEFF"),
    *("MAN_EPOCH_IGNITION", "MAN_DURATION", "MAN_DELTA_MASS", "MAN_REF_FRAME"),
    *("MAN_DV_1", "MAN_DV_2", "MAN_DV_3"),
    *(OWN_PREFIX + name.upper() for name in CHOICES),
}


class SpacecraftParameters(NamedTuple):
    """Each is None if it is not known. Areas are in m^2."""

    mass_kg: float | None = None
    solar_rad_area: float | None = None
    solar_rad_coeff: float | None = None
    drag_area: float | None = None
    drag_coeff: float | None = None


class UnreadKeys(NamedTuple):
    keplerian: list[str]
    has_covariance: bool
    user_defined: list[str]
    unknown: list[str]  # To the standard, so perhaps misspelt.


def spacecraft_of(opm: OpmFields) -> SpacecraftParameters:
    def size(key: str, units: dict[str, float]) -> float | None:
        if key not in opm.values:
            return None
        if (value := measure(opm.text, opm.values[key], key, units)) < 0:
            raise opm.text.error(opm.values[key].line, f"{key} must not be negative")
        return value

    return SpacecraftParameters(
        mass_of(opm),
        solar_rad_area=size("SOLAR_RAD_AREA", _AREAS),
        solar_rad_coeff=size("SOLAR_RAD_COEFF", _NO_UNIT),
        drag_area=size("DRAG_AREA", _AREAS),
        drag_coeff=size("DRAG_COEFF", _NO_UNIT),
    )


def own_comments(opm: OpmFields) -> str:
    """As one line, if Perilune wrote the file."""
    lines = [line for _, line in opm.text.lines if line.startswith("COMMENT")]
    joined = " ".join(line.removeprefix("COMMENT").strip() for line in lines)
    return joined if "Perilune manoeuvres" in joined else ""


def unread_keys(opm: OpmFields) -> UnreadKeys:
    """Those with no part in flying the state on."""
    of_covariance = {"COV_REF_FRAME", *COVARIANCE_TERMS}
    keys = [key for key in opm.values if key not in _READ]
    others = [key for key in keys if key not in of_covariance and key not in _KEPLERIAN]
    return UnreadKeys(
        keplerian=[key for key in keys if key in _KEPLERIAN],
        has_covariance=not of_covariance.isdisjoint(keys),
        user_defined=[key for key in others if key.startswith("USER_DEFINED")],
        unknown=[key for key in others if not key.startswith("USER_DEFINED")],
    )
