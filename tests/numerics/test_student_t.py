import numpy as np
from scipy import stats

from cdsim.numerics import student_t


def test_two_degrees_of_freedom_match_the_closed_forms():
    x, p = np.linspace(-30, 30, 41), np.geomspace(1e-90, 0.99, 60)
    np.testing.assert_allclose(student_t.cdf(2.0, x), 0.5 + x / (2 * np.sqrt(2 + x**2)))
    np.testing.assert_allclose(student_t.log_density(2.0, x), -1.5 * np.log(2 + x**2))
    np.testing.assert_allclose(student_t.quantile(2.0, p), (2 * p - 1) / np.sqrt(2 * p * (1 - p)))


def test_quantiles_are_infinite_at_the_ends():
    assert student_t.quantile(4.0, [0.0, 1.0]).tolist() == [-np.inf, np.inf]


def test_a_score_keeps_its_tail_probability_on_both_sides_for_each_dof():
    dof, score = np.array([2.1, 5.0, 200.0]), np.array([[-15.0], [-1.0], [2.0], [15.0]])
    value = student_t.at_score(dof, score)
    assert (np.sign(value) == np.sign(score)).all()
    np.testing.assert_allclose(student_t.cdf(dof, -abs(value)) / stats.norm.sf(abs(score)), 1)
