import numpy as np
from scipy import stats

from cdsim.dasgeng.paths.tabulation import standard_normals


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
