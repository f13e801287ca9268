import numpy as np
from scipy.integrate import quad

from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.numerics.piecewise import integral_at

NODES = np.array([0.5, 2.0, 3.0, 7.0])
CURVES = CreditCurves(NODES, np.array([[0.1, 0.3, 0.02, 0.2], [0.1, 0.0, 0.4, 0.0]]))
TIMES = np.array([0.0, 0.2, 0.5, 1.1, 2.0, 2.5, 7.0, 12.0])


def test_each_form_of_the_integral_is_the_quadrature_of_the_rates():
    for row, rates in enumerate(CURVES.hazards):
        exact = [
            quad(lambda t, r=rates: r[sum(t > NODES[:-1])], 0, end, points=NODES[end > NODES])[0]
            for end in TIMES
        ]
        curve = CURVES.starts, rates, CURVES.cumulative_at_starts[row]
        np.testing.assert_allclose(CURVES.integral(TIMES)[row], exact)
        np.testing.assert_allclose(CURVES.integral(TIMES, np.full(len(TIMES), row)), exact)
        np.testing.assert_allclose([integral_at(*curve, time) for time in TIMES], exact)


def test_the_inverse_gives_the_first_time_and_is_infinite_out_of_reach():
    rows = np.zeros(len(TIMES), dtype=np.int64)
    np.testing.assert_allclose(CURVES.time_to_reach(rows, CURVES.integral(TIMES, rows)), TIMES)
    found = CURVES.time_to_reach(np.ones(3, dtype=np.int64), np.array([0.05, 0.25, 0.5]))
    np.testing.assert_allclose(found, [0.5, 2.5, np.inf])
    no_hazard = CreditCurves.flat([0.0, np.nan])
    assert np.isinf(no_hazard.time_to_reach(np.array([0, 0, 1]), np.array([0.0, 1, 1]))).all()
