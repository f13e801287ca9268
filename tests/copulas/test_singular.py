"""The families that put mass on a curve."""

import numpy as np
import pytest
from scipy import stats

from cdsim.copulas.base import Copula
from cdsim.copulas.marshall_olkin import MarshallOlkinCopula
from cdsim.copulas.mixture import MixtureCopula
from cdsim.errors import InputError

UNEQUAL = np.array([0.2, 0.7, 0.0, 1.0])


def test_marshall_olkin_is_elizaldes_equation_74():
    copula = MarshallOlkinCopula(UNEQUAL[:2])
    assert copula.cdf([0.3, 0.6]) == pytest.approx(min(0.3**0.8 * 0.6, 0.3 * 0.6**0.3))
    assert copula.spearman_rho() == pytest.approx(Copula.spearman_rho(copula), abs=1e-4)


@pytest.mark.parametrize(
    "copula",
    [MarshallOlkinCopula(UNEQUAL), MarshallOlkinCopula(UNEQUAL, True), MixtureCopula(2, -0.6)],
    ids=lambda copula: copula.family,
)
def test_unequal_shocks_and_a_negative_mixture_follow_their_formulas(copula):
    sample, point = copula.sample(np.random.default_rng(1), 40_000), [0.5, 0.7, 0.8, 0.6]
    below = (sample <= point[: copula.size]).all(axis=1)
    assert abs(below.mean() - copula.cdf(point[: copula.size])) < 4 * stats.sem(below)
    taus = [stats.kendalltau(*part.T[:2]).statistic for part in np.split(sample, 20)]
    assert abs(np.mean(taus) - copula.kendall_tau()) < 4 * stats.sem(taus)


def test_a_negative_mixture_of_three_is_refused():
    with pytest.raises(InputError, match="from 0 to 1"):
        MixtureCopula(3, -0.1)
