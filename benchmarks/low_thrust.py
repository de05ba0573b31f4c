"""Low thrust: a spiral against pyqlaw, and an optimal arc against pykep's indirect method."""

import math
import sys
import time
import types
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import root

import perilune
from benchmarks.timing import Comparison, race
from perilune.astro.conics import elements_of_state
from perilune.inputs.forces import own_model
from perilune.results.result import inputs_of, rows_of
from perilune.solvers.spirals import Law, fly_spirals
from perilune.studies.spiral.sweep import stored_setting

# Petropoulos' case B, for its first ten days.
GTO, GEO = perilune.Elements(24505.9, 0.725, 7.05), perilune.Elements(42165, 0.001, 0.05)
CRAFT = {"thrust_n": 0.35, "mass_kg": 2000, "isp_s": 2000}
SPAN_S = 10 * 86400.0
EARTH_GM, G0 = perilune.body("earth").gm, 9.80665
UNIT_KM = 6378.137
UNIT_S = math.sqrt(UNIT_KM**3 / EARTH_GM)

SUN = 132712440018
EARTH = np.array([-140699693, -51614428, 980, 9.774596, -28.07828, 4.337725e-4])
MARS = np.array([-172682023, 176959469, 7948912, -16.427384, -14.860506, 0.0921486])
DAYS, OPTIMUM_KG = 348.795, 603.94


def _peer_axis(law: Any, steps_a_turn: float) -> float:
    import pyqlaw

    def elements(orbit: perilune.Elements) -> Any:
        size, tilt = orbit.semi_major_axis_km / UNIT_KM, math.radians(orbit.inclination_deg)
        return pyqlaw.kep2mee_with_a(np.array([size, orbit.eccentricity, tilt, 0, 0, 0]))

    thrust = CRAFT["thrust_n"] / 1e3 / CRAFT["mass_kg"] * UNIT_S**2 / UNIT_KM
    flow = CRAFT["thrust_n"] / (CRAFT["isp_s"] * G0) / CRAFT["mass_kg"] * UNIT_S
    period = math.tau * (GTO.semi_major_axis_km / UNIT_KM) ** 1.5
    step = SPAN_S / UNIT_S / round(SPAN_S / UNIT_S / period * steps_a_turn)
    law.set_problem(
        elements(GTO), elements(GEO), 1.0, thrust, flow, SPAN_S / UNIT_S - step / 2, step
    )
    law.solve()
    return float(law.states[-1][0] * UNIT_KM)


def spiral() -> Iterator[Comparison]:
    """Each side's error is that of its semi-major axis, against its own run with finer steps."""
    import pyqlaw

    study = perilune.spiral(GTO, "2028-03-01", to=GEO, two_body=True, **CRAFT)
    model = own_model(inputs_of(study), "2028-03-01")
    setting = stored_setting(rows_of(study).header, study.best.orbit, model)
    gains = setting.aimed(setting.goal, 0.0)
    gains["deadline"] = setting.first["t"] + SPAN_S

    def flight(steps_a_turn: float) -> Any:
        stage = setting.stage("earth", Law.REACH, False, steps_a_turn)
        return partial(fly_spirals, stage, setting.first, gains, 1)

    def our_axis(steps_a_turn: float) -> float:
        return float(elements_of_state(flight(steps_a_turn)()["last"]["state"][0], EARTH_GM)[0])

    law = pyqlaw.QLaw(verbosity=0)
    peer_steps = 100
    wanted = abs(_peer_axis(law, peer_steps) - _peer_axis(law, 8 * peer_steps))
    steps = 24
    while (error := abs(our_axis(steps) - our_axis(2000))) > wanted:
        steps += 4
    ours, peer = race(flight(steps), partial(_peer_axis, law, peer_steps), rounds=3)
    turns = float(flight(steps)()["revolutions"][0])
    note = f"errors {error:.2g} and {wanted:.2g} km, in {steps} and {peer_steps} steps a turn"
    yield Comparison("A revolution of a spiral", "pyqlaw", ours / turns, peer / turns, 200, note)


def earth_to_mars() -> Iterator[Comparison]:
    """The peer takes random costates, and sharpens its throttle by Newton's method with its own
    gradients. Its time is that of all its guesses, over the number that reach the optimum."""
    # pykep 3.0.1's wheel lacks a data file that this submodule opens on import.
    sys.modules["pykep.trajopt.gym"] = types.ModuleType("pykep.trajopt.gym")
    from pykep.trajopt import pontryagin_cartesian_mass

    ends = [1e3 * state.reshape(2, 3) for state in (EARTH, MARS)]
    craft = {"T_max": 0.5, "Isp": 2000, "m0": 1000, "MASS": 1000, "mu": SUN * 1e9}
    shooting = pontryagin_cartesian_mass(*ends, DAYS, lambda0=None, with_gradient=True, **craft)

    def slopes(x: Any) -> Any:
        matrix = np.zeros((9, 8))
        matrix[tuple(np.transpose(shooting.gradient_sparsity()))] = shooting.gradient(x)
        return matrix[1:]

    def peer(seed: int) -> bool:
        x = np.random.default_rng(seed).uniform(*shooting.get_bounds())
        for shooting.eps in (1e-1, 1e-2, 1e-3, 1e-4, 1e-5):
            found = root(
                lambda x: shooting.fitness(x)[1:],
                x,
                jac=slopes,
                method="lm",
                options={"maxiter": 100},
            )
            if not abs(found.fun).max() < 1e-7:
                return False
            x = found.x
        return bool(abs(1000 * shooting.ta.state[6] - OPTIMUM_KG) < 0.05)

    def ours() -> None:
        arc = perilune.low_thrust(
            perilune.TwoBody(SUN), EARTH, MARS, DAYS * 86400, thrust_n=0.5, mass_kg=1000, isp_s=2000
        )
        assert abs(arc.final_mass_kg - OPTIMUM_KG) < 1e-3

    peer(0)
    began = time.perf_counter()
    reached = sum(map(peer, range(10)))
    theirs = (time.perf_counter() - began) / reached
    note = f"{reached} of its 10 guesses converge"
    yield Comparison("Earth to Mars by low thrust", "pykep, warm", race(ours)[0], theirs, 5, note)
