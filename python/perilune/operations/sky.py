"""The Sun and the Earth as a site on the Moon sees their centres."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from perilune.astro import surfaces
from perilune.astro.bodies import LIGHT_SPEED
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import moon_mean_earth, norm, turned
from perilune.checks import Floats
from perilune.plan.places.sites import Site


class Heavens(NamedTuple):
    """Apparent positions from the Moon's centre, in its mean-Earth axes."""

    tdb: Floats
    sun: Floats
    earth: Floats

    @classmethod
    def at(cls, ephemeris: str, tdb: ArrayLike) -> "Heavens":
        tdb, source = np.atleast_1d(tdb), open_ephemeris(ephemeris)

        def apparent(body: str) -> Floats:
            # To first order, light time and aberration together give where it was from the Moon.
            states = source.vectors(body, "moon", tdb)
            seen = states[:, :3] - states[:, 3:] * norm(states)[:, None] / LIGHT_SPEED
            return turned(moon_mean_earth(tdb), seen)

        return cls(tdb, apparent("sun"), apparent("earth"))


@dataclass(frozen=True)
class Horizon:
    """Linear between its points, and level if it has none."""

    points: tuple[tuple[float, float], ...] = ()  # Azimuths and elevations, in degrees.

    def at(self, azimuth_deg: Floats) -> Floats:
        azimuths, elevations = np.transpose(self.points or [(0, 0)])
        return np.asarray(np.interp(azimuth_deg, azimuths, elevations, period=360))


class Look(NamedTuple):
    azimuth_deg: Floats  # East of north.
    elevation_deg: Floats

    def over(self, horizon: Horizon) -> Floats:
        return self.elevation_deg - horizon.at(self.azimuth_deg)


class Sky(NamedTuple):
    tdb: Floats
    sun: Look
    earth: Look

    @classmethod
    def of(cls, site: Site, heavens: Heavens) -> "Sky":
        axes = surfaces.local_axes(site.latitude_deg, site.longitude_deg)

        def look(positions: Floats) -> Look:
            east, north, up = axes @ (positions - site.position).T
            angles = np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))])
            return Look(angles[0] % 360, angles[1])

        return cls(heavens.tdb, look(heavens.sun), look(heavens.earth))


def spans_of(tdb: Floats, margins: Floats) -> Floats:
    """The first and the last date of each stretch over which the margins are not negative."""
    edges = np.flatnonzero(np.diff(margins >= 0))
    shares = margins[edges] / (margins[edges] - margins[edges + 1])
    crossings = tdb[edges] + shares * (tdb[edges + 1] - tdb[edges])
    ends = tdb[:1][margins[:1] >= 0], tdb[-1:][margins[-1:] >= 0]
    return np.concatenate([ends[0], crossings, ends[1]]).reshape(-1, 2)


def seconds_left(spans: Floats, tdb: Floats) -> Floats:
    """Of the span that holds each date, or 0."""
    first, last = spans.T[..., None]
    left = np.where((first <= tdb) & (tdb <= last), last - tdb, 0)
    return np.asarray(left.max(axis=0, initial=0))
