"""Every sampler of the copula model against its plain twin and the copula's formulas."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cdsim.copulas.clayton import ClaytonCopula
from cdsim.copulas.correlation import (
    EqualCorrelation,
    FactorCorrelation,
    MatrixCorrelation,
    SectorCorrelation,
)
from cdsim.copulas.frank import FrankCopula
from cdsim.copulas.gumbel import GumbelCopula
from cdsim.copulas.marshall_olkin import MarshallOlkinCopula
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.errors import InputError
from cdsim.events import DefaultTimes, Tiltable
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import ConditionallyIndependent, Correlated, HasSurvivalTimeCorrelation
from cdsim.models.copula.buckets import sort_into_buckets
from cdsim.models.copula.model import CopulaModel
from tests.copulas.examples import FROM_TAU
from tests.models.copula.books import one_factor

NAMES, HORIZON, PATHS = 24, 4.0, 20_000
_rng = np.random.default_rng(1)
HAZARDS = _rng.lognormal(np.log(0.03), 1.0, (NAMES, 3))
HAZARDS[0], HAZARDS[1], HAZARDS[2, 1], HAZARDS[3, 0] = 0.0, 12.0, 0.0, 0.0
BOOK = Portfolio.of(NAMES, CreditCurves(np.array([1.0, 3.0, 10.0]), HAZARDS))
LOADINGS = FactorCorrelation(_rng.uniform(-0.3, 0.55, (NAMES, 3)))
ALPHA = np.append([0.5, 0.5, 1.0, 0.0], _rng.random(NAMES - 4))
COPULAS = {name: build(NAMES, 0.3) for name, build in FROM_TAU.items()} | {
    "sectors": StudentTCopula(SectorCorrelation(np.arange(NAMES) % 3, 0.5, 0.1), 3.0),
    "three factors": StudentTCopula(LOADINGS, 6.0),
    "matrix": NormalCopula(MatrixCorrelation.of(LOADINGS.matrix())),
    "negative": NormalCopula(EqualCorrelation(NAMES, -0.04)),
    "perfect": StudentTCopula(EqualCorrelation(NAMES, 1.0), 1.0),
    "strong clayton": ClaytonCopula(NAMES, 200.0),
    "strong gumbel": GumbelCopula(NAMES, 20.0, survival=True),
    "strong frank": FrankCopula(NAMES, 131.0, survival=True),
    "unequal shock": MarshallOlkinCopula(ALPHA),
    "unequal survival shock": MarshallOlkinCopula(ALPHA, survival=True),
}
each_copula = pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)


def dense(times, names):
    table = np.full((len(times.offsets) - 1, names), np.inf)
    table[np.repeat(np.arange(len(table)), np.diff(times.offsets)), times.name] = times.time
    assert np.isfinite(table).sum() == len(times.name), "a name defaulted twice on a path"
    return table


def draw(model, paths=PATHS, horizon=HORIZON, aligned=False):
    sampler = pickle.loads(pickle.dumps(model.sampler(horizon, aligned)))
    return dense(sampler.draw(np.random.default_rng(2), paths), len(model.portfolio))


def plain_twin(copula, paths, seed):
    hazard = -np.log1p(-copula.sample(np.random.default_rng(seed), paths))
    times = BOOK.curves.time_to_reach(np.tile(np.arange(NAMES), paths), hazard.ravel())
    return dense(DefaultTimes.from_dense(times.reshape(paths, NAMES), HORIZON), NAMES)


def assert_frequency(happened, chance):
    hits, paths, chance = happened.sum(axis=0), len(happened), np.clip(chance, 0, 1)
    tails = np.minimum(
        stats.binom.cdf(hits, paths, chance), stats.binom.sf(hits - 1, paths, chance)
    )
    assert tails.min() > 1e-6


@each_copula
def test_default_times_follow_the_curves_and_the_copula(copula):
    times = draw(CopulaModel(BOOK, copula))
    for time in (0.1, 1.0, 2.5, HORIZON):
        assert_frequency(times <= time, BOOK.curves.default_probability(time))
    for pair in ([4, 7], [5, 23], [2, 3]):
        corner = BOOK.curves.default_probability([2.0, HORIZON])[pair, [0, 1]]
        assert_frequency(
            (times[:, pair] <= [2.0, HORIZON]).all(axis=1), copula.take(pair).cdf(corner)
        )
    assert not ((times[:, 2] > 1.0 + 1e-6) & (times[:, 2] < 3.0)).any()


@each_copula
def test_the_count_and_order_of_defaults_are_the_plain_twins(copula):
    ours, twin = draw(CopulaModel(BOOK, copula)), plain_twin(copula, PATHS // 2, seed=3)
    for measure in (lambda t: np.isfinite(t).sum(axis=1), lambda t: np.sort(t)[:, 3].clip(0, 9)):
        assert stats.ks_2samp(measure(ours), measure(twin), method="asymp").pvalue > 1e-4


@each_copula
def test_aligned_times_are_the_plain_twins_path_by_path(copula):
    ours = draw(CopulaModel(BOOK, copula), 500, aligned=True)
    np.testing.assert_allclose(ours, plain_twin(copula, 500, seed=2), rtol=0, atol=1e-6 * HORIZON)


def test_a_bumped_curve_changes_only_its_own_aligned_times():
    hazards = HAZARDS.copy()
    hazards[5] += 0.001
    bumped = replace(BOOK, curves=CreditCurves(BOOK.curves.nodes, hazards))
    models = (CopulaModel(book, COPULAS["sectors"]) for book in (BOOK, bumped))
    before, after = (draw(model, 2000, aligned=True) for model in models)
    assert (np.delete(before, 5, axis=1) == np.delete(after, 5, axis=1)).all()
    assert (after[:, 5] <= before[:, 5]).all()


@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("dof", [None, 5.0])
def test_equal_names_default_together_at_correlation_one(dof, aligned):
    times = draw(one_factor(Portfolio.of(5, 0.1), 1.0, dof), 2000, aligned=aligned)
    assert np.isfinite(times).any()
    assert (times == times[:, :1]).all()


@pytest.mark.parametrize("family", FROM_TAU)
@pytest.mark.parametrize("hazard", [0.0, 1e-300, 1e-18])
def test_a_book_without_hazard_never_defaults(family, hazard):
    model = CopulaModel(Portfolio.of(3, hazard), FROM_TAU[family](3, 0.0))
    assert np.isinf(draw(model, 200)).all()
    assert np.isinf(draw(model, 200, aligned=True)).all()


def test_a_chunk_with_far_more_defaults_than_expected_is_whole():
    model = one_factor(Portfolio.of(50, 1.0), 0.3)
    sampler = replace(model.sampler(1.0), defaults_per_path=0.0)
    times = dense(sampler.draw(np.random.default_rng(1), 3000), 50)
    assert_frequency(times <= 1.0, 1 - np.exp(-1))


@pytest.mark.parametrize("factors", [1, 3])
def test_work_grows_with_defaults_and_not_with_names(factors):
    """Ten times the names with the same defaults: the buckets and candidates hardly grow."""

    def work(names):
        rng = np.random.default_rng(1)
        copula = NormalCopula(FactorCorrelation(rng.uniform(0.1, 0.4, (names, factors))))
        probability = rng.lognormal(0.0, 1.0, names) * 20 / names
        _, buckets = sort_into_buckets(copula, copula.latent_quantile(probability))
        inputs = np.column_stack([np.ones(2000), rng.standard_normal((2000, factors))])[:, None]
        room = np.maximum(inputs * buckets.low, inputs * buckets.high).sum(axis=2)
        return len(buckets.first) + stats.norm.cdf(room).mean(axis=0) @ np.diff(buckets.starts)

    assert work(50_000) < 2 * work(5_000) < 1000


def test_it_offers_every_protocol_of_a_factor_model():
    model = one_factor(BOOK, 0.2, 4.0)
    for protocol in (ConditionallyIndependent, Correlated, HasSurvivalTimeCorrelation, Tiltable):
        assert isinstance(model, protocol)
    flat = CopulaModel(BOOK, COPULAS["sectors"]).with_correlation(0.2)
    assert flat.copula.describe() == "t copula with 3 degrees of freedom and correlation 0.2"
    with pytest.raises(InputError, match="clayton copula has no correlation"):
        CopulaModel(BOOK, COPULAS["clayton"]).with_correlation(0.2)


def test_conditional_defaults_take_a_stack_of_cases_for_some_names():
    rows = np.array([3, 6, 9])  # all in one sector, so they have one factor
    probability = BOOK.curves.default_probability([[2.0, 3.0]])[rows].transpose(1, 2, 0)
    given = CopulaModel(BOOK, COPULAS["sectors"]).conditional_defaults(probability, rows)
    assert given.weight @ given.probability == pytest.approx(probability, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sectors", "3 sectors"),
        ("three factors", "3 factors"),
        ("matrix", "a correlation matrix"),
        ("negative", "correlation -0.04"),
        ("mixture", "mixture"),
        ("marshall_olkin", "marshall_olkin"),
    ],
)
def test_quadrature_refuses_other_copulas_by_name(name, words):
    with pytest.raises(InputError, match=f"{words}.*monte_carlo"):
        CopulaModel(BOOK, COPULAS[name]).conditional_defaults(np.full(NAMES, 0.1))


def test_a_book_and_a_copula_must_match():
    with pytest.raises(InputError, match="joins 24 names"):
        CopulaModel(Portfolio.of(3, 0.1), COPULAS["normal"])
    with pytest.raises(InputError, match="needs a credit curve"):
        CopulaModel(Portfolio.of(NAMES), COPULAS["normal"])
