"""Books under copulas, and their loss distributions by simulation and by quadrature."""

import numpy as np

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
