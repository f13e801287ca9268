from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize
from scipy.special import logit

from cdsim.dasgeng import published
from cdsim.dasgeng.fit.class_means import complete_series, known_steps
from cdsim.dasgeng.fit.regime_chain import filter_steps, fit_regime_chain
from cdsim.dasgeng.fit.regime_fit import PARAMETERS, fit_regimes
from cdsim.dasgeng.parameters import RegimeProcess
from cdsim.dasgeng.paths.mean_paths import simulate_means
from cdsim.dasgeng.published import REGIME_CLASSES, REGIME_OVERALL, STEP
from cdsim.errors import InputError

DISTINCT = RegimeProcess(
    kappa=np.array([[5.0], [5.0]]),
    theta=np.array([[0.01], [0.03]]),
    sigma=np.array([[0.02], [0.06]]),
    stay=np.array([0.98, 0.9]),
    correlation=np.ones((1, 1)),
)


def simulated(process, steps, seed):
    rng = np.random.default_rng(seed)
    paths = simulate_means(process, process.theta[0], steps, STEP, rng, ordered=False)
    return complete_series(paths.level[0], STEP), paths.regime[0]


def one_regime(steps, seed):
    calm = {name: getattr(REGIME_OVERALL, name)[[0, 0]] for name in PARAMETERS}
    return simulated(replace(REGIME_OVERALL, **calm), steps, seed)[0]


def misses(fit, truth, name):
    """Estimate less truth, in standard errors."""
    scale = logit if name == "stay" else np.asarray
    estimate, true = scale(getattr(fit.process, name)), scale(getattr(truth, name))
    return np.abs((1 - true / estimate) * fit.evidence.t_statistics[name])


@pytest.mark.parametrize("seed", range(10))
def test_staying_chances_are_recovered_in_order_from_any_seed(seed):
    chain = fit_regime_chain(simulated(DISTINCT, 5000, seed)[0])
    assert (misses(chain, DISTINCT, "stay") < 4).all()
    assert (chain.evidence.t_statistics["stay"] > 10).all()
    assert chain.process.theta[0] < chain.process.theta[1]
    assert chain.evidence.remarks == ("",)


def test_table_6_is_recovered():
    series, _ = simulated(REGIME_OVERALL, 5000, 1)
    chain = fit_regime_chain(series, published.REGIME_THRESHOLD)
    for name in ("kappa", "sigma", "stay"):
        assert (misses(chain, REGIME_OVERALL, name) < 4).all()
    high = series.level > published.REGIME_THRESHOLD
    averages = [series.level[~high].mean(), series.level[high].mean()]
    assert chain.process.theta[:, 0] == pytest.approx(averages)


def test_table_7_is_recovered_given_its_regimes():
    series, regime = simulated(REGIME_CLASSES, 20_000, 2)
    chain = fit_regime_chain(one_regime(50, 0))
    fit = fit_regimes(series, replace(chain, smoothed=regime.astype(float)))
    for name in PARAMETERS:
        assert (misses(fit, REGIME_CLASSES, name) < 4).all()
    error = 1 / np.sqrt(len(regime))
    np.testing.assert_allclose(fit.process.correlation, REGIME_CLASSES.correlation, atol=4 * error)


def test_the_chain_is_a_maximum_of_the_filters_likelihood():
    series, _ = simulated(DISTINCT, 400, 3)
    process, (steps,) = fit_regime_chain(series).process, known_steps(series)

    def log_likelihood(factors):
        kappa, sigma, leave = factors.reshape(3, 2, 1)
        stay = 1 - leave[:, 0] * (1 - process.stay)
        moved = process.kappa * kappa, process.theta, process.sigma * sigma, stay
        return filter_steps(steps, *moved).log_likelihood

    assert np.abs(optimize.approx_fprime(np.ones(6), log_likelihood, 1e-7)).max() < 1e-3


def test_a_class_fit_matches_weighted_least_squares():
    series, _ = simulated(DISTINCT, 400, 4)
    chain = fit_regime_chain(series)
    level = series.level[:-1, 0]
    design = np.column_stack([np.ones(400), -level]) * STEP
    peer = sm.WLS(series.change[:, 0], design, chain.smoothed / level).fit().params
    process = fit_regimes(series, chain).process
    assert [process.kappa[1, 0], process.theta[1, 0]] == pytest.approx([peer[1], peer[0] / peer[1]])


def test_a_class_that_does_not_revert_is_held_to_its_mean_level():
    series, _ = simulated(DISTINCT, 200, 5)
    noise = np.random.default_rng(5).normal(0.02, 0.01, (201, 1))
    rising = complete_series(0.01 * np.exp(noise.cumsum(axis=0)), STEP)
    fit = fit_regimes(rising, fit_regime_chain(series))
    assert "theta is fixed" in fit.evidence.remarks[0]
    assert (fit.process.kappa > 0).all()
    assert (rising.level.min() < fit.process.theta).all()
    assert (fit.process.theta < rising.level.max()).all()


def disturbed(shift=0.0, spike=0.0):
    level = one_regime(167, 6).level.copy()
    sigma = np.diff(level[:, 0]).std()
    level[80:] += shift * sigma
    level[80:, 0] += spike * sigma * (1 - REGIME_OVERALL.kappa[0] * STEP) ** np.arange(88)
    return complete_series(level, STEP)


@pytest.mark.parametrize(
    "disturbance", [{}, {"shift": 8}, {"shift": 50}, {"spike": 50}], ids=lambda case: str(case)
)
def test_a_degenerate_history_gives_a_proper_fit_that_is_flagged(disturbance):
    series = disturbed(**disturbance)
    fit = fit_regimes(series, chain := fit_regime_chain(series))
    assert chain.evidence.remarks[0]
    assert np.isfinite([chain.evidence.log_likelihood, fit.evidence.log_likelihood]).all()
    assert ((fit.process.stay > 0) & (fit.process.stay < 1)).all()
    assert [fit.last_probabilities.sum(), fit.process.stationary.sum()] == pytest.approx([1, 1])
    assert (fit.process.sigma > REGIME_OVERALL.sigma[0] / 4).all()


def test_one_regime_is_seldom_taken_for_two():
    passed = sum(not fit_regime_chain(one_regime(167, k)).evidence.remarks[0] for k in range(40))
    assert passed <= 40 * 0.05 + 3 * np.sqrt(40 * 0.05 * 0.95)


def test_the_fit_does_not_depend_on_units():
    series, _ = simulated(DISTINCT, 400, 7)
    scaled = complete_series(series.level * 1e-4, STEP)
    plain, small = (fit_regimes(each, fit_regime_chain(each)).process for each in (series, scaled))
    for name, unit in {"kappa": 1, "theta": 1e-4, "sigma": 1e-2, "stay": 1}.items():
        np.testing.assert_allclose(getattr(small, name), getattr(plain, name) * unit, rtol=1e-5)


def test_a_threshold_outside_the_data_is_refused():
    with pytest.raises(InputError, match="as a fraction a year") as caught:
        fit_regime_chain(one_regime(100, 8), threshold=2)
    assert caught.value.key == "regime_threshold"
