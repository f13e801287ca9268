import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cdsim.risk.distribution import SimulatedDistribution, bin_of, gathered


def test_var_and_es_split_an_atom():
    losses = SimulatedDistribution.of(np.array([0.0] * 98 + [60, 120]))
    assert losses.value_at_risk(0.95).value == 0
    assert losses.expected_shortfall(0.95).value == pytest.approx(36)
    assert losses.value_at_risk(0.99).value == 60


@pytest.mark.parametrize(("level", "tail"), [(0.9, 100), (0.95, 50)])
def test_the_tail_has_exactly_its_share_of_the_paths(level, tail):
    values = np.arange(1.0, 1001)
    losses = SimulatedDistribution.of(values)
    assert losses.tail_paths(level) == pytest.approx(tail)
    assert losses.value_at_risk(level).value == 1000 - tail
    assert losses.expected_shortfall(level).value == pytest.approx(values[-tail:].mean())


@given(st.lists(st.floats(0, 1e12, allow_subnormal=False), min_size=2), st.integers(1, 999))
def test_quantiles_agree_with_sorting_to_the_width_of_a_bin(values, thousandths):
    ordered, level = np.sort(values), thousandths / 1000
    losses = SimulatedDistribution.of(np.array(values))
    var = ordered[-(-thousandths * len(values) // 1000) - 1]
    assert losses.value_at_risk(level).value == pytest.approx(var, rel=2**-15)
    es = var + np.maximum(ordered - var, 0).mean() / (1 - level)
    assert losses.expected_shortfall(level).value == pytest.approx(es, rel=2**-15)
    assert losses.mean().value == pytest.approx(ordered.mean())


def test_memory_is_bounded_however_many_paths_are_gathered():
    rng, pieces = np.random.default_rng(1), []
    for _ in range(300):
        pieces = gathered(pieces, [SimulatedDistribution.of(1 + rng.random(2000), bits=8)])
    assert SimulatedDistribution.pooled(pieces).paths == 600_000
    assert sum(len(piece.bins) for piece in pieces) <= 65 * 257


SAMPLES = {
    "plain": (
        stats.expon(),
        lambda rng: SimulatedDistribution.of(rng.standard_exponential(20_000)),
    ),
    "stepped": (
        stats.poisson(4.13),
        lambda rng: SimulatedDistribution.of(rng.poisson(4.13, 20_000)),
    ),
    "weighted": (
        stats.expon(),
        lambda rng: SimulatedDistribution.of(x := rng.exponential(4, 2000), 4 * np.exp(-0.75 * x)),
    ),
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_intervals_cover_the_exact_values(kind):
    law, sample = SAMPLES[kind]
    var = law.ppf(0.99)
    exact = law.mean(), var, var + law.expect(lambda x: x - var, lb=var) / 0.01
    covered = []
    for seed in range(200):
        losses = sample(np.random.default_rng(seed))
        estimates = losses.mean(), losses.value_at_risk(0.99), losses.expected_shortfall(0.99)
        pairs = zip(estimates, exact, strict=True)
        covered.append([abs(each.value - value) <= 1.96 * each.std_error for each, value in pairs])
    assert np.mean(covered, axis=0).min() >= 0.9


def test_bins_rise_through_zero_and_mirror_each_other():
    rng = np.random.default_rng(1)
    values = np.sort(rng.standard_normal(2000) * 10.0 ** rng.integers(-200, 200, 2000))
    assert np.all(np.diff(bin_of(values)) >= 0)
    np.testing.assert_array_equal(bin_of(-values), -bin_of(values))
    assert bin_of(np.array([-0.0, 0.0])).tolist() == [0, 0]


def test_a_weighted_tail_divides_by_the_paths_and_the_rest_share_what_is_left():
    losses = SimulatedDistribution.of([0, 1, 2, 3], np.array([3.0, 2.0, 0.4, 0.2]))
    assert losses.at_least()[0] == pytest.approx([1, 0.49, 0.15, 0.05])
    assert losses.exactly()[0] == pytest.approx([0.51, 0.34, 0.1, 0.05])


@pytest.mark.parametrize("scale", [1e-3, 0.3, 1, 30])
def test_any_weights_give_a_distribution(scale):
    rng = np.random.default_rng(1)
    for paths in (1, 2, 5, 200):
        values, weights = rng.integers(-3, 9, paths), scale * rng.lognormal(0, 2, paths)
        losses = SimulatedDistribution.of(values, weights)
        (each, _), (at_least, error) = losses.exactly(), losses.at_least()
        assert (at_least[0], error[0]) == (1, 0)
        assert np.all((each > 0) & (each <= 1) & (at_least >= 0) & (at_least <= 1))
        assert each[::-1].cumsum()[::-1] == pytest.approx(at_least)
        assert losses.normalised_mean_of(losses.values).value == pytest.approx(each @ losses.values)


def test_weighted_errors_are_honest_on_both_sides_of_the_median():
    rng, exact, scores = np.random.default_rng(1), stats.poisson(4), []
    counts = np.array([1, 3, 4, 5, 9])
    for _ in range(400):
        drawn = rng.poisson(np.where(rng.random(12_000) < 0.15, 4, 9))
        density = 0.15 * exact.pmf(drawn) + 0.85 * stats.poisson.pmf(drawn, 9)
        found = SimulatedDistribution.of(drawn, exact.pmf(drawn) / density)
        rows, deviation = np.searchsorted(np.rint(found.values), counts), found.standard_deviation()
        value, error = np.hstack(
            [np.array(each)[:, rows] for each in (found.exactly(), found.at_least())]
        )
        missed = value - np.append(exact.pmf(counts), exact.sf(counts - 1))
        scores.append([*missed / error, (deviation.value - 2) / deviation.std_error])
    assert np.all(abs(np.std(scores, axis=0) - 1) < 4 / np.sqrt(800))
    assert np.all(abs(np.mean(scores, axis=0)) < 4 / np.sqrt(400))
