"""The solver on plans whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest

import perilune
from perilune import ConvergenceError, Epoch
from perilune.flight.solve import correct, solve
from perilune.plan.constraints import Constraint
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, ORIENTATION, Pass, Waypoint
from perilune.plan.phases import Coast
from perilune.plan.plan import Plan
from perilune.plan.quantities import Dv, Time
from perilune.results.flight import Flight
from perilune.solvers.shooting import Effort

# About Mars with no other body there is no J2 either, so motion is two-body.
MARS = perilune.body("mars")
ALONE = FlightModel(Epoch("2030-01-01"), "de440", ("mars",))


def circular(radius, angle):
    c, s, speed = np.cos(angle), np.sin(angle), np.sqrt(MARS.gm / radius)
    return np.array([radius * c, radius * s, 0, -speed * s, speed * c, 0])


def two_circles(low=4000, high=12000):
    """From a poor guess, with a needless burn on the way."""
    start, end = circular(low, 0), circular(high, 2.7)
    gain = 0.2 * start[3:]
    between = perilune.kepler(start + np.r_[0, 0, 0, gain], 3500, MARS.gm)
    nodes = (
        Pass(place="up", time=0, state=start, body="mars", burn=gain, free=BURN),
        Waypoint(
            time=3500,
            state=between,
            body="mars",
            burn=np.full(3, 0.03),
            free=("position", "velocity", *BURN),
        ),
        Pass(
            place="round",
            time=8500,
            state=end,
            body="mars",
            burn=0.25 * end[3:],
            arrives=True,
            free=(*ORIENTATION, *BURN, "time"),
        ),
    )
    return Plan(name="test", model=ALONE, nodes=nodes, phases=(Coast("mars"),) * 2)


def test_it_finds_hohmanns_transfer():
    flight, truth = solve(two_circles()), perilune.hohmann(4000, 12000, body="mars")
    assert flight.converged
    assert flight.dv_km_s == pytest.approx(
        truth.departure_dv_km_s + truth.arrival_dv_km_s, abs=1e-5
    )
    assert flight.burns[-1].date - ALONE.epoch == pytest.approx(truth.tof_days * 86400, rel=0.01)


def test_a_limit_binds_and_costs():
    hurried = replace(
        two_circles(), constraints=(Constraint("haste", Time(), 2, high=8000, since=0),)
    )
    flight = solve(hurried)
    assert 7999 < flight.burns[-1].date - ALONE.epoch <= 8000
    assert flight.dv_km_s > solve(two_circles()).dv_km_s + 0.01


def test_a_limit_that_cannot_be_kept_is_named():
    constraints = tuple(Constraint("thrift", Dv(), node, high=0.1) for node in range(3))
    with pytest.raises(ConvergenceError, match="thrift"):
        solve(replace(two_circles(), constraints=constraints))


def test_a_flight_says_if_its_optimiser_stopped_short():
    flight = solve(two_circles(), Effort(optimising_steps=2))
    assert not flight.converged
    assert not Flight(flight).summary()["converged"]


def test_a_plan_does_not_depend_on_its_neighbours():
    plans = [two_circles(high=radius) for radius in (10000, 12000, 14000)]
    together, (alone,) = correct(plans)[1], correct(plans[1:2])
    assert together.plan.dv == pytest.approx(alone.plan.dv, abs=1e-12)
