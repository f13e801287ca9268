from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from cdsim.errors import InputError
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio

STEPPED = CreditCurves(np.array([1.0, 3.0, 5.0]), np.array([[0.1, 0.0, 0.3]]))


def test_cumulative_hazard_is_the_integral_and_time_to_reach_inverts_it():
    def hazard(time):
        return 0.1 if time < 1 else 0.0 if time < 3 else 0.3

    times = np.array([0.5, 1.0, 3.5, 5.0, 9.0])
    twin = [
        integrate.quad(hazard, 0, time, points=[min(1, time), min(3, time)])[0] for time in times
    ]
    assert STEPPED.cumulative_hazard(times)[0] == pytest.approx(twin)
    assert STEPPED.time_to_reach(np.zeros(5, int), np.array(twin).round(12)) == pytest.approx(times)


def test_stacking_keeps_every_curve():
    other = CreditCurves(np.array([2.0, 7.0]), np.array([[0.02, 0.04]]))
    parts, times = [STEPPED, CreditCurves.flat([0.0, 0.05]), other], np.linspace(0, 12, 25)
    expected = np.vstack([part.survival(times) for part in parts])
    assert CreditCurves.stack(parts).survival(times) == pytest.approx(expected)


def test_random_recovery_is_beta_and_random_exposure_exponential():
    book = replace(
        Portfolio.of(2, notional=10.0, recovery=0.4),
        recovery_sd=np.array([0.2, 0.0]),
        exponential_exposure=np.array([False, True]),
    )
    losses = book.draw_losses(np.tile([0, 1], 20_000), np.random.default_rng(1))
    assert stats.kstest(1 - losses[::2] / 10, stats.beta(2, 3).cdf).pvalue > 1e-4
    assert stats.kstest(losses[1::2], stats.expon(scale=6).cdf).pvalue > 1e-4


def test_a_parameter_is_by_name_then_group_then_default():
    book = replace(Portfolio.of(["a", "b", "c"]), groups=("g", "g", ""))
    assert book.per_name({"a": 1, "g": 2, "default": 3}).tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="no value for 'c'"):
        book.per_name({"g": 2})
    with pytest.raises(InputError, match="'z' is not a name"):
        book.per_name({"z": 2, "default": 1})
