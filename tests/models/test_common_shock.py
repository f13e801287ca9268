import numpy as np
import pytest

from cdsim.models.common_shock import CommonShock, ConstantShock, SquareRootShock
from cdsim.models.intensity.affine_factors import SquareRootFactor
from tests.models.frequencies import SLOPED, assert_frequency, assert_survival, book, draw_times

SHOCKS = [
    ConstantShock(0.4, np.array([0.5, 0.8, 0.0])),
    ConstantShock(0.1, np.array([1, 0.5, 1.0])),
]


def test_the_rates_and_correlation_of_appendix_a3():
    model = CommonShock(book([0.1, 0.2, 0.3]), SHOCKS)
    assert [model.event_rate([row]) for row in range(3)] == pytest.approx([0.4, 0.57, 0.4])
    assert model.event_rate([0, 1]) == pytest.approx(0.21)
    assert model.event_rate([0, 1, 2]) == pytest.approx(0.05)
    assert model.time_correlation(0, 1) == pytest.approx(0.21 / 0.76)


@pytest.mark.parametrize("aligned", [False, True])
def test_constant_shocks_give_multivariate_exponential_times(aligned):
    times = draw_times(CommonShock(book([0.1, 0.2, 0.3]), SHOCKS), 60.0, 100_000, aligned)
    assert_survival(times, [0.5, 3], np.exp(-np.outer([0.4, 0.57, 0.4], [0.5, 3])))
    assert_frequency(times[:, :2].min(axis=1) > 2, np.exp(-0.76 * 2))
    assert_frequency(times[:, 0] == times[:, 1], 0.21 / 0.76)
    batches = [np.corrcoef(batch.T)[0, 1] for batch in np.split(times, 50)]
    assert np.mean(batches) == pytest.approx(0.21 / 0.76, abs=4.5 * np.std(batches) / np.sqrt(49))


def test_a_square_root_shock_has_its_closed_form_alone_and_jointly():
    rate = SquareRootFactor.of(mean_reversion=0.5, level=0.3, start=0.8, volatility=1.0)
    model = CommonShock(book(SLOPED), [SquareRootShock(rate, np.array([0.5, 0.8, 1.0]))])
    times = draw_times(model, 5.0, 100_000)
    assert_survival(times, [0.5, 2, 5], model.survival([0.5, 2, 5]))
    neither = np.exp(rate.scaled(1 - 0.5 * 0.2).log_survival(5.0)) * SLOPED.survival(5.0)[:2].prod()
    assert_frequency(times[:, :2].min(axis=1) > 5, neither)


def test_a_fatal_shock_takes_every_survivor_at_once():
    times = draw_times(CommonShock(book([0.0] * 50), [ConstantShock(0.2, np.ones(50))]), 5.0, 5000)
    assert (times == times[:, :1]).all()
    assert_frequency(times[:, 0] > 5, np.exp(-1))
