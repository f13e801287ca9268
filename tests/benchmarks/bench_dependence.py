"""Kendall's matrix and the t-copula fit, beside rcopula."""

from functools import partial

import numpy as np
import rcopula

from cdsim.copulas.families import FITTABLE
from cdsim.dependence.kendall import kendall_matrix
from cdsim.dependence.repair import correlation_from_taus
from cdsim.dependence.return_copulas import CopulaLikelihood
from cdsim.dependence.uniforms import pseudo_observations
from tests.benchmarks.harness import Measurement, speed_up, timed


def run():
    return [kendall(), t_copula_fit(), long_series()]


def sample(dates, names):
    return FITTABLE["student_t"].from_tau(names, 0.2, 8.0).sample(np.random.default_rng(1), dates)


def kendall():
    x = sample(168, 600)
    ours, taus = timed(lambda: kendall_matrix(x))
    peer, expected = timed(lambda: rcopula.cor_kendall(x))
    np.testing.assert_allclose(taus, expected, atol=1e-14)
    return speed_up("Kendall's matrix, 168 x 600", "rcopula cor_kendall", ours, peer, 8)


def t_copula_fit():
    x = sample(2500, 30)

    def fit():
        likelihood = CopulaLikelihood.of(pseudo_observations(x))
        return correlation_from_taus(likelihood.taus.matrix).matrix, likelihood.profile

    def peer_fit():
        family = rcopula.StudentCopula(dim=30, dispstr="un")
        return rcopula.fit(family, rcopula.pseudo_obs(x), "itau.mpl", estimate_variance=False)

    ours, (correlation, profile) = timed(fit)
    peer, expected = timed(peer_fit, repeats=2)
    np.testing.assert_allclose(correlation, expected.copula.sigma(), atol=1e-10)
    np.testing.assert_allclose(profile.dof, expected.copula.df, rtol=1e-3)
    np.testing.assert_allclose(profile.peak, expected.loglik, atol=1e-2)
    return speed_up("t-copula fit, 2,500 x 30", "rcopula itau.mpl", ours, peer, 10)


def long_series():
    """Counting inversions takes time n log n, which grows 12.9 times."""
    short, long = (timed(partial(kendall_matrix, sample(n, 30)))[0] for n in (2500, 25_000))
    detail = f"{long:.3g} s for 25,000 x 30; {short:.3g} s for 2,500"
    limit = round(10 * np.log(25_000) / np.log(2500), 1)
    return Measurement(
        "Kendall's matrix at ten times the dates", detail, long / short, limit, at_least=False
    )
