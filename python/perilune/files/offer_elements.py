"""Classical elements from whichever quantities an offer gives."""

import math
import re
from dataclasses import replace

from erfa import ufunc as erfa

from perilune import checks
from perilune.astro import conics
from perilune.astro.bodies import DAY, EARTH, J2000_JD
from perilune.astro.elements import Elements
from perilune.astro.formulas import sun_synchronous_inclination_deg
from perilune.astro.time import Epoch
from perilune.errors import InputError
from perilune.files.offer_cells import Cells
from perilune.files.offer_terms import Key

_PERIGEES = (Key.PERIGEE, Key.PERIGEE_RADIUS)
_APOGEES = (Key.APOGEE, Key.APOGEE_RADIUS)
_AXES = (Key.AXIS, Key.C3, Key.PERIOD)
_CIRCLES = (Key.ALTITUDE, Key.RADIUS)
SIZES = (*_PERIGEES, *_APOGEES, *_AXES, *_CIRCLES, Key.APSIDES)
_NODES = (Key.RAAN, Key.LTAN, Key.LTDN, Key.NODE_LONGITUDE)
_ANOMALIES = (Key.TRUE_ANOMALY, Key.MEAN_ANOMALY, Key.LATITUDE_ARGUMENT)
ANGLES = (Key.INCLINATION, *_NODES, Key.ARGP, *_ANOMALIES)

# A low orbit's altitude in metres reads as 150,000 km and more, and a transfer orbit's apogee as
# more than ten times the Earth's sphere of influence.
_HIGHEST_PERIGEE_KM, _HIGHEST_APOGEE_KM = 1.4e5, 1e7
_LARGEST_IN_AU = 100
_AGREEMENT = 0.01  # Rounding, and another radius for the Earth, move a size by less than this.
_NEAR_CIRCLE = 0.01  # Under this eccentricity, "altitude" can only mean the mean altitude.
_PARABOLA = 1 - 1e-9  # Elements need a finite axis. This is 3 µm/s short of escape.


def _first(cells: Cells, keys: tuple[Key, ...]) -> Key | None:
    return next((key for key in keys if key in cells), None)


def _altitude(cells: Cells, key: Key) -> float:
    from_centre = key in (Key.PERIGEE_RADIUS, Key.APOGEE_RADIUS, Key.RADIUS)
    altitude = cells.number(key) - EARTH.radius_km * from_centre
    if altitude < 0 and from_centre:
        raise InputError(f"{key} is under the surface: a radius counts from the centre")
    limit = _HIGHEST_APOGEE_KM if key in _APOGEES else _HIGHEST_PERIGEE_KM
    if altitude > limit and not from_centre:
        raise InputError(f"{key} of {altitude:,.0f} is too high for an offer: are these metres?")
    return checks.number(key, altitude, 0)


def _axis(cells: Cells, key: Key) -> float:
    value = cells.number(key)
    if key is Key.C3:
        return -EARTH.gm / value if value else math.inf
    if key is Key.PERIOD:
        return math.cbrt(EARTH.gm * (checks.positive("the period", value) / math.tau) ** 2)
    if value == 0:
        raise InputError(f"{key} cannot be 0")
    return value


def _between(low: float, high: float) -> tuple[float, float]:
    checks.number("apogee_km", high, low)
    a = EARTH.radius_km + (low + high) / 2
    return a, (high - low) / 2 / a


def _size_and_shape(cells: Cells) -> tuple[float, float]:
    """The semi-major axis and the eccentricity, from the first pair that fixes them."""
    perigee, apogee, axis, circle = (
        _first(cells, keys) for keys in (_PERIGEES, _APOGEES, _AXES, _CIRCLES)
    )
    e = cells.number(Key.ECCENTRICITY) if Key.ECCENTRICITY in cells else None
    checks.number("eccentricity", e or 0, 0)
    if perigee and apogee:
        return _between(_altitude(cells, perigee), _altitude(cells, apogee))
    if axis is Key.AXIS and e is not None:
        return _axis(cells, axis), e
    if perigee and (axis or e is not None):
        radius = EARTH.radius_km + _altitude(cells, perigee)
        e = 1 - radius / _axis(cells, axis) if axis else e or 0.0
        e = _PARABOLA if e == 1 else e
        return radius / (1 - e), 0.0 if -_AGREEMENT < e < 0 else e
    if apogee and (axis or e is not None):
        radius = EARTH.radius_km + _altitude(cells, apogee)
        a = _axis(cells, axis) if axis else radius / (1 + (e or 0))
        return a, radius / a - 1
    if axis and e is not None:
        return _axis(cells, axis), e
    if circle and not (perigee or apogee or axis is Key.C3) and (e or 0) < _NEAR_CIRCLE:
        return EARTH.radius_km + _altitude(cells, circle), e or 0.0
    if axis in (Key.AXIS, Key.PERIOD) and axis and not circle:
        cells.notes.append("took eccentricity as 0")
        return _axis(cells, axis), 0.0
    if blank := [heading.text for heading in cells.blank if heading.key in SIZES]:
        raise InputError(f"{blank[0]!r} has no value")
    raise InputError(
        "give perigee_km and apogee_km, or altitude_km for a circle, or two of perigee_km, "
        "eccentricity and semi_major_axis_km (or c3_km2_s2, or the period)"
    )


def _check_size(cells: Cells, a: float, e: float) -> None:
    """Whatever else is given of the size must agree with the pair that was used."""
    perigee = Elements(a, e).semi_major_axis_km * (1 - e)
    if abs(a) < _LARGEST_IN_AU:
        raise InputError(
            f"a semi-major axis of {a:g} is not in km. If it is in au, this is an orbit about the "
            "Sun, and one about the Earth is wanted; porkchop, depart and tour take it as a target"
        )
    if perigee < EARTH.radius_km - 1e-6:
        raise InputError(
            f"the perigee is {EARTH.radius_km - perigee:,.0f} km under the surface: the "
            "semi-major axis counts from the centre"
        )
    if perigee > EARTH.sphere_of_influence_km:
        raise InputError(f"a perigee of {perigee:,.0f} km is too high: are these metres?")
    misses = {}
    if Key.ECCENTRICITY in cells:
        misses[Key.ECCENTRICITY] = cells.number(Key.ECCENTRICITY) - e
    for key in (key for key in (*_PERIGEES, *_APOGEES) if key in cells):
        radius = perigee if key in _PERIGEES else a * (1 + e)
        misses[key] = (EARTH.radius_km + _altitude(cells, key)) / radius - 1
    if Key.AXIS in cells:
        misses[Key.AXIS] = _axis(cells, Key.AXIS) / a - 1
    for key, miss in misses.items():
        if abs(miss) > _AGREEMENT:
            raise InputError(
                f"{key} disagrees with the rest, which give a semi-major axis of {a:,.0f} km and "
                f"an eccentricity of {e:.4f}: is an altitude given for a radius?"
            )


def _inclination(cells: Cells, a: float, e: float) -> float:
    if not re.fullmatch(r"(?i)sso|sun.?sync(hronous)?", cells.take(Key.INCLINATION).text):
        return cells.number(Key.INCLINATION)
    inclination = sun_synchronous_inclination_deg(a, e)
    cells.notes.append(f"took the Sun-synchronous inclination as {inclination:.2f} degrees")
    return inclination


def _node_of_local_time(hours: float, epoch: Epoch) -> float:
    """Mean solar time runs ahead of UT by the longitude, which the Earth's angle makes inertial."""
    days = epoch.seconds("UTC") / DAY
    greenwich_hours = (days + 0.5) % 1 * 24
    earth_angle_deg = math.degrees(erfa.era00(J2000_JD, days))
    return float(earth_angle_deg + 15 * (hours - greenwich_hours)) % 360


def _node(cells: Cells, key: Key, frame: str, epoch: Epoch | None) -> float:
    if key is Key.RAAN:
        return cells.number(key)
    heading = cells.take(key).heading.text
    if key is Key.NODE_LONGITUDE:
        if not frame or "desc" in heading.lower():
            raise InputError(
                f"{heading!r} is ambiguous: a longitude of the node may be Earth-fixed or "
                "inertial. If it is the right ascension of the ascending node, call it RAAN"
            )
        return cells.number(key)
    if epoch is None:
        raise InputError(f"{heading!r} gives the node only on a date: give an epoch")
    return _node_of_local_time(cells.hours(key) + 12 * (key is Key.LTDN), epoch)


def _true_anomaly(cells: Cells, key: Key, e: float, argp_deg: float) -> float:
    angle = cells.number(key)
    if key is Key.LATITUDE_ARGUMENT:
        return (angle - argp_deg) % 360
    if key is Key.TRUE_ANOMALY or angle == 0:
        return angle
    if abs(e - 1) < 1e-6:
        raise InputError("a parabola has no mean anomaly: give true_anomaly_deg")
    if e > 1:
        return math.degrees(_hyperbolic_true_anomaly(math.radians(angle), e))
    return math.degrees(conics.true_anomaly(math.radians(angle), e))


def _hyperbolic_true_anomaly(mean: float, e: float) -> float:
    # This start is beyond the root of a convex function, so Newton's steps cannot overshoot.
    anomaly = math.asinh(mean / (e - 1))
    for _ in range(60):
        anomaly -= (e * math.sinh(anomaly) - anomaly - mean) / (e * math.cosh(anomaly) - 1)
    return 2 * math.atan(math.sqrt((e + 1) / (e - 1)) * math.tanh(anomaly / 2))


def _in_icrf(elements: Elements, frame: str, epoch: Epoch | None) -> Elements:
    if epoch is None:
        raise InputError(f"elements in the frame {frame} need an epoch")
    # Any ellipse shows where the plane and the perigee go, as a circle would not.
    probe = replace(elements, semi_major_axis_km=2e4, eccentricity=0.5, true_anomaly_deg=0)
    turned = Elements.from_state(probe.to_state(epoch, frame=frame).to("icrf"))
    return replace(
        elements,
        inclination_deg=turned.inclination_deg,
        raan_deg=turned.raan_deg,
        argp_deg=turned.argp_deg,
    )


def _refuse_lookalikes(cells: Cells, missing: list[Key]) -> None:
    """Nothing is assumed while a column that may have been meant to give it stands unread."""
    for heading in (cell.heading for cell in cells.unused):
        for key in heading.resembles:
            if key in missing:
                raise InputError(
                    f"unknown element {heading.text!r}: if it gives {key}, call it that"
                )


def elements_of(cells: Cells, epoch: Epoch | None, near: Epoch | None) -> Elements:
    node, anomaly = _first(cells, _NODES), _first(cells, _ANOMALIES)
    given = {Key.RAAN: node, Key.TRUE_ANOMALY: anomaly, Key.EPOCH: epoch}
    _refuse_lookalikes(cells, [key for key in Key if key not in cells and not given.get(key)])
    a, e = _size_and_shape(cells)
    _check_size(cells, a, e)
    if Key.INCLINATION not in cells:
        raise InputError("the elements lack inclination_deg")
    frame = cells.frame(ANGLES)
    if frame == "itrf":
        raise InputError(
            "the node is Earth-fixed, and providers count that from different instants: give "
            "the RAAN, or a position and velocity"
        )
    argp = cells.number(Key.ARGP) if Key.ARGP in cells else 0.0
    elements = Elements(
        a,
        e,
        _inclination(cells, a, e),
        _node(cells, node, frame, epoch or near) if node else 0.0,
        argp,
        _true_anomaly(cells, anomaly, e, argp) if anomaly else 0.0,
    )
    # An equatorial orbit has no node, and a circle no perigee.
    assumed = {
        Key.RAAN: not node and elements.inclination_deg % 180 != 0,
        Key.ARGP: Key.ARGP not in cells and e > 0,
        Key.TRUE_ANOMALY: not anomaly,
    }
    if any(assumed.values()):
        cells.notes.append(f"took {', '.join(key for key in assumed if assumed[key])} as 0")
    if node in (Key.LTAN, Key.LTDN) and not epoch:
        cells.notes.append(f"with no epoch, took the node's local time on {near} UTC")
    return elements if frame in ("", "icrf") else _in_icrf(elements, frame, epoch or near)
