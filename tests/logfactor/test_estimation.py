from dataclasses import replace

import numpy as np
import pytest

from cdsim.errors import InputError
from cdsim.logfactor.estimation import fit_log_factor
from cdsim.logfactor.obligors import Obligors
from cdsim.logfactor.synthetic import Truth, draw_synthetic, synthetic_panel


def sampled(panel, every):
    keep = slice(None, None, every)
    return replace(
        panel, dates=panel.dates[keep], hazard=panel.hazard[keep], step=panel.step * every
    )


def test_the_fit_recovers_known_parameters():
    months, truth = 6000, Truth(factor_speed=0.8, own_speed=0.5, own_volatility=0.2)
    true = draw_synthetic(1, truth, issuers=60, months=months)
    fit = fit_log_factor(true.panel)
    factor_se = (2 * true.factor.speed / months) ** 0.5
    assert fit.factor.speed == pytest.approx(true.factor.speed, abs=4 * factor_se)
    assert fit.factor.volatility == pytest.approx(
        true.factor.volatility, rel=4 / (2 * months) ** 0.5
    )
    assert np.corrcoef(fit.factor.level, true.factor.level)[0, 1] > 0.99
    # Shrinkage halves each loading's distance from 1, and leaves a little of F in each own part.
    loading_se = 0.5 * 0.2 / 0.35 / months**0.5
    assert fit.own.loading == pytest.approx((1 + true.own.loading) / 2, abs=4 * loading_se)
    assert fit.own.speed == pytest.approx(true.own.speed, rel=0.04)
    assert fit.own.volatility == pytest.approx(true.own.volatility, rel=0.04)
    centre = Obligors.of(fit, "mean").centre
    assert centre == pytest.approx(
        true.own.mean, abs=4 * np.hypot(0.42 / 0.8, 0.2 / 0.5) / 500**0.5
    )


def test_short_histories_give_speeds_without_the_bias_of_least_squares():
    fits = [fit_log_factor(synthetic_panel(seed, months=120)) for seed in range(60)]
    # Plain least squares would give about 0.65 and 0.6.
    assert np.mean([12 * fit.factor.speed for fit in fits]) == pytest.approx(0.25, abs=0.05)
    # The bias of a pooled speed is 2.7 / n here, so taking off 3.5 / n errs on the slow side.
    expected = 0.3 + 12 * (2.7 - 3.5) / 120
    assert np.mean([12 * fit.own.speed for fit in fits]) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("every", [3, 12])
def test_a_coarser_sample_gives_the_same_process(every):
    panel = synthetic_panel(2, months=6000)
    fine, coarse = fit_log_factor(panel), fit_log_factor(sampled(panel, every))

    def steady_deviation(part):
        return np.median(part.volatility) / (1 - (1 - part.speed) ** 2) ** 0.5

    for one, other in [(fine.factor, coarse.factor), (fine.own, coarse.own)]:
        assert 1 - other.speed == pytest.approx((1 - one.speed) ** every, rel=0.03)
        assert steady_deviation(other) == pytest.approx(steady_deviation(one), rel=0.06)


def test_noise_in_daily_quotes_is_not_taken_for_volatility():
    slow = Truth(0.25 / 21, 0.35 / 21**0.5, 0.3 / 21, 0.35 / 21**0.5)
    panel = replace(synthetic_panel(3, slow, issuers=12, months=5000), step=1 / 252)
    # This noise triples the variance of a day's change, and adds a tenth to a month's.
    noise = np.random.default_rng(3).normal(0, 0.35 / 252**0.5, panel.hazard.shape)
    fit = fit_log_factor(replace(panel, hazard=panel.hazard * np.exp(noise)))
    assert np.median(fit.own.volatility) * 252**0.5 == pytest.approx(0.35, rel=0.1)
    assert fit.factor.volatility * 252**0.5 == pytest.approx(0.36, rel=0.15)


def test_entries_exits_and_gaps_do_not_move_the_factor():
    panel = synthetic_panel(4, Truth(own_volatility=0.0, loading_range=0.0), issuers=9, months=90)
    hazard = panel.hazard.copy()
    hazard[:40, 6:] = hazard[60:, :3] = hazard[20:23] = np.nan
    whole, ragged = fit_log_factor(panel), fit_log_factor(replace(panel, hazard=hazard))
    quoted = np.isfinite(hazard).any(axis=1)
    assert ragged.factor.level[quoted] == pytest.approx(whole.factor.level[quoted])
    assert ragged.own.loading == pytest.approx(1.0)
    assert len(ragged.factor_shocks) == 89 - 4
    assert not ragged.own.volatility.any()
    assert not ragged.pool.any()


def test_shocks_are_standardised_and_the_pool_is_a_sample_of_them():
    fit = fit_log_factor(synthetic_panel(5))
    for shocks in (fit.factor_shocks, fit.own_shocks, fit.pool):
        assert shocks.mean(axis=0) == pytest.approx(0, abs=1e-5)
        assert shocks.std(axis=0) == pytest.approx(1, abs=1e-5)
    levels = [0.001, 0.1, 0.5, 0.9, 0.999]
    assert np.quantile(fit.pool, levels) == pytest.approx(
        np.quantile(fit.own_shocks, levels), abs=0.05
    )


def test_too_few_dates_are_refused():
    with pytest.raises(InputError, match="longer history"):
        fit_log_factor(synthetic_panel(1, months=5))


def test_an_issuers_mean_follows_a_change_in_its_standing():
    panel = synthetic_panel(6, Truth(own_volatility=0.0, loading_range=0.0), issuers=2, months=72)
    hazard = panel.hazard.copy()
    hazard[36:] *= np.exp([0.01, -0.01])
    before, after = (fit_log_factor(each) for each in (panel, replace(panel, hazard=hazard)))
    # The last three years weigh twice as much as the three before.
    assert after.own.mean - before.own.mean == pytest.approx([0.02 / 3, -0.02 / 3], abs=0.001)
