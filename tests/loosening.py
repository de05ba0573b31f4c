"""Seeded requests, each with a looser twin. The looser one must be no dearer, by any day."""

import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st

import perilune
from routes import gto

DAY = 86400
# In km/s: what the best may differ by between searches, and the cost by any day.
BEST, BY_A_DAY = 0.005, 0.03
ENGINE = {"thrust_n": 60, "mass_kg": 100, "isp_s": 280}
# A search is too slow to be run again and again for a simpler failure.
UNSHRUNK = settings(
    derandomize=True, deadline=None, database=None, phases=[Phase.explicit, Phase.generate]
)


def least_by(study, days, cost="dv_km_s"):
    table = study.table
    in_time = table.days.to_numpy() <= np.asarray(days)[:, None] + 1e-6
    return np.where(in_time, table[cost].to_numpy(), np.inf).min(axis=1, initial=np.inf)


def route_excess_by_a_day(engine, day, node, limit):
    """The most that the looser search is dearer by any day. Its best must be no dearer."""
    start = perilune.Epoch("2026-01-01") + day * DAY
    loose = {"orbits": gto(27, node, start), "start": start, "within_days": 16, **engine}
    tight, free = perilune.route(**loose | limit), perilune.route(**loose)
    days = np.arange(1, 17)
    # Rows that are dearer than the best by 1.5 km/s are not shown.
    shown = least_by(tight, days) < free.best.dv_km_s + 1.4
    assert free.best.dv_km_s <= least_by(tight, [16])[0] + BEST
    return (least_by(free, days)[shown] - least_by(tight, days)[shown]).max(initial=0)


def check_route(*case):
    assert route_excess_by_a_day(*case) <= BY_A_DAY


ROUTES = (
    st.integers(0, 3000),
    st.integers(0, 359),
    st.sampled_from(
        [
            {"max_distance_km": 420_000},
            {"within_days": 11},
            {"checkout_days": 1.5},
            {"earth_floor_km": 240},
            {"inclination_deg": 70},
            {"max_burns": 4},
        ]
    ),
)


def check_tour(sequence, month, limit):
    first = perilune.Epoch("2030-01-01") + month * 30 * DAY
    loose = {"depart": (first, first + 120 * DAY), "max_days": 900, **sequence}
    if limit == "window":
        limit = {"depart": (first + 30 * DAY, first + 70 * DAY)}
    tight, free = (perilune.tour("earth", "mars", **each) for each in (loose | limit, loose))
    assert free.best.dv_km_s <= (tight.best.dv_km_s if tight.best else np.inf) + BEST


TOURS = (
    st.sampled_from([{"max_flybys": 0}, {"via": "venus"}, {"via": "earth"}]),
    st.integers(0, 120),
    st.sampled_from(["window", {"max_days": 600}, {"max_c3_km2_s2": 25}, {"max_vinf_km_s": 5}]),
)


def check_spiral(day, inclination, limit):
    start = perilune.Epoch("2026-01-01") + day * DAY
    orbit = perilune.Elements(30_000, 0.3, inclination)
    craft = {"thrust_n": 1, "mass_kg": 300, "isp_s": 3100}
    loose = {"to": "geo", "within_days": 8, **craft}
    tight, free = (perilune.spiral(orbit, start, **each) for each in (loose | limit, loose))
    assert free.best.dv_km_s <= (tight.best.dv_km_s if tight.best else np.inf) + BEST


SPIRALS = (
    st.integers(0, 3000),
    st.integers(0, 10),
    st.sampled_from([{"within_days": 6}, {"earth_floor_km": 10_000}, {"duty_cycle": 0.85}]),
)
