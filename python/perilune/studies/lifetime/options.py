"""The options of `lifetime`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from perilune import checks
from perilune.declaration import Check, Option, number, optional, positive, whole
from perilune.errors import InputError
from perilune.inputs.options import RANGE, SWEEP, date

DEFAULT_START = "2027-01-01"
DEFAULT_HEIGHTS_KM = (50.0, 150.0)
DEFAULT_INCLINATIONS_DEG = (0.0, 90.0)
DEFAULT_HEIGHT_STEP_KM, DEFAULT_INCLINATION_STEP_DEG = 50.0, 2.0
HIGHEST_KM = 60_000.0  # About the edge of the Moon's sphere of influence.
# Those that give an orbit by its elements.
ELEMENTS = ("height_km", "apolune_km", "inclination_deg", "node_deg", "argp_deg")


def _range(low: float, high: float) -> Check:
    def check(name: str, value: Any, _: Mapping[str, Any]) -> list[float]:
        return [checks.number(name, end, low, high) for end in checks.number_range(name, value)]

    return optional(check)


def _path(name: str, value: Any, _: Mapping[str, Any]) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be the path of a file, not {value!r:.80}")
    return str(Path(value).absolute())


OPTIONS = (
    Option(
        "orbit",
        str,
        "An OEM, OPM, STK file or Horizons table, in place of the heights and angles.",
        flag="FILE",
        python="Or a `State`, or a `Flight`.",
    ),
    Option(
        "height_km",
        str,
        "Height of the perilune, or MIN..MAX for a map.",
        _range(0.1, HIGHEST_KM),
        unset="{:g}..{:g}".format(*DEFAULT_HEIGHTS_KM),
        python=RANGE,
    ),
    Option(
        "apolune_km",
        float,
        "Height of the apolune.",
        optional(number(0, HIGHEST_KM)),
        unset="circular",
    ),
    Option(
        "inclination_deg",
        str,
        "Inclination to the Moon's equator, or MIN..MAX for a map.",
        _range(0, 180),
        unset="{:g}..{:g}".format(*DEFAULT_INCLINATIONS_DEG),
        python=RANGE,
    ),
    Option(
        "node_deg",
        float,
        "East longitude on the Moon of the ascending node, at the start.",
        optional(number(-360, 360)),
        unset="0",
    ),
    Option(
        "argp_deg",
        float,
        "Argument of the perilune, where the craft starts.",
        optional(number(-360, 360)),
        unset="0",
    ),
    Option(
        "start",
        str,
        "When it starts.",
        optional(date),
        unset=f"a file's last state, or {DEFAULT_START}",
    ),
    Option("days", float, "How long to follow each orbit.", number(0.01, 36_525)),
    Option("height_step_km", float, "Step of a map's heights.", positive),
    Option("inclination_step_deg", float, "Step of its inclinations.", positive),
    Option(
        "gravity_degree",
        int,
        "Fix the degree of the Moon's field.",
        optional(whole(0, 100_000)),
        unset="as the height needs, up to 100, or in a map 50",
    ),
    Option(
        "gravity_file",
        str,
        "The Moon's field in its principal axes: PDS .tab, ICGEM .gfc or GMAT .cof.",
        optional(_path),
        unset="GRAIL's",
    ),
    *SWEEP,
)
EXAMPLES = (
    "--height-km 100 --inclination-deg 90 --days 5 --gravity-degree 20",
    "--height-km 50..100 --inclination-deg 0..90 --days 10 --gravity-file moon.tab",
    "--height-km 750 --apolune-km 8050 --inclination-deg 57 --node-deg 0 --argp-deg 90 "
    "--start 2029-03-26",
    "lunar.opm --days 30",
)
