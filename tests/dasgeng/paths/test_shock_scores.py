import numpy as np
import pytest
from scipy import stats

from cdsim.copulas.correlation import FactorCorrelation
from cdsim.copulas.families import FITTABLE
from cdsim.copulas.normal import NormalCopula
from cdsim.dasgeng.paths.book import PROXY, PanelObligors
from cdsim.dasgeng.paths.shock_scores import score_source, score_table, standard_normals
from cdsim.numerics.interpolation import look_up_linear
from tests.dasgeng import small

DRAWS = 40_000
POINTS = np.array([[0.02, 0.02], [0.1, 0.6], [0.5, 0.5], [0.9, 0.9], [0.98, 0.98]])


def draw(copula, roster, aligned=False):
    source = score_source(copula, slice(0, copula.size), roster, aligned)
    return np.vstack(list(source.blocks(small.SEED, 100, DRAWS // 100))).astype(float)


def first_class():
    fit, copulas = small.fitted()
    group = copulas.groups[0]
    return group, PanelObligors.everyone(fit.panel).part(group.issuers)


@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("family", FITTABLE)
def test_scores_are_normal_and_have_the_copula(family, aligned):
    group, roster = first_class()
    copula = group.copula(family)
    scores = draw(copula, roster, aligned)
    assert stats.kstest(scores[:, -1], "norm").pvalue > 1e-4
    found = (stats.norm.cdf(scores[:, None, :2]) <= POINTS).all(axis=2).mean(axis=0)
    expected = copula.pair_cdf(*POINTS.T)
    assert (abs(found - expected) < 4 * np.sqrt(expected * (1 - expected) / DRAWS)).all()


@pytest.mark.parametrize("family", FITTABLE)
@pytest.mark.parametrize(
    ("tau", "dof", "bound"),
    [(0, 200, 2e-3), (1e-6, 30, 2e-3), (0.2, 6, 2e-3), (0.5, 2, 2e-3), (0.7, 2, 4e-3)],
)
def test_the_table_gives_the_score_of_a_latent_variable_within_the_bound(family, tau, dof, bound):
    copula = FITTABLE[family].from_tau(3, tau, dof)
    scores, median = np.linspace(-6.5, 6.5, 4001)[:, None], float(copula.latent_quantile(0.5))
    latent = (copula.latent_quantile(stats.norm.cdf(scores)) - median).astype(np.float32)
    look_up_linear(score_table(copula, median), latent, latent)
    np.testing.assert_allclose(latent, scores, atol=bound)


@pytest.mark.parametrize("family", ["student_t", "gumbel", "survival_gumbel", "clayton", "frank"])
def test_aligned_families_follow_the_normal_copula_name_by_name_and_as_a_class(family):
    group, roster = first_class()
    normal, other = (draw(group.copula(each), roster, True) for each in ("normal", family))
    assert np.corrcoef(normal[:, 0], other[:, 0])[0, 1] > 0.8
    assert np.corrcoef(normal.mean(axis=1), other.mean(axis=1))[0, 1] > 0.8


@pytest.mark.parametrize("aligned", [False, True])
def test_a_subset_keeps_its_correlations_and_proxies_take_the_mean(aligned):
    group, whole = first_class()
    copula = group.copula("normal")
    roster = PanelObligors(whole.panel, np.array([PROXY, PROXY, 1, 4]), np.zeros(4, int))
    found = np.cov(draw(copula, roster, aligned).T)
    error = 4 * np.sqrt(2 / DRAWS)
    np.testing.assert_allclose(found.diagonal(), 1, atol=error)
    assert found[2, 3] == pytest.approx(copula.correlation.matrix()[1, 4], abs=error)
    assert found[0, 1] == pytest.approx(copula.correlation.mean, abs=error)


def test_factors_with_variance_left_over_give_their_matrix():
    _, roster = first_class()
    correlation = FactorCorrelation(np.random.default_rng(1).uniform(-0.3, 0.7, (len(roster), 2)))
    found = np.cov(draw(NormalCopula(correlation), roster).T)
    np.testing.assert_allclose(found, correlation.matrix(), atol=4 * np.sqrt(2 / DRAWS))


class FixedBits:
    def __init__(self, integers):
        self.words = np.array(integers, np.int32).view(np.uint64)

    def integers(self, high, size, dtype):
        return self.words[:size]


def test_normals_invert_their_bits_to_four_decimals_in_both_tails():
    sizes = np.geomspace(1, 2**31 - 1, 5000).astype(np.int64)
    integers = np.concatenate([sizes, -sizes, [0, -(2**31)]])
    normals = standard_normals(FixedBits(integers), len(integers), 1)[:, 0]
    np.testing.assert_allclose(
        abs(normals), stats.norm.isf((abs(integers) + 0.5) / 2**32), atol=1e-4
    )
    assert (np.sign(normals[:10_000]) * np.sign(integers[:10_000]) >= 0).all()


def test_normals_are_normal_and_independent():
    normals = standard_normals(np.random.default_rng(1), 66_667, 3)
    assert stats.kstest(normals.ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.corrcoef(normals.T) - np.eye(3)).max() < 4 / np.sqrt(len(normals))
