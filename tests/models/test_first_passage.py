import numpy as np
import pytest
from scipy.special import ive, ndtr

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.errors import CdsimWarning
from cdsim.models.first_passage import FirstPassage, LognormalAssets
from tests.models.frequencies import SLOPED, assert_frequency, assert_survival, book, draw_times

DATES = [0.1, 0.6, 1.0, 2.7, 5.0]
ASSETS = LognormalAssets(
    np.array([0.6, 0.9, 0.3]), np.array([0.3, 0.1, 0.8]), np.array([0, 0.06, -0.1])
)


def both_survive(distance, correlation, time):
    """Two standard Brownian motions, equally far from their barriers, stay within a wedge."""
    wedge = np.arccos(-correlation)
    radius = distance / np.sin(wedge / 2)
    odd, argument = np.arange(1, 200, 2), radius**2 / (4 * time)
    order = odd * np.pi / wedge
    bessel = ive((order + 1) / 2, argument) + ive((order - 1) / 2, argument)
    return 2 * radius / np.sqrt(2 * np.pi * time) * (np.sin(odd * np.pi / 2) / odd) @ bessel


def test_the_closed_form_is_the_reflection_principle_without_drift():
    assets = LognormalAssets(np.array([0.5]), np.array([0.4]), np.array([0.08]))
    assert assets.survival(4.0)[0] == pytest.approx(1 - 2 * ndtr(np.log(0.5) / 0.8))


@pytest.mark.parametrize("step", [0.25, 5.0])
def test_one_name_has_the_closed_form_at_any_step_and_between_steps(step):
    model = FirstPassage(book([np.nan] * 3), EqualCorrelation(3, 0.5), ASSETS, step)
    assert_survival(draw_times(model, 5.0, 60_000), DATES, ASSETS.survival(DATES))


def test_without_a_barrier_each_name_defaults_on_its_own_curve():
    times = draw_times(FirstPassage(book(SLOPED), EqualCorrelation(3, 0.5)), 5.0, 60_000)
    assert_survival(times, DATES, SLOPED.survival(DATES))


def test_a_name_all_but_certain_to_default_within_a_step_keeps_its_curve():
    model = FirstPassage(book([8.0, 100.0]), EqualCorrelation(2, 0.5), step=5.0)
    dates = [0.002, 0.01, 0.1, 0.5]
    assert_survival(draw_times(model, 5.0, 20_000), dates, model.portfolio.curves.survival(dates))


@pytest.mark.parametrize("correlation", [-0.5, 0.4, 0.9])
def test_two_names_survive_together_as_in_continuous_time(correlation):
    assets = LognormalAssets(np.full(2, np.exp(-2.0)), np.ones(2), np.full(2, 0.5))
    model = FirstPassage(book([np.nan] * 2), EqualCorrelation(2, correlation), assets)
    times = draw_times(model, 5.0, 100_000)
    assert_frequency(times.min(axis=1) > 5, both_survive(2.0, correlation, 5.0))


def test_equal_names_at_correlation_one_default_together():
    times = draw_times(FirstPassage(book([0.1] * 2), EqualCorrelation(2, 1.0)), 5.0, 2000)
    assert np.isfinite(times).any()
    assert times[:, 0] == pytest.approx(times[:, 1])


def test_a_curve_beside_a_barrier_is_warned_of():
    with pytest.warns(CdsimWarning, match="'name_2', but first_passage .* does not use them"):
        FirstPassage(book([np.nan, 0.01, np.nan]), EqualCorrelation(3, 0.0), ASSETS)


def test_a_multiple_of_a_barriers_hazard_holds_at_every_date():
    plain = FirstPassage(book([np.nan] * 3), EqualCorrelation(3, 0.3), ASSETS)
    multiples, dates = np.array([0.0, 1.0, 2.5]), np.array([0.03, 0.13, 0.6, 2.7])
    model = plain.with_hazard_multiples(multiples, 2.7)
    expected = ASSETS.survival(dates) ** multiples[:, np.newaxis]
    assert model.exact_survival(dates) == pytest.approx(expected, rel=1e-12)
    assert_survival(draw_times(model, 2.7, 20_000), dates, expected)
