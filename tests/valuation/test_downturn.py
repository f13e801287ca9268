"""Frye and Jacobs's LGD against its formula, and the mean loss that it must leave alone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from cdsim.copulas.clayton import ClaytonCopula
from cdsim.copulas.correlation import EqualCorrelation, FactorCorrelation, SectorCorrelation
from cdsim.copulas.double_t import DoubleTCopula
from cdsim.copulas.frank import FrankCopula
from cdsim.copulas.gumbel import GumbelCopula
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.copula.model import CopulaModel
from cdsim.valuation.basis import Basis
from cdsim.valuation.book import Book
from cdsim.valuation.expected_loss import expected_losses
from tests.valuation.test_market_value import assert_means, at_market, drawn, positions, rated

PORTFOLIO = replace(Portfolio.of(3), curves=CreditCurves.flat([0.05, 0.1, 0.2]))
TERMS = {"maturity": [np.inf, 0.6, 3.0, 1.2, 5.0]}
BULLETS = positions(
    PORTFOLIO.names, [0, 2, 1, 2, 2], [1, 2, 3, -1, 1], [0.5, 0.8, 0.6, 0.3, 0], **TERMS
)
HELD = replace(
    BULLETS, amortises=np.isin(np.arange(5), [2, 3]), recovery_sd=np.array([0.3, 0, 0, 0.2, 0])
)
LOADINGS = np.array([[0.6, 0.2], [0.1, 0.7], [0.5, -0.4]])
COPULAS = {
    "normal": NormalCopula(EqualCorrelation(3, 0.4)),
    "comonotone": NormalCopula(EqualCorrelation(3, 1.0)),
    "sectors": NormalCopula(SectorCorrelation(np.array([1, 0, 1]), 0.5, 0.2)),
    "t_loadings": StudentTCopula(FactorCorrelation(LOADINGS, ("market", "other")), 4.0),
    "double_t": DoubleTCopula(3, 0.4, 5.0, 5.0),
    "clayton": ClaytonCopula(3, 1.0),
    "survival_gumbel": GumbelCopula(3, 1.5, survival=True),
    "frank": FrankCopula(3, 3.0),
}


def downturn(held, horizon=2.0):
    return Basis(Book.of(PORTFOLIO, held), horizon, has_downturn_lgd=True)


@pytest.mark.parametrize("aligned", [False, True])
def test_each_default_has_the_lgd_of_the_published_function(aligned):
    basis, rng = downturn(BULLETS), np.random.default_rng(0)
    paths = (
        basis.prepared(CopulaModel(PORTFOLIO, COPULAS["normal"]))
        .sampler(2.0, aligned)
        .draw(rng, 500)
    )
    lost = basis.valuation.losses(paths, rng)
    maturity, mean = BULLETS.maturity[lost.position], 1 - BULLETS.recovery[lost.position]
    pd = -np.expm1(-np.array([0.05, 0.2, 0.1, 0.2, 0.2])[lost.position] * np.minimum(maturity, 2))
    rate = ndtr((ndtri(pd) - 0.4**0.5 * paths.factors["market"][lost.path]) / 0.6**0.5)
    lgd = ndtr(ndtri(rate) - (ndtri(pd) - ndtri(pd * mean)) / 0.6**0.5) / rate
    expected = BULLETS.notional[lost.position] * lgd * (lost.time <= maturity)
    np.testing.assert_allclose(lost.loss, expected, rtol=1e-9)


@pytest.mark.parametrize("label", COPULAS)
def test_each_positions_mean_loss_is_unchanged(label):
    model, basis = CopulaModel(PORTFOLIO, COPULAS[label]), downturn(HELD)
    np.testing.assert_array_equal(
        exact := basis.expected_losses(model, 2.0), expected_losses(model, HELD, 2.0)
    )
    losses, weights = drawn(model.tilted(2.0, 0.99) if len(label) % 2 else model, basis, 40_000)
    assert_means(losses * weights[:, None], exact[:, 0])


@pytest.mark.parametrize("label", ["normal", "sectors", "t_loadings", "double_t", "clayton"])
def test_under_a_stress_the_exact_loss_is_the_conditional_one(label):
    model = CopulaModel(PORTFOLIO, COPULAS[label]).conditioned({"market": -2.0}, 2.0)
    exact = downturn(BULLETS).expected_losses(model, 2.0)[:, 0]
    assert_means(drawn(model, downturn(BULLETS), 30_000)[0], exact)
    assert exact[0] > 1.05 * expected_losses(model, BULLETS, 2.0)[0, 0]
    assert downturn(HELD).expected_losses(model, 2.0) is None


def test_the_loss_by_an_earlier_time_is_not_called_exact():
    model = CopulaModel(PORTFOLIO, COPULAS["normal"])
    assert downturn(BULLETS).expected_losses(model, [1.0, 2.0]) is None


@pytest.mark.parametrize("horizon", [1.0, 2.5])
@pytest.mark.parametrize("is_marked", [False, True])
def test_under_migration_the_mean_stays_and_the_tail_grows(horizon, is_marked):
    model = rated(("BB", "B", "CCC"), COPULAS["t_loadings"])
    held = replace(HELD, notional=np.abs(HELD.notional), coupon=np.full(5, 0.06))
    plain = at_market(model, held, horizon)
    plain = plain if is_marked else replace(plain, revaluation=None)
    basis = replace(plain, has_downturn_lgd=True)
    np.testing.assert_array_equal(
        exact := basis.expected_losses(model, horizon), plain.expected_losses(model, horizon)
    )
    losses = drawn(model, basis, 60_000)[0]
    assert_means(losses, exact[:, 0])
    tails = (
        np.sort(each.sum(axis=1))[-1200:].mean()
        for each in (losses, drawn(model, plain, 60_000)[0])
    )
    assert next(tails) > 1.03 * next(tails)
