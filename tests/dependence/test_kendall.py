from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kendalltau

from cdsim.dependence.kendall import LONGEST_FOR_BIT_SETS, kendall_matrix, kendall_taus
from cdsim.errors import CdsimWarning


def plain_taus(x):
    taus = np.eye(x.shape[1])
    for i, j in combinations(range(x.shape[1]), 2):
        pair = x[~np.isnan(x[:, [i, j]]).any(axis=1)][:, [i, j]]
        is_measurable = len(pair) > 1 and np.ptp(pair, axis=0).all()
        taus[i, j] = taus[j, i] = kendalltau(*pair.T).statistic if is_measurable else np.nan
    return taus


@given(
    seed=st.integers(0, 1000),
    dates=st.sampled_from([2, 3, 11, 12, 64, 167, LONGEST_FOR_BIT_SETS, LONGEST_FOR_BIT_SETS + 1]),
    decimals=st.sampled_from([0, 1, 12]),
    gaps=st.sampled_from([0, 0.2, 0.9]),
)
def test_both_kernels_match_scipy_with_ties_and_gaps(seed, dates, decimals, gaps):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(dates, 5)) + rng.normal(size=(dates, 1))
    x[:, 2:] = x[:, 2:].round(decimals)
    x[:, 2:][rng.random((dates, 3)) < gaps] = np.nan
    expected = plain_taus(x)
    mean = np.nanmean(expected[np.triu_indices(5, 1)])
    np.testing.assert_allclose(kendall_matrix(x), np.nan_to_num(expected, nan=mean), atol=1e-14)


def test_more_names_than_a_tile_match_the_product_of_signs():
    x = np.random.default_rng(1).normal(size=(30, 75))
    signs = np.sign(x[:, None] - x).reshape(-1, 75)
    np.testing.assert_allclose(kendall_matrix(x), signs.T @ signs / (30 * 29), atol=1e-14)


def test_a_very_long_series_needs_no_square_array():
    x = np.random.default_rng(2).normal(size=(200_000, 2)).cumsum(axis=1).round(2)
    assert kendall_matrix(x)[0, 1] == pytest.approx(kendalltau(*x.T).statistic, abs=1e-13)


def test_flat_and_disjoint_series_take_the_mean_and_are_named():
    x = np.random.default_rng(3).normal(size=(60, 4)).cumsum(axis=1)
    x[:32, 1] = x[28:, 2] = np.nan
    x[:, 3] = 7.0
    taus = kendall_taus(x)
    assert taus.unmeasured.tolist() == [1, 2, 2, 3]
    assert taus.matrix[1, 2] == taus.matrix[0, 3] == pytest.approx(taus.matrix[0, 1:3].mean())
    with pytest.warns(CdsimWarning, match="4 of the 6 pairs.*first: 'flat', 'late', 'early'"):
        taus.warn_of_unmeasured(("whole", "late", "early", "flat"))
