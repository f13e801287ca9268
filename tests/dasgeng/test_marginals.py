import numpy as np
import pytest

from cdsim.dasgeng.marginals import FAMILIES, RULES, fit_marginals
from cdsim.dasgeng.synthetic import SHOCK_LAWS
from cdsim.distributions.distances import CRITERIA


@pytest.fixture(scope="module")
def fits():
    """Column 0 is t, and column 1 skewed double exponential."""
    grid = (np.arange(2000) + 0.5) / 2000
    return fit_marginals(
        np.column_stack([SHOCK_LAWS[name].quantile(grid) for name in FAMILIES[1:]])
    )


@pytest.mark.parametrize("criterion", CRITERIA)
def test_each_criterion_finds_the_true_family(fits, criterion):
    assert fits.choice(criterion).tolist() == [1, 2]


def test_the_other_rules_give_every_issuer_one_family(fits):
    assert [fits.choice(rule).tolist() for rule in RULES[:3]] == [[0, 0], [1, 1], [2, 2]]
