import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from cdsim.copulas.base import Copula
from cdsim.copulas.correlation import EqualCorrelation, MatrixCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.errors import InputError

MATRIX = np.array([[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]])


def test_uncorrelated_t_names_still_default_together():
    copula = StudentTCopula(EqualCorrelation(2, 0.0), 4.0)
    assert 100 * copula.cdf([0.01, 0.01]) == pytest.approx(0.0946, abs=5e-5)


@given(st.floats(1e-6, 0.999), st.floats(1e-6, 0.999), st.floats(-0.99, 0.99))
def test_the_bivariate_normal_is_scipys(u, v, correlation):
    law = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    ours = NormalCopula(EqualCorrelation(2, correlation)).pair_cdf(u, v)
    assert ours == pytest.approx(law.cdf(stats.norm.ppf([u, v])), abs=1e-10)


@pytest.mark.parametrize("dof", [1.0, 4.0, 300.0])
@pytest.mark.parametrize(
    ("u", "v", "rho"), [(0.001, 0.02, 0.3), (0.5, 0.5, -0.6), (0.9, 0.2, 0.95)]
)
def test_the_bivariate_t_is_the_integral_of_its_conditional_law(dof, u, v, rho):
    def conditional(probability):
        x = stats.t.ppf(probability, dof)
        spread = np.sqrt((dof + x**2) * (1 - rho**2) / (dof + 1))
        return stats.t.cdf((stats.t.ppf(v, dof) - rho * x) / spread, dof + 1)

    exact = integrate.tanhsinh(conditional, 1e-14, u).integral
    ours = StudentTCopula(EqualCorrelation(2, rho), dof).pair_cdf(u, v)
    assert ours == pytest.approx(exact, rel=1e-7)


def test_densities_under_a_matrix_are_scipys():
    points, structure = np.random.default_rng(1).random((10, 3)), MatrixCorrelation.of(MATRIX)
    for copula, joint, margin in [
        (NormalCopula(structure), stats.multivariate_normal(cov=MATRIX), stats.norm),
        (StudentTCopula(structure, 5.0), stats.multivariate_t(shape=MATRIX, df=5), stats.t(5)),
    ]:
        latent = margin.ppf(points)
        exact = joint.logpdf(latent) - margin.logpdf(latent).sum(axis=1)
        assert copula.log_density(points) == pytest.approx(exact)


def test_the_orthant_under_a_matrix_has_its_closed_form():
    exact, structure = (
        1 / 8 + np.arcsin([0.5, -0.2, 0.3]).sum() / (4 * np.pi),
        MatrixCorrelation.of(MATRIX),
    )
    for copula in (NormalCopula(structure), StudentTCopula(structure, 5.0)):
        assert copula.cdf([0.5] * 3) == pytest.approx(exact, abs=5e-5)


@pytest.mark.parametrize("correlation", [-0.5, 0.3, 0.95, 1.0])
def test_spearmans_rho_by_quadrature_is_the_closed_form(correlation):
    copula = NormalCopula(EqualCorrelation(2, correlation))
    assert Copula.spearman_rho(copula) == pytest.approx(copula.spearman_rho(), abs=1e-7)


def test_a_singular_correlation_has_no_density():
    with pytest.raises(InputError, match="singular"):
        NormalCopula(EqualCorrelation(3, 1.0)).log_density([0.5] * 3)
