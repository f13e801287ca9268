import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import norm

from cdsim.errors import InputError
from cdsim.market.curves.merton import Firm, asset_history


def equity_and_delta(assets, volatility, strike, maturity):
    d1 = (np.log(assets / strike) + volatility**2 * maturity / 2) / (volatility * maturity**0.5)
    return assets * norm.cdf(d1) - strike * norm.cdf(d1 - volatility * maturity**0.5), norm.cdf(d1)


@given(
    debt=st.floats(1e-3, 1.1),
    volatility=st.floats(0.05, 1.5),
    maturity=st.floats(0.25, 30),
    rate=st.floats(-0.02, 0.1),
    unit=st.sampled_from([1e-3, 1.0, 1e11]),
)
def test_assets_come_back_from_the_equity_they_imply(debt, volatility, maturity, rate, unit):
    equity, delta = equity_and_delta(1.0, volatility, debt * np.exp(-rate * maturity), maturity)
    assume(debt * np.exp(-rate * maturity) < 1e6 * equity)
    firm = Firm.from_equity(equity * unit, delta * volatility / equity, debt * unit, maturity, rate)
    assert (firm.asset_value / unit, firm.asset_volatility) == pytest.approx((1, volatility), 1e-6)


def test_debt_of_over_a_million_times_the_equity_is_refused():
    with pytest.raises(InputError, match="same unit"):
        Firm.from_equity(1.0, 0.3, 2e6, 1.0, 0.0)


def test_default_probability_is_the_lognormal_chance_of_ending_below_the_debt():
    law = norm(np.log(120) + (0.06 - 0.25**2 / 2) * 3, 0.25 * 3**0.5)
    assert Firm(120, 0.25, 100).default_probability(3, 0.06) == pytest.approx(law.cdf(np.log(100)))


def test_a_history_of_assets_comes_back_from_its_equity():
    assets = 100 * np.exp(np.cumsum(np.random.default_rng(2).normal(0, 0.01, 800)))
    assets[[5, 300]] = np.nan
    volatility = np.nanstd(np.diff(np.log(assets))) * 250**0.5
    strike = np.linspace(80, 95, 800)
    equity = equity_and_delta(assets, volatility, strike, 2.0)[0]
    np.testing.assert_allclose(asset_history(equity, strike, 2.0, 1 / 250), assets, rtol=1e-8)


@pytest.mark.parametrize(("equity", "debt"), [([3.0, 4.0, 3.5], 0.0), ([3.0, 3.0, 3.0], 2.0)])
def test_with_no_debt_or_no_risk_assets_are_equity_plus_debt(equity, debt):
    found = asset_history(np.array(equity), np.full(3, debt), 1.0, 1 / 250)
    assert found == pytest.approx(np.add(equity, debt))
