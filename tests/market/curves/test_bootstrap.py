import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsim.errors import CdsimWarning, InputError
from cdsim.market.curves.bootstrap import bootstrap_cds
from cdsim.market.curves.cds_legs import CdsSchedule, cds_legs
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve

TENORS = np.array([0.6, 3.0, 5.0, 10.0])
RATES = DiscountCurve.flat(0.03)


def par_spreads(curves, discount, recovery):
    legs = [cds_legs(curves, discount, CdsSchedule.undated(tenor)) for tenor in TENORS]
    return np.column_stack([(1 - recovery) * each.protection / each.annuity for each in legs])


@given(
    hazards=st.lists(st.just(0.0) | st.floats(1e-6, 1.2), min_size=4, max_size=4),
    rate=st.floats(-0.03, 0.15),
    recovery=st.floats(0, 0.95),
)
def test_a_curve_comes_back_from_its_own_spreads(hazards, rate, recovery):
    discount = DiscountCurve.flat(rate)
    spreads = par_spreads(CreditCurves(TENORS, np.array([hazards])), discount, recovery)
    found = bootstrap_cds(TENORS, spreads, recovery, discount)
    assert found.hazards[0] == pytest.approx(hazards, rel=1e-7, abs=1e-9)


def test_many_names_with_missing_quotes_reprice_in_any_order_of_tenors():
    rng = np.random.default_rng(1)
    recovery = rng.uniform(0.1, 0.6, 5000)
    spreads = par_spreads(CreditCurves(TENORS, rng.uniform(0.01, 0.1, (5000, 4))), RATES, recovery)
    spreads[rng.random(spreads.shape) < 0.3] = np.nan
    curves = bootstrap_cds(TENORS[[3, 0, 2, 1]], spreads[:, [3, 0, 2, 1]], recovery, RATES)
    quoted = ~np.isnan(spreads)
    np.testing.assert_allclose(par_spreads(curves, RATES, recovery)[quoted], spreads[quoted], 1e-11)
    assert (np.isnan(curves.hazards).any(axis=1) == ~quoted.any(axis=1)).all()


def test_one_quote_gives_a_flat_curve_at_zero_rates_with_a_warning():
    with pytest.warns(CdsimWarning, match="zero interest rates"):
        curves = bootstrap_cds([1, 5, 10], [[np.nan, 0.012, np.nan]], 0.4, None)
    assert curves.hazards[0] == pytest.approx([0.02] * 3)


@pytest.mark.parametrize(("spread", "fault"), [(0.005, "negative hazard"), (0.9, "too high")])
def test_impossible_quotes_name_the_curve_and_the_tenor(spread, fault):
    with pytest.raises(InputError, match=f"5Y CDS quote of 'bad' .*{fault}"):
        bootstrap_cds([3, 5], [[0.01, 0.01], [0.05, spread]], 0.4, RATES, ["good", "bad"])


def test_a_repeated_tenor_is_refused():
    with pytest.raises(InputError, match="5Y is given twice"):
        bootstrap_cds([5, 1, 5], [[0.01] * 3], 0.4, RATES)
