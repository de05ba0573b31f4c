"""The directions of each frame's axes. A matrix here turns ICRF components into the frame's."""

import numpy as np
from erfa import ufunc as erfa
from numpy.typing import ArrayLike

from perilune.astro.bodies import DAY, J2000_JD, OBLIQUITY_ARCSEC
from perilune.astro.scales import from_tdb, interpolated
from perilune.checks import Floats

ECLIPTIC: Floats = erfa.rx(np.radians(OBLIQUITY_ARCSEC / 3600), np.eye(3))

# The IAU's 2009 series for the Moon, as in NAIF's pck00011.tpc, in degrees: an angle at J2000, its
# rate per century, and its terms in the pole's right ascension, its declination, and the meridian.
_LUNAR_TERMS = np.array(
    [
        [125.045, -1935.5364525, -3.8787, 1.5419, 3.561],
        [250.089, -3871.072905, -0.1204, 0.0239, 0.1208],
        [260.008, 475263.3328725, 0.07, -0.0278, -0.0642],
        [176.625, 487269.629985, -0.0172, 0.0068, 0.0158],
        [357.529, 35999.0509575, 0, 0, 0.0252],
        [311.589, 964468.49931, 0.0072, -0.0029, -0.0066],
        [134.963, 477198.869325, 0, 0.0009, -0.0047],
        [276.617, 12006.300765, 0, 0, -0.0046],
        [34.226, 63863.5132425, 0, 0, 0.0028],
        [15.134, -5806.6093575, -0.0052, 0.0008, 0.0052],
        [119.743, 131.84064, 0, 0, 0.004],
        [239.961, 6003.1503825, 0, 0, 0.0019],
        [25.053, 473327.79642, 0.0043, -0.0009, -0.0044],
    ]
)
_ARCSEC = np.radians(1 / 3600)
_MEAN_EARTH_TO_PRINCIPAL = erfa.rz(  # JPL's angles for DE421.
    67.92 * _ARCSEC, erfa.ry(78.56 * _ARCSEC, erfa.rx(0.30 * _ARCSEC, np.eye(3)))
)


def mean_of_date(tdb: ArrayLike) -> Floats:
    """The mean equator and equinox of date (IAU 2006 precession)."""
    return np.asarray(erfa.pmat06(J2000_JD, np.divide(tdb, DAY)))


def true_of_date(tdb: ArrayLike) -> Floats:
    """The true equator and equinox of date (IAU 2000B nutation, good to 1 mas)."""
    return np.asarray(erfa.pnm00b(J2000_JD, np.divide(tdb, DAY)))


def teme(tdb: ArrayLike) -> Floats:
    """The true equator and mean equinox, in which SGP4 works."""

    def exact(t: Floats) -> Floats:
        return np.asarray(erfa.rz(erfa.ee00b(J2000_JD, t / DAY), true_of_date(t)))

    return interpolated(exact, tdb, DAY / 8)


def earth_fixed(tdb: ArrayLike) -> Floats:
    """ITRF, but for polar motion (15 m) and with UTC for UT1 (0.42 km at the equator, at most)."""
    sidereal_time = erfa.gst00b(J2000_JD, from_tdb(tdb, "UTC") / DAY)
    return np.asarray(erfa.rz(sidereal_time, true_of_date(tdb)))


def _lunar_angles(tdb: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Of the mean-Earth axes: the pole's right ascension and declination, and the meridian."""
    days = np.divide(tdb, DAY)
    centuries = days / 36525
    phase, rate, in_ascension, in_declination, in_meridian = _LUNAR_TERMS.T
    angles = np.radians(phase + rate * centuries[..., None])
    sines, cosines = np.sin(angles), np.cos(angles)
    ascension = 269.9949 + 0.0031 * centuries + (sines * in_ascension).sum(-1)
    declination = 66.5392 + 0.0130 * centuries + (cosines * in_declination).sum(-1)
    meridian = 38.3213 + (13.17635815 * days) % 360 - 1.4e-12 * days**2
    meridian += (sines * in_meridian).sum(-1)
    return np.radians(ascension), np.radians(declination), np.radians(meridian)


def lunar_pole(tdb: ArrayLike) -> Floats:
    """The z axis of `moon_mean_earth`."""
    ascension, declination, _ = _lunar_angles(tdb)
    return np.asarray(erfa.s2c(ascension, declination))


def moon_mean_earth(tdb: ArrayLike) -> Floats:
    """The axes of lunar maps: x is the mean direction of the Earth, and z the mean pole."""
    ascension, declination, meridian = _lunar_angles(tdb)
    node = erfa.rz(np.pi / 2 + ascension, np.eye(3))
    return np.asarray(erfa.rz(meridian, erfa.rx(np.pi / 2 - declination, node)))


def moon_fixed(tdb: ArrayLike) -> Floats:
    """The Moon's principal axes, in which its gravity is given."""
    return np.asarray(erfa.rxr(_MEAN_EARTH_TO_PRINCIPAL, moon_mean_earth(tdb)))


def orbital_axes(states: Floats) -> Floats:
    """Axes with x along the position and z along the angular momentum."""
    x = unit(states[..., :3])
    z = unit(cross(states[..., :3], states[..., 3:]))
    return np.stack([x, cross(z, x), z], axis=-2)


def norm(vectors: Floats) -> Floats:
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.asarray(np.sqrt(x * x + y * y + z * z))


def cross(a: ArrayLike, b: ArrayLike) -> Floats:
    """As `np.cross`, whose handling of axes takes ten times as long as a small product."""
    a, b = np.asarray(a), np.asarray(b)
    product = np.empty(a.shape if a.shape == b.shape else np.broadcast_shapes(a.shape, b.shape))
    if product.ndim == 1:
        (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    else:
        ax, ay, az, bx, by, bz = (v[..., axis] for v in (a, b) for axis in range(3))
    product[..., 0] = ay * bz - az * by
    product[..., 1] = az * bx - ax * bz
    product[..., 2] = ax * by - ay * bx
    return product


def unit(vectors: Floats) -> Floats:
    return vectors / norm(vectors)[..., None]


def turned(matrix: Floats, vectors: Floats) -> Floats:
    """Applies matrices to vectors, or to both halves of states."""
    triples = vectors.reshape(*vectors.shape[:-1], vectors.shape[-1] // 3, 1, 3)
    result = (matrix[..., None, :, :] * triples).sum(axis=-1)
    return np.asarray(result.reshape(*result.shape[:-2], vectors.shape[-1]))


def turned_back(matrix: Floats, vectors: Floats) -> Floats:
    return turned(np.swapaxes(matrix, -1, -2), vectors)


def direction_angles_deg(vectors: Floats) -> tuple[Floats, Floats]:
    """Right ascension from 0 to 360, and declination."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    ascension = np.degrees(np.arctan2(y, x))
    return ascension + 360 * (ascension < 0), np.degrees(np.arctan2(z, np.sqrt(x * x + y * y)))
