import numpy as np
import pytest

from cdsim.dasgeng.fit.likelihood import maximise

SAMPLE = np.random.default_rng(1).normal(2, 3, 400)


def normal(point):
    scores = (SAMPLE - point[0]) / np.exp(point[1])
    gradient = [scores.sum() / np.exp(point[1]), (scores**2 - 1).sum()]
    return -(scores**2).sum() / 2 - len(SAMPLE) * point[1], np.array(gradient)


def mean_and_deviation(point):
    return np.array([point[0], np.exp(point[1])])


def test_t_statistics_match_the_closed_form():
    best = maximise(normal, [np.zeros(2)], np.array([[-9, 9], [-9, 9]]))
    expected = [20 * SAMPLE.mean() / SAMPLE.std(), np.sqrt(800)]
    assert best.t_statistics(mean_and_deviation) == pytest.approx(expected, rel=1e-5)


def test_a_parameter_at_its_bound_has_no_t_statistic():
    best = maximise(normal, [np.zeros(2)], np.array([[-9, 1], [-9, 9]]))
    assert best.at_bound.tolist() == [True, False]
    expected = [np.nan, np.sqrt(800)]
    assert best.t_statistics(mean_and_deviation) == pytest.approx(expected, rel=1e-5, nan_ok=True)
