import numpy as np
import pytest
from scipy import integrate, stats

from cdsim.copulas.frank import FrankCopula
from cdsim.dasgeng import published
from cdsim.dasgeng.fit.issuers import fit_issuers
from cdsim.dasgeng.synthetic import CLASS_SHARES, SHOCK_LAWS, Truth, draw_synthetic, synthetic_panel


def test_the_seed_alone_decides_the_panel():
    first, again, other = (synthetic_panel(seed, issuers=30).hazard for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize("issuers", [12, 13, 100, 6000])
@pytest.mark.parametrize("means", [published.JUMP_CLASSES, published.REGIME_CLASSES])
def test_any_size_has_six_classes_of_at_least_two(issuers, means):
    panel = synthetic_panel(1, Truth(means), issuers=issuers, months=14)
    assert panel.hazard.shape == (14, issuers)
    assert (np.bincount(panel.classes, minlength=7)[1:] >= 2).all()
    assert list(panel.issuers) == sorted(set(panel.issuers))
    assert str(panel.dates[-1]) == "1988-02-29"


def test_the_class_shares_reconcile_tables_6_and_7():
    overall = published.REGIME_CLASSES.theta @ CLASS_SHARES
    np.testing.assert_allclose(overall, published.REGIME_OVERALL.theta[:, 0], rtol=0.03)


@pytest.mark.parametrize("law", SHOCK_LAWS.values(), ids=SHOCK_LAWS)
def test_shocks_are_standardised(law):
    variance = integrate.quad(lambda x: x * x * np.exp(law.log_density(x)[0]), -np.inf, np.inf)[0]
    assert [law.mean[0], variance] == pytest.approx([0, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("truth", "within", "between"),
    [
        (Truth(copula="gumbel", tau=0.3), 0.3, 0),
        (Truth(copula="clayton", tau=0.4, scope="all"), 0.4, 0.4),
        (Truth(copula=lambda size: FrankCopula(size, 5.736283)), 0.5, 0),
    ],
)
def test_shocks_follow_the_true_copula(truth, within, between):
    sample = draw_synthetic(3, truth, issuers=12, months=3000)
    class_mean = sample.class_means[:, sample.panel.classes - 1]
    first, same, other = fit_issuers(sample.panel.hazard, class_mean, 1 / 12).residuals.T[:3]
    taus = [stats.kendalltau(first, second).statistic for second in (same, other)]
    assert taus == pytest.approx([within, between], abs=4 * np.sqrt(4 / (9 * 3000)))
