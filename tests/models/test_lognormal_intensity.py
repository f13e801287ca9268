import numpy as np
import pytest

from cdsim.copulas.correlation import (
    EqualCorrelation,
    FactorCorrelation,
    MatrixCorrelation,
    SectorCorrelation,
)
from cdsim.dasgeng.paths.mean_paths import symmetric_root
from cdsim.errors import InputError
from cdsim.models.lognormal_intensity import LognormalIntensity
from tests.models.frequencies import SLOPED, assert_same_law, assert_survival, book, draw_times

# Some names are so risky that they are followed step by step, and some are reached by skips.
HAZARDS = [0.004, 0.02, 0.02, 0.06, 0.0, 0.5]
STARTS = [0.05, np.nan, 0.002, np.nan, np.nan, np.nan]
REVERSION = np.array([0.5, 0.5, 0.0, 0.5, 0.5, 2.0])
VOLATILITY = np.array([1.2, 1.2, 0.7, 1.2, 1.2, 1.0])


def plain_times(correlation, step, steps, paths):
    """Section 7's recursion for every name, and a survive-or-default draw in every step."""
    rng, times = np.random.default_rng(2), np.full((paths, 6), np.inf)
    level = np.log(np.maximum(HAZARDS, 1e-300))
    value = np.tile(np.where(np.isnan(STARTS), level, np.log(STARTS)), (paths, 1))
    rate = np.maximum(REVERSION, 1e-9)
    spread = VOLATILITY * np.sqrt(-np.expm1(-2 * rate * step) / (2 * rate))
    # NumPy's own root is by SVD, whose vectors, and so the draws, differ between processors.
    root = symmetric_root(correlation.matrix())
    for index in range(steps):
        wait = rng.standard_exponential(value.shape) * np.exp(-np.maximum(value, -600))
        times = np.minimum(times, np.where(wait < step, index * step + wait, np.inf))
        normals = rng.standard_normal((paths, 6)) @ root
        value = level + (value - level) * np.exp(-rate * step) + spread * normals
    return times


@pytest.mark.parametrize(
    ("correlation", "aligned"),
    [
        (EqualCorrelation(6, 0.0), False),
        (EqualCorrelation(6, 0.6), False),
        (EqualCorrelation(6, 0.6), True),
        (EqualCorrelation(6, 1.0), False),
        (SectorCorrelation(np.array([0, 1, 0, 1, 1, 0]), 0.9, 0.1), False),
        (FactorCorrelation(np.array([[0.9, 0], [-0.7, 0.6], [0.1, 0.9]] * 2)), False),
        (MatrixCorrelation.of(EqualCorrelation(6, -0.15).matrix()), False),
    ],
)
def test_the_joint_law_is_that_of_the_plain_recursion(correlation, aligned):
    model = LognormalIntensity(book(HAZARDS, STARTS), correlation, REVERSION, VOLATILITY, 0.75)
    times = draw_times(model, 3.4, 100_000, aligned)
    assert_same_law(times, plain_times(correlation, 0.75, 5, 100_000), [0.4, 1.7, 3.4])


@pytest.mark.parametrize("aligned", [False, True])
def test_survival_over_one_update_is_a_quadrature_on_each_names_curve(aligned):
    portfolio = book(SLOPED)
    each = portfolio.per_name
    model = LognormalIntensity(portfolio, EqualCorrelation(3, 0.3), each(0.5), each(1.5), 1.5)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    multiple = np.exp(1.5 * np.sqrt(1 - np.exp(-1.5)) * nodes)
    dates = np.array([0.5, 1.5, 2.0, 2.9])
    first = SLOPED.cumulative_hazard(np.minimum(dates, 1.5))
    second = SLOPED.cumulative_hazard(dates) - first
    exact = np.exp(-first[..., None] - second[..., None] * multiple) @ weights / weights.sum()
    assert_survival(draw_times(model, 2.9, 200_000, aligned), dates, exact)


def test_a_start_at_zero_is_refused():
    with pytest.raises(InputError, match="cannot move to or from zero"):
        LognormalIntensity(book([0.01], 0.0), EqualCorrelation(1, 0.0), np.ones(1), np.ones(1))
