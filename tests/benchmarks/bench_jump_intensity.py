"""Duffie and Singleton's jump model, event by event, beside weekly survive-or-default draws."""

import numpy as np

from cdsim.events import Scenarios, draw_events
from cdsim.market.portfolio import Portfolio
from cdsim.models.jump_intensity import JumpIntensity
from tests.benchmarks.harness import Measurement, speed_up, timed

SCENARIOS, NAMES, YEARS = 20_000, 1000, 10
# The peer's cost is the same for every scenario, so it is timed on these and scaled up.
PEER_SCENARIOS, PEER_BATCH = 500, 50
HAZARD, REVERSION, JUMP_MEAN, JUMP_RATE, COMMON_RATE, HIT = 0.001, 0.5, 5.0, 0.002, 0.05, 0.02


def base_case(scale=1):
    """`scale` times the names, each with that much less risk, so that the events stay as many."""
    book = Portfolio.of(NAMES * scale, HAZARD / scale)
    each = book.per_name
    return JumpIntensity(
        book,
        each(REVERSION),
        each(JUMP_MEAN),
        each(JUMP_RATE / scale),
        COMMON_RATE,
        each(HIT / scale),
    )


def event_counts(model):
    scenarios = Scenarios(YEARS, SCENARIOS, np.random.SeedSequence(1))
    return np.concatenate([np.diff(events.offsets) for events in draw_events(model, scenarios)])


def weekly_batch(rng, paths):
    """One uniform for each name and week. Jumps are drawn sparsely, which favours the peer."""
    week, decay = 1 / 52, np.exp(-REVERSION / 52)
    chance = np.full((paths, NAMES), HAZARD * week)
    alive = np.ones(chance.shape, dtype=bool)
    for _ in range(52 * YEARS):
        alive &= rng.random(chance.shape) >= chance
        chance *= decay
        chance += HAZARD * week * (1 - decay)
        own = rng.poisson((JUMP_RATE - HIT * COMMON_RATE) * week * chance.size)
        chance.flat[rng.integers(chance.size, size=own)] += rng.exponential(JUMP_MEAN * week, own)
        for path in np.flatnonzero(rng.random(paths) < COMMON_RATE * week):
            chance[path] += (rng.random(NAMES) < HIT) * rng.exponential(JUMP_MEAN * week, NAMES)
    return NAMES - alive.sum(axis=1)


def weekly_counts():
    rng = np.random.default_rng(2)
    batches = range(PEER_SCENARIOS // PEER_BATCH)
    return np.concatenate([weekly_batch(rng, PEER_BATCH) for _ in batches])


def assert_mean_is_equation_7(counts, model):
    error = counts.std() / np.sqrt(len(counts))
    assert abs(counts.mean() - (1 - model.survival(YEARS)).sum()) < 4.5 * error


def run():
    base, wide = base_case(), base_case(scale=10)
    seconds, counts = timed(lambda: event_counts(base))
    wide_seconds, wide_counts = timed(lambda: event_counts(wide))
    peer_seconds, peer_counts = timed(weekly_counts, repeats=1, warm=False)
    for drawn, model in ((counts, base), (wide_counts, wide), (peer_counts, base)):
        assert_mean_is_equation_7(drawn, model)
    return [
        speed_up(
            "Jump model, 1,000 names, 10 years, 20,000 scenarios",
            f"weekly NumPy draws (scaled from {PEER_SCENARIOS} scenarios)",
            seconds,
            peer_seconds * SCENARIOS / PEER_SCENARIOS,
            target=100,
        ),
        Measurement(
            "Jump model, time at ten times the names with as many events",
            f"{wide_seconds:.3g} s; 1,000 names {seconds:.3g} s",
            wide_seconds / seconds,
            target=3,
            at_least=False,
        ),
    ]
