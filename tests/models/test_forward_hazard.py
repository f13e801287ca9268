import numpy as np
import pytest

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.errors import InputError
from cdsim.models.forward_hazard import ForwardHazard
from tests.models.frequencies import SLOPED, assert_frequency, assert_survival, book, draw_times


def model_of(hazard, volatility, mean_reversion, correlation, step=None):
    portfolio = book(hazard)
    each, shocks = portfolio.per_name, EqualCorrelation(len(portfolio), correlation)
    return ForwardHazard(portfolio, shocks, each(volatility), each(mean_reversion), step)


@pytest.mark.parametrize(("volatility", "mean_reversion"), [(0.5, 0.0), (0.8, 0.3), (0.5, 20.0)])
def test_each_name_defaults_on_its_own_curve(volatility, mean_reversion):
    dates = [0.5, 0.7, 2.0, 5.0, 8.0]
    times = draw_times(model_of(SLOPED, volatility, mean_reversion, 0.5), 8.0, 100_000)
    assert_survival(times, dates, SLOPED.survival(dates))


def test_two_names_survive_one_shock_together_as_gaussian_forward_rates_imply():
    # One update, at 2 years: each name's next integral has a standard deviation of `spread`.
    volatility, hazard, step = 0.175, 0.25, 2.0
    spread = volatility * hazard * np.sqrt(step) * step
    for correlation in (-1.0, 1.0):
        times = draw_times(
            model_of([hazard] * 2, volatility, 0.0, correlation, step), 4.0, 2_000_000
        )
        assert_frequency(times.min(axis=1) > 4, np.exp(-2 * hazard * 4 + correlation * spread**2))


def test_a_step_that_would_make_hazards_negative_is_refused():
    with pytest.raises(InputError, match=r"Use at most 0\.0625"):
        model_of([0.01], 1.0, 0.0, 0.0, step=0.25)
