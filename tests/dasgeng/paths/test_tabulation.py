import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cdsim.dasgeng.paths.tabulation import as_table, knots, look_up, standard_normals


@given(st.integers(1, 700), st.integers(1, 40), st.booleans(), st.sampled_from([1, 7, 1e3]))
def test_look_up_is_linear_interpolation_and_flat_beyond(columns, draws, shared, reach):
    rng, grid = np.random.default_rng(columns), knots(reach)
    values = np.arcsinh(grid) * rng.uniform(0.5, 2, (1 if shared else columns, 1))
    x = (rng.standard_cauchy((draws, columns)) * reach / 4).astype(np.float32)
    x[0, 0], x[-1, -1] = 0, -np.inf
    rows = np.broadcast_to(values, (columns, len(grid)))
    expected = np.transpose([np.interp(at, grid, row) for at, row in zip(x.T, rows, strict=True)])
    look_up(as_table(values), x, x)
    np.testing.assert_allclose(x, expected, atol=3e-6)


@pytest.mark.parametrize("reach", [0.5, 7, 7.01, 1e9])
def test_knots_cover_the_reach(reach):
    grid = knots(reach)
    assert (np.diff(grid) > 0).all()
    assert grid[-1] == -grid[0] >= reach


class FixedBits:
    def __init__(self, integers):
        self.words = np.array(integers, np.int32).view(np.uint64)

    def integers(self, high, size, dtype):
        return self.words[:size]


def test_normals_invert_their_bits_to_four_decimals_in_both_tails():
    sizes = np.geomspace(1, 2**31 - 1, 5000).astype(np.int64)
    integers = np.concatenate([sizes, -sizes, [0, -(2**31)]])
    normals = standard_normals(FixedBits(integers), len(integers), 1)[:, 0]
    np.testing.assert_allclose(
        abs(normals), stats.norm.isf((abs(integers) + 0.5) / 2**32), atol=1e-4
    )
    assert (np.sign(normals[:10_000]) * np.sign(integers[:10_000]) >= 0).all()


def test_normals_are_normal_and_independent():
    normals = standard_normals(np.random.default_rng(1), 66_667, 3)
    assert stats.kstest(normals.ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.corrcoef(normals.T) - np.eye(3)).max() < 4 / np.sqrt(len(normals))
