"""Losses under factor copulas: beside dense NumPy, at a million names, and in the far tail."""

import json
import sys

import numpy as np
from scipy import special

from cdsim.copulas.correlation import SectorCorrelation
from cdsim.copulas.student_t import StudentTCopula
from cdsim.market.portfolio import Portfolio
from cdsim.models.copula.model import CopulaModel
from cdsim.risk.distribution import SimulatedDistribution
from tests.benchmarks.harness import Measurement, peak_gigabytes, speed_up, timed
from tests.models.copula.books import (
    exact_losses,
    graded_book,
    loss_distribution,
    one_factor,
    shortfall,
)

SECTORS, WITHIN, BETWEEN, DOF = 10, 0.2, 0.06, 8.0
FAR = 0.9997


def run():
    return [beside_dense_numpy(), *a_million_names(), far_tail(None), far_tail(DOF)]


def sector_model(names):
    """A synthetic book in which no two names are alike; one in a hundred defaults in a year."""
    rng = np.random.default_rng(1)
    hazard, notional = rng.lognormal(np.log(0.006), 1.0, names), rng.lognormal(0.0, 1.0, names)
    book = Portfolio.of(names, hazard, notional, rng.uniform(0.2, 0.6, names))
    sectors = SectorCorrelation(np.arange(names) * SECTORS // names, WITHIN, BETWEEN)
    return CopulaModel(book, StudentTCopula(sectors, DOF))


def dense_numpy(book, paths, block=20):
    """A normal for every name, in blocks that fit the cache. It finds no default times."""
    rng = np.random.Generator(np.random.SFC64(1))
    own = np.sqrt(1 - WITHIN)
    thresholds = special.stdtrit(DOF, book.curves.default_probability(1.0)).reshape(SECTORS, -1)
    losses = np.empty(paths)
    for start in range(0, paths, block):
        common = np.sqrt(WITHIN - BETWEEN) * rng.standard_normal((block, SECTORS, 1))
        common += np.sqrt(BETWEEN) * rng.standard_normal((block, 1, 1))
        scale = np.sqrt(rng.chisquare(DOF, (block, 1, 1)) / DOF)
        noise = rng.standard_normal((block, *thresholds.shape))
        noise += common / own
        defaults = noise < thresholds * (scale / own)
        losses[start : start + block] = defaults.reshape(block, -1) @ book.loss_given_default
    return SimulatedDistribution.of(losses)


def beside_dense_numpy(names=10_000, paths=100_000):
    model = sector_model(names)
    ours, found = timed(lambda: loss_distribution(model, 1.0, paths))
    theirs, peer = timed(lambda: dense_numpy(model.portfolio, paths), repeats=1, warm=False)
    for measure in (SimulatedDistribution.mean, lambda losses: losses.expected_shortfall(0.99)):
        first, second = measure(found), measure(peer)
        assert abs(first.value - second.value) < 4 * np.hypot(first.std_error, second.std_error)
    job = "Losses of 10,000 unequal names, 10 sectors, t copula, 100,000 paths"
    return speed_up(job, "dense NumPy", ours, theirs, 15)


def a_million_names():
    """In a process of its own, so that the peak memory is this job's."""
    peak, printed = peak_gigabytes(sys.executable, "-m", __spec__.name)
    small, tenth, whole = json.loads(printed)
    job = "10,000 paths, t copula with 10 sectors"
    # The work is linear, but at a million names each default's data is no longer in the cache.
    steps = {"10,000 to 100,000": (small, tenth), "100,000 to a million": (tenth, whole)}
    return [
        Measurement(f"{job}: a million names", "peak of the process", peak, 2, "GB", at_least=False)
    ] + [
        Measurement(
            f"{job}: time from {step} names",
            f"{before:.3g} s to {after:.3g} s",
            after / before,
            12,
            at_least=False,
        )
        for step, (before, after) in steps.items()
    ]


def _seconds(names):
    model = sector_model(names)
    loss_distribution(sector_model(100), 1.0, 10)
    seconds, losses = timed(lambda: loss_distribution(model, 1.0, 10_000), repeats=2, warm=False)
    exact = model.portfolio.loss_given_default @ model.portfolio.curves.default_probability(1.0)
    assert abs(losses.mean().value - exact) < 4 * losses.mean().std_error
    return seconds


def far_tail(dof, paths=10_000, seeds=100):
    """The variance is that over seeds, not the one that a run reports."""
    model = one_factor(graded_book(500), 0.2, dof)
    exact, found = shortfall(exact_losses(model, 1.0), FAR)[0], []
    for each, count in ((model, 10 * paths), (model.tilted(1.0, FAR), paths)):
        runs = [loss_distribution(each, 1.0, count, seed) for seed in range(seeds)]
        values = np.array([losses.expected_shortfall(FAR).value for losses in runs])
        assert abs(values.mean() - exact) < 4 * values.std() / np.sqrt(seeds)
        found.append((values.mean(), values.var(ddof=1) * count))
    (_, plain), (mean, tilted) = found
    job = f"Variance of 99.97% ES cut by importance sampling, 500 names, {model.copula.family}"
    return Measurement(job, f"ES {mean:.5g}; quadrature {exact:.5g}", plain / tilted, 50)


if __name__ == "__main__":
    print(json.dumps([_seconds(names) for names in (10**4, 10**5, 10**6)]))
