"""An OEM as SciPy and jplephem see it: every step between its rows, flown again."""

from itertools import pairwise
from typing import NamedTuple

import erfa
import numpy as np
from numpy.linalg import norm
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicHermiteSpline

from exports import GM, barycentric

RADII = {
    "earth": 6378.137,
    "moon": 1737.4,
    "venus": 6051.8,
    "mars": 3396.19,
    "jupiter": 71492.0,
}
MARS_POLE = erfa.s2c(*np.radians([317.65, 52.87]))  # The IAU's, in 2030.
# km/s2 at the surface, of all that is not J2. GRAIL's and EGM2008's anomalies reach about this.
ROUGHNESS = {"moon": 5e-6, "earth": 1e-6, "mars": 1e-6}
SLIGHT_KM_S2 = 1e-12  # Of the bodies that are left out.


def seconds(dates):
    """Of TDB dates, from J2000."""
    since = np.array(dates, "datetime64[us]") - np.datetime64("2000-01-01T12")
    return since / np.timedelta64(1, "s")


class Segment(NamedTuple):
    center: str
    times: np.ndarray
    states: np.ndarray
    has_low_thrust: bool

    def about(self, body):
        return self.states + barycentric(self.center, self.times) - barycentric(body, self.times)


def read_oem(path):
    segments = []
    for block in path.read_text().split("META_START")[1:]:
        rows = [line.split() for line in block.splitlines() if line[:1].isdigit()]
        center = block.split("CENTER_NAME =")[1].split()[0].lower()
        states = np.array([row[1:] for row in rows], float)
        times = seconds([row[0] for row in rows])
        segments.append(Segment(center, times, states, "COMMENT Each THRUST" in block))
    return segments


def _oblateness(r, strength, pole):
    distance = norm(r, axis=1, keepdims=True)
    z = (r @ pole)[:, None] / distance
    return 1.5 * strength / distance**4 * ((5 * z * z - 1) * r / distance - 2 * z * pole)


def _unmodelled_km_s2(state, places, m2_kg):
    """A bound on what the flight may have that this model has not."""
    bound = SLIGHT_KM_S2 + 1e-8 * m2_kg  # Sunlight, as far in as Venus.
    relativity = 5 * (GM["sun"] / 299792.458) ** 2 / norm(state[:, :3] - places["sun"], axis=1) ** 3
    bound = bound + relativity
    for body, roughness in ROUGHNESS.items():
        distance = norm(state[:, :3] - places[body], axis=1)
        bound = bound + roughness * (RADII[body] / distance) ** 4
    height = norm(state[:, :3] - places["earth"], axis=1) - RADII["earth"]
    densest = 1e-8 * np.exp(-(height - 140) / 40)  # kg/m3, above that of any solar cycle.
    return bound + 500 * densest * m2_kg * 11.2**2


def unexplained(segment, m2_kg):
    """For each step: the velocity gained that gravity does not give, and the most that the forces
    left out could. `m2_kg` bounds the craft's area over its mass."""
    center, times = segment.center, segment.times
    knots = np.linspace(times[0], times[-1], 4 + int(np.ptp(times) / 3600))
    origin = barycentric(center, knots)
    tracks = np.stack([barycentric(body, knots) - origin for body in GM], axis=1)
    places_at = CubicHermiteSpline(knots - times[0], tracks[..., :3], tracks[..., 3:])
    spans, pole = np.diff(times), erfa.pnm06a(2451545, times[0] / 86400)[2]

    def rates(share, flat):
        state = flat.reshape(-1, 7)
        r = state[:, :3]
        located = places_at(times[:-1] - times[0] + share * spans).swapaxes(0, 1)
        places, pull = dict(zip(GM, located, strict=True)), np.zeros_like(r)
        for body, place in places.items():
            pull += GM[body] * (place - r) / norm(place - r, axis=1, keepdims=True) ** 3
            if body != center:
                pull -= GM[body] * place / norm(place, axis=1, keepdims=True) ** 3
        pull += _oblateness(r - places["earth"], GM["earth"] * 1.08263e-3 * 6378.137**2, pole)
        pull += _oblateness(r - places["mars"], GM["mars"] * 1.9566e-3 * 3396.0**2, MARS_POLE)
        bound = _unmodelled_km_s2(state, places, m2_kg)
        return (np.column_stack([state[:, 3:6], pull, bound]) * spans[:, None]).ravel()

    starts = np.pad(segment.states[:-1], ((0, 0), (0, 1))).ravel()
    flown = solve_ivp(rates, (0, 1), starts, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    flown = flown.reshape(-1, 7)
    missed = segment.states[1:] - flown[:, :6]
    gained, allowed = norm(missed[:, 3:], axis=1), flown[:, 6] + 1e-8
    # Low thrust may turn about within a step, and so move the craft with no net gain.
    push = (gained / spans).max() * spans if segment.has_low_thrust else gained
    assert (norm(missed[:, :3], axis=1) < 2 * (push + allowed) * spans + 1e-3).all(), "a jump"
    return gained, allowed


def breaks(segments):
    """Between segments: when one ends, when the next begins, and the change of state."""
    for one, other in pairwise(segments):
        before, after = one.about("sun")[-1], other.about("sun")[0]
        yield one.times[-1], other.times[0], after - before


def state_at(segments, time, body, side):
    """The row at a date, on its earlier `side` (-1) or its later one (1)."""
    near = [(s, i) for s in segments for i in np.flatnonzero(abs(s.times - time) < 2e-3)]
    assert near, "the OEM has no row at that date"
    segment, index = near[0 if side < 0 else -1]
    return segment.about(body)[index]


def apsides_km(state, body):
    """The heights of the osculating conic. An open one has no apoapsis."""
    r, v = state[:3], state[3:]
    momentum = np.cross(r, v)
    e = norm(np.cross(v, momentum) / GM[body] - r / norm(r))
    semi_latus = momentum @ momentum / GM[body]
    apoapsis = semi_latus / (1 - e) if e < 1 else np.inf
    return semi_latus / (1 + e) - RADII[body], apoapsis - RADII[body]


def least_height_km(segments, body, first=-np.inf, last=np.inf):
    least = np.inf
    for segment in segments:
        states = segment.about(body)[(segment.times >= first) & (segment.times <= last)]
        if len(states):
            distances = norm(states[:, :3], axis=1)
            nearest = int(distances.argmin())
            height = distances[nearest] - RADII[body]
            is_passed = 0 < nearest < len(states) - 1 and height < 20_000
            least = min(least, apsides_km(states[nearest], body)[0] if is_passed else height)
    return least
