import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsim.models.intensity.arrivals import (
    Arrivals,
    credit_events,
    first_defaults,
    names_hit,
    thresholds_below,
)
from tests.models.frequencies import assert_frequency

RATES = st.lists(st.sampled_from([0.0, 1e-300, 0.01, 0.4, 3.0]), min_size=1, max_size=9)


def plain_credit_events(rng, rates, horizon, paths):
    ends, events = np.cumsum(rates), []
    for path in range(paths if ends[-1] else 0):
        now = rng.standard_exponential() / ends[-1]
        while now <= horizon:
            events.append((path, np.searchsorted(ends, rng.random() * ends[-1], "right"), now))
            now += rng.standard_exponential() / ends[-1]
    return events


def plain_thresholds_below(rng, caps, trials):
    found = []
    for trial in range(trials):
        left = rng.standard_exponential()
        for name, cap in enumerate(caps):
            if left < cap:
                found.append((trial, name, left))
                left = rng.standard_exponential()
            else:
                left -= cap
    return found


@given(RATES, st.integers(0, 99))
def test_credit_events_match_their_plain_twin(rates, seed):
    events = credit_events(np.random.default_rng(seed), np.array(rates), 2.0, 20)
    expected = plain_credit_events(np.random.default_rng(seed), rates, 2.0, 20)
    found = np.column_stack([events.path, events.name, events.time])
    assert found == pytest.approx(np.reshape(expected, (-1, 3)), rel=1e-12)


@given(RATES, st.integers(0, 99))
def test_sparse_thresholds_match_their_plain_twin(caps, seed):
    found = thresholds_below(np.random.default_rng(seed), np.array(caps), 20)
    expected = plain_thresholds_below(np.random.default_rng(seed), caps, 20)
    assert np.column_stack(found) == pytest.approx(np.reshape(expected, (-1, 3)))


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 3), st.floats(0, 3)), max_size=40))
def test_first_defaults_match_their_plain_twin(entries):
    expected = {}
    for path, name, time in entries:
        if time <= 2:
            expected[path, name] = min(time, expected.get((path, name), np.inf))
    path, name, time = np.reshape(entries, (-1, 3)).T
    found = first_defaults([Arrivals(path.astype(int), name.astype(int), time)], 5, 4, 2.0)
    rows = np.repeat(np.arange(5), np.diff(found.offsets))
    assert sorted(zip(rows, found.name, found.time, strict=True)) == sorted(
        (*cell, time) for cell, time in expected.items()
    )


def test_an_event_hits_each_name_independently_with_its_own_chance():
    chance, events = np.array([0.0, 1.0, 0.3, 0.001, 1.0, 0.8]), 100_000
    hits = names_hit(np.random.default_rng(1), np.arange(events), np.ones(events), chance)
    hit = np.zeros((events, len(chance)), dtype=bool)
    hit[hits.path, hits.name] = True
    assert_frequency(hit, chance)
    assert_frequency(hit[:, 2] & hit[:, 5], 0.24)
