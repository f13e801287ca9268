from dataclasses import replace

import numpy as np
import pytest

from cdsim.copulas.correlation import (
    EqualCorrelation,
    FactorCorrelation,
    MatrixCorrelation,
    SectorCorrelation,
)
from cdsim.errors import InputError
from cdsim.events import Scenarios, draw_events
from cdsim.market.portfolio import Portfolio
from cdsim.models.lognormal_intensity import LognormalIntensity
from tests.models.frequencies import SLOPED, assert_same_law, assert_survival, book, draw_times

# Some names are so risky that they are followed step by step, and some are reached by skips.
HAZARDS = [0.004, 0.02, 0.02, 0.06, 0.0, 0.5]
STARTS = [0.05, np.nan, 0.002, np.nan, np.nan, np.nan]
REVERSION = np.array([0.5, 0.5, 0.0, 0.5, 0.5, 2.0])
VOLATILITY = np.array([1.2, 1.2, 0.7, 1.2, 1.2, 1.0])


# Duffie and Singleton (1999), appendix C: losses in the first quarter of years 0, 4 and 10.
LEVELS, YEARS = [0.5, 0.75, 0.95, 0.99], [0, 4, 10]
TABLE_1 = [
    [13.26, 77.45, 284.99, 485.50],
    [15.41, 89.03, 303.72, 512.80],
    [14.92, 88.01, 303.01, 514.17],
]
TABLE_3 = {
    0.5: [
        [14.01, 80.99, 288.12, 485.95],
        [14.91, 87.72, 294.60, 512.09],
        [14.32, 85.58, 302.32, 521.78],
    ],
    0.25: [
        [13.18, 79.61, 288.65, 517.70],
        [14.66, 85.50, 309.05, 522.20],
        [15.26, 90.37, 302.40, 513.56],
    ],
}
# The root mean square, over Table 1's years, of its standard deviations for 5,000 scenarios.
DEVIATIONS = np.array([0.72, 3.5, 8.9, 18.3])


def first_quarters(step, paths):
    """The base case's losses and defaults in the first quarter of each of YEARS."""
    sizes = [4500, 500]
    portfolio = Portfolio.of(5000, np.repeat([5e-4, 5e-3], sizes), np.repeat([100, 10], sizes), 0)
    portfolio = replace(portfolio, exponential_exposure=np.ones(5000, dtype=bool))
    each = portfolio.per_name
    model = LognormalIntensity(portfolio, EqualCorrelation(5000, 0.5), each(0.5), each(0.4), step)
    losses, counts = [], []
    for events in draw_events(model, Scenarios(10.25, paths, np.random.SeedSequence(1))):
        inside = [(events.time > year) & (events.time <= year + 0.25) for year in YEARS]
        losses.append([np.bincount(events.path, events.loss * on, events.paths) for on in inside])
        counts.append([np.bincount(events.path, on, events.paths) for on in inside])
    return np.hstack(losses), np.hstack(counts)


@pytest.mark.parametrize(
    ("step", "table", "their_paths"),
    [(1.0, TABLE_1, 50_000), (0.5, TABLE_3[0.5], 10_000), (0.25, TABLE_3[0.25], 10_000)],
)
def test_the_base_case_gives_tables_1_to_3(step, table, their_paths):
    losses, counts = first_quarters(step, 20_000)
    error = DEVIATIONS * np.sqrt(5000 / 20_000 + 5000 / their_paths)
    assert (np.abs(np.quantile(losses, LEVELS, axis=1).T - table) < 4.5 * error).all()
    table_2 = [[1, 2, 3, 4], [1, 2, 3.5, 5], [1, 2, 3, 5]]
    # The 95% count of later years sits on the edge between 3 and 4, in their samples too.
    slack = [[0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 1, 0]]
    assert (np.abs(np.quantile(counts, LEVELS, axis=1).T - table_2) <= slack).all()


def plain_times(correlation, step, steps, paths):
    """Section 7's recursion for every name, and a survive-or-default draw in every step."""
    rng, times = np.random.default_rng(2), np.full((paths, 6), np.inf)
    level = np.log(np.maximum(HAZARDS, 1e-300))
    value = np.tile(np.where(np.isnan(STARTS), level, np.log(STARTS)), (paths, 1))
    rate = np.maximum(REVERSION, 1e-9)
    spread = VOLATILITY * np.sqrt(-np.expm1(-2 * rate * step) / (2 * rate))
    for index in range(steps):
        wait = rng.standard_exponential(value.shape) * np.exp(-np.maximum(value, -600))
        times = np.minimum(times, np.where(wait < step, index * step + wait, np.inf))
        normals = rng.multivariate_normal(np.zeros(6), correlation.matrix(), paths)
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
