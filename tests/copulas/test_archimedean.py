import numpy as np
import pytest
from scipy import integrate, stats
from statsmodels.distributions.copula import api as peer

from cdsim.copulas.clayton import ClaytonCopula
from cdsim.copulas.frank import FrankCopula
from cdsim.copulas.gumbel import GumbelCopula
from cdsim.errors import InputError

FAMILIES = [ClaytonCopula, GumbelCopula, FrankCopula]


@pytest.mark.parametrize(
    ("family", "survival", "percent"),
    [
        (ClaytonCopula, False, 0.707),
        (GumbelCopula, False, 0.148),
        (ClaytonCopula, True, 0.0294),
        (GumbelCopula, True, 0.589),
    ],
)
def test_joint_default_of_two_names_at_one_percent(family, survival, percent):
    assert float(f"{100 * family(2, 2.0, survival).cdf([0.01, 0.01]):.3g}") == percent


@pytest.mark.parametrize(("tau", "theta"), [(0.001, 0.009), (0.5, 5.736283), (0.97, 131.6676)])
def test_franks_theta_from_tau(tau, theta):
    assert FrankCopula.from_tau(2, tau).theta == pytest.approx(theta, rel=1e-6)


@pytest.mark.parametrize("theta", [0.05, 0.099, 0.101, 3.0, 60.0])
def test_franks_tau_is_debyes_integral(theta):
    debye = integrate.quad(lambda t: t / np.expm1(t), 0, theta)[0] / theta
    assert FrankCopula(2, theta).kendall_tau() == pytest.approx(
        1 - 4 * (1 - debye) / theta, rel=1e-8
    )


@pytest.mark.parametrize("survival", [False, True])
@pytest.mark.parametrize(
    ("family", "theta"),
    [(FrankCopula, 38), (ClaytonCopula, 200), (GumbelCopula, 20), (FrankCopula, 4000)],
)
def test_margins_stay_uniform_under_strong_dependence(family, theta, survival):
    copula = family(2, theta, survival)
    latent = copula.sample_latent(np.random.default_rng(1), 20_000)
    uniforms = copula.latent_cdf(latent)
    assert np.isfinite(latent).all()
    assert 0 < uniforms.min() < uniforms.max() < 1
    assert stats.kstest(uniforms, "uniform", method="asymp").pvalue.min() > 1e-4


@pytest.mark.parametrize(
    "copula", [GumbelCopula(3, 1.0), ClaytonCopula(3, 1e-17), FrankCopula(3, 0.0)], ids=str
)
def test_the_least_theta_is_independence(copula):
    assert copula.log_density([0.1, 0.5, 0.99]) == 0
    assert copula.pair_log_density(0.1, 0.7) == 0
    assert copula.cdf([0.1, 0.5, 0.9]) == pytest.approx(0.045)
    sample = copula.sample(np.random.default_rng(1), 10_000)
    assert stats.kendalltau(sample[:, 0], sample[:, 1]).pvalue > 1e-4


@pytest.mark.parametrize("family", FAMILIES)
def test_nothing_jumps_just_beyond_independence(family):
    copula = family(3, family.independent_theta + 1e-9, survival=True)
    assert copula.log_density([0.1, 0.5, 0.99]) == pytest.approx(0, abs=1e-6)
    assert copula.cdf([0.1, 0.5, 0.9]) == pytest.approx(0.045, abs=1e-6)


def test_gumbels_density_in_the_far_corner():
    assert GumbelCopula(2, 60.0).log_density([0.999, 0.999]) == pytest.approx(9.611057, abs=5e-7)


@pytest.mark.parametrize(
    ("family", "twin"),
    list(zip(FAMILIES, [peer.ClaytonCopula, peer.GumbelCopula, peer.FrankCopula], strict=True)),
)
@pytest.mark.parametrize("size", [2, 3, 4])
def test_it_agrees_with_statsmodels(family, twin, size):
    points = np.random.default_rng(1).uniform(0.05, 0.95, (20, size))
    ours, theirs = family(size, 2.5), twin(2.5, k_dim=size)
    assert ours.cdf(points) == pytest.approx(theirs.cdf(points))
    assert ours.log_density(points) == pytest.approx(theirs.logpdf(points))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_frailty_has_the_inverse_generator_as_its_laplace_transform(family):
    copula, argument = family(2, 3.0), np.array([0.01, 0.5, 3.0])
    terms = np.exp(-np.outer(np.exp(copula.log_frailty(np.random.default_rng(1), 10**5)), argument))
    exact = np.exp(copula.log_inverse(np.log(argument)))
    assert (np.abs(terms.mean(axis=0) - exact) < 4 * stats.sem(terms)).all()


def test_two_names_may_have_a_negative_frank_copula():
    copula, theta = FrankCopula(2, -4.0), -4.0
    exact = -np.log1p(np.expm1(-0.3 * theta) * np.expm1(-0.6 * theta) / np.expm1(-theta)) / theta
    assert copula.cdf([0.3, 0.6]) == pytest.approx(exact)
    box = copula.pair_cdf(np.array([[0.2995], [0.3005]]), [0.5995, 0.6005])
    density = np.diff(np.diff(box), axis=0).item() / 1e-6
    assert np.exp(copula.log_density([0.3, 0.6])) == pytest.approx(density, rel=1e-5)
    assert FrankCopula.from_tau(2, copula.kendall_tau()).theta == pytest.approx(theta)
    below = (copula.sample(np.random.default_rng(1), 40_000) < [0.3, 0.6]).all(axis=1)
    assert abs(below.mean() - exact) < 4 * stats.sem(below)


@pytest.mark.parametrize("family", FAMILIES)
def test_negative_dependence_among_three_is_refused(family):
    with pytest.raises(InputError, match=f"{family.name} copula of 3 names"):
        family.from_tau(3, -0.2)
