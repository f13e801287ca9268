import numpy as np
import pytest
from scipy.integrate import quad

from cdsim.market.curves.cds_legs import CdsSchedule, cds_legs, premium_times
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve


@pytest.mark.parametrize(
    ("recovery", "rate", "maturity", "accrual", "spread_bp"),
    [
        (0.4, 0.0, 5, True, 120.00),
        (0.2, 0.0, 5, True, 160.00),
        (0.4, 0.0, 5, False, 120.30),
        (0.4, 0.03, 5, True, 120.45),
        (0.4, -0.02, 5, True, 119.70),  # The rate cancels the hazard: 0/0 in the closed form.
        (0.4, 0.0, 0.1, True, 120.00),
        (0.4, 0.0, 0.75, True, 120.00),
        (0.4, 0.0, 5.1, True, 120.00),
    ],
)
def test_par_spreads_at_a_hazard_of_two_percent(recovery, rate, maturity, accrual, spread_bp):
    schedule = CdsSchedule.undated(maturity, accrual_on_default=accrual)
    legs = cds_legs(CreditCurves.flat(0.02), DiscountCurve.flat(rate), schedule)
    assert 1e4 * (1 - recovery) * legs.protection / legs.annuity == pytest.approx(
        spread_bp, abs=5e-3
    )


def test_the_short_period_comes_first():
    assert premium_times(0.6, 4) == pytest.approx([0, 0.1, 0.35, 0.6])
    assert len(premium_times(0.1 + 0.2, 10)) == 4


@pytest.mark.parametrize("at_period_end", [False, True])
def test_legs_match_numerical_integration(at_period_end):
    curve = CreditCurves(np.array([0.4, 1.3, 2.0]), np.array([[1.5, 0.0, 0.07]]))
    discount = DiscountCurve(np.array([0.9, 1.7]), np.array([-0.03, 0.08]))
    schedule = CdsSchedule.undated(2.2, 2, settles_at_period_end=at_period_end)

    def paid(time, end):
        hazard = curve.hazards[0, np.searchsorted(curve.nodes[:-1], time)]
        return hazard * curve.survival(time)[0] * discount.factor(end if at_period_end else time)

    def accrued(time, end, start):
        return (time - start) * paid(time, end)

    protection = annuity = 0.0
    for start, end in zip(schedule.boundaries, schedule.payment_times, strict=False):
        protection += quad(paid, start, end, (end,), points=[0.4, 0.9, 1.3])[0]
        annuity += quad(accrued, start, end, (end, start), points=[0.4, 0.9, 1.3])[0]
        annuity += (end - start) * curve.survival(end)[0] * discount.factor(end)
    legs = cds_legs(curve, discount, schedule)
    assert (legs.protection[0], legs.annuity[0]) == pytest.approx((protection, annuity), rel=1e-10)
