"""Lunar orbits' lifetimes: against what is published, and against finer settings."""

import pytest

import perilune
from pages import VALIDATION, agree, stated, table
from perilune.operations.lifetime import MAP

MODELS = "docs/models.md"
PUBLISHED_FROZEN_DEG = (27, 50, 76, 86)
SUBSATELLITE = {"height_km": 90, "apolune_km": 130, "start": "1972-04-24"}


def test_the_default_map_finds_the_published_frozen_inclinations():
    found = perilune.lifetime().frozen_inclinations_deg
    assert found == pytest.approx(PUBLISHED_FROZEN_DEG, abs=2)  # One step of the map.
    assert list(found) == stated(VALIDATION, "finds frozen inclinations of {}, {}, {} and {}°")


def test_apollo_16s_subsatellite_comes_down_within_months_whatever_its_angles():
    days = [
        perilune.lifetime(
            **SUBSATELLITE, inclination_deg=169, node_deg=node, argp_deg=argp
        ).best.days
        for node in (0, 120, 240)
        for argp in (0, 120, 240)
    ]
    assert min(days) < 35 < max(days)
    assert [min(days), max(days)] == pytest.approx(
        stated(VALIDATION, "comes down after {} to {} days"), abs=1
    )


def test_the_same_orbit_at_86_degrees_outlasts_it_by_far():
    orbit = perilune.lifetime(**SUBSATELLITE, inclination_deg=86, days=730).best
    assert orbit.outcome == "in orbit"
    assert orbit.least_perilune_km == pytest.approx(
        stated(VALIDATION, "after two years, and has stayed {} km up"), abs=1
    )


SETTINGS = {
    "Degree 30": ({"gravity_degree": 30}, {}),
    "A map's": ({}, {"perilune.studies.lifetime.sweep.ONE_ORBIT": MAP}),
    "A map's, with steps held to 1e-7": (
        {},
        {
            "perilune.studies.lifetime.sweep.ONE_ORBIT": MAP,
            "perilune.operations.lifetime._RTOL": 1e-7,
        },
    ),
    "One orbit's": ({}, {}),
}


@pytest.mark.parametrize("name", SETTINGS)
def test_the_effect_of_the_degree_and_the_tolerance(name, monkeypatch):
    arguments, constants = SETTINGS[name]
    for constant, value in constants.items():
        monkeypatch.setattr(constant, value)
    at_50, at_86, polar = (
        perilune.lifetime(height_km=100, inclination_deg=inclination, **arguments).best
        for inclination in (50, 86, 90)
    )
    computed = f"{at_50.least_perilune_km:.1f} {at_86.least_perilune_km:.1f} {polar.days:.1f}"
    agree(" ".join(table(MODELS, "Setting")[name].values()), computed)
