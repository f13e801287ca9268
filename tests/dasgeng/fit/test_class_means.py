import numpy as np
import pytest

from cdsim.dasgeng.fit.class_means import (
    class_mean_series,
    complete_series,
    known_steps,
    overall_mean_series,
    residual_correlation,
)
from cdsim.errors import InputError
from cdsim.market.history.panel import Panel

GAP = np.nan


def test_an_exit_moves_the_level_but_is_no_jump():
    hazard = np.array([[1, 9, GAP], [2, 12, GAP], [4, GAP, 5]])
    dates = np.array(["2020-12-31", "2021-12-31", "2022-12-31"], "datetime64[D]")
    panel = Panel(dates, ("a", "b", "c"), np.array([1, 1, 3]), hazard, 1.0)
    series = class_mean_series(panel)
    np.testing.assert_array_equal(series.level, [[5, GAP], [7, GAP], [4, 5]])
    np.testing.assert_array_equal(series.change, [[2, GAP], [2, GAP]])
    assert overall_mean_series(panel).level[:, 0].tolist() == [5, 7, 4.5]


def test_a_flat_mean_is_refused():
    with pytest.raises(InputError, match="changes on only 0 dates"):
        known_steps(complete_series(np.full((50, 1), 0.02), 1 / 12))


def test_residuals_correlate_with_their_weights():
    rng = np.random.default_rng(1)
    residuals, weights = rng.standard_normal((3, 80)) + rng.standard_normal(80), rng.random(80)
    covariance = np.cov(residuals, aweights=weights)
    deviation = np.sqrt(covariance.diagonal())
    expected = covariance / np.outer(deviation, deviation)
    np.testing.assert_allclose(residual_correlation(residuals, weights), expected)


def test_residuals_correlate_over_the_steps_they_share():
    residuals = np.random.default_rng(2).standard_normal((3, 80))
    residuals[0, :40] = residuals[1, 40:] = GAP
    correlation = residual_correlation(residuals, np.ones(80))
    assert correlation[0, 1] == pytest.approx(0)
    assert correlation[0, 2] == pytest.approx(np.corrcoef(residuals[::2, 40:])[0, 1])
