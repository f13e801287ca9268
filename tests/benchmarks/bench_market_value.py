"""Mark to market under rating migration, beside dense NumPy, and its importance sampling."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.events import Scenarios, accumulate
from cdsim.market.portfolio import Portfolio
from cdsim.models.rating_migration import RatingMigration
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.losses import Losses
from cdsim.valuation.basis import Basis
from cdsim.valuation.book import Book
from cdsim.valuation.on_ratings import OnRatings
from cdsim.valuation.positions import Positions
from tests.benchmarks.harness import Measurement, speed_up, timed
from tests.valuation.creditmetrics import CURVES, MATRIX

NAMES, PATHS, CORRELATION, RECOVERY = 10_000, 10_000, 0.2, 0.4
MIX = (0.03, 0.1, 0.27, 0.3, 0.18, 0.1, 0.02)  # AAA to CCC: 1.2% default in a year.


def bonds(names, mix=MIX):
    """A synthetic book with that mix of ratings, and its model."""
    rng = np.random.default_rng(0)
    ratings = tuple(rng.choice(MATRIX.states[:-1], names, p=mix).tolist())
    portfolio = replace(Portfolio.of(names, recovery=RECOVERY), ratings=ratings)
    terms = {"maturity": rng.uniform(1.5, 5, names), "coupon": rng.uniform(0.03, 0.09, names)}
    held = replace(Positions.one_each(portfolio), **terms)
    model = RatingMigration(portfolio, MATRIX, NormalCopula(EqualCorrelation(names, CORRELATION)))
    revaluation = OnRatings.of(held, 1.0, CURVES, model.start)
    return model, Basis(Book.of(portfolio, held), 1.0, revaluation=revaluation)


def simulated(model, basis, paths):
    scenarios = Scenarios(1.0, paths, np.random.SeedSequence(1))
    pieces = accumulate(basis.prepared(model), Losses(), scenarios, None, basis.total_valuation)
    return SimulatedDistribution.pooled(pieces)


def dense(start, revaluation):
    """A normal for every name on every path, counted against its cutoffs, in blocks that cache."""
    loss = revaluation.loss.copy()
    loss[:, -1] = revaluation.unchanged - RECOVERY
    worse = np.cumsum(MATRIX.probabilities[:, ::-1], axis=1)[:, ::-1]
    cutoffs = ndtri(np.minimum(worse, 1))[start, 1:].T.copy()
    rng, first, totals = (
        np.random.Generator(np.random.SFC64(1)),
        np.arange(NAMES) * loss.shape[1],
        [],
    )
    for _ in range(PATHS // 10):
        latent = rng.standard_normal((10, NAMES))
        latent *= np.sqrt(1 - CORRELATION)
        latent += np.sqrt(CORRELATION) * rng.standard_normal((10, 1))
        state = np.zeros(latent.shape, np.int8)
        for cutoff in cutoffs:
            state += latent < cutoff
        totals.append(loss.take(first + state).sum(axis=1))
    return SimulatedDistribution.of(np.concatenate(totals))


def variance_cut(job, model, basis):
    plain, tilted = (
        simulated(each, basis, 200_000).expected_shortfall(0.999)
        for each in (model, model.tilted(1.0, 0.999))
    )
    assert abs(plain.value - tilted.value) < 4 * np.hypot(plain.std_error, tilted.std_error)
    detail = f"standard error {tilted.std_error:.3g}; plain {plain.std_error:.3g}"
    job = f"Variance of 99.9% ES cut by importance sampling, 500 names under migration, {job}"
    return Measurement(job, detail, (plain.std_error / tilted.std_error) ** 2, 20)


def beside_dense_numpy(label, mix):
    model, basis = bonds(NAMES, mix)
    seconds, ours = timed(lambda: simulated(model, basis, PATHS))
    peer_seconds, peer = timed(lambda: dense(model.start, basis.revaluation), 2, warm=False)
    exact = basis.expected_losses(model, 1.0).sum()
    assert all(abs(each.mean().value - exact) < 4 * each.mean().std_error for each in (ours, peer))
    tails = [each.expected_shortfall(0.99) for each in (ours, peer)]
    assert abs(tails[0].value - tails[1].value) < 4 * np.hypot(*(each.std_error for each in tails))
    job = f"Mark to market of {NAMES:,} names under migration, {label}"
    return speed_up(job, "dense NumPy", seconds, peer_seconds, 3)


def run():
    model, basis = bonds(500)
    return [
        beside_dense_numpy("a typical mix of ratings", MIX),
        beside_dense_numpy("equal shares of each rating", np.full(len(MIX), 1 / len(MIX))),
        variance_cut("market value", model, basis),
        variance_cut("defaults", model, replace(basis, revaluation=None)),
    ]
