"""The rideshare screen holds its stated accuracy at any flight time."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

import perilune
from perilune.astro.bodies import DAY
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.frames import STATE_COLUMNS
from perilune.astro.scales import tdb_of_dates
from perilune.studies.rideshare.sweep import BURN_COLUMNS

START = "2028-05-01"
pytestmark = pytest.mark.filterwarnings("ignore::perilune.PeriluneWarning")


def tight_closest_approach_km(table, overrun_days):
    model = perilune.EphemerisModel(START, bodies=["moon"], j2=False)
    starts = table[list(STATE_COLUMNS)].to_numpy(copy=True)
    starts[:, 3:] += table[list(BURN_COLUMNS)].to_numpy()
    t0 = tdb_of_dates(table.departure.to_numpy()) - model.epoch.tdb
    t1 = t0 + (table.tof_days.to_numpy() + overrun_days) * DAY
    tight = perilune.propagate(
        model, starts, (t0, t1), method="dop853", rtol=1e-14, events=perilune.Periapsis("moon")
    )
    times = np.nan_to_num(np.column_stack([tight.t, tight.event_times[0]]))
    states = np.concatenate([tight.state[:, None], tight.event_states[0]], axis=1)
    moon = open_ephemeris("de440").vectors("moon", "earth", model.epoch.tdb + times)
    return np.nanmin(norm((states - moon)[..., :3], axis=2), axis=1)


@pytest.mark.parametrize(
    ("method", "tof_days", "step_days", "overrun_days", "days", "stated_km"),
    [
        ("rkn86", "15..40", 2.5, 1, 29, 3),
        ("rkn86", "5..14", 1, 1, 29, 3),
        ("rkn86", "50..200", 30, 1, 15, 3),
        ("rkn86", "3..5", 1, 20, 29, 3),
        ("dop853", "6..41", 5, 1, 15, 3),
        ("rk8_10", "6..41", 5, 1, 15, 3),
        ("rosenbrock23", "13..27", 14, 1, 1, 20),
    ],
)
def test_closest_approaches_against_a_tight_run(
    method, tof_days, step_days, overrun_days, days, stated_km
):
    table = perilune.rideshare(
        ["iss", "geo", "gto"],
        START,
        days=days,
        tof_days=tof_days,
        tof_step_days=step_days,
        overrun_days=overrun_days,
        method=method,
        threads=1,
    ).table
    assert len(table) > 10
    truth = tight_closest_approach_km(table, overrun_days)
    assert_allclose(table.closest_approach_km, truth, atol=stated_km, rtol=0)


def test_an_arc_does_not_depend_on_the_lengths_of_the_others():
    mixed = perilune.rideshare("gto", START, tof_days="4..24", tof_step_days=10).table
    for days in (4, 14, 24):
        alone = perilune.rideshare("gto", START, tof_days=days).table
        assert len(alone)
        among = mixed[mixed.tof_days == days]
        assert_array_equal(among.closest_approach_km, alone.closest_approach_km)
