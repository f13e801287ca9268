import numpy as np
import pytest
from scipy import stats

from cdsim.forecasting.scores import crps, independent_periods, overlapping_standard_error, pit
from cdsim.forecasting.trial import score_forecast


@pytest.mark.parametrize("outcome", [-4.0, 0.3, 1.0, 2.5])
def test_crps_of_a_normal_forecast_has_its_closed_form(outcome):
    mean, deviation = 1.0, 2.0
    z = (outcome - mean) / deviation
    exact = deviation * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    # Samples of five: the score of a small sample must be unbiased too.
    sample = np.random.default_rng(1).normal(mean, deviation, (40_000, 5))
    scores = crps(sample, np.full(len(sample), outcome))
    assert scores.mean() == pytest.approx(exact, abs=4 * stats.sem(scores))


def test_crps_equals_its_definition_over_all_pairs():
    rng = np.random.default_rng(2)
    sample, outcome = rng.lognormal(size=(3, 40)), rng.normal(size=3)
    pairs = np.abs(sample[:, :, None] - sample[:, None]).sum(axis=(1, 2)) / (40 * 39)
    plain = np.abs(sample - outcome[:, None]).mean(axis=1) - pairs / 2
    assert crps(sample, outcome) == pytest.approx(plain)


def test_pit_counts_ties_as_half():
    assert pit(np.array([1.0, 2.0, 2.0, 3.0]), 2.0) == 0.5


def test_forecasts_that_do_not_overlap_have_the_usual_error():
    values, rows = np.random.default_rng(3).normal(size=9), 12 * np.arange(9)
    assert overlapping_standard_error(values, rows, 12) == pytest.approx(stats.sem(values))
    assert independent_periods(rows, 12) == 9


@pytest.mark.parametrize(("every", "horizon"), [(6, 12), (1, 12), (6, 36)])
def test_the_error_of_overlapping_sums_is_the_spread_of_their_mean(every, horizon):
    rows = np.delete(np.arange(0, 360, every), [3, 4, 11])
    walks = np.random.default_rng(4).normal(size=(300, 400)).cumsum(axis=1)
    errors = [
        overlapping_standard_error(walk[rows + horizon] - walk[rows], rows, horizon)
        for walk in walks
    ]
    uses = np.bincount((rows[:, None] + np.arange(horizon)).ravel())
    exact = (uses**2).sum() / len(rows) ** 2
    # Taking the largest of three estimates errs on the side of caution.
    assert 0.9 < np.mean(np.square(errors)) / exact < 1.25


def test_origins_that_all_overlap_give_no_error():
    assert np.isnan(overlapping_standard_error(np.array([1.0, 2.0, 4.0]), np.arange(3), 12))


def test_a_sure_forecast_scores_its_error_in_logs():
    sample = np.repeat(np.array([[0.01], [0.04], [0.0]], np.float32), 10, axis=1)
    names, book = score_forecast("sure", 12, sample, np.array([0.02, 0.01, 1e-9]))
    assert names.crps == pytest.approx((np.log(2) + np.log(4) + 0) / 3)
    assert (names.coverage_90, names.above_99, names.below_1) == pytest.approx([1 / 3] * 3)
    forecast, realised = (np.mean(1 - np.exp(-np.array([0.01, h, 1e-6]))) for h in (0.04, 0.02))
    assert book.crps == pytest.approx(np.log(forecast / realised))
    assert (book.band.realised, book.band.pit, book.below_1) == pytest.approx((realised, 0, 1))
    assert book.band.quantiles == pytest.approx([forecast] * 5)
