"""Books under copulas, and their loss distributions by simulation and by quadrature."""

import numpy as np
from scipy import special, stats

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from cdsim.events import Scenarios, accumulate
from cdsim.market.portfolio import Portfolio
from cdsim.models.copula.model import CopulaModel
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.losses import Losses


def graded_book(names):
    """Five grades of hazard, and losses of 1, 2 or 3."""
    rows = np.arange(names)
    hazard = np.array([0.001, 0.003, 0.006, 0.012, 0.03])[rows % 5]
    return Portfolio.of(names, hazard, notional=1.0 + rows % 3, recovery=0.0)


def one_factor(book, correlation, dof=None):
    structure = EqualCorrelation(len(book), correlation)
    return CopulaModel(book, StudentTCopula(structure, dof) if dof else NormalCopula(structure))


def loss_distribution(model, horizon, paths, seed=1):
    scenarios = Scenarios(horizon, paths, np.random.SeedSequence(seed))
    return SimulatedDistribution.pooled(accumulate(model, Losses(), scenarios))


def whole_losses(weight, chance, loss):
    """The probability of each whole loss, from its generating function at the roots of 1."""
    kinds, counts = np.unique(np.vstack([loss, chance]), axis=1, return_counts=True)
    size = round(loss.sum()) + 1
    roots = np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
    transform = np.ones((len(weight), len(roots)), dtype=complex)
    for (amount, *chances), count in zip(kinds.T, counts, strict=True):
        transform *= (1 + np.outer(chances, roots ** round(amount) - 1)) ** count
    return np.fft.irfft(weight @ transform, size)


def exact_losses(model, horizon):
    probability = model.portfolio.curves.default_probability(horizon)
    given = model.conditional_defaults(probability)
    return whole_losses(given.weight, given.probability, model.portfolio.loss_given_default)


def shortfall(chances, level):
    """Expected shortfall, and the variance for one path of its plain estimate."""
    quantile = np.searchsorted(chances.cumsum(), level)
    excess = np.maximum(np.arange(len(chances)) - quantile, 0) / (1 - level)
    return quantile + chances @ excess, chances @ excess**2 - (chances @ excess) ** 2


def glasserman_li_book():
    """The PDs, losses and loadings of the 21-factor example of Glasserman and Li (2005)."""
    rows = np.arange(1000)
    loadings = np.zeros((1000, 21))
    loadings[:, 0] = 0.8
    loadings[rows, 1 + rows // 100] = loadings[rows, 11 + rows // 10 % 10] = 0.4
    return 0.01 * (1 + np.sin(16 * np.pi * (rows + 1) / 1000)), np.linspace(1, 100, 1000), loadings


def glasserman_li_tail(amounts, draws):
    """P(loss > each amount) and its standard error, with no weights.

    Along one direction of the factors all latent variables move alike. Given everything else, the
    loss passes an amount at one point on it, so that direction is integrated out exactly.
    """
    probability, loss, loadings = glasserman_li_book()
    rng, direction = np.random.default_rng(1), loadings.mean(axis=0)
    direction /= np.linalg.norm(direction)
    across, found = loadings - np.outer(loadings @ direction, direction), []
    for _ in range(draws // 1000):
        latent = rng.standard_normal((1000, 21)) @ across.T + rng.normal(0, 0.2, (1000, len(loss)))
        distance = (latent - special.ndtri(probability)) / (loadings @ direction)
        lost, distance = loss[distance.argsort()].cumsum(axis=1), np.sort(distance)
        found.append([distance[np.arange(1000), (lost > each).argmax(axis=1)] for each in amounts])
    beyond = special.ndtr(-np.hstack(found))
    return beyond.mean(axis=1), stats.sem(beyond, axis=1)
