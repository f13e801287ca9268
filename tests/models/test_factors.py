"""Named factors, conditioning on them, and the state at the horizon."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import fractional_matrix_power
from scipy.special import ndtr, ndtri

from cdsim.copulas.clayton import ClaytonCopula
from cdsim.copulas.correlation import (
    EqualCorrelation,
    FactorCorrelation,
    MatrixCorrelation,
    SectorCorrelation,
)
from cdsim.copulas.double_t import DoubleTCopula
from cdsim.copulas.frank import FrankCopula
from cdsim.copulas.gumbel import GumbelCopula
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.errors import InputError
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import HasFactors, HasState
from cdsim.models.affine import Affine, CommonFactor, OwnFactors
from cdsim.models.copula.model import CopulaModel
from cdsim.models.factors import shocks_given
from cdsim.models.first_passage import FirstPassage
from cdsim.models.forward_hazard import ForwardHazard
from cdsim.models.intensity.added_hazard import with_added_hazard
from cdsim.models.intensity.affine_factors import SquareRootFactor
from cdsim.models.jump_intensity import JumpIntensity
from cdsim.models.lognormal_intensity import LognormalIntensity
from cdsim.models.marginals import exact_survival, survival
from cdsim.models.rating_migration import RatingMigration
from tests.models.small_models import MATRIX, RATED

PATHS = 20_000
ONES = np.ones(4)
BOOK = Portfolio.of(4, 0.1)
EQUAL = EqualCorrelation(4, 0.3)
SECTORS = SectorCorrelation(np.array([0, 0, 1, 1]), 0.5, 0.2, ("energy", "banks"))
COPULAS = {
    "normal": NormalCopula(SECTORS),
    "t": StudentTCopula(SECTORS, 4.0),
    "double_t": DoubleTCopula(4, 0.3, 5.0, 4.0),
    "clayton": ClaytonCopula(4, 1.0),
    "gumbel": GumbelCopula(4, 1.5),
    "survival_gumbel": GumbelCopula(4, 1.5, survival=True),
    "frank": FrankCopula(4, 7.0),
}
MODELS = {name: CopulaModel(BOOK, copula) for name, copula in COPULAS.items()} | {
    "lognormal": LognormalIntensity(BOOK, SECTORS, 0.5 * ONES, ONES, 0.5),
    "forward": ForwardHazard(BOOK, SECTORS, 0.4 * ONES, 0.2 * ONES),
    "first_passage": FirstPassage(BOOK, SECTORS, step=0.5),
    "migration": RatingMigration(RATED, MATRIX, COPULAS["t"]),
    "gumbel_migration": RatingMigration(RATED, MATRIX, COPULAS["gumbel"]),
}


def draw(model, horizon=2.0, aligned=False, seed=1):
    sampler = pickle.loads(pickle.dumps(model.sampler(horizon, aligned)))
    return sampler.draw(np.random.default_rng(seed), PATHS)


def defaulted(drawn):
    found = np.zeros((PATHS, 4))
    found[np.repeat(np.arange(PATHS), np.diff(drawn.offsets)), drawn.name] = 1
    return found if drawn.weight is None else found * drawn.weight[:, None]


def assert_mean(sample, expected, error=0.0):
    gap = np.abs(sample.mean(axis=0) - expected)
    assert (gap <= 4.5 * np.hypot(stats.sem(sample), error) + 1e-12).all(), (gap, expected)


@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("name", MODELS)
def test_asking_for_factors_changes_no_distribution(name, aligned):
    model = MODELS[name]
    assert isinstance(model, HasFactors)
    drawn = draw(model.conditioned({}, 2.0), aligned=aligned)
    assert tuple(drawn.factors) == model.factor_names
    found, plain = defaulted(drawn), defaulted(draw(model, seed=2))
    for power in (1, 2):
        counts = plain.sum(axis=1) ** power
        assert_mean(found.sum(axis=1) ** power, counts.mean(), stats.sem(counts))
    for factor in drawn.factors.values():
        assert stats.kstest(factor, "norm").pvalue > 1e-5
        assert np.corrcoef(factor, found.sum(axis=1))[0, 1] < -4.5 / np.sqrt(PATHS)


@pytest.mark.parametrize("name", MODELS)
def test_conditioning_is_selecting_the_paths_with_that_factor(name):
    model = MODELS[name]
    free = draw(model.conditioned({}, 2.0))
    near = defaulted(free)[np.abs(free.factors["market"] + 1.0) < 0.1]
    stressed = model.conditioned({"market": -1.0}, 2.0)
    drawn = draw(stressed, seed=2)
    assert drawn.factors["market"] == pytest.approx(-1.0)
    if name != "frank":  # Its frailty is discrete, so it jumps within any window.
        assert_mean(defaulted(drawn), near.mean(axis=0), stats.sem(near))
    known = survival(stressed, [2.0], PATHS)
    assert_mean(defaulted(drawn), 1 - known.probability[:, 0], known.std_error[:, 0])


@pytest.mark.parametrize("name", COPULAS)
def test_conditional_survival_averages_to_the_curve(name):
    """The frailty's quantiles are right only if this holds."""
    model, scores = MODELS[name], np.linspace(-6, 6, 601 if name == "frank" else 25)
    given = [exact_survival(model.conditioned({"market": z}, 1), [1.0])[0, 0] for z in scores]
    mean = np.average(given, weights=stats.norm.pdf(scores))
    assert mean == pytest.approx(np.exp(-0.1), abs=2e-3 if name == "frank" else 2e-4)


def test_vasicek_with_the_market_inside_a_sector():
    model = MODELS["normal"].conditioned({"energy": -2.33}, 1.0)
    # Correlations of each obligor with energy's factor: its own sector's, and through the market.
    loading = np.repeat([np.sqrt(0.5), 0.2 / np.sqrt(0.5)], 2)
    expected = ndtr((ndtri(-np.expm1(-0.1)) + 2.33 * loading) / np.sqrt(1 - loading**2))
    assert 1 - exact_survival(model, [1.0])[:, 0] == pytest.approx(expected)
    for each in (model, model.tilted(1.0, 0.99)):
        for aligned in (False, True):
            drawn = draw(each, 1.0, aligned)
            assert_mean(defaulted(drawn), expected)
            assert drawn.factors["energy"] == pytest.approx(-2.33)
    assert_mean(draw(model, 1.0).factors["market"], -2.33 * np.sqrt(0.2 / 0.5))


def test_importance_sampling_returns_weighted_factors():
    drawn = draw(MODELS["gumbel"].tilted(2.0, 0.99).conditioned({}, 2.0))
    assert drawn.factors["market"].mean() < -0.1
    assert_mean(drawn.weight * drawn.factors["market"], 0.0)
    assert_mean(defaulted(drawn), -np.expm1(-0.2))


def test_correlated_factors_move_each_other():
    root = np.linalg.cholesky([[1, 0.6], [0.6, 1]])
    weights = np.repeat([[0.5, 0.0], [0.0, 0.5]], 2, axis=0) @ root
    copula = NormalCopula(FactorCorrelation(weights, ("us", "eu"), root))
    model = CopulaModel(BOOK, copula).conditioned({"eu": -2.0}, 1.0)
    loading = np.repeat([0.3, 0.5], 2)
    expected = ndtr((ndtri(-np.expm1(-0.1)) + 2 * loading) / np.sqrt(1 - loading**2))
    assert_mean(defaulted(draw(model, 1.0)), expected)
    assert model.with_dependence(0.4).factor_names == ("us", "eu")


def test_one_period_of_migration_is_vasicek():
    model = RatingMigration(RATED, MATRIX, NormalCopula(EQUAL)).conditioned({"market": -2}, 1)
    threshold = ndtri(MATRIX.probabilities[model.start, -1])
    assert_mean(defaulted(draw(model, 1.0)), ndtr((threshold + 2 * 0.3**0.5) / 0.7**0.5))


@pytest.mark.parametrize("reach", [0.3, 1.75, 4.0])
def test_shocks_are_independent_and_sum_to_the_factor(reach):
    rng, spans = np.random.default_rng(3), np.array([0.5, 1.0, 0.25])
    total = rng.standard_normal((PATHS, 1))
    shocks = np.hstack(list(shocks_given(rng, total, spans, reach)))
    overlap = np.diff(np.minimum([0, 0.5, 1.5, 1.75], reach))
    assert_mean(shocks * total, overlap / np.sqrt(spans * reach))
    assert_mean((shocks[:, :, None] * shocks[:, None]).reshape(PATHS, -1), np.eye(3).ravel())
    if reach == 1.75:
        assert shocks @ np.sqrt(spans / reach) == pytest.approx(total[:, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("correlation", "values", "message"),
    [
        (SECTORS, {"enrgy": -1}, "Did you mean 'energy'"),
        (SECTORS, {"energy": np.nan}, "standard deviations"),
        (SectorCorrelation(SECTORS.sector, 0.3, 0.3), {"market": 1, "sector_1": 0}, "perfectly"),
        (SectorCorrelation(SECTORS.sector, 0.3, 0.1, ("market", "b")), {"market": 1}, "Rename"),
        (MatrixCorrelation.of(EQUAL.matrix()), {"market": 1}, "no named factors"),
        (EqualCorrelation(4, -0.1), {}, "no named factors"),
    ],
)
def test_bad_values_are_refused(correlation, values, message):
    for model in (CopulaModel(BOOK, NormalCopula(correlation)), FirstPassage(BOOK, correlation)):
        with pytest.raises(InputError, match=message):
            model.conditioned(values, 1.0)


def test_the_semi_analytic_engine_cannot_overlook_a_stress():
    model = MODELS["clayton"].conditioned({"market": -1}, 1)
    given = model.conditional_defaults(model.portfolio.curves.default_probability(1.0))
    expected = 1 - model.exact_survival(np.ones(1))[:, 0]
    np.testing.assert_allclose(given.weight @ given.probability, expected)


COMMON = CommonFactor(SquareRootFactor.of(0.5, 0.05, 0.2, 0.2), 0.5 * ONES)
OWN = OwnFactors(SquareRootFactor, ONES, 0.2 * ONES, 0.5 * ONES, 0.1 * ONES)
COMMON_MEAN = 0.5 * (0.05 + 0.15 * np.exp(-1))
JUMPS_MEAN = 0.05 * (1 - np.exp(-2))
MEAN_HAZARDS = {
    "lognormal": (MODELS["lognormal"], 0.1 * np.exp(0.5 * (1 - np.exp(-2)))),
    "affine": (Affine(BOOK, [COMMON]), 0.1 + COMMON_MEAN),
    "own_affine": (Affine(BOOK, [COMMON], OWN), 0.1 + COMMON_MEAN + JUMPS_MEAN),
    "jump": (JumpIntensity(BOOK, ONES, 0.1 * ONES, 0.5 * ONES, 0.4, 0.5 * ONES), 0.1 + JUMPS_MEAN),
}


@pytest.mark.parametrize("name", MEAN_HAZARDS)
def test_the_mean_hazard_at_the_horizon(name):
    model, mean = MEAN_HAZARDS[name]
    assert isinstance(model, HasState)
    assert draw(model).state is None
    drawn, known = draw(model.with_state()), survival(model, [2.0], PATHS)
    assert_mean(drawn.state, mean)
    assert_mean(defaulted(drawn), 1 - known.probability[:, 0], known.std_error[:, 0])
    assert_mean(draw(with_added_hazard(model.with_state(), 0.02 * ONES)).state, mean + 0.02)


def test_survivors_have_todays_forward_hazard_on_average():
    drawn = draw(MODELS["forward"].with_state())
    assert_mean(drawn.state * (1 - defaulted(drawn)), 0.1 * np.exp(-0.2))


def test_a_stressed_random_walk_in_logs():
    model = LognormalIntensity(BOOK, EQUAL, 0 * ONES, 0.5 * ONES, 0.5)
    state = draw(model.conditioned({"market": -2}, 2.0).with_state()).state
    assert_mean(np.log(state / 0.1), 0.5 * np.sqrt(0.3 * 2.0) * 2)


@pytest.mark.parametrize("horizon", [2.0, 2.5])
def test_ratings_at_the_horizon_follow_the_matrix(horizon):
    model = MODELS["migration"].with_state()
    drawn, rows = draw(model, horizon), MATRIX.probabilities
    alive = np.linalg.matrix_power(rows, 2)[model.start, :-1] * (1 - rows[:-1, -1]) ** (horizon - 2)
    moves = fractional_matrix_power(rows, horizon - 2)[:-1, :-1]
    alive = alive @ (moves / moves.sum(axis=1, keepdims=True))
    assert model.state_names == ("A", "B", "D")
    assert ((drawn.state == 2) == defaulted(drawn)).all()
    for rating in (0, 1):
        assert_mean(1.0 * (drawn.state == rating), alive[:, rating])
