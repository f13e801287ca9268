import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsim.errors import InputError
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.intensity.compensator import first_crossings, solve_rising, time_grid


def test_a_grid_holds_the_steps_the_nodes_and_the_horizon_once_each():
    grid = time_grid(0.35, 0.1, CreditCurves(np.array([0.15, 0.3, 0.35, 7.0]), np.ones((1, 4))))
    assert grid == pytest.approx([0, 0.1, 0.15, 0.2, 0.3, 0.35])


@given(st.floats(1e-4, 50), st.floats(0.01, 100))
def test_a_grid_rises_to_the_horizon_by_no_more_than_the_step(horizon, step):
    grid = time_grid(horizon, step)
    assert (grid[0], grid[-1]) == (0, horizon)
    assert ((np.diff(grid) > 0) & (np.diff(grid) <= step + 1e-8)).all()


def test_too_many_steps_are_refused():
    with pytest.raises(InputError, match="Lengthen the model's step"):
        time_grid(100.0, 0.001)


def test_only_the_first_crossing_counts_when_the_compensator_falls_back():
    increments = [np.full(4, gain) for gain in (1.0, -0.8, 0.0, 2.0)]
    times = first_crossings(increments, np.array([0.5, 1.2, 2.3, np.inf]), np.arange(5.0))
    assert times == pytest.approx([0.5, 3.5, np.inf, np.inf])


def test_bisection_inverts_a_rising_function():
    roots = solve_rising(np.square, np.array([1e-4, 2.0, 99.0]), 3.0)
    assert roots == pytest.approx([0.01, np.sqrt(2), 3.0], abs=1e-12)
