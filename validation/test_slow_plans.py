"""The plans that are too slow for every run."""

import math

import numpy as np
import pytest
from numpy.linalg import norm

from matrix import path
from studies.test_own_plans import example, followed

RADIUS_KM = 6378.137


def test_the_highest_circle():
    assert norm(example("highest_circle").final.position) == pytest.approx(1.5252777, abs=2e-6)


def test_a_lunar_flyby_costs_no_more_than_in_gmats_tutorial(tmp_path):
    flight = example("lunar_flyby")
    segments = followed(flight, tmp_path)
    assert flight.burns[-1].dv_km_s < 0.0917 + 0.0005
    last = segments[-1].about("earth")[0]
    assert path.apsides_km(last, "earth") == pytest.approx([14 * RADIUS_KM, 59 * RADIUS_KM], abs=1)
    pole = np.cross(last[:3], last[3:])
    assert math.degrees(math.acos(pole[2] / norm(pole))) == pytest.approx(10, abs=1e-3)
