from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cdsim.copulas.correlation import FactorCorrelation, MatrixCorrelation, SectorCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.errors import InputError
from cdsim.market.portfolio import Portfolio
from cdsim.models.copula.model import CopulaModel
from cdsim.models.copula.tilt import PLAIN_SHARE, Tilt
from tests.copulas.examples import FROM_TAU
from tests.models.copula.books import (
    exact_losses,
    glasserman_li_book,
    glasserman_li_tail,
    graded_book,
    loss_distribution,
    one_factor,
    shortfall,
)
from tests.models.copula.test_model import BOOK, COPULAS

NAMES, LEVEL, PATHS = 500, 0.9997, 20_000
GRADED = graded_book(NAMES)


def assert_cuts_the_variance(model, chances, least_cut):
    """Against the exact variance of plain sampling, which a plain run could hardly estimate."""
    exact, plain_variance = shortfall(chances, LEVEL)
    losses = loss_distribution(model.tilted(1.0, LEVEL), 1.0, PATHS)
    found, mean = losses.expected_shortfall(LEVEL), losses.mean()
    assert abs(found.value - exact) < 4 * found.std_error
    assert plain_variance / PATHS > least_cut * found.std_error**2
    amounts = np.arange(len(chances))
    assert abs(mean.value - chances @ amounts) < 4 * mean.std_error
    assert mean.std_error**2 < chances @ amounts**2 / PLAIN_SHARE / PATHS


@pytest.mark.parametrize("dof", [None, 8.0])
def test_far_shortfall_under_normal_and_t_has_a_fiftieth_of_the_variance(dof):
    model = one_factor(GRADED, 0.2, dof)
    assert_cuts_the_variance(model, exact_losses(model, 1.0), 50)


@pytest.mark.parametrize(
    ("family", "least_cut"),
    [
        ("double_t", 50),
        ("clayton", 50),
        ("survival_gumbel", 50),
        # These have no common event in the lower tail: its losses come of the names' own shocks.
        ("gumbel", 5),
        ("survival_clayton", 5),
        ("survival_frank", 5),
        ("frank", 0.5),
    ],
)
def test_the_other_factor_copulas_agree_with_quadrature(family, least_cut):
    model = CopulaModel(GRADED, FROM_TAU[family](NAMES, 0.1))
    assert_cuts_the_variance(model, exact_losses(model, 1.0), least_cut)


def test_independent_sectors_each_get_their_own_shift():
    sectors = SectorCorrelation(np.arange(600) // 150, 0.4, 0.0)
    one = exact_losses(one_factor(graded_book(150), 0.4), 1.0)
    two = np.convolve(one, one)
    model = CopulaModel(graded_book(600), NormalCopula(sectors))
    assert_cuts_the_variance(model, np.convolve(two, two), 50)


def test_loadings_of_both_signs_get_a_shift_each_way():
    loadings = FactorCorrelation(np.where(np.arange(NAMES) % 2, 0.5, -0.5)[:, None])
    model = CopulaModel(GRADED, NormalCopula(loadings))
    assert_cuts_the_variance(model, exact_losses(model, 1.0), 50)


def test_several_factors_that_amount_to_one_give_its_tail():
    loadings = FactorCorrelation(np.full((NAMES, 4), np.sqrt(0.05)))
    model = CopulaModel(GRADED, StudentTCopula(loadings, 8.0))
    assert_cuts_the_variance(model, exact_losses(one_factor(GRADED, 0.2, 8.0), 1.0), 50)


@pytest.mark.parametrize("dof", [None, 8.0])
def test_a_matrix_is_shifted_along_its_principal_components(dof):
    model = one_factor(GRADED, 0.2, dof)
    matrix = MatrixCorrelation.of(model.copula.correlation.matrix())
    whole = CopulaModel(GRADED, replace(model.copula, correlation=matrix))
    assert_cuts_the_variance(whole, exact_losses(model, 1.0), 50)


def test_independent_blocks_of_a_matrix_each_get_their_own_shift():
    matrix = MatrixCorrelation.of(SectorCorrelation(np.arange(300) // 150, 0.4, 0.0).matrix())
    one = exact_losses(one_factor(graded_book(150), 0.4), 1.0)
    model = CopulaModel(graded_book(300), NormalCopula(matrix))
    assert_cuts_the_variance(model, np.convolve(one, one), 50)


@pytest.mark.parametrize("rank", [1, 5, 30])
def test_the_components_that_are_not_shifted_keep_their_correlation(rank):
    rng = np.random.default_rng(1)
    root = rng.standard_normal((30, rank))
    matrix = MatrixCorrelation(root / np.linalg.norm(root, axis=1, keepdims=True))
    draws = matrix.sample_given(rng, rng.standard_normal((PATHS, matrix.leading.factor_count)))
    np.testing.assert_allclose(np.cov(draws.T), matrix.matrix(), atol=4.5 * np.sqrt(2 / PATHS))


@pytest.mark.parametrize("aligned", [False, True])
def test_weights_are_bounded_have_mean_one_and_do_not_vary_between_runs(aligned):
    first, second = (
        CopulaModel(BOOK, COPULAS["sectors"])
        .tilted(4.0, LEVEL)
        .sampler(4.0, aligned)
        .draw(np.random.default_rng(1), PATHS)
        for _ in range(2)
    )
    assert (first.weight == second.weight).all()
    assert first.weight.max() <= 1 / PLAIN_SHARE
    exact = BOOK.curves.default_probability(4.0).sum()
    for terms, mean in [(first.weight, 1.0), (first.weight * np.diff(first.offsets), exact)]:
        assert abs(terms.mean() - mean) < 4 * terms.std() / np.sqrt(PATHS)


@pytest.mark.parametrize(
    ("names", "hazard", "correlation"), [(1, 0.01, 0.3), (5, 0.0, 0.3), (5, 0.1, 0), (5, 0.1, 1)]
)
def test_books_with_no_tail_to_find_are_still_right(names, hazard, correlation):
    model = one_factor(Portfolio.of(names, hazard, recovery=0.0), correlation)
    mean = loss_distribution(model.tilted(1.0, LEVEL), 1.0, PATHS).mean()
    assert abs(mean.value + names * np.expm1(-hazard)) <= 4 * mean.std_error


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("negative", "correlation -0.04"),
        ("mixture", "mixture copula"),
        ("marshall_olkin", "Marshall-Olkin copula"),
    ],
)
def test_other_copulas_are_refused_by_name(name, words):
    with pytest.raises(InputError, match=words):
        CopulaModel(BOOK, COPULAS[name]).tilted(1.0, LEVEL)


def test_hundreds_of_sectors_do_not_drown_the_shift_in_noise():
    sectors = SectorCorrelation(np.arange(NAMES) % 250, 0.1, 0.1)
    model = CopulaModel(GRADED, NormalCopula(sectors))
    assert_cuts_the_variance(model, exact_losses(one_factor(GRADED, 0.1), 1.0), 50)


def test_glasserman_and_lis_book_has_its_variance_cut_as_far_as_in_their_table_1():
    probability, loss, loadings = glasserman_li_book()
    book = Portfolio.of(len(loss), -np.log1p(-probability), loss, recovery=0.0)
    model = CopulaModel(book, NormalCopula(FactorCorrelation(loadings))).tilted(1.0, 0.9886)
    losses = loss_distribution(model, 1.0, 100_000)
    beyond = np.searchsorted(losses.values, [10_000, 30_000])
    found, error = (each[beyond] for each in losses.at_least())
    twin, twin_error = glasserman_li_tail([10_000, 30_000], 5000)
    assert np.all(abs(found - twin) < 4 * np.hypot(error, twin_error))
    assert np.all(found * (1 - found) / losses.paths / error**2 > [33, 278])
    assert abs(losses.mean().value - probability @ loss) < 4 * losses.mean().std_error


def test_narrow_parts_have_the_density_of_their_normals_and_are_drawn_from_it():
    shifts, widths = np.array([[0, 0], [0, 0], [1.5, -2.0]]), np.array([1.0, 0.5, 0.3])
    tilt = Tilt(np.array([0.2, 0.3, 0.5]), shifts, widths=widths)
    scores, weight = tilt.draw(np.random.default_rng(1), PATHS)
    along = np.outer(shifts[2], shifts[2]) / 6.25
    covariances = np.eye(2), np.diag([0.25, 1.0]), np.eye(2) - 0.91 * along
    parts = [
        stats.multivariate_normal(*each).pdf(scores)
        for each in zip(shifts, covariances, strict=True)
    ]
    np.testing.assert_allclose(weight, parts[0] / (tilt.shares @ parts))
    terms = weight * np.vstack([np.ones(PATHS), scores.T, scores.T**2])
    assert np.all(abs(terms.mean(axis=1) - [1, 0, 0, 1, 1]) < 4 * stats.sem(terms, axis=1))


@pytest.mark.parametrize("level", [0.3, 0.9, 0.99, 0.997, 0.999999])
def test_every_level_leaves_the_weights_bounded_and_the_whole_distribution_right(level):
    model = one_factor(GRADED, 0.2)
    tilted, exact = model.tilted(1.0, level), exact_losses(model, 1.0)
    weight = tilted.sampler(1.0).draw(np.random.default_rng(1), 2000).weight
    assert weight.max() <= 1 / PLAIN_SHARE
    amounts, scores = np.array([1, 3, 10, 30]), []
    deviation = np.sqrt(np.cov(np.arange(len(exact)), aweights=abs(exact), ddof=0))
    for seed in range(25):
        losses = loss_distribution(tilted, 1.0, 4000, seed)
        rows, spread = np.searchsorted(np.rint(losses.values), amounts), losses.standard_deviation()
        found, error = (each[rows] for each in losses.at_least())
        missed = found - (1 - exact.cumsum()[amounts - 1])
        scores.append([*missed / error, (spread.value - deviation) / spread.std_error])
    assert np.all(abs(np.mean(scores, axis=0)) < 4 / np.sqrt(25))
    assert np.all(abs(np.std(scores, axis=0) - 1) < 4 / np.sqrt(50))
