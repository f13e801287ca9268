import numpy as np
import pytest
from scipy import stats

from cdsim.copulas.marshall_olkin import MarshallOlkinCopula
from cdsim.copulas.mixture import MixtureCopula
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.copula.survival_time import survival_time_correlation
from tests.copulas.examples import FROM_TAU
from tests.models.copula.books import one_factor

FLAT = CreditCurves.flat([0.06, 0.1])


@pytest.mark.parametrize(("correlation", "exact"), [(0, 0), (1, 1), (-1, 1 - np.pi**2 / 6)])
def test_exponential_times_reach_their_bounds(correlation, exact):
    model = one_factor(Portfolio.of(2, FLAT), correlation)
    assert model.survival_time_correlation(0, 1) == pytest.approx(exact, abs=2e-6)


def test_the_mixture_and_the_common_shock_have_closed_forms():
    assert survival_time_correlation(MixtureCopula(2, 0.3), FLAT) == pytest.approx(0.3)
    shock = MarshallOlkinCopula(0.02 / FLAT.hazards[:, 0], survival=True)
    assert survival_time_correlation(shock, FLAT) == pytest.approx(0.02 / 0.14, abs=1e-4)


@pytest.mark.parametrize("family", ["normal", "student_t", "clayton", "survival_gumbel"])
def test_shaped_curves_agree_with_simulation(family):
    curves = CreditCurves(np.array([1.0, 3.0, 9.0]), np.array([[0.3, 0.0, 0.1], [0.0, 0.2, 0.5]]))
    copula = FROM_TAU[family](2, 0.4)
    hazard = -np.log1p(-copula.sample(np.random.default_rng(1), 100_000))
    times = curves.time_to_reach(np.tile([0, 1], len(hazard)), hazard.ravel())
    found = [np.corrcoef(batch.T)[0, 1] for batch in times.reshape(20, -1, 2)]
    assert abs(np.mean(found) - survival_time_correlation(copula, curves)) < 4 * stats.sem(found)


def test_it_is_undefined_for_a_name_that_may_never_default():
    assert np.isnan(survival_time_correlation(MixtureCopula(2, 0.3), CreditCurves.flat([0.1, 0])))
