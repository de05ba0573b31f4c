"""Standish's planets and Vallado's Moon: ephemerides that need no file."""

import numpy as np
from erfa import ufunc as erfa

from perilune.astro import conics
from perilune.astro.bodies import AU, EARTH, JULIAN_CENTURY, SUN
from perilune.astro.orientation import ECLIPTIC, mean_of_date, turned_back
from perilune.checks import Floats

# E. M. Standish, "Keplerian Elements for Approximate Positions of the Major Planets", Table 1.
# a (au), e, inclination, mean longitude, longitudes of perihelion and node (degrees) at J2000,
# then their changes in a century. His Earth is the Earth-Moon barycentre.
STANDISH = {
    "mercury": (
        (0.38709927, 0.20563593, 7.00497902, 252.25032350, 77.45779628, 48.33076593),
        (0.00000037, 0.00001906, -0.00594749, 149472.67411175, 0.16047689, -0.12534081),
    ),
    "venus": (
        (0.72333566, 0.00677672, 3.39467605, 181.97909950, 131.60246718, 76.67984255),
        (0.00000390, -0.00004107, -0.00078890, 58517.81538729, 0.00268329, -0.27769418),
    ),
    "earth": (
        (1.00000261, 0.01671123, -0.00001531, 100.46457166, 102.93768193, 0.0),
        (0.00000562, -0.00004392, -0.01294668, 35999.37244981, 0.32327364, 0.0),
    ),
    "mars": (
        (1.52371034, 0.09339410, 1.84969142, -4.55343205, -23.94362959, 49.55953891),
        (0.00001847, 0.00007882, -0.00813131, 19140.30268499, 0.44441088, -0.29257343),
    ),
    "jupiter": (
        (5.20288700, 0.04838624, 1.30439695, 34.39644051, 14.72847983, 100.47390909),
        (-0.00011607, -0.00013253, -0.00183714, 3034.74612775, 0.21252668, 0.20469106),
    ),
    "saturn": (
        (9.53667594, 0.05386179, 2.48599187, 49.95424423, 92.59887831, 113.66242448),
        (-0.00125060, -0.00050991, 0.00193609, 1222.49362201, -0.41897216, -0.28867794),
    ),
    "uranus": (
        (19.18916464, 0.04725744, 0.77263783, 313.23810451, 170.95427630, 74.01692503),
        (-0.00196176, -0.00004397, -0.00242939, 428.48202785, 0.40805281, 0.04240589),
    ),
    "neptune": (
        (30.06992276, 0.00859048, 1.77004347, -55.12002969, 44.96476227, 131.78422574),
        (0.00026291, 0.00005105, 0.00035372, 218.45945325, -0.32241464, -0.00508664),
    ),
    "pluto": (
        (39.48211675, 0.24882730, 17.14001206, 238.92903833, 224.06891629, 110.30393684),
        (-0.00031596, 0.00005170, 0.00004818, 145.20780515, -0.04062942, -0.01183482),
    ),
}
SPAN = (-2 * JULIAN_CENTURY - 1.0e5, 0.51 * JULIAN_CENTURY + 1.0e5)  # 1800 to 2050

# Vallado, Fundamentals of Astrodynamics and Applications: amplitude, phase, rate (degrees, century)
_LONGITUDE = (
    (6.29, 134.9, 477198.85),
    (-1.27, 259.2, -413335.38),
    (0.66, 235.7, 890534.23),
    (0.21, 269.9, 954397.70),
    (-0.19, 357.5, 35999.05),
    (-0.11, 186.6, 966404.05),
)
_LATITUDE = (
    (5.13, 93.3, 483202.03),
    (0.28, 228.2, 960400.87),
    (-0.28, 318.3, 6003.18),
    (-0.17, 217.6, -407332.20),
)
_PARALLAX = (0.0518, 0.0095, 0.0078, 0.0028)  # With the cosines of the first longitude terms.


def planet(name: str, tdb: Floats) -> Floats:
    """Heliocentric ICRF states, with the two-body velocity on the elements of date."""
    a, e, *angles = (
        value + rate * (tdb / JULIAN_CENTURY) for value, rate in zip(*STANDISH[name], strict=True)
    )
    inclination, longitude, perihelion, node = np.radians(angles)
    anomaly = conics.true_anomaly(longitude - perihelion, e)
    state = conics.state_of_elements(
        a * AU, e, inclination, node, perihelion - node, anomaly, SUN.gm
    )
    return turned_back(ECLIPTIC, state)


def moon_of_date(tdb: Floats) -> Floats:
    """Geocentric positions in the mean equator and equinox of date."""
    t = tdb / JULIAN_CENTURY

    def sines(terms: tuple[tuple[float, float, float], ...]) -> Floats:
        return np.asarray(
            sum(size * np.sin(np.radians(phase + rate * t)) for size, phase, rate in terms)
        )

    parallax = 0.9508 + sines(
        tuple(
            (size, phase + 90, rate)
            for size, (_, phase, rate) in zip(_PARALLAX, _LONGITUDE, strict=False)
        )
    )
    position = erfa.s2p(
        np.radians(218.32 + 481267.8813 * t + sines(_LONGITUDE)),
        np.radians(sines(_LATITUDE)),
        EARTH.radius_km / np.sin(np.radians(parallax)),
    )
    return turned_back(erfa.rx(np.radians(23.439291 - 0.0130042 * t), np.eye(3)), position)


def moon(tdb: Floats) -> Floats:
    """Geocentric ICRF states."""
    before, now, after = (
        turned_back(mean_of_date(t), moon_of_date(t)) for t in (tdb - 30, tdb, tdb + 30)
    )
    return np.concatenate([now, (after - before) / 60], axis=-1)
