import numpy as np
import pytest
from scipy import integrate, optimize, stats

from cdsim.distributions.skewed_double_exponential import SkewedDoubleExponential


@pytest.mark.parametrize("x", [-2.0, 0.1, 3.0])
def test_it_is_the_normal_mixture_of_the_papers_appendix(x):
    mu, left, right = 0.5, 0.6, 1.1
    mean_variance = 2 * left * right
    gamma = (right - left) / mean_variance

    def mixed(variance):
        normal = stats.norm.pdf(x, mu + gamma * variance, np.sqrt(variance))
        return normal * np.exp(-variance / mean_variance) / mean_variance

    law = SkewedDoubleExponential(*np.array([[mu], [left], [right]]))
    assert np.exp(law.log_density(x)) == pytest.approx(integrate.quad(mixed, 0, np.inf)[0])


def test_the_fit_beats_every_other_inner_location():
    samples = stats.laplace_asymmetric(0.7).rvs((25, 1), random_state=6)

    def best_at(location):
        def cost(log_scales):
            law = SkewedDoubleExponential(location, *np.exp(log_scales))
            return -law.log_likelihood(samples)[0]

        return -optimize.minimize(cost, [0, 0]).fun

    inner = np.sort(samples[:, 0])[1:-1]
    peer = max(map(best_at, [*inner, *(inner[1:] + inner[:-1]) / 2]))
    assert SkewedDoubleExponential.fit(samples).log_likelihood(samples)[0] == pytest.approx(peer)
