import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from cdsim.copulas.families import FITTABLE
from cdsim.dependence.composite import PairSample, spread_pairs
from cdsim.dependence.joint_likelihood import JointSample, likelihood_blocks
from cdsim.dependence.profile import DofProfile
from cdsim.dependence.uniforms import Uniforms, elliptical_copula, pseudo_observations

CORRELATION = np.array(
    [[1, 0.5, 0.2, 0], [0.5, 1, -0.3, 0.1], [0.2, -0.3, 1, 0.4], [0, 0.1, 0.4, 1]]
)


def ragged(dates):
    rng = np.random.default_rng(1)
    return np.where(rng.random((dates, 4)) < 0.3, np.nan, rng.random((dates, 4)))


def plain_elliptical(uniforms, correlation, dof):
    if math.isinf(dof):
        margin, joint = stats.norm(), stats.multivariate_normal(cov=correlation)
    else:
        margin, joint = stats.t(dof), stats.multivariate_t(shape=correlation, df=dof)
    latent = margin.ppf(uniforms)
    return np.sum(joint.logpdf(latent)) - margin.logpdf(latent).sum()


def test_pseudo_observations_match_scipys_ranks():
    x = ragged(50).round(1)
    expected = stats.rankdata(x, axis=0, nan_policy="omit") / (np.isfinite(x).sum(axis=0) + 1)
    np.testing.assert_allclose(pseudo_observations(x), expected)


@pytest.mark.parametrize("dof", [2.0, 7.7, 200.0, math.inf])
def test_interpolated_quantiles_keep_their_error_bound(dof):
    tails = np.geomspace(1e-15, 0.49, 3000)
    uniforms, law = Uniforms.of(np.append(tails, 1 - tails)), elliptical_copula(dof)
    np.testing.assert_allclose(uniforms.quantiles(law), stats.t.ppf(uniforms.distinct, dof), 1e-7)


@pytest.mark.parametrize("dof", [3.0, math.inf])
def test_the_joint_likelihood_is_that_of_the_names_quoted_at_each_date(dof):
    uniforms, clayton = ragged(60), FITTABLE["clayton"].from_tau(4, 0.3)
    elliptical = archimedean = 0.0
    for row in uniforms:
        if len(names := np.flatnonzero(np.isfinite(row))) > 1:
            elliptical += plain_elliptical(row[names], CORRELATION[np.ix_(names, names)], dof)
            archimedean += clayton.take(names).log_density(row[names])
    sample = JointSample(uniforms, CORRELATION)
    assert sample.elliptical(dof) == pytest.approx(elliptical, rel=1e-9)
    assert sample.archimedean(clayton) == pytest.approx(archimedean, rel=1e-12)


def test_the_composite_likelihood_is_a_sum_over_pairs_ranked_on_shared_dates():
    x, gumbel = ragged(80), FITTABLE["gumbel"].from_tau(2, 0.3)
    elliptical = archimedean = 0.0
    for pair in combinations(range(4), 2):
        both = x[:, pair][np.isfinite(x[:, pair]).all(axis=1)]
        uniforms = (stats.rankdata(both, axis=0) - 0.375) / (len(both) + 0.25)
        elliptical += plain_elliptical(uniforms, CORRELATION[np.ix_(pair, pair)], 5.0) - 0.5
        archimedean += gumbel.log_density(uniforms).sum()
    sample = PairSample.of(x, np.linalg.cholesky(CORRELATION), partners=9)
    assert sample.elliptical(5.0) == pytest.approx(elliptical, rel=1e-8)
    assert sample.archimedean(gumbel) == pytest.approx(archimedean, rel=1e-12)


@pytest.mark.parametrize(("names", "partners"), [(7, 2), (8, 3), (100, 7), (6000, 1)])
def test_a_subset_of_pairs_has_no_repeat_and_every_name_equally_often(names, partners):
    pairs = np.sort(spread_pairs(names, partners), axis=0)
    assert (pairs[0] < pairs[1]).all()
    assert np.unique(pairs, axis=1).shape[1] == names * partners
    assert (np.bincount(pairs.ravel()) == 2 * partners).all()


def test_names_are_split_only_where_their_matrix_cannot_be_inverted():
    copies = np.kron(np.ones((2, 2)), np.eye(2))
    assert [len(block) for block in likelihood_blocks(CORRELATION, 100)] == [4]
    assert [len(block) for block in likelihood_blocks(np.eye(60), 24)] == [8, 7] * 4
    assert [block.tolist() for block in likelihood_blocks(copies, 100)] == [[0, 1], [2, 3]]


@pytest.mark.parametrize(
    ("centre", "dof", "interval"),
    [
        (0.2, 5.0, (1 / 0.2392, 1 / 0.1608)),
        (0.02, 50.0, (1 / 0.0592, math.inf)),
        (0.0, 200.0, (1 / 0.0392, math.inf)),
        (0.51, 2.0, (2.0, 1 / (0.51 - math.hypot(0.01, 0.0392)))),
    ],
)
def test_the_profile_of_a_normal_likelihood_gives_the_textbook_interval(centre, dof, interval):
    """1/dof has a standard error of 0.01, which a gamma of 3 doubles."""
    profile = DofProfile.maximise(lambda dof: -0.5 * ((1 / dof - centre) / 0.01) ** 2)
    assert profile.dof == pytest.approx(dof, rel=1e-4)
    assert profile.interval(0.95, gamma=3.0) == pytest.approx(interval, rel=1e-4)
