import numpy as np
import pytest
from scipy import stats

from cdsim.distributions.distances import distances
from cdsim.distributions.normal import Normal

STANDARD = Normal(np.zeros(1), np.ones(1))


def test_each_distance_matches_its_definition():
    values = stats.t(6).rvs(80, random_state=7)
    kolmogorov, weighted, l1, l2 = distances(STANDARD, np.insert(values, 9, np.nan)[:, None])[:, 0]
    assert kolmogorov == pytest.approx(stats.kstest(values, "norm").statistic)

    beside = np.concatenate([values, values - 1e-10])
    fitted = stats.norm.cdf(beside)
    gaps = np.abs(stats.ecdf(values).cdf.evaluate(beside) - fitted)
    assert weighted == pytest.approx((gaps / np.sqrt(fitted * (1 - fitted))).max())

    assert l1 == pytest.approx(np.abs((stats.rankdata(values) - 0.5) / 80 - fitted[:80]).mean())
    assert 80 * l2**2 + 1 / 960 == pytest.approx(stats.cramervonmises(values, "norm").statistic)


@pytest.mark.parametrize("outlier", [12.0, 50.0])
def test_an_outlier_counts_the_same_in_either_tail(outlier):
    values = np.append(stats.norm.rvs(size=50, random_state=8), outlier)[:, None]
    assert np.isfinite(distances(STANDARD, values)).all()
    np.testing.assert_allclose(distances(STANDARD, values), distances(STANDARD, -values))
