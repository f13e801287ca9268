from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom, multivariate_normal, norm

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.events import Scenarios, accumulate
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.copula.model import CopulaModel
from cdsim.risk.dependence import IndependentTwin, MeanDefaultCorrelation
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.losses import DefaultCounts, Losses

SEED = np.random.SeedSequence(1)
SCENARIOS = Scenarios(4.0, 60_000, SEED)


def copula_model(book, correlation=0.3):
    return CopulaModel(book, NormalCopula(EqualCorrelation(len(book), correlation)))


def test_the_mean_correlation_is_that_of_the_bivariate_normal():
    hazards = np.array([0.01, 0.05, 0.2, 0.0])
    p = -np.expm1(-4 * hazards)
    pairs = [
        (multivariate_normal(cov=[[1, 0.3], [0.3, 1]]).cdf(norm.ppf([a, b])) - a * b)
        / np.sqrt(a * (1 - a) * b * (1 - b))
        for a, b in [p[[0, 1]], p[[0, 2]], p[[1, 2]]]
    ]
    measure = MeanDefaultCorrelation(p)
    found = measure.result(accumulate(copula_model(Portfolio.of(4, hazards)), measure, SCENARIOS))
    assert found.value == pytest.approx(np.mean(pairs), abs=4 * found.std_error)
    assert 0 < found.std_error < 0.005


def test_one_obligor_has_no_correlation():
    measure = MeanDefaultCorrelation(np.array([0.2]))
    model = copula_model(Portfolio.of(1, 0.05))
    assert measure.result(accumulate(model, measure, replace(SCENARIOS, paths=100))) is None


def test_the_twin_of_equal_names_is_binomial():
    twin = IndependentTwin.of(copula_model(Portfolio.of(20, 0.05)), 4.0, 2, SEED)
    counts = SimulatedDistribution.pooled(accumulate(twin, DefaultCounts(), SCENARIOS))
    probability, error = counts.at_least()
    exact = binom(20, -np.expm1(-0.2)).sf(counts.values - 1)
    assert (np.abs(probability - exact) <= 4 * error + 1e-12)[:10].all()
    assert twin.relative_error == 0


@pytest.mark.parametrize("maturity", [0.1, 1.0, 2.6])
def test_the_twin_keeps_the_timing_of_defaults(maturity):
    curves = CreditCurves(np.array([1.0, 4.0]), np.array([[0.5, 0.02], [0.0, 0.3], [20.0, 20.0]]))
    twin = IndependentTwin.of(copula_model(Portfolio.of(3, curves, recovery=0)), 4.0, 2, SEED)
    losses = SimulatedDistribution.pooled(accumulate(twin, Losses(maturity=maturity), SCENARIOS))
    exact = curves.default_probability(maturity).sum()
    assert losses.mean().value == pytest.approx(exact, abs=4 * losses.mean().std_error)


def test_rare_defaults_do_not_pass_for_a_precise_correlation():
    measure, model = (
        MeanDefaultCorrelation(np.full(5, 4e-4)),
        copula_model(Portfolio.of(5, 1e-4), 0),
    )
    found = measure.result(accumulate(model, measure, replace(SCENARIOS, paths=10_000)))
    assert found.std_error >= 0.999 * (10 * 10_000) ** -0.5


def test_the_twin_keeps_a_curve_that_jumps_between_its_dates():
    curves = CreditCurves(np.array([1.0, 5.0]), np.tile([0.01, 0.06], (20, 1)))
    twin = IndependentTwin.of(copula_model(Portfolio.of(20, curves, recovery=0)), 5.0, 2, SEED)
    pieces = accumulate(twin, Losses(maturity=1.0), replace(SCENARIOS, horizon=5.0))
    mean = SimulatedDistribution.pooled(pieces).mean()
    assert abs(mean.value + 20 * np.expm1(-0.01)) < 4 * mean.std_error
