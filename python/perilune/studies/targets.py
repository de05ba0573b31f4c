"""The ends of an interplanetary arc: a body of the ephemeris, or an object in a user's file."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from perilune.astro.bodies import BODIES, NAIF_IDS
from perilune.astro.ephemeris import Ephemeris, KernelEphemeris, open_ephemeris
from perilune.astro.formulas import capture_dv_km_s
from perilune.astro.spk import is_spk, read_segments
from perilune.checks import Floats
from perilune.errors import FileError, InputError
from perilune.files.contents import Track
from perilune.files.interpolation import track_states
from perilune.files.reading import read_objects, split_source
from perilune.presentable import FilePath


@dataclass(frozen=True)
class Target:
    name: str
    source: str  # What open_target takes to open it again.
    ephemeris: Ephemeris
    track: Track | None = None

    def states(self, tdb: Floats) -> Floats:
        """Heliocentric."""
        if self.track is None:
            return self.ephemeris.vectors(self.name, "sun", tdb)
        return track_states(self.track, tdb, "sun", self.ephemeris)

    @property
    def has_gravity(self) -> bool:
        return self.track is None and self.name in BODIES

    def burn(self, c3: Floats, altitude_km: float, apoapsis_km: float | None) -> Floats:
        """To or from a parking orbit. With no known gravity, the whole relative speed is paid."""
        return (
            capture_dv_km_s(c3, self.name, altitude_km, apoapsis_km)
            if self.has_gravity
            else np.sqrt(c3)
        )

    def facts(self) -> dict[str, Any]:
        """With a digest of its file, so that a changed file never resumes an old run."""
        path = split_source(self.source)[0]
        if not path.is_absolute():
            return {"name": self.name}
        with path.open("rb") as file:
            return {"name": self.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}


def open_target(source: FilePath, ephemeris: Ephemeris) -> Target:
    word = str(source).strip().lower()
    path, wanted = split_source(source) if isinstance(source, str | os.PathLike) else (Path(), None)
    if word in NAIF_IDS or not path.is_file():
        if "." in word or "/" in word:
            raise FileError(f"there is no file {source}")
        # A planet's number is the planet, with its gravity.
        word = next((name for name, numbers in NAIF_IDS.items() if word in map(str, numbers)), word)
        if word in ("sun", "ssb"):
            raise InputError(f"{word} is the centre of the transfer, and cannot be one of its ends")
        ephemeris.span(word, "sun")
        return Target(word, word, ephemeris)
    again = f"{path.resolve()}#{wanted}" if wanted else str(path.resolve())
    if not is_spk(path):
        (content,) = read_objects(source)
        if not isinstance(content, Track) or len(content.segments[0].tdb) < 2:
            raise FileError(
                f"{path}: a target needs a path in time, as an OEM, a Horizons table or a .bsp has"
            )
        return Target(content.name, again, ephemeris, content)
    segments = read_segments(path)
    numbers = sorted({segment.target for segment in segments})
    if wanted is None and len(numbers) > 1:
        raise FileError(
            f"{path} has {len(numbers)} bodies: choose one as '{path}#NUMBER' from {numbers[:20]}"
        )
    # A small body's kernel holds that body alone, so the planets' kernel joins it to the Sun.
    planets = ephemeris if isinstance(ephemeris, KernelEphemeris) else open_ephemeris("de440")
    merged = KernelEphemeris(path.name, [*getattr(planets, "segments", ()), *segments])
    name = (wanted or str(numbers[0])).lower()
    merged.span(name, "sun")
    return Target(name, again, merged)
