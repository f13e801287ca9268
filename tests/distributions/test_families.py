"""One suite over every family, against SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cdsim.distributions.normal import Normal
from cdsim.distributions.skewed_double_exponential import SkewedDoubleExponential
from cdsim.distributions.student_t import StudentT
from cdsim.errors import InputError


def one(family, *parameters):
    return family(*np.array(parameters, float)[:, None])


CASES = {
    "normal": (one(Normal, 0.3, 2), stats.norm(0.3, 2)),
    "student_t": (one(StudentT, 0.3, 2, 3.5), stats.t(3.5, 0.3, 2)),
    "skewed": (one(SkewedDoubleExponential, 0.3, 1, 4), stats.laplace_asymmetric(0.5, 0.3, 2)),
}


@pytest.fixture(params=CASES.values(), ids=CASES, scope="module")
def case(request):
    return request.param


def parameters(law):
    return np.array(list(vars(law).values()))


def test_functions_agree_with_scipy_in_both_tails(case):
    law, peer = case
    x = np.array([-40.0, -3, 0, 0.3, 1, 7, 60])
    probability = np.array([1e-30, 1e-9, 0.01, 0.2, 0.5, 0.9])
    assert law.mean == pytest.approx(peer.mean())
    np.testing.assert_allclose(law.log_density(x), peer.logpdf(x), rtol=1e-12)
    np.testing.assert_allclose(law.cdf(x), peer.cdf(x), rtol=1e-11)
    np.testing.assert_allclose(law.survival(x), peer.sf(x), rtol=1e-11)
    np.testing.assert_allclose(peer.cdf(law.quantile(probability)), probability, rtol=1e-8)
    np.testing.assert_allclose(peer.sf(law.upper_quantile(probability)), probability, rtol=1e-8)


def test_a_normal_score_keeps_its_tail_probability(case):
    law, peer = case
    score = np.array([0, 0.5, 3, 9, 12])
    np.testing.assert_allclose(peer.sf(law.at_score(score)), stats.norm.sf(score), rtol=1e-8)
    np.testing.assert_allclose(peer.cdf(law.at_score(-score)), stats.norm.sf(score), rtol=1e-8)


def test_the_ends_of_the_unit_interval_have_the_right_sign(case):
    assert case[0].quantile(np.array([0.0, 1.0])).tolist() == [-np.inf, np.inf]


def test_parameters_are_recovered(case):
    law, peer = case
    series = 40
    estimates = parameters(law.fit(peer.rvs((4000, series), random_state=1)))
    error = estimates.std(axis=1, ddof=1) / np.sqrt(series)
    assert (np.abs(estimates.mean(axis=1) - parameters(law)[:, 0]) < 4 * error).all()
    assert (error < 0.04).all()


@pytest.mark.parametrize("factor", [1e-4, 1e6])
def test_a_fit_does_not_depend_on_units(case, factor):
    law, peer = case
    samples = peer.rvs((300, 5), random_state=2)
    scaled = law.fit(factor * (samples + 10))
    np.testing.assert_allclose(
        scaled.cdf(factor * (samples + 10)), law.fit(samples).cdf(samples), rtol=1e-6
    )


def test_gaps_and_neighbours_do_not_change_a_fit(case):
    law, peer = case
    samples = peer.rvs((200, 3), random_state=3)
    samples[::3, 1] = np.nan
    alone = law.fit(samples[np.isfinite(samples[:, 1]), 1:2])
    np.testing.assert_allclose(parameters(law.fit(samples).select([1])), parameters(alone))


@pytest.mark.parametrize("column", [[1, 1, 1, 1], [0, 1, 0, 1], [np.nan] * 4])
def test_a_series_without_variation_is_refused(case, column):
    with pytest.raises(InputError, match="series 2 of 2"):
        case[0].fit(np.column_stack([np.arange(4.0), column]))


@given(
    st.lists(st.integers(-1000, 1000), min_size=3, max_size=40).filter(lambda x: len(set(x)) > 2)
)
def test_any_varied_sample_gives_a_proper_law(case, values):
    samples = np.array(values, float)[:, None] ** 3
    law = case[0].fit(samples)
    assert np.isfinite(law.log_likelihood(samples)).all()
    assert (np.diff(law.quantile(np.array([0.01, 0.5, 0.99]))) > 0).all()
