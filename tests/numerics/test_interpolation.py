import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsim.numerics.interpolation import knots, linear_table, look_up_linear


@given(st.integers(1, 700), st.integers(1, 40), st.booleans(), st.sampled_from([1, 7, 1e3]))
def test_look_up_is_linear_interpolation_and_flat_beyond(columns, draws, shared, reach):
    rng, grid = np.random.default_rng(columns), knots(reach)
    values = np.arcsinh(grid) * rng.uniform(0.5, 2, (1 if shared else columns, 1))
    x = (rng.standard_cauchy((draws, columns)) * reach / 4).astype(np.float32)
    x[0, 0], x[-1, -1] = 0, -np.inf
    rows = np.broadcast_to(values, (columns, len(grid)))
    expected = np.transpose([np.interp(at, grid, row) for at, row in zip(x.T, rows, strict=True)])
    look_up_linear(linear_table(values), x, x)
    np.testing.assert_allclose(x, expected, atol=3e-6)


@pytest.mark.parametrize("reach", [0.5, 7, 7.01, 1e9])
def test_knots_cover_the_reach(reach):
    grid = knots(reach)
    assert (np.diff(grid) > 0).all()
    assert grid[-1] == -grid[0] >= reach
