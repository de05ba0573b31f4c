"""A new quantity, a new objective and a new kind of place are one class each. docs/architecture.md
points here. The motion is two-body, about Mars, so the answers are known."""

import json
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.linalg import norm

import perilune
from perilune.flight.solve import solve
from perilune.plan.constraints import Constraint, PathConstraint
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, ORIENTATION, Pass, Waypoint
from perilune.plan.objectives import Objective, Term
from perilune.plan.phases import Coast
from perilune.plan.places.place import Guess, Place
from perilune.plan.plan import Plan, plan_from_json
from perilune.plan.quantities import Dv, Mass, Quantity, Time
from perilune.plan.spacecraft import Spacecraft

MARS = perilune.body("mars")
ALONE = FlightModel(perilune.Epoch("2030-01-01"), "de440", ("mars",))
LOW, HIGH = 4000.0, 12000.0


class ClimbRate(Quantity, kind="climb rate"):
    unit, scale = "km/s", 1.0

    def at(self, point):
        return np.vecdot(point.before[..., :3], point.before[..., 3:]) / norm(
            point.before[..., :3], axis=-1
        )


class Soonest(Objective, kind="soonest"):
    dv_weight = 0.0

    def terms(self, nodes):
        return [Term(Time(), len(nodes) - 1, 1e-3)]


@dataclass(frozen=True)
class Ring(Place):
    """A circle about Mars, which is left at its x axis and reached anywhere."""

    radius_km: float

    def node(self, model, guess, arrives):
        angle, speed = 2.7 * arrives, math.sqrt(MARS.gm / self.radius_km)
        outward, ahead = np.array(
            [[math.cos(angle), math.sin(angle), 0], [-math.sin(angle), math.cos(angle), 0]]
        )
        return Pass(
            place="ring",
            time=guess.time,
            body="mars",
            state=np.append(self.radius_km * outward, speed * ahead),
            burn=0.22 * speed * ahead,
            arrives=arrives,
            free=(*BURN, *(*ORIENTATION, "time") * arrives),
        )


def between_rings():
    plan = Plan.leaving(Ring(LOW), ALONE, Guess(0.0, np.zeros(3)), "rings")
    return plan.reaching(Ring(HIGH), Guess(8500.0, np.zeros(3)))


def speed(radius, other_apsis):
    return math.sqrt(2 * MARS.gm * other_apsis / (radius * (radius + other_apsis)))


HOHMANN_KM_S = speed(LOW, HIGH) - speed(LOW, LOW) + speed(HIGH, HIGH) - speed(HIGH, LOW)
HOHMANN_S = math.pi * math.sqrt(((LOW + HIGH) / 2) ** 3 / MARS.gm)


def test_a_new_place_is_left_and_reached():
    assert solve(between_rings()).dv_km_s == pytest.approx(HOHMANN_KM_S, abs=1e-5)


def test_a_new_quantity_is_held_at_a_point():
    flight = solve(between_rings().requiring(Constraint("the climb", ClimbRate(), 1, low=0.3)))
    first, last = flight.plan.nodes
    reached = perilune.kepler(first.after, last.time, MARS.gm)
    assert reached[:3] @ reached[3:] / HIGH == pytest.approx(0.3, abs=1e-5)
    assert flight.dv_km_s > HOHMANN_KM_S + 0.01


def test_a_new_quantity_is_held_along_a_phase():
    """Hohmann's ellipse climbs at up to 1.34 km/s. A burn on the way lets it keep to less."""
    plan = solve(between_rings()).plan
    state = perilune.kepler(plan.nodes[0].after, 1500, MARS.gm)
    free = ("position", "velocity", *BURN)
    plan = plan.with_node(
        1, Waypoint(time=1500.0, state=state, body="mars", burn=np.full(3, 1e-3), free=free)
    )
    gentle = PathConstraint("the climb", ClimbRate(), high=1.25, body="mars")
    flight = solve(replace(plan, path_constraints=(gentle,)))
    states, _ = flight.states(
        ALONE.epoch.tdb + np.linspace(0, flight.plan.nodes[-1].time, 5000), "mars"
    )
    climbs = np.vecdot(states[:, :3], states[:, 3:]) / norm(states[:, :3], axis=1)
    assert 1.2 < climbs.max() < 1.25 + 1e-5


def soonest_plan():
    return replace(
        between_rings().requiring(Constraint("the engine", Dv(), 0, high=1.0)), objective=Soonest()
    )


def test_a_new_objective_is_made_least():
    """The truth is the best of every direction of the largest burn that is allowed."""
    angles = np.linspace(-0.5, 1.0, 3001)
    velocities = np.column_stack([np.sin(angles), speed(LOW, LOW) + np.cos(angles), 0 * angles])
    starts = np.column_stack([np.tile([LOW, 0, 0], (len(angles), 1)), velocities])
    soonest, latest = np.zeros(len(angles)), np.full(len(angles), 6000.0)
    for _ in range(30):
        middle = (soonest + latest) / 2
        is_there = norm(perilune.kepler(starts, middle, MARS.gm)[:, :3], axis=1) > HIGH
        soonest, latest = np.where(is_there, soonest, middle), np.where(is_there, middle, latest)
    flight = solve(soonest_plan())
    assert flight.plan.nodes[-1].time == pytest.approx(latest.min(), abs=0.5)
    assert latest.min() < 0.55 * HOHMANN_S


def test_the_mass_is_a_state_that_can_be_held():
    craft = Spacecraft(mass_kg=500, isp_s=300)
    plan = replace(between_rings(), craft=craft, objective=Soonest())
    flight = solve(plan.requiring(Constraint("the dry mass", Mass(), 1, low=280)))
    assert flight.dv_km_s == pytest.approx(300 * 9.80665e-3 * math.log(500 / 280), abs=1e-4)
    assert flight.final_mass_kg == pytest.approx(280, abs=0.01)


def test_a_plan_is_saved_as_json_that_names_no_class():
    plan = solve(soonest_plan().requiring(Constraint("the climb", ClimbRate(), 1, low=0.3))).plan
    text = json.dumps(plan.as_json(), allow_nan=False)
    assert not {"Pass", "Soonest", "ClimbRate", "perilune"} & set(text.replace('"', " ").split())
    again = plan_from_json(json.loads(text), ALONE)
    assert again.as_json() == plan.as_json() and again.phases == (Coast("mars"),)
    assert solve(again).dv_km_s == pytest.approx(plan.dv, abs=1e-5)
    with pytest.raises(perilune.FileError, match="format version 2"):
        plan_from_json({**json.loads(text), "format_version": 2}, ALONE)
