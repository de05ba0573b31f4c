import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from perilune import InputError, TwoBody, kepler, propagate
from support import MU_EARTH


def test_vallado_example():
    start = [1131.340, -2282.343, 6672.423, -5.64305, 4.30333, 2.42879]
    expected = [-4219.7527, 4363.0292, -3958.7666, 3.689866, -1.916735, -6.112511]
    assert_allclose(kepler(start, 2400, MU_EARTH), expected, rtol=1e-6)


@given(st.floats(0.3, 5) | st.just(2**0.5), st.floats(-1.2, 1.2), st.floats(-20, 20))
def test_agrees_with_integration_on_every_conic(speed, climb, t):
    start = [1, 0, 0, speed * np.sin(climb), speed * np.cos(climb), 0.1]
    integrated = propagate(TwoBody(1), start, t, rtol=1e-14, atol=1e-14).state
    assert_allclose(kepler(start, t, 1), integrated, atol=1e-7)


def test_near_rectilinear_conic():
    start = [8000, 1000, 0, -0.5, -0.5, 0]
    assert_allclose(kepler(kepler(start, 3600, MU_EARTH), -3600, MU_EARTH), start, atol=1e-7)


def test_zero_time_long_time_and_nonsense():
    start = np.array([1, 0, 0, 0, 3.0, 0])
    assert_array_equal(kepler(start, 0, 1), start)
    assert np.linalg.norm(kepler(start, 1e12, 1)[3:]) == pytest.approx(7**0.5)
    assert np.isnan(kepler([start, np.zeros(6)], 1, 1)).any(axis=1).tolist() == [False, True]
    with pytest.raises(InputError, match="centre"):
        kepler(np.zeros(6), 1, 1)
