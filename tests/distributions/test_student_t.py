import numpy as np
import pytest
from scipy import optimize, stats

from cdsim.distributions.student_t import MAX_DOF, MIN_DOF, StudentT
from cdsim.market.history.sampling import is_stale


@pytest.mark.parametrize("dof", [1.5, 3, 8, 1000])
def test_no_general_optimiser_finds_a_higher_likelihood(dof):
    samples = stats.t(dof).rvs((150, 4), random_state=4)
    ours = StudentT.fit(samples).log_likelihood(samples)
    for column, log_likelihood in zip(samples.T, ours, strict=True):
        peer = optimize.minimize(
            lambda point, x=column: -stats.t.logpdf(x, 1 / point[0], *point[1:]).sum(),
            [0.2, 0, 1],
            bounds=[(1 / MAX_DOF, 1 / MIN_DOF), (-5, 5), (0.05, 20)],
        )
        assert -1e-8 < log_likelihood + peer.fun < 1e-4


def test_a_bound_that_is_hit_is_reported():
    grid = (np.arange(500) + 0.5) / 500
    law = StudentT.fit(np.column_stack([stats.cauchy.ppf(grid), stats.t.ppf(grid, 5), grid]))
    assert law.dof[[0, 2]].tolist() == [MIN_DOF, MAX_DOF]
    assert law.at_bound.tolist() == [True, False, True]


@pytest.mark.parametrize("zeros", [300, 480])
def test_stale_changes_are_flagged_and_keep_a_sane_scale(zeros):
    changes = np.random.default_rng(5).standard_normal((500, 2))
    changes[:zeros, 0] = 0
    assert is_stale(changes).tolist() == [True, False]
    assert 0.03 < StudentT.fit(changes).scale[0] < 1
