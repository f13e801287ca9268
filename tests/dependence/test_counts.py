"""The fit to default counts, against plain integrals, plain profiles and known parameters."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri
from scipy.stats import binom, multivariate_normal, norm

from cdsim.dependence.counts.fit import fit_counts, profile_intervals
from cdsim.dependence.counts.forecast import CountDistribution, walk_forward
from cdsim.dependence.counts.likelihood import log_likelihood
from cdsim.dependence.counts.moments import default_correlation, moment_estimates
from cdsim.dependence.counts.synthetic import synthetic_counts
from cdsim.market.history.default_counts import DefaultCounts

PDS = {"BBB": 0.003, "B": 0.05}
DROP = 3.841459 / 2


def drawn(rho, obligors, years, pds=PDS, seed=1):
    return synthetic_counts(np.random.default_rng(seed), pds, rho, obligors, range(years))


def counted(obligors, *defaults):
    table = np.transpose(defaults)
    ratings = tuple("ABC"[: len(defaults)])
    return DefaultCounts(np.arange(len(table)), ratings, np.full_like(table, obligors), table)


def plain(counts, pd, rho, nodes=401):
    """The log-likelihood on one fixed grid."""
    factor, step = np.linspace(-8, 8, nodes, retstep=True)
    probit = (ndtri(pd) - np.sqrt(rho) * factor[:, None]) / np.sqrt(1 - np.asarray(rho))
    logs = log_ndtr(probit) @ counts.defaults.T
    logs += log_ndtr(-probit) @ (counts.obligors - counts.defaults).T
    return logsumexp(logs - factor[:, None] ** 2 / 2, axis=0, b=step / np.sqrt(2 * np.pi)).sum()


@pytest.mark.parametrize("obligors", [5, 1000, 50_000, 2_000_000])
@pytest.mark.parametrize("rho", [0.001, 0.1, 0.7])
def test_the_quadrature_holds_for_any_cohort(obligors, rho):
    counts, slope = drawn(rho, obligors, 8), np.full(2, np.sqrt(rho / (1 - rho)))
    point = np.append(ndtri([0.003, 0.05]) / np.sqrt(1 - rho), slope)
    found = log_likelihood(counts, *np.split(point, 2))
    assert found.value == pytest.approx(plain(counts, [0.003, 0.05], rho, 60_001), abs=1e-6)
    nudge = 1e-5 * np.array([1, -2, 3, 1])
    up, down = (log_likelihood(counts, *np.split(point + each, 2)) for each in (nudge, -nudge))
    assert (up.value - down.value) / 2 == pytest.approx(found.gradient @ nudge, rel=1e-3)
    assert (up.gradient - down.gradient) / 2 == pytest.approx(found.hessian @ nudge, rel=1e-3)


def test_each_end_of_an_interval_is_where_the_profile_falls_by_1_92():
    counts = drawn(0.1, 300, 15, {"B": 0.05})
    fit = fit_counts(counts)
    ends = profile_intervals(counts, fit)

    def fall(pair, bounds):
        def loss(x):
            return fit.log_likelihood - plain(counts, *pair(x))

        return minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-7}).fun

    def rho_of(pd, wanted):
        return brentq(lambda rho: default_correlation(ndtri(pd), rho) - wanted, 0, 1)

    assert fall(lambda pd: (pd, fit.asset_correlation), (0.01, 0.2)) == pytest.approx(0, abs=1e-5)
    for pd, rho, between in zip(*(each[0] for each in ends), strict=True):
        falls = [
            fall(lambda x, pd=pd: (pd, x), (0, 0.6)),
            fall(lambda x, rho=rho: (x, rho), (0.01, 0.2)),
            fall(lambda x, between=between: (x, rho_of(x, between)), (0.01, 0.2)),
        ]
        assert falls == pytest.approx([DROP] * 3, abs=2e-3)


@pytest.mark.parametrize(("rho", "by_rating"), [(0.12, False), ([0.2, 0.05], True)])
def test_known_parameters_are_recovered(rho, by_rating):
    years = 300
    fit = fit_counts(drawn(rho, 40_000, years), by_rating)
    # With cohorts this large the factor is as good as seen, so the errors are a normal sample's.
    rho, threshold = np.broadcast_to(rho, 2), ndtri(list(PDS.values()))
    assert (abs(fit.asset_correlation - rho) < 4 * rho * (1 - rho) * np.sqrt(2 / years)).all()
    error = np.sqrt((rho + (threshold * rho) ** 2 / 2) / years)
    assert (abs(ndtri(fit.pd) - threshold) < 4 * error).all()


def test_intervals_cover_the_truth():
    truths, runs, held = [0.02, 0.1, default_correlation(ndtri(0.02), 0.1)], 60, 0
    for seed in range(runs):
        counts = drawn(0.1, 1000, 25, {"BB": 0.02}, seed)
        lower, upper = np.array(profile_intervals(counts, fit_counts(counts)))[:, 0].T
        held += (lower < truths) & (truths < upper)
    assert held.min() >= binom.ppf(0.001, runs, 0.95)


@pytest.mark.parametrize("obligors", [200, 100_000])
def test_counts_steadier_than_chance_are_on_the_boundary(obligors):
    counts = counted(obligors, [obligors // 20] * 10)
    fit = fit_counts(counts)
    ends = profile_intervals(counts, fit)
    assert (fit.pd[0], fit.asset_correlation[0]) == (pytest.approx(0.05), 0)
    assert ends.asset_correlation[0, 0] == ends.default_correlation[0, 0] == 0
    fall = fit.log_likelihood - plain(counts, 0.05, ends.asset_correlation[0, 1])
    assert fall == pytest.approx(DROP, abs=0.02)
    assert moment_estimates(counts.obligors[:, 0], counts.defaults[:, 0]).asset_correlation < 0


@pytest.mark.parametrize("counts", [counted(3, [2] + [0] * 24), counted(3_000_000, [0, 91, 82])])
def test_a_lower_limit_is_found_where_the_first_step_lands_on_independence(counts):
    fit = fit_counts(counts)
    lower = profile_intervals(counts, fit).asset_correlation[0, 0]
    best = minimize_scalar(lambda x: -plain(counts, ndtr(x), lower, 8001), bounds=(-5, -1))
    assert fit.log_likelihood + best.fun == pytest.approx(DROP, abs=2e-3)


def test_all_or_nothing_years_are_on_the_other_boundary():
    assert fit_counts(counted(50, [0, 50, 0, 0, 50, 0])).asset_correlation[0] == 0.95


@pytest.mark.parametrize("by_rating", [False, True])
def test_ratings_without_a_default_or_a_survivor_change_no_other(by_rating):
    risky = [3, 20, 9, 1, 14, 6]
    counts, alone = counted(200, [0] * 6, risky, [200] * 6), counted(200, risky)
    fit, expected = fit_counts(counts, by_rating), fit_counts(alone)
    ends = profile_intervals(counts, fit, by_rating)
    assert fit.pd == pytest.approx([0, expected.pd[0], 1])
    assert np.array(ends)[:, 1] == pytest.approx(
        np.array(profile_intervals(alone, expected))[:, 0], rel=1e-3
    )
    assert np.isnan(fit.asset_correlation[0]) == by_rating
    # Independent defaults would give 1.92 / 1200, and correlation can only raise that.
    assert (ends.pd[0, 0], ends.pd[2, 1]) == (0, 1)
    assert 1 - np.exp(-DROP / 1200) < ends.pd[0, 1] < 0.5


def test_moments_solve_their_equations():
    found = moment_estimates(np.array([100, 0, 200, 50]), np.array([1, 0, 20, 2]))
    both = (0 + 20 * 19 / (200 * 199) + 2 / (50 * 49)) / 3
    assert found.pd == pytest.approx(0.05)
    assert found.default_correlation == pytest.approx((both - 0.0025) / 0.0475)
    rho = found.asset_correlation
    assert multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([ndtri(0.05)] * 2) == pytest.approx(
        both, rel=1e-4
    )


@pytest.mark.parametrize(("obligors", "rho"), [(30, 0.0), (30, 0.6), (900, 0.01), (80_000, 0.15)])
def test_the_forecast_is_the_mixture_of_binomials(obligors, rho):
    forecast = CountDistribution(np.array([obligors]), np.array([0.02]), np.array([rho]))
    factor, step = np.linspace(-8, 8, 8001, retstep=True)
    given = ndtr((ndtri(0.02) - np.sqrt(rho) * factor) / np.sqrt(1 - rho))
    for level in (0.05, 0.5, 0.99):
        count = forecast.quantile(level)
        below, at = binom.cdf([count - 1, count], obligors, given) @ norm.pdf(factor) * step
        assert below < level <= at
        assert forecast.pit(count) == pytest.approx((below + at) / 2, abs=1e-8)


def test_a_forecast_sees_only_earlier_years():
    counts = drawn(0.1, 500, 10)
    changed = replace(counts, defaults=counts.defaults + 30 * (counts.years >= 7)[:, None])
    (year, _), first = walk_forward(counts, False, 5)
    second = walk_forward(changed, False, 5)[1]
    assert year.tolist() == np.repeat(range(5, 10), 2).tolist()
    assert ((first.pd == second.pd) == (year <= 7)).all()
    assert ((first.asset_correlation == second.asset_correlation) == (year <= 7)).all()
