import numpy as np
import pytest

from cdsim.errors import InputError
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.jarrow_yu import JarrowYu, Link
from tests.models.frequencies import SLOPED, assert_frequency, assert_survival, book, draw_times

DATES = np.array([0.5, 2.0, 5.0])


def link(primary, secondary, increase):
    return Link(np.array(primary), np.array(secondary), increase)


def spared(primary, increase, time):
    """E[exp(-increase * time since the primary's default)]."""
    return (increase * np.exp(-primary * time) - primary * np.exp(-increase * time)) / (
        increase - primary
    )


def test_two_names_have_the_closed_form():
    times = draw_times(JarrowYu(book([0.03, 0.05]), [link([0], [1], 0.2)]), 5.0, 300_000)
    primary, secondary = np.exp(-0.03 * DATES), np.exp(-0.05 * DATES) * spared(0.03, 0.2, DATES)
    assert_survival(times, DATES, [primary, secondary])
    both = 1 - primary - secondary + np.exp(-0.08 * DATES)
    assert_frequency(times.max(axis=1, keepdims=True) <= DATES, both)


def test_increases_add_over_primaries_and_links_on_top_of_a_term_structure():
    portfolio = book(CreditCurves.stack([CreditCurves.flat([0.1, 0.3]), SLOPED]))
    model = JarrowYu(portfolio, [link([0, 1], [2, 3], 0.2), link([1], [3], 0.5)])
    expected = portfolio.curves.survival(DATES)
    expected[2] *= spared(0.1, 0.2, DATES) * spared(0.3, 0.2, DATES)
    expected[3] *= spared(0.1, 0.2, DATES) * spared(0.3, 0.7, DATES)
    assert_survival(draw_times(model, 5.0, 50_000), DATES, expected)


def test_looping_defaults_are_refused():
    with pytest.raises(InputError, match="'name_2' both primary and secondary"):
        JarrowYu(book([0.1] * 3), [link([0], [1], 0.1), link([1], [2], 0.1)])
