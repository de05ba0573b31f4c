"""What an OPM holds beyond its state: a covariance, and manoeuvres (CCSDS 502.0-B-3, 3.2.4)."""

import re
from decimal import Decimal

import numpy as np

from perilune.astro.frames import ROTATING_FRAMES, to_icrf
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.ccsds import AXES, frame_name, tdb_of, time_scale
from perilune.files.contents import Covariance, Manoeuvre, OpmFields, Track
from perilune.files.text import Field, Text

LOCAL_FRAMES = ("rtn", "tnw")
COVARIANCE_TERMS = {
    f"C{AXES[row]}_{AXES[column]}": (row, column) for row in range(6) for column in range(row + 1)
}
COVARIANCE_UNITS = ("km**2", "km**2/s", "km**2/s**2")

_LOCAL_SPELLINGS = {**dict.fromkeys(("RTN", "RSW", "RIC", "QSW"), "rtn"), "TNW": "tnw"}
_SPEEDS = {"km/s": 1.0, "m/s": 1e-3}
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_KILOGRAMS = {"kg": 1.0}
_LARGEST_BURN_KM_S = 30.0  # Several times what any craft has spent in all its life.
# A term with few digits, such as 1e-6, is more often exact than rounded. It is allowed the
# rounding of three digits, as a share of the product of its two standard deviations.
_COARSEST_ROUNDING = 5e-3
_FINEST_ROUNDING = 1e-12  # Of the arithmetic that made the matrix.


def local_axes(frame: str, state: Floats) -> Floats:
    """As rows. R is outward and T (of TNW) along the velocity; N (of RTN) and W are the pole."""
    pole = np.cross(state[:3], state[3:])
    if np.linalg.norm(pole) <= 1e-12 * np.linalg.norm(state[:3]) * np.linalg.norm(state[3:]):
        raise InputError(f"{frame.upper()} axes are not defined for motion along the radius")
    first = state[:3] if frame == "rtn" else state[3:]
    axes = np.array([first, np.cross(pole, first), pole])
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def measure(text: Text, value: Field, key: str, units: dict[str, float]) -> float:
    """In the first of `units`, which is the standard's."""
    standard = next(iter(units))
    unit = value.unit.lower().replace(" ", "").replace("^", "**") or standard
    if unit not in units:
        raise text.error(value.line, f"{key} must be in {standard}, not {value.unit!r:.20}")
    return text.number(value, key) * units[unit]


def _frame(text: Text, value: Field, key: str) -> str:
    word = re.sub(r"_(INERTIAL|ROTATING)$", "", value.text.upper())
    if word in _LOCAL_SPELLINGS:
        return _LOCAL_SPELLINGS[word]
    try:
        return frame_name(value.text)
    except InputError:
        raise text.error(
            value.line,
            f"{key} must be RTN, RSW, RIC, TNW or a frame that REF_FRAME may be, not "
            f"{value.text!r:.30}",
        ) from None


def _date(opm: OpmFields, value: Field) -> float:
    return float(tdb_of(opm.text, [value], time_scale(opm.text, opm.values["TIME_SYSTEM"]))[0])


def _to_icrf_matrix(opm: OpmFields, frame: str, tdb: float) -> Floats:
    """A frame of date is frozen at REF_FRAME_EPOCH, if there is one, as it is for the state."""
    if frame not in ROTATING_FRAMES and "REF_FRAME_EPOCH" in opm.values:
        tdb = _date(opm, opm.values["REF_FRAME_EPOCH"])
    return to_icrf(np.eye(6), np.full(6, tdb), frame).T


def _half_digit(value: Field) -> float:
    """The most that rounding has changed a number by, as a share of it."""
    digits = Decimal(value.text.lower().replace("d", "e")).as_tuple().digits
    return 0.5 / max(int("".join(map(str, digits[:17]))), 1)


def _semidefinite(opm: OpmFields, matrix: Floats, rounding: Floats) -> Floats:
    """With any negative variance that rounding explains taken out."""
    problem = "the covariance is not positive semi-definite"
    sigmas = np.sqrt(abs(np.diag(matrix)))
    scale = np.outer(sigmas, sigmas)
    for key, (row, column) in COVARIANCE_TERMS.items():
        if row == column and matrix[row, row] < 0:
            raise opm.text.error(opm.values[key].line, f"{problem}: {key} is negative")
    correlation = matrix / np.where(scale > 0, scale, 1)
    slack = np.clip(rounding * abs(correlation), _FINEST_ROUNDING, _COARSEST_ROUNDING)
    for key, (row, column) in COVARIANCE_TERMS.items():
        line, pair = opm.values[key].line, np.ix_([row, column], [row, column])
        if matrix[row, column] and not scale[row, column]:
            raise opm.text.error(line, f"{problem}: {key} is not 0, but one of its variances is")
        if abs(found := correlation[row, column]) > 1 + slack[pair].sum():
            raise opm.text.error(line, f"{problem}: {key} means a correlation of {found:.6g}")
    values, vectors = np.linalg.eigh(correlation)
    # To first order, this is the most that rounding can move each eigenvalue.
    if (values < -np.einsum("ik,ij,jk->k", abs(vectors), slack, abs(vectors))).any():
        raise opm.text.error(
            opm.values["CX_X"].line,
            f"{problem}: its correlations contradict each other (an eigenvalue is {values[0]:.3g})",
        )
    return matrix if values[0] >= 0 else (vectors * values.clip(0)) @ vectors.T * scale


def covariance_of(track: Track) -> Covariance | None:
    opm, (samples,) = track.opm, track.segments
    if opm is None or not (given := [key for key in COVARIANCE_TERMS if key in opm.values]):
        return None
    text, values, state, tdb = opm.text, opm.values, samples.states[0], float(samples.tdb[0])
    if missing := [key for key in COVARIANCE_TERMS if key not in values]:
        raise text.error(
            values[given[0]].line,
            f"a covariance needs all 21 terms, and this lacks {', '.join(missing)}",
        )
    matrix, rounding = np.empty((6, 6)), np.empty((6, 6))
    for key, (row, column) in COVARIANCE_TERMS.items():
        unit = COVARIANCE_UNITS[row // 3 + column // 3]
        both = (row, column), (column, row)
        matrix[both] = measure(text, values[key], key, {unit: 1.0, unit[1:]: 1e-6})
        rounding[both] = _half_digit(values[key])
    matrix = _semidefinite(opm, matrix, rounding)

    named = values.get("COV_REF_FRAME", values["REF_FRAME"])
    frame = _frame(text, named, "COV_REF_FRAME")
    if frame in LOCAL_FRAMES:
        with text.at(named.line):
            turn = np.kron(np.eye(2), local_axes(frame, state).T)
        # Plain RTN holds the inertial velocity in those axes, as in conjunction messages.
        if named.text.upper().endswith("_ROTATING"):
            if frame != "rtn":
                raise text.error(named.line, "a covariance in TNW_ROTATING is not read; TNW is")
            spin = np.cross(state[:3], state[3:]) / (state[:3] @ state[:3])
            turn[3:, :3] = np.cross(spin, turn[:3, :3].T).T
    else:
        turn = _to_icrf_matrix(opm, frame, tdb)
    matrix = turn @ matrix @ turn.T
    return Covariance(Epoch.from_tdb(tdb), samples.center, state, (matrix + matrix.T) / 2)


def mass_of(opm: OpmFields) -> float | None:
    if "MASS" not in opm.values:
        return None
    mass = measure(opm.text, opm.values["MASS"], "MASS", _KILOGRAMS)
    if mass < 0:
        raise opm.text.error(opm.values["MASS"].line, "MASS must not be negative")
    return mass or None  # Some tools write 0 for a mass that they do not know.


def _manoeuvre(opm: OpmFields, record: dict[str, Field]) -> Manoeuvre:
    text, line = opm.text, min(value.line for value in record.values())
    given = {key: value for key, value in record.items() if value.text}
    components = ("MAN_DV_1", "MAN_DV_2", "MAN_DV_3")
    needed = ("MAN_EPOCH_IGNITION", "MAN_DURATION", "MAN_REF_FRAME", *components)
    if missing := [key for key in needed if key not in given]:
        raise text.error(line, f"the manoeuvre that starts here lacks {', '.join(missing)}")
    tdb = _date(opm, given["MAN_EPOCH_IGNITION"])
    seconds = measure(text, given["MAN_DURATION"], "MAN_DURATION", _SECONDS)
    if seconds < 0:
        raise text.error(given["MAN_DURATION"].line, "MAN_DURATION must not be negative")
    change = given.get("MAN_DELTA_MASS", Field("0", line))
    propellant = -measure(text, change, "MAN_DELTA_MASS", _KILOGRAMS)
    if propellant < 0:
        raise text.error(change.line, "MAN_DELTA_MASS must be negative: a burn spends mass")
    vector = np.array([measure(text, given[key], key, _SPEEDS) for key in components])
    if (size := np.linalg.norm(vector)) > _LARGEST_BURN_KM_S:
        raise text.error(line, f"a manoeuvre of {size:.6g} km/s is too large: are these m/s?")
    frame = _frame(text, given["MAN_REF_FRAME"], "MAN_REF_FRAME")
    if frame not in (*LOCAL_FRAMES, *ROTATING_FRAMES):
        frame, vector = "icrf", _to_icrf_matrix(opm, frame, tdb)[:3, :3] @ vector
    return Manoeuvre(Epoch.from_tdb(tdb), seconds, frame, vector, propellant or None)


def manoeuvres_of(opm: OpmFields) -> list[Manoeuvre]:
    """In the order of the file. Those in inertial frames are turned to the ICRF."""
    filled = (record for record in opm.manoeuvres if any(v.text for v in record.values()))
    return [_manoeuvre(opm, record) for record in filled]
