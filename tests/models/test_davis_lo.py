from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from cdsim.models.davis_lo import DavisLo, StaticDavisLo, static_count_probabilities
from tests.models.frequencies import SLOPED, assert_counts, assert_survival, book, draw_times


def chain_of_sets(hazards, enhancement, mean_duration):
    """The generator on (who has defaulted, as bits; whether a spell is on)."""
    sets = 2 ** len(hazards)
    rates = np.zeros((sets, 2, sets, 2))
    for failed, spell in product(range(sets), (0, 1)):
        rates[failed, spell, failed, 0] = spell / mean_duration
        for name, hazard in enumerate(hazards):
            if not failed >> name & 1:
                rates[failed, spell, failed | 1 << name, 1] = hazard * enhancement[name] ** spell
    rates = rates.reshape(2 * sets, 2 * sets)
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize("aligned", [False, True])
def test_a_homogeneous_pool_follows_its_markov_chain(aligned):
    rates = np.zeros((11, 2, 11, 2))
    for failed in range(10):
        rates[failed, :, failed + 1, 1] = (10 - failed) * 0.03 * np.array([1, 3])
        rates[failed, 1, failed, 0] = 1 / 0.5
    rates = rates.reshape(22, 22)
    rates -= np.diag(rates.sum(axis=1))
    times = draw_times(DavisLo(book([0.03] * 10), np.full(10, 3.0), 0.5), 5.0, 100_000, aligned)
    for date in (1.0, 5.0):
        assert_counts(times, date, expm(rates * date)[0].reshape(11, 2).sum(axis=1))


def test_unequal_names_on_term_structures_follow_theirs():
    enhancement, law = np.array([6.0, 1.0, 10.0]), np.eye(16)[0]
    survival = []
    for hazards, span in zip(SLOPED.hazards.T, np.diff(SLOPED.nodes, prepend=0), strict=True):
        law = law @ expm(chain_of_sets(hazards, enhancement, 0.8) * span)
        survival.append([law[np.arange(16) // 2 >> name & 1 == 0].sum() for name in range(3)])
    times = draw_times(DavisLo(book(SLOPED), enhancement, 0.8), 5.0, 100_000)
    assert_survival(times, SLOPED.nodes, np.transpose(survival))


def test_the_static_counts_are_those_of_every_outcome_enumerated():
    direct, infection, expected = np.array([0.1, 0.3, 0.6]), 0.25, np.zeros(4)
    pairs = [(source, victim) for source in range(3) for victim in range(3) if source != victim]
    for failed, caught in product(product((0, 1), repeat=3), product((0, 1), repeat=6)):
        chance = np.where(failed, direct, 1 - direct).prod()
        chance *= np.where(caught, infection, 1 - infection).prod()
        infected = {
            pair[1] for pair, on in zip(pairs, caught, strict=True) if on and failed[pair[0]]
        }
        expected[len(infected | set(np.flatnonzero(failed)))] += chance
    assert static_count_probabilities(direct, infection) == pytest.approx(expected)


@given(st.integers(1, 300), st.floats(0, 1), st.floats(0, 1))
def test_the_static_counts_have_the_known_mean(names, direct, infection):
    counts = static_count_probabilities(np.full(names, direct), infection)
    mean = names * (1 - (1 - direct) * (1 - direct * infection) ** (names - 1))
    assert (counts.sum(), counts @ np.arange(names + 1)) == pytest.approx((1, mean), abs=1e-8)


@pytest.mark.parametrize("infection", [0.0, 0.15, 1.0])
def test_the_static_model_has_that_law_at_every_date(infection):
    portfolio = book(SLOPED.take([0, 1, 2, 0, 0, 2]))
    times = draw_times(StaticDavisLo(portfolio, np.full(6, infection)), 5.0, 50_000)
    for date in (1.0, 5.0):
        direct = portfolio.curves.default_probability(date)
        assert_counts(times, date, static_count_probabilities(direct, infection))
