"""One suite over every family."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from cdsim.errors import InputError
from tests.copulas.examples import FROM_TAU, WITH_DENSITY

TAU, DRAWS = 0.4, 40_000


@pytest.fixture(scope="module", params=FROM_TAU)
def copula(request):
    return FROM_TAU[request.param](3, TAU)


@pytest.fixture(scope="module")
def sample(copula):
    return copula.sample(np.random.default_rng(1), DRAWS)


def in_batches(statistic, sample, batches=20):
    values = [statistic(part[:, 0], part[:, 1]).statistic for part in np.split(sample, batches)]
    return np.mean(values), np.std(values, ddof=1) / np.sqrt(batches)


def test_it_has_its_name_and_can_be_sent_to_a_worker(copula):
    assert (
        FROM_TAU[copula.family](3, TAU).describe() == pickle.loads(pickle.dumps(copula)).describe()
    )


def test_margins_are_uniform(sample):
    assert stats.kstest(sample, "uniform", method="asymp").pvalue.min() > 1e-4


@pytest.mark.parametrize("point", [(0.02, 0.05, 0.03), (0.3, 0.6, 0.5), (0.97, 0.9, 0.99)])
def test_samples_follow_the_distribution_function(copula, sample, point):
    for columns in ([0, 1, 2], [2, 0]):
        corner = np.take(point, columns)
        exact = copula.take(columns).cdf(corner)
        found = (sample[:, columns] <= corner).all(axis=1).mean()
        assert abs(found - exact) < 4 * np.sqrt(exact * (1 - exact) / DRAWS)


def test_the_distribution_function_has_the_margins_of_a_copula(copula):
    assert copula.cdf([[0.3, 1, 1], [1, 1, 1], [0, 0.5, 1]]) == pytest.approx([0.3, 1, 0], abs=1e-6)
    assert copula.cdf([0.2, 0.7, 1]) == pytest.approx(copula.pair_cdf(0.2, 0.7), abs=1e-6)
    assert copula.pair_cdf([0, 0.4, 1, 0], [0.5, 1, 1, 0]) == pytest.approx(
        [0, 0.4, 1, 0], abs=1e-7
    )


def test_kendalls_tau_goes_both_ways_and_a_sample_gives_it_back(copula, sample):
    assert copula.kendall_tau() == pytest.approx(TAU, abs=1e-8)
    tau, error = in_batches(stats.kendalltau, sample)
    low, high = (FROM_TAU[copula.family](3, tau + shift * error) for shift in (-4, 4))
    assert low.dependence < copula.dependence < high.dependence


def test_spearmans_rho_is_that_of_a_sample(copula, sample):
    rho, error = in_batches(stats.spearmanr, sample)
    assert abs(rho - copula.spearman_rho()) < 4 * error


@pytest.mark.parametrize("family", sorted(FROM_TAU.keys() - {"double_t"}))
def test_tail_dependence_is_the_limit_of_the_distribution_function(family):
    copula, near = FROM_TAU[family](2, TAU), 1e-7
    lower = copula.pair_cdf(near, near) / near
    upper = (copula.pair_cdf(1 - near, 1 - near) - 1 + 2 * near) / near
    # These near their limit of 0 only as a small power of the probability.
    tolerance = 0.01 if copula.family in ("normal", "gumbel", "survival_gumbel") else 2e-3
    assert (lower, upper) == pytest.approx(tuple(copula.tail_dependence()), abs=tolerance)


def test_the_latent_quantile_inverts_the_latent_distribution(copula):
    probability = np.array([1e-12, 1e-6, 0.01, 0.5, 0.9, 1 - 1e-9])
    assert copula.latent_cdf(copula.latent_quantile(probability)) == pytest.approx(
        probability, rel=1e-9, abs=0
    )
    assert copula.latent_quantile([0.0, 1.0]).tolist() == [-np.inf, np.inf]
    assert copula.latent_cdf([-np.inf, np.inf]) == pytest.approx([0.0, 1.0], abs=1e-300)


def test_a_small_change_of_dependence_moves_shared_draws_little(copula):
    nearby = copula.with_dependence(copula.dependence + 1e-3)
    assert nearby.dependence == pytest.approx(copula.dependence + 1e-3)
    first, second = (each.sample(np.random.default_rng(2), 2000) for each in (copula, nearby))
    assert 0 < np.abs(first - second).mean() < 2e-3


def test_points_of_the_wrong_size_are_refused(copula):
    with pytest.raises(InputError, match="joins 3 names"):
        copula.cdf([0.5, 0.5])


@pytest.mark.parametrize("family", sorted(FROM_TAU.keys() - set(WITH_DENSITY)))
def test_a_missing_density_is_refused_by_name(family):
    with pytest.raises(InputError, match=family):
        FROM_TAU[family](2, TAU).log_density([0.5, 0.5])


@pytest.mark.parametrize("family", WITH_DENSITY)
@pytest.mark.parametrize("point", [(0.2, 0.7), (0.9, 0.85), (0.3, 0.5, 0.6), (0.4, 0.5, 0.6, 0.7)])
def test_the_density_integrates_to_the_mass_of_a_box(family, point):
    size, half = len(point), 0.05
    copula = FROM_TAU[family](size, TAU)
    signs = np.array(list(itertools.product([-1, 1], repeat=size)))
    mass = signs.prod(axis=1) @ copula.cdf(point + half * signs)
    nodes, weights = np.polynomial.legendre.leggauss(6)
    grid = np.array(list(itertools.product(range(6), repeat=size)))
    density = np.exp(copula.log_density(point + half * nodes[grid]))
    assert density @ (half * weights[grid]).prod(axis=1) == pytest.approx(mass, rel=1e-4)


@pytest.mark.parametrize("family", WITH_DENSITY)
def test_likelihood_in_thirty_dimensions_finds_the_parameter(family):
    sample = FROM_TAU[family](30, TAU).sample(np.random.default_rng(3), 400)

    def cost(tau):
        return -FROM_TAU[family](30, tau).log_density(sample).sum()

    best = optimize.minimize_scalar(cost, bounds=(0.1, 0.8), method="bounded")
    assert 2 * (cost(TAU) - best.fun) < stats.chi2.isf(1e-4, 1)


@pytest.mark.parametrize("family", WITH_DENSITY)
@pytest.mark.parametrize("tau", [0.01, TAU, 0.95])
def test_the_quick_density_of_pairs_is_the_general_one(family, tau):
    copula = FROM_TAU[family](2, tau)
    u = np.array([1e-9, 0.01, 0.3, 0.5, 0.99, 1 - 1e-9])
    if hasattr(copula, "pair_log_density"):
        quick = copula.pair_log_density(u[:, None], u)
    else:
        x = copula.latent_quantile(u)
        quick = copula.latent_pair_log_density(x[:, None], x, copula.pair_correlation)
    general = copula.log_density(np.stack(np.meshgrid(u, u, indexing="ij"), axis=-1))
    assert quick == pytest.approx(general, rel=1e-7, abs=1e-7)


@given(
    st.sampled_from(sorted(FROM_TAU.keys() - {"double_t"})),
    st.floats(0, 0.99),
    st.lists(st.floats(0, 1), min_size=4, max_size=4),
)
def test_no_rectangle_has_negative_mass_or_breaks_frechets_bounds(family, tau, corners):
    u, v = np.sort(corners[:2])[:, None], np.sort(corners[2:])
    values = FROM_TAU[family](2, tau).pair_cdf(u, v)
    assert values[1, 1] - values[0, 1] - values[1, 0] + values[0, 0] > -1e-9
    assert (values <= np.minimum(u, v) + 1e-9).all()
    assert (values >= u + v - 1 - 1e-9).all()
