"""The errors of changes, against their scatter over seeds."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.events import Scenarios
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.models.copula.model import CopulaModel
from cdsim.models.hazard_multiples import with_hazard_multiples
from cdsim.pricing.engines.semi_analytic import price_semi_analytically
from cdsim.pricing.instruments.tranche import Tranche
from cdsim.pricing.market_data import MarketData
from cdsim.pricing.schedule import Schedule
from cdsim.stress.prices import Trade, paired_legs
from cdsim.stress.risk import PathLosses, paired_losses
from cdsim.stress.sides import Side
from cdsim.valuation.default_basis import DefaultBasis
from cdsim.valuation.positions import Positions

SEEDS = 40
BOOK = Portfolio.of(20, hazard=0.05, notional=np.exp(np.linspace(0, 1, 20)))
BASE = CopulaModel(BOOK, NormalCopula(EqualCorrelation(20, 0.3)))
WORSE = with_hazard_multiples(BASE, np.repeat([1.5, 1.0], 10), 1.0)


def side(model, weighted):
    valuation = DefaultBasis(Positions.one_each(model.portfolio))
    return Side(model.tilted(1.0, 0.98) if weighted else model, valuation, 1.0)


def assert_honest(changes, truth=None):
    """The scatter of 40 values is itself known to 11%, so the bounds are 3.5 errors wide."""
    values, errors = np.array([(each.value, each.std_error) for each in changes]).T
    scatter = values.std(ddof=1) if truth is None else np.sqrt(np.mean((values - truth) ** 2))
    assert 0.6 < scatter / np.sqrt(np.mean(errors**2)) < 1.4


@pytest.mark.parametrize("weighted", [False, True])
def test_the_errors_of_changes_in_risk_are_their_scatter(weighted):
    sides, changes = [side(BASE, weighted), side(WORSE, weighted)], []
    for seed in range(SEEDS):
        losses = paired_losses(sides, Scenarios(1.0, 4000, np.random.SeedSequence(seed)))
        before, after = (each.figures([0.98]) for each in losses)
        changes.append({key: after[key].less(before[key]) for key in after})
    assert len(changes[0]) == 5
    for key in changes[0]:
        assert_honest([each[key] for each in changes])


def test_a_change_of_scale_in_a_normal_loss_has_the_known_errors():
    loss = np.random.default_rng(1).standard_normal(50_000)
    before, after = (PathLosses(scale * loss).figures([0.9]) for scale in (1.0, 1.5))
    density = np.exp(-0.5 * ndtri(0.9) ** 2) / np.sqrt(2 * np.pi)
    known = {("expected_loss", None): 1, ("standard_deviation", None): 0.5**0.5}
    for key, deviation in (known | {("var", 0.9): 0.3 / density}).items():
        error = after[key].less(before[key]).std_error
        assert error == pytest.approx(0.5 * deviation / 50_000**0.5, rel=0.25)


@pytest.mark.parametrize("weighted", [False, True])
def test_changes_in_prices_scatter_about_the_exact_one_by_their_errors(weighted):
    discount = DiscountCurve.flat(0.03)
    terms = {"id": "t", "schedule": Schedule(1.0, 4), "rows": np.arange(20), "coupon": 0.01}
    tranche = Tranche(**terms, attach=0.05, detach=0.2)
    base, own = (
        Trade(tranche, MarketData(model.portfolio, discount), side(model, weighted))
        for model in (BASE, WORSE)
    )
    exact = [price_semi_analytically(m, [tranche], discount)[0].figures for m in (BASE, WORSE)]
    scenarios = Scenarios(1.0, 4000, np.random.SeedSequence(0))
    found = [
        paired_legs([(own, base)], replace(scenarios, seed=np.random.SeedSequence(seed)))[0]
        for seed in range(SEEDS)
    ]
    for key in ("par_spread_bp", "upfront"):
        truth = exact[1][key].value - exact[0][key].value
        assert_honest([each.changes()[key] for each in found], truth)
    assert found[0].changes()["upfront"].std_error < found[0].price().figures["upfront"].std_error
