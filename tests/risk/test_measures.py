import numpy as np
import pytest
from scipy import stats

from cdsim.events import accumulate, draw_events
from cdsim.market.portfolio import Portfolio
from cdsim.risk.contributions import Contributions
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.losses import DefaultCounts, Losses, diversity_score
from cdsim.risk.pairs import Pair
from cdsim.risk.timing import Periods, Window
from tests.test_events import Independent, events_of, scenarios


def test_a_layer_takes_its_slice_of_the_losses_until_its_maturity():
    events = events_of([[(0, 1, 4), (1, 4, 5)], [(0, 1, 1)], [(0, 1, 9)], []])
    (layer,) = Losses(attach=2, detach=6, maturity=3).collect(events)
    assert dict(zip(layer.values, layer.exactly()[0], strict=True)) == {0: 0.5, 2: 0.25, 4: 0.25}


def test_losses_that_sum_to_the_attachment_point_do_not_reach_the_layer():
    (layer,) = Losses(attach=0.3, detach=1).collect(events_of([[(0, 1, 0.1), (1, 1, 0.2)]]))
    assert layer.values.tolist() == [0]


def test_each_period_of_independent_names_is_binomial():
    measure = Periods(2.0, 5.0)
    model = Independent(Portfolio.of(40, 0.05, recovery=0.5))
    periods = measure.result(accumulate(model, measure, scenarios(20_000)))
    assert [(period.start, period.end) for period in periods] == [(0, 2), (2, 4), (4, 5)]
    for period in periods:
        law = stats.binom(40, np.exp(-0.05 * period.start) - np.exp(-0.05 * period.end))
        chance, error = (each[:5] for each in period.defaults.at_least())
        assert np.all(abs(chance - law.sf(np.arange(5) - 1)) <= 4 * error + 1e-12)
        assert period.loss.quantile(0.9) == period.defaults.quantile(0.9) / 2


def test_period_edges_survive_rounding():
    assert Periods(0.1, 0.3).edges.tolist() == [0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize("defaults", [1, 2, 4, 10**6])
def test_windows_agree_with_a_plain_scan(defaults):
    (events,) = draw_events(Independent(Portfolio.of(30, 0.1)), scenarios(300))
    hits = [
        any(np.sum((times >= start) & (times <= start + 60 / 365)) >= defaults for start in times)
        for times in np.split(events.time, events.offsets[1:-1])
    ]
    window = Window(60, defaults)
    assert window.result(window.collect(events)).value == pytest.approx(np.mean(hits))


def test_the_diversity_score_of_independent_names_is_their_number_and_its_error_is_honest():
    rng = np.random.default_rng(1)
    scores = [
        diversity_score(SimulatedDistribution.of(rng.binomial(50, 0.1, 2000)), 50)
        for _ in range(300)
    ]
    errors = [(score.value - 50) / score.std_error for score in scores]
    assert abs(np.mean(errors)) < 4 / np.sqrt(300)
    assert abs(np.std(errors) - 1) < 4 / np.sqrt(600)
    assert diversity_score(SimulatedDistribution.of(np.zeros(10)), 50) is None


def test_default_counts_keep_large_neighbours_apart():
    (counts,) = DefaultCounts().collect(events_of([[(0, 1, 1)] * 200_001, [(0, 1, 1)] * 200_002]))
    assert counts.values.tolist() == [200_001, 200_002]


def test_default_correlation_is_pearsons_and_its_error_is_honest():
    rng, pair, errors = np.random.default_rng(1), Pair(0, 1, 1.0), []
    exact = (0.05 - 0.15 * 0.25) / np.sqrt(0.15 * 0.85 * 0.25 * 0.75)
    for _ in range(300):
        outcome = rng.choice(4, 2000, p=[0.65, 0.1, 0.2, 0.05])
        result = pair.result([SimulatedDistribution.of(outcome)]).correlation
        assert result.value == pytest.approx(np.corrcoef(outcome % 2, outcome // 2)[0, 1])
        errors.append((result.value - exact) / result.std_error)
    assert abs(np.std(errors) - 1) < 4 / np.sqrt(600)


def test_a_pair_counts_only_its_own_names_by_its_horizon():
    events = events_of([[(0, 0.5, 1), (2, 0.9, 1)], [(0, 0.5, 1), (2, 1.5, 1), (1, 0.1, 1)]])
    pair = Pair(0, 2, 1.0)
    result = pair.result(pair.collect(events))
    assert (result.joint_probability.value, result.correlation) == (0.5, None)


def test_contributions_sum_to_the_total_and_match_enumeration():
    notional, hazard = np.array([1.0, 1.0, 2.0, 3.0]), np.array([0.02, 0.05, 0.03, 0.01])
    model, paths = Independent(Portfolio.of(4, hazard, notional, 0.0)), scenarios(40_000)
    losses = SimulatedDistribution.pooled(accumulate(model, Losses(), paths))
    measure = Contributions(losses, [0.9], np.arange(4))
    shares = measure.result(accumulate(model, measure, paths))
    totals = [losses.mean().value, losses.expected_shortfall(0.9).value]
    assert shares.value.sum(axis=1) == pytest.approx(totals, rel=1e-12)

    states, chance = (np.arange(16)[:, None] >> np.arange(4)) & 1, 1 - np.exp(-5 * hazard)
    probability, loss = np.where(states, chance, 1 - chance).prod(axis=1), states @ notional
    var = min(value for value in loss if probability[loss > value].sum() <= 0.1)
    split = (0.1 - probability[loss > var].sum()) / probability[loss == var].sum()
    tail = probability * ((loss > var) + split * (loss == var)) / 0.1
    exact = np.array([chance, tail @ states]) * notional
    assert np.all(abs(shares.value - exact) < 4 * shares.std_error)

    by_sector = Contributions(losses, [0.9], np.array([0, 1, 0, 1]))
    sectors = by_sector.result(accumulate(model, by_sector, paths))
    assert sectors.value == pytest.approx(shares.value[:, :2] + shares.value[:, 2:])


def test_the_errors_of_contributions_match_their_spread_over_seeds():
    model = Independent(Portfolio.of(60, 0.03, np.linspace(1, 3, 60)), chunk_paths=2000)
    shares = []
    for seed in range(200):
        (events,) = draw_events(model, scenarios(2000, seed=seed))
        (losses,) = Losses().collect(events)
        measure = Contributions(losses, [0.95], np.arange(60) // 20)
        shares.append(measure.result(measure.collect(events)))
    spread = np.std([each.value for each in shares], axis=0, ddof=1)
    errors = np.mean([each.std_error for each in shares], axis=0)
    assert np.all(abs(errors / spread - 1) < 4 / np.sqrt(2 * 200))
