import numpy as np
import pytest
from scipy import integrate, special, stats

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.double_t import DoubleTCopula
from cdsim.copulas.normal import NormalCopula


@pytest.mark.parametrize(
    ("correlation", "dof", "factor_dof"), [(0.3, 5, 5), (0.001, 2.5, 8), (0.99, 30, 3)]
)
@pytest.mark.parametrize("latent", [-30.0, -3.0, -0.2, 1.0])
def test_the_margin_is_the_convolution(correlation, dof, factor_dof, latent):
    common, own = np.sqrt([correlation * (1 - 2 / factor_dof), (1 - correlation) * (1 - 2 / dof)])

    def integrand(factor):
        return stats.t.pdf(factor, factor_dof) * special.stdtr(
            dof, (latent - common * factor) / own
        )

    edges = np.sort([-np.inf, 0.0, latent / common, np.inf])
    exact = integrate.tanhsinh(integrand, edges[:-1], edges[1:], minlevel=6).integral.sum()
    found = DoubleTCopula(2, correlation, dof, factor_dof).latent_cdf(latent)
    assert found == pytest.approx(exact, rel=1e-7, abs=0)


def test_it_tends_to_the_normal_copula():
    ours, normal = DoubleTCopula(2, 0.3, 1e6, 1e6), NormalCopula(EqualCorrelation(2, 0.3))
    assert ours.pair_cdf(0.01, 0.05) == pytest.approx(normal.pair_cdf(0.01, 0.05), rel=1e-4)
    assert ours.kendall_tau() == pytest.approx(normal.kendall_tau(), rel=1e-5)


@pytest.mark.parametrize(("correlation", "joint"), [(0.0, 0.02), (1.0, 0.1)])
def test_its_ends_are_independence_and_perfect_dependence(correlation, joint):
    assert DoubleTCopula(2, correlation, 5, 5).pair_cdf(0.1, 0.2) == pytest.approx(joint)


@pytest.mark.parametrize(("dof", "factor_dof"), [(3, 3), (20, 3), (3, 20)])
def test_tail_dependence_is_the_limit_of_the_distribution_function(dof, factor_dof):
    copula = DoubleTCopula(2, 0.6, dof, factor_dof)
    near = np.array([1e-6, 1e-9])
    gap = np.abs(copula.pair_cdf(near, near) / near - copula.tail_dependence().lower)
    # The gap closes as the cube root of the probability, so about ten times here.
    assert gap[1] < gap[0] / 5
