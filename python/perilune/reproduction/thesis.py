"""The thesis on piggyback lunar transfers."""

from collections.abc import Iterator
from functools import partial

from perilune.astro.bodies import MOON
from perilune.astro.formulas import hohmann, j2_drift, sun_synchronous_inclination_deg
from perilune.reproduction.comparison import Comparison, Figures
from perilune.studies.rideshare.study import rideshare

# Kept, hit the Moon, hit the Earth; then least dv and capture, each published and independent.
_PRESETS = {
    "iss": (620, 591, 23, 3.1, 3.0905, 1.6, 0.87),
    "geo": (10750, 10741, 0, 1.1, 1.0708, 0.9, 0.78),
    "gto": (18363, 14809, 3457, 0.7, 0.7089, 1.3, 0.83),
    "sso": (476, 447, 17, 3.1, 3.0986, 3.7, 0.94),
}
_CAPTURE = (
    "The thesis' capture figures are far too high. The independent ones are from the Lambert "
    "arrival speed, and Perilune's from the energy on arrival, which gives up to 0.02 less. For "
    "sso, a case that departs for 0.5 m/s more has a capture of 0.93."
)


def compare(figures: Figures, threads: int | None) -> Iterator[Comparison]:
    study = figures["rideshare"] = rideshare(list(_PRESETS), "2027-01-01", threads=threads)
    row, found = (
        partial(Comparison, "Rideshare to the Moon, from 2027-01-01"),
        study.summary()["orbits"],
    )
    for name, (kept, hits, blocked, *speeds) in _PRESETS.items():
        outcomes, best = found[name]["outcomes"], found[name]["best"]
        yield row(f"{name}: kept", found[name]["kept"], None, kept, 0.01 * kept, 0)
        yield row(f"{name}: hit the Moon", outcomes["impact"], None, hits, 0.01 * hits, 0)
        yield row(
            f"{name}: hit the Earth",
            outcomes["earth_impact"],
            None,
            blocked,
            0.01 * blocked,
            0,
            "The thesis never checks for the Earth being in the way.",
        )
        yield row(f"{name}: least dv, km/s", best["dv_km_s"], speeds[0], speeds[1], 0.001, 4)
        yield row(
            f"{name}: capture, km/s",
            best["capture_dv_km_s"],
            speeds[2],
            speeds[3],
            0.1 if name == "sso" else 0.02,
            2,
            _CAPTURE,
        )
    row = partial(Comparison, "Bounds and drift")
    for name, radii, published, independent in (
        ("iss and sso", (6779, 6779), 3.08, 3.082),
        ("geo", (42164, 42164), 1.05, 1.053),
        ("gto", (6779, 42164), 0.68, 0.685),
        ("gto apogee", (42164, 6779), 2.48, 2.509),
    ):
        dv = hohmann(radii[0], MOON.mean_distance_km, opposite_radius_km=radii[1]).departure_dv_km_s
        yield row(
            f"Hohmann from {name}, km/s",
            dv,
            published,
            independent,
            0.001,
            3,
            "The cause of this gap was not found." * ("apogee" in name),
        )
    yield row(
        "Sun-synchronous inclination, deg",
        sun_synchronous_inclination_deg(6779),
        None,
        97.03,
        0.01,
        2,
    )
    yield row(
        "ISS node in 72 days, deg",
        -72 * j2_drift(6779, 0, 51.6).raan_deg_per_day,
        90,
        360,
        1,
        0,
        "The node turns once in 72 days, not a quarter.",
    )
