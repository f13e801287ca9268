"""Five tranches: Monte Carlo beside dense NumPy, and quadrature beside FinancePy."""

import itertools
import json
import os
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
from scipy import special

from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.engines.monte_carlo import price_by_monte_carlo
from cdsim.pricing.engines.semi_analytic import price_semi_analytically
from tests.benchmarks.harness import Measurement, speed_up, timed
from tests.pricing.desk import NO_INTEREST, copula, scenarios, tranche

NAMES, PATHS, HAZARD, RECOVERY, CORRELATION, RATE = 100, 100_000, 0.01, 0.35, 0.2, 0.02
LAYERS = list(itertools.pairwise([0, 0.05, 0.1, 0.15, 0.2, 1]))
INDEX_LAYERS = list(itertools.pairwise([0, 0.03, 0.07, 0.1, 0.15, 0.3]))


def run():
    return [monte_carlo("normal"), monte_carlo("student_t", dof=12), semi_analytic()]


def dense_numpy(dof=None, block=2000):
    """Both legs on every path: (tranches, 2, paths).

    It draws a latent variable for every name, in blocks that fit the cache, but inverts, sorts and
    discounts only the defaults.
    """
    rng = np.random.Generator(np.random.SFC64(1))
    cdf = partial(special.stdtr, dof) if dof else special.ndtr
    threshold = (partial(special.stdtrit, dof) if dof else special.ndtri)(-np.expm1(-5 * HAZARD))
    coupons = 0.25 * np.exp(-RATE * np.arange(1, 21) / 4)
    unpaid = np.cumsum(coupons[::-1])[::-1]
    legs = np.empty((len(LAYERS), 2, PATHS))
    for start in range(0, PATHS, block):
        latent = rng.standard_normal((block, NAMES))
        latent *= np.sqrt(1 - CORRELATION)
        latent += np.sqrt(CORRELATION) * rng.standard_normal((block, 1))
        if dof:
            latent /= np.sqrt(rng.chisquare(dof, (block, 1)) / dof)
        path, name = np.nonzero(latent < threshold)
        time = -np.log1p(-cdf(latent[path, name])) / HAZARD
        time = time[np.argsort(10 * path + time)]
        counts = np.bincount(path, minlength=block)
        before = (np.arange(len(path)) - (np.cumsum(counts) - counts)[path]) * (1 - RECOVERY)
        period, paid = np.minimum((4 * time).astype(int), 19), np.exp(-RATE * time)
        forgone = unpaid[period] - (time - period / 4) * paid
        for index, layer in enumerate(NAMES * np.array(LAYERS)):
            hit = np.clip(before + 1 - RECOVERY, *layer) - np.clip(before, *layer)
            for leg, value in enumerate((paid, forgone)):
                legs[index, leg, start : start + block] = np.bincount(path, hit * value, block)
    return legs.mean(axis=2), legs.std(axis=2) / np.sqrt(PATHS)


def monte_carlo(family, **parameters):
    book = Portfolio.of(NAMES, HAZARD, recovery=RECOVERY)
    model = copula(book, family, correlation=CORRELATION, **parameters)
    job = model, [tranche(book, *layer) for layer in LAYERS], DiscountCurve.flat(RATE)
    ours, prices = timed(lambda: price_by_monte_carlo(*job, scenarios(PATHS)), repeats=7)
    theirs, (means, errors) = timed(lambda: dense_numpy(**parameters), repeats=5)
    for price, mean, error in zip(prices, means, errors, strict=True):
        riskless = price.instrument.notional(book) * price.instrument.schedule.annuity(job[2])
        peer = {"protection_leg": mean[0], "risky_annuity": riskless - mean[1]}
        for (key, value), peer_error in zip(peer.items(), error, strict=True):
            figure = price.figures[key]
            assert abs(figure.value - value) < 4 * np.hypot(figure.std_error, peer_error)
    name = f"Five tranches, 100 names, 100,000 paths, {family}"
    return speed_up(name, "dense NumPy", ours, theirs, 5)


def semi_analytic(correlation=0.3):
    name = "Five tranches, 125 unequal names, semi-analytic"
    if not (python := os.environ.get("CDSIM_FINANCEPY_PYTHON")):
        return Measurement(name, "not run: CDSIM_FINANCEPY_PYTHON is unset", np.nan, 10)
    # Synthetic curves, with the level and the two pieces of an investment-grade index's.
    hazards = np.random.default_rng(1).lognormal(np.log(0.003), 0.9, (125, 1)) * [1.0, 2.2]
    book = Portfolio.of(125, CreditCurves(np.array([3.0, 5.0]), hazards))
    model, layers = copula(book, correlation=correlation), [tranche(book, *x) for x in INDEX_LAYERS]
    widths = 125 * np.diff(INDEX_LAYERS).ravel()

    def protection(discount):
        prices = price_semi_analytically(model, layers, discount)
        return np.array([price.figures["protection_leg"].value for price in prices]) / widths

    ours, legs = timed(lambda: protection(DiscountCurve.flat(0.05)), repeats=15)
    peer = _financepy(python, book, correlation, rate=0.05)
    assert np.allclose(legs, peer["legs"], rtol=3e-3)  # Its dates are on a business calendar.
    truth = _final_losses(book, correlation) / widths
    errors = [
        np.abs(found / truth - 1).max() for found in (protection(NO_INTEREST), peer["losses"])
    ]
    assert errors[0] <= errors[1]
    detail = (
        f"{ours:.3g} s; FinancePy {peer['seconds']:.3g} s, or {20 * peer['seconds_a_date']:.3g} s "
        f"for its bare kernel once a tranche and date; largest relative error in expected loss "
        f"{errors[0]:.0e} against {errors[1]:.0e}"
    )
    return Measurement(name, detail, peer["seconds"] / ours, 10)


def _financepy(python, book, correlation, rate):
    times = [0.0, *book.curves.nodes]
    job = {"times": times, "survival": book.curves.survival(times).tolist(), "recovery": 0.4}
    job |= {"rate": rate, "correlation": correlation, "layers": np.array(INDEX_LAYERS).tolist()}
    command = [python, Path(__file__).with_name("financepy_tranches.py")]
    done = subprocess.run(command, input=json.dumps(job), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def _final_losses(book, correlation):
    """Each tranche's expected loss at five years, by a plain recursion on 2,001 factor points."""
    factor = np.linspace(-9, 9, 2001)[:, None]
    counts = np.zeros((len(factor), len(book) + 1))
    counts[:, 0] = 1.0
    for threshold in special.ndtri(book.curves.default_probability(5.0)):
        chance = special.ndtr((threshold - correlation**0.5 * factor) / (1 - correlation) ** 0.5)
        counts += chance * (np.roll(counts, 1, axis=1) - counts)
    distribution = special.softmax(-(factor.ravel() ** 2) / 2) @ counts
    loss, layers = 0.6 * np.arange(len(book) + 1), len(book) * np.array(INDEX_LAYERS)
    return np.array([distribution @ (np.clip(loss, low, high) - low) for low, high in layers])
