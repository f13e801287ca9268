import numpy as np
import pytest
import statsmodels.api as sm

from cdsim.dasgeng.fit.issuers import fit_issuers
from cdsim.dasgeng.published import STEP
from cdsim.dasgeng.synthetic import Truth, draw_synthetic

INDEPENDENT = Truth(copula="normal", marginals="normal", tau=0.0)


def drawn(issuers, months):
    sample = draw_synthetic(1, INDEPENDENT, issuers=issuers, months=months)
    return sample.panel.hazard, sample.class_means[:, sample.panel.classes - 1], sample.issuers


def test_parameters_are_recovered():
    hazard, class_mean, truth = drawn(60, 8000)
    fit = fit_issuers(hazard, class_mean, STEP).process
    level = truth.gamma * class_mean.mean(axis=0)
    ratios = [getattr(fit, name) / getattr(truth, name) for name in ("kappa", "gamma", "sigma")]
    for miss in [*(ratio - 1 for ratio in ratios), fit.theta / level]:
        assert abs(miss.mean()) < 4 * miss.std() / np.sqrt(60)
        assert miss.std() < 0.05


def test_a_history_with_gaps_matches_statsmodels():
    hazard, class_mean, _ = drawn(12, 120)
    hazard = hazard.copy()
    hazard[[0, 1, 40, 77], 3] = np.nan
    own, mean = hazard[:-1, 3], class_mean[:-1, 3]
    root = np.sqrt(own * STEP)
    design = np.column_stack([np.ones(119), mean, -own]) * (STEP / root)[:, None]
    peer = sm.OLS(np.diff(hazard[:, 3]) / root, design, missing="drop").fit()
    fit = fit_issuers(hazard, class_mean, STEP)
    kappa, theta, gamma, sigma = (values[3] for values in vars(fit.process).values())
    assert [kappa * theta, kappa * gamma, kappa] == pytest.approx(peer.params)
    assert sigma**2 == pytest.approx(peer.scale)
    assert np.flatnonzero(np.isnan(fit.residuals[:, 3])).tolist() == [0, 1, 39, 40, 76, 77]
    assert fit.residuals[np.isfinite(fit.residuals[:, 3]), 3] == pytest.approx(peer.resid / sigma)


TIME = np.arange(120)
NOISE = np.exp(np.random.default_rng(2).normal(0, 0.002, 120))


@pytest.mark.parametrize(
    ("history", "fault"),
    [
        (lambda mean: 0.01 * np.exp(0.03 * TIME) * NOISE, "does not revert"),
        (lambda mean: (0.02 + 0.01 * (-1) ** TIME) * NOISE, "swings past"),
        (lambda mean: (np.exp(-0.01 * TIME) - 0.25) * NOISE, "not positive"),
        (lambda mean: 3 * mean, "cannot be told from"),
    ],
)
def test_an_unfit_issuer_is_held_to_its_sample_mean(history, fault):
    class_mean = drawn(12, 120)[1][:, -1:]
    hazard = history(class_mean[:, 0])[:, None]
    fit = fit_issuers(hazard, class_mean, STEP)
    assert fault in fit.faults[0]
    level = fit.process.theta + fit.process.gamma * class_mean[:-1].mean()
    assert level == pytest.approx(hazard[:-1].mean())
    assert 0.1 < fit.process.kappa[0] <= 12
    assert np.isfinite(fit.residuals).all()
