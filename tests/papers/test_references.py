"""The closed forms and published numbers that the verdicts rest on."""

import numpy as np
import pytest
from scipy import stats

from cdsim.dasgeng import published
from cdsim.dasgeng.fit.class_means import complete_series
from cdsim.dasgeng.fit.jump_fit import fit_jump
from cdsim.dasgeng.parameters import Evidence, JumpFit, RegimeFit
from cdsim.dasgeng.paths.mean_paths import simulate_means
from cdsim.papers.das_geng.description import tail_tau
from cdsim.papers.das_geng.parameters import in_paper_units, matched
from cdsim.papers.das_geng.recovery import jump_log_likelihoods
from cdsim.papers.default_correlation import exact_default_correlation
from cdsim.papers.duffie_singleton.lognormal import sample_quantile_moments
from cdsim.papers.mashal_naldi_zeevi.returns import t_standard_errors
from cdsim.papers.published import printed


@pytest.mark.parametrize(
    ("source", "process", "count"),
    [("Table 5", published.JUMP_CLASSES, 36), ("Table 7", published.REGIME_CLASSES, 36)],
)
def test_the_librarys_published_processes_are_the_files(source, process, count):
    names = set(vars(process)) - {"correlation", "stay"}
    evidence = Evidence(dict.fromkeys(names, 2.0), np.zeros(6), ())
    fit = JumpFit(process, evidence) if source == "Table 5" else RegimeFit(process, evidence, None)
    found = list(matched(source, in_paper_units(fit, range(1, 7))))
    assert len(found) == count
    for number, _, ours, error in found:
        assert (ours, error) == pytest.approx((number.reference.value, abs(ours) / 2))


def test_das_and_gengs_tail_correlations_are_kendalls_tau():
    dates = {"10%": 17, "20%": 33, "30%": 50}
    for number in printed("das_geng", "Table 4A") + printed("das_geng", "Table 4B"):
        count = dates[number.column[-3:]]
        pairs = count * (count - 1) / 2
        balance = number.reference.value * pairs
        assert balance == pytest.approx(round(balance), abs=number.reference.rounding * pairs)


def test_a_tail_is_that_of_the_second_series():
    pair = np.random.default_rng(1).standard_normal((167, 2))
    top = pair[pair[:, 1] >= np.sort(pair[:, 1])[-33]]
    assert tail_tau(pair, "highest 20%") == pytest.approx(stats.kendalltau(*top.T).statistic)
    assert tail_tau(-pair, "lowest 20%") == pytest.approx(tail_tau(pair, "highest 20%"))


def test_the_jump_likelihood_at_an_estimate_is_the_fits_own():
    rng, step = np.random.default_rng(1), published.STEP
    level = simulate_means(published.JUMP_CLASSES, published.PD_MEAN, 120, step, rng).level[0]
    series = complete_series(level[:, 3:], step)
    fit = fit_jump(series)
    ours = jump_log_likelihoods(series, fit.process)
    assert ours == pytest.approx(fit.evidence.log_likelihood, abs=1e-4)


def test_default_correlation_agrees_with_known_joint_probabilities():
    joint = 0.01**2 + 0.01 * 0.99 * exact_default_correlation(0.01, 0.01, 0, dof=4)
    assert joint == pytest.approx(0.000946, abs=5e-7)
    assert exact_default_correlation(0.5, 0.5, 0.5) == pytest.approx(1 / 3)


def test_a_sample_quantiles_moments_match_a_simulation():
    law, sets = stats.poisson(1.35), 4000
    counts = np.random.default_rng(1).poisson(1.35, (sets, 200))
    quantiles = np.quantile(counts, 0.95, axis=1, method="inverted_cdf")
    mean, deviation = sample_quantile_moments(law.sf(np.arange(20)), 0.95, 200)
    assert quantiles.mean() == pytest.approx(mean, abs=4 * deviation / sets**0.5)
    assert quantiles.std() == pytest.approx(deviation, rel=4 / (2 * sets) ** 0.5)


def test_a_t_laws_standard_errors_match_its_scores_covariance():
    point = np.array([0.0, 2500.0, 5.0])
    x = stats.t.ppf((np.arange(100_000) + 0.5) / 100_000, 5, scale=0.02)

    def log_density(shift, precision, dof):
        return stats.t.logpdf(x, dof, shift, precision**-0.5)

    steps = np.diag([1e-6, 1e-2, 1e-4])
    scores = [(log_density(*point + h) - log_density(*point - h)) / (2 * h.sum()) for h in steps]
    expected = np.sqrt(np.linalg.inv(100 * np.cov(scores)).diagonal())
    assert list(t_standard_errors(0.02, 5, 100).values()) == pytest.approx(expected, rel=0.005)
