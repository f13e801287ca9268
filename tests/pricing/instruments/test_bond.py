import numpy as np
import pytest

from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from tests.pricing.desk import agrees, contract, copula, exact, model_of, simulated

HAZARD, RATE, RECOVERY = 0.06, 0.04, 0.4
DISCOUNT = DiscountCurve.flat(RATE)
BOOK = Portfolio.of(["A", "B"], HAZARD, 100.0, RECOVERY)


def closed_form(recovery_of, coupon):
    dates = np.arange(1, 21) / 4
    riskless = (coupon / 4 + (dates == 5)) * np.exp(-RATE * dates)
    survival = np.exp(-HAZARD * dates)
    paid_at_default = HAZARD / (HAZARD + RATE) * -np.expm1(-5 * (HAZARD + RATE))
    prices = {
        "face": riskless @ survival + RECOVERY * paid_at_default,
        "treasury": riskless @ (RECOVERY + (1 - RECOVERY) * survival),
        "market_value": riskless @ np.exp(-(1 - RECOVERY) * HAZARD * dates),
    }
    return 100 * prices[recovery_of]


@pytest.mark.parametrize("coupon", [0.0, 0.07])
@pytest.mark.parametrize("recovery_of", ["face", "treasury", "market_value"])
def test_both_engines_match_the_closed_form(recovery_of, coupon):
    bond = contract(BOOK, "bond", issuer="B", recovery_of=recovery_of, coupon_bp=coupon * 1e4)
    job = copula(BOOK, correlation=0.3), bond, DISCOUNT
    found, drawn = exact(*job), simulated(*job, paths=40_000)
    assert found["price"] == pytest.approx(closed_form(recovery_of, coupon), rel=1e-7)
    assert all(agrees(drawn[key], found[key]) for key in found)


def test_the_spread_under_recovery_of_market_value_is_the_loss_rate():
    bond = contract(BOOK, "bond", issuer="A", recovery_of="market_value", coupon_bp=500)
    found = exact(copula(BOOK, correlation=0), bond, DISCOUNT)
    assert found["yield_spread_bp"] == pytest.approx(360)
    assert found["yield"] == pytest.approx(RATE + 0.036)


def test_recovery_of_market_value_sees_the_randomness_of_the_intensity():
    """Equation 17 for a square-root intensity, which S ** (1 - R) overprices."""

    def transform(scale, kappa=0.2, level=0.15, sigma=0.6):
        gamma = np.sqrt(kappa**2 + 2 * scale * sigma**2)
        below = (gamma + kappa) * np.expm1(5 * gamma) + 2 * gamma
        a = (2 * gamma * np.exp(5 * (kappa + gamma) / 2) / below) ** (2 * kappa * level / sigma**2)
        return (
            100 * np.exp(-5 * RATE) * a * np.exp(-2 * np.expm1(5 * gamma) / below * scale * level)
        )

    book = Portfolio.of(["A"], 0.15, 100.0, RECOVERY)
    model = model_of(book, kind="affine", own={"mean_reversion": 0.2, "volatility": 0.6})
    bond = contract(book, "bond", issuer="A", recovery_of="market_value")
    price = simulated(model, bond, DISCOUNT, paths=40_000)["price"]
    assert agrees(price, transform(0.6))
    assert not agrees(price, transform(0.0) * (transform(1.0) / transform(0.0)) ** 0.6)
