from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsim.events import (
    DefaultEvents,
    DefaultTimes,
    Scenarios,
    accumulate,
    draw_events,
    paths_per_chunk,
)
from cdsim.market.portfolio import Portfolio
from cdsim.parallel import Workers
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.losses import Losses


@dataclass(frozen=True)
class Independent:
    """The plainest model there is, and its own sampler."""

    portfolio: Portfolio
    horizon: float = 0.0
    chunk_paths: int = 500

    def sampler(self, horizon, aligned=False):
        return replace(self, horizon=horizon)

    def draw(self, rng, paths):
        hazard = self.portfolio.curves.hazards[:, 0]
        times = rng.standard_exponential((paths, len(hazard))) / hazard
        return DefaultTimes.from_dense(times, self.horizon)


def scenarios(paths, horizon=5.0, seed=1, **options):
    return Scenarios(horizon, paths, np.random.SeedSequence(seed), **options)


def events_of(paths, weight=None):
    """Events from a list, for each path, of (name, time, loss)."""
    rows = np.array([event for path in paths for event in path], dtype=float).reshape(-1, 3)
    offsets = np.cumsum([0, *map(len, paths)])
    return DefaultEvents(offsets, rows[:, 0].astype(int), rows[:, 1].copy(), rows[:, 2], weight)


@given(st.lists(st.integers(0, 400), min_size=1, max_size=5))
def test_time_order_is_a_stable_sort_of_each_path(lengths):
    times = [np.random.default_rng(length).integers(0, 30, length) for length in lengths]
    events = events_of([[(name, time, 1.0) for name, time in enumerate(path)] for path in times])
    twin = np.lexsort((events.time, events.path))
    assert np.array_equal(events.in_time_order.name, events.name[twin])
    assert np.array_equal(events.in_time_order.time, events.time[twin])


def test_path_losses_count_empty_paths_and_stop_at_the_horizon():
    events = events_of([[], [(0, 3, 1), (1, 1, 2)], [], [(0, 2, 4)], []])
    assert events.path_losses().tolist() == [0, 3, 0, 4, 0]
    assert events.path_losses(2.0).tolist() == [0, 2, 0, 4, 0]
    assert events_of([[], []]).path_losses().tolist() == [0, 0]


@pytest.mark.parametrize("workers", [Workers(2, "threads"), Workers(2, "processes")])
def test_the_result_does_not_depend_on_the_workers(workers):
    # Over 1 MB for each array, so that processes get them read-only.
    book = replace(Portfolio.of(140_000, 1e-5), recovery_sd=np.full(140_000, 0.2))
    model = Independent(book, chunk_paths=4)
    alone, shared = (
        SimulatedDistribution.pooled(accumulate(model, Losses(), scenarios(14, workers=each)))
        for each in (Workers(), workers)
    )
    assert alone.paths == 14
    assert np.array_equal(alone.sums, shared.sums)


def test_drawn_events_are_those_that_were_accumulated():
    model = Independent(Portfolio.of(20, 0.05, notional=np.arange(1.0, 21)))
    losses = np.concatenate([chunk.path_losses() for chunk in draw_events(model, scenarios(1200))])
    mean = SimulatedDistribution.pooled(accumulate(model, Losses(), scenarios(1200))).mean()
    assert mean.value == pytest.approx(losses.mean(), rel=1e-12)
    assert mean.std_error == pytest.approx(losses.std(ddof=1) / np.sqrt(1200), rel=1e-6)


def test_stopping_early_gives_the_first_paths_of_the_full_run():
    model = Independent(Portfolio.of(5, 0.05))
    stopped = SimulatedDistribution.pooled(
        accumulate(
            model,
            Losses(),
            scenarios(10**6),
            lambda sums: SimulatedDistribution.pooled(sums).paths > 4000,
        )
    )
    assert 4000 < stopped.paths <= 6000
    again = SimulatedDistribution.pooled(accumulate(model, Losses(), scenarios(stopped.paths)))
    assert np.array_equal(stopped.sums, again.sums)


def test_a_chunk_has_a_path_however_many_events_it_holds():
    assert paths_per_chunk(1e9) == 1
    assert paths_per_chunk(0) == 8192
