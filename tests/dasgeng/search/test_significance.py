import numpy as np
import pytest
from scipy import stats

from cdsim.dasgeng.search.significance import score


def curves(rng, count, cells=12):
    """Cells that move together, as those of one class do."""
    return 0.05 * (rng.normal(size=(count, 1)) + rng.normal(size=(count, cells)))


def test_q_is_the_root_mean_square_gap_to_the_mean_of_the_defined_replications():
    replicated = np.array([[[0.1, 0.5], [0.3, np.nan], [0.2, 0.7]]])
    assert score(np.array([0.5, 0.2]), replicated).q[0] == pytest.approx(np.sqrt((0.09 + 0.16) / 2))


def test_the_standard_error_is_the_scatter_of_q_over_repeated_searches():
    rng, repeats = np.random.default_rng(1), 400
    scores = score(np.linspace(0, 0.2, 12), np.array([curves(rng, 50) for _ in range(repeats)]))
    assert scores.q_se.mean() == pytest.approx(scores.q.std(), rel=4 / np.sqrt(2 * repeats))


def test_p_values_are_uniform_under_the_truth_and_least_far_from_it():
    rng = np.random.default_rng(2)
    trials = [score(curves(rng, 1)[0], curves(rng, 199)[None]) for _ in range(300)]
    assert stats.kstest([each.p_value[0] for each in trials], "uniform").pvalue > 1e-3
    below_floor = sum(each.q[0] < each.noise_floor[0] for each in trials)
    assert stats.binomtest(int(below_floor), len(trials)).pvalue > 1e-3
    assert score(np.ones(12), curves(rng, 99)[None]).p_value[0] == 0.01


def test_ties_are_judged_by_the_error_of_the_difference():
    rng = np.random.default_rng(3)
    shared, own = (each - each.mean(axis=0) for each in (curves(rng, 100), curves(rng, 100)))
    scores = score(np.full(12, 0.2), np.array([shared - 0.001, shared, shared, own - 0.001]))
    assert scores.tied.tolist() == [False, True, True, True]
    assert scores.order[:2].tolist() == [1, 2]
