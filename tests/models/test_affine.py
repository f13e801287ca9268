from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.errors import CdsimWarning
from cdsim.models.affine import Affine, CommonFactor, OwnFactors
from cdsim.models.intensity.affine_factors import GaussianFactor, SquareRootFactor
from tests.models.frequencies import SLOPED, assert_frequency, assert_survival, book, draw_times

DATES = [0.5, 2.0, 5.0]
INDEPENDENT = NormalCopula(EqualCorrelation(3, 0.0))
FACTORS = [
    CommonFactor(SquareRootFactor.of(0.5, 0.02, 0.05, 0.4, 0.3, 0.2), np.array([1.0, 2.0, 0.0])),
    CommonFactor(GaussianFactor.of(1.0, 0.05, 0.08, 0.02, 0.2, 0.1), np.array([0.5, 1.0, 1.0])),
]
OWN = OwnFactors(
    SquareRootFactor, *np.array([[0.5, 2, 0], [0.3, 1, 0.2], [0, 0.4, 0.1], [0, 0.3, 0.1]])
)


def test_square_root_survival_at_the_edges():
    def survival(mean_reversion, volatility):
        factor = SquareRootFactor.of(mean_reversion, 0.02, volatility=volatility)
        return np.exp(factor.log_survival(5.0)[0])

    assert survival(0.5, 1e-9) == pytest.approx(0.904837, abs=5e-7)
    assert survival(200, 0.3) == pytest.approx(0.904837, abs=1e-6)
    assert survival(0.0, 0.0) == pytest.approx(np.exp(-0.1))
    assert 1 - survival(0.5, 0.3) == pytest.approx(0.08853, abs=5e-6)


@given(
    process=st.sampled_from([SquareRootFactor, GaussianFactor]),
    rate=st.sampled_from([0.0, 1e-9, 1e-4, 0.5, 30.0]),
    volatility=st.sampled_from([0.0, 1e-9, 0.05, 1.0]),
    jump_mean=st.sampled_from([0.0, 1e-9, 0.1, 5.0]),
)
def test_the_closed_form_solves_the_riccati_equations(process, rate, volatility, jump_mean):
    root_variance = volatility**2 * (process is SquareRootFactor)

    def slopes(_, state):
        slope = state[1]
        jumps = 0.2 * (1 / (1 + jump_mean * slope) - 1)
        convexity = 0.5 * (volatility**2 - root_variance) * slope**2
        return (
            jumps + convexity - rate * 0.03 * slope,
            1 - rate * slope - root_variance * slope**2 / 2,
        )

    constant, slope = solve_ivp(slopes, (0, 4), [0, 0], "LSODA", rtol=1e-10, atol=1e-12).y[:, -1]
    factor = process.of(rate, 0.03, 0.07, volatility, 0.2, jump_mean)
    assert factor.log_survival(4.0)[0] == pytest.approx(constant - slope * 0.07, abs=2e-7)


@pytest.mark.parametrize(
    "factor",
    [
        SquareRootFactor.of(0.5, 0.02, volatility=0.3),
        SquareRootFactor.of(0.2, 0.05, 0.0, volatility=1.0),
        SquareRootFactor.of(200, 0.02, 2.0, volatility=0.3),
        SquareRootFactor.of(0.5, 0.02, volatility=0.1, jump_rate=0.3, jump_mean=0.5),
        GaussianFactor.of(0.3, 0.02, 0.05, volatility=0.05, jump_rate=0.3, jump_mean=0.1),
    ],
    ids=["no_feller", "far_from_feller", "fast", "jumps", "gaussian"],
)
def test_monthly_paths_average_to_the_closed_form(factor):
    paths = 100_000
    survival = np.exp(
        -sum(factor.increments(np.random.default_rng(1), np.linspace(0, 5, 61), paths))
    )
    error = survival.std() / np.sqrt(paths)
    assert survival.mean() == pytest.approx(np.exp(factor.log_survival(5.0)[0]), abs=4.5 * error)


@pytest.mark.parametrize("thresholds", [None, INDEPENDENT], ids=["closed_own", "drawn_own"])
@pytest.mark.parametrize(
    "portfolio",
    [book([0.02, 0.05, 0.01], [np.nan, 0.3, 0.0]), book(SLOPED)],
    ids=["starts", "curves"],
)
def test_names_default_as_the_closed_form_says_alone_and_jointly(portfolio, thresholds):
    model = Affine(portfolio, FACTORS, OWN, thresholds=thresholds)
    times = draw_times(model, 5.0, 40_000)
    assert_survival(times, DATES, model.survival(DATES))
    own = replace(model, factors=()).survival(5.0)[:2].prod()
    common = sum(each.process.scaled(each.loading[:2].sum()).log_survival(5.0) for each in FACTORS)
    assert_frequency(times[:, :2].min(axis=1) > 5, own * np.exp(common))


def test_a_still_own_factor_leaves_a_term_structure_as_it_is():
    still = OwnFactors(SquareRootFactor, np.ones(3), *np.zeros((3, 3)))
    assert Affine(book(SLOPED), own=still).survival(DATES) == pytest.approx(SLOPED.survival(DATES))


def test_a_gaussian_intensity_that_is_often_negative_gets_a_warning():
    factor = CommonFactor(GaussianFactor.of(0.5, 0.0, volatility=0.02), np.ones(2))
    with pytest.warns(CdsimWarning, match="give 'name_1' a negative intensity"):
        Affine(book([0.01, 0.2]), [factor]).sampler(5.0)
