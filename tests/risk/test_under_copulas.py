"""Risk measures through real copula models, plain and importance-sampled, against quadrature."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

from cdsim.events import Together, accumulate
from cdsim.market.portfolio import Portfolio
from cdsim.risk.contributions import Contributions
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.losses import DefaultCounts, Losses, diversity_score
from cdsim.risk.pairs import Pair
from cdsim.risk.timing import Periods, Window
from tests.pricing.desk import copula
from tests.test_events import scenarios

CORRELATION, HAZARD, HORIZON = 0.2, 0.01, 5.0
SMALL, LARGE = 80, 20
BOOK = Portfolio.of(SMALL + LARGE, HAZARD, [1] * SMALL + [7] * LARGE, recovery=0)
FAMILIES = {"normal": {}, "student_t": {"dof": 6}}
both_ways = pytest.mark.parametrize("tilted", [False, True])


def model_of(family, tilted, level):
    model = copula(BOOK, family, correlation=CORRELATION, **FAMILIES[family])
    return model.tilted(HORIZON, level) if tilted else model


def given_factors(family, time=HORIZON):
    """The trapezoid rule in the normal scores of the factor and of the chi-square."""
    score, chance = np.linspace(-7, 7, 141), -np.expm1(-HAZARD * time)
    weight = stats.norm.pdf(score) / stats.norm.pdf(score).sum()
    limit = special.ndtri(chance)
    if dof := FAMILIES[family].get("dof"):
        scale = np.sqrt(stats.chi2.ppf(special.ndtr(score[::2]), dof) / dof)
        limit, weight = stats.t.ppf(chance, dof) * scale[:, None], np.outer(2 * weight[::2], weight)
    latent = (limit - np.sqrt(CORRELATION) * score) / np.sqrt(1 - CORRELATION)
    return weight.ravel(), special.ndtr(latent).ravel()


@cache
def exact_tail(family, level):
    """VaR, ES, and the small names' share of ES."""
    weight, chance = given_factors(family)
    small, large = np.arange(SMALL + 1)[:, None], np.arange(LARGE + 1)[:, None]
    law = stats.binom.pmf(small, SMALL, chance) * weight @ stats.binom.pmf(large, LARGE, chance).T
    loss = small + 7 * large.T
    var = min(value for value in np.unique(loss) if law[loss > value].sum() <= 1 - level)
    split = (1 - level - law[loss > var].sum()) / law[loss == var].sum()
    tail = law * ((loss > var) + split * (loss == var)) / (1 - level)
    return var, (tail * loss).sum(), (tail * small).sum()


def coverage(family, tilted, level, paths):
    """The share of 200 seeds on which the 95% intervals of VaR and of ES hold the exact value."""
    model, covered = model_of(family, tilted, level), []
    sampler = model.sampler(HORIZON)
    for seed in range(200):
        times = sampler.draw(np.random.default_rng(seed), paths)
        path = np.repeat(np.arange(paths), np.diff(times.offsets))
        losses = SimulatedDistribution.of(
            np.bincount(path, BOOK.notional[times.name], paths), times.weight
        )
        found = losses.value_at_risk(level), losses.expected_shortfall(level)
        pairs = zip(found, exact_tail(family, level)[:2], strict=True)
        covered.append([abs(each.value - value) <= 1.96 * each.std_error for each, value in pairs])
    return np.mean(covered, axis=0)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("tilted", "level", "paths"), [(False, 0.99, 10_000), (True, 0.9997, 2000)]
)
def test_intervals_cover_var_and_es_over_200_seeds(family, tilted, level, paths):
    assert coverage(family, tilted, level, paths).min() >= 0.9


def agrees(value, error, exact):
    return np.all(abs(value - exact) < 4 * error)


@both_ways
@pytest.mark.parametrize("family", FAMILIES)
def test_each_measure_agrees_with_quadrature(family, tilted):
    model, paths, names = model_of(family, tilted, 0.99), scenarios(30_000), len(BOOK)
    pair, periods, window = Pair(0, 99, HORIZON), Periods(2.0, HORIZON), Window(1825, 12)
    parts = {"loss": Losses(), "count": DefaultCounts(), "pair": pair, "periods": periods}
    sums = accumulate(model, Together(parts | {"window": window}), paths)
    weight, chance = given_factors(family)
    mean, joint = weight @ chance, weight @ chance**2
    correlation = (joint - mean**2) / (mean * (1 - mean))
    counts, both = SimulatedDistribution.pooled(sums["count"]), pair.result(sums["pair"])
    for found, exact in [
        (diversity_score(counts, names), names / (1 + (names - 1) * correlation)),
        (both.joint_probability, joint),
        (both.correlation, correlation),
        (window.result(sums["window"]), weight @ stats.binom.sf(11, names, chance)),
    ]:
        assert agrees(found.value, found.std_error, exact)

    first = np.arange(8)[:, None]
    assert agrees(
        *(each[:8] for each in counts.exactly()), stats.binom.pmf(first, names, chance) @ weight
    )
    within = given_factors(family, 4.0)[1] - given_factors(family, 2.0)[1]
    at_least = periods.result(sums["periods"])[1].defaults.at_least()
    assert agrees(*(each[1:9] for each in at_least), stats.binom.sf(first, names, within) @ weight)

    losses = SimulatedDistribution.pooled(sums["loss"])
    measure = Contributions(losses, [0.99], (BOOK.notional > 1).astype(np.int64))
    shares = measure.result(accumulate(model, measure, paths))
    totals = [losses.mean().value, losses.expected_shortfall(0.99).value]
    assert shares.value.sum(axis=1) == pytest.approx(totals, rel=1e-9)
    _, es, small = exact_tail(family, 0.99)
    assert agrees(shares.value, shares.std_error, [[80 * mean, 140 * mean], [small, es - small]])


def test_weighted_probabilities_sum_to_one_and_their_errors_are_honest():
    rng, exact, errors = np.random.default_rng(1), stats.poisson(4), []
    for _ in range(300):
        counts = rng.poisson(6, 2000)
        law = SimulatedDistribution.of(counts, exact.pmf(counts) / stats.poisson.pmf(counts, 6))
        (chance, error), at = law.at_least(), np.searchsorted(np.rint(law.values), [3, 10])
        assert (chance[0], error[0], law.exactly()[0].sum()) == pytest.approx((1, 0, 1))
        errors.append((chance[at] - exact.sf([2, 9])) / error[at])
    assert np.all(abs(np.std(errors, axis=0) - 1) < 4 / np.sqrt(600))


def test_a_name_that_always_defaults_has_no_correlation_whatever_the_weights():
    outcomes = SimulatedDistribution.of([1, 3, 1], np.array([0.5, 0.7, 1.2]))
    assert Pair(0, 1, 1.0).result([outcomes]).correlation is None
