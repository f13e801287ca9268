from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import trapezoid

from cdsim.errors import InputError
from cdsim.models.jump_intensity import JumpIntensity
from tests.models.frequencies import (
    SLOPED,
    assert_frequency,
    assert_same_law,
    assert_survival,
    book,
    draw_times,
)


def base_case(names, initial_hazard=np.nan, jump_rate=0.002):
    portfolio = book([0.001] * names, initial_hazard)
    each = portfolio.per_name
    return JumpIntensity(portfolio, each(0.5), each(5), each(jump_rate), 0.05, each(0.02))


def unequal(portfolio):
    return JumpIntensity(
        portfolio,
        mean_reversion=np.array([0.5, 0.0, 4.0]),
        jump_mean=np.array([2.0, 0.3, 6.0]),
        jump_rate=np.array([0.3, 0.5, 0.2]),
        common_rate=0.4,
        hit_probability=np.array([0.6, 1.0, 0.5]),
    )


UNEQUAL = unequal(book([0.02, 0.1, 0.0], initial_hazard=[0.4, np.nan, 0.3]))


def equation_7(time, start, level=0.001, k=0.5, rate=0.002, mean=5.0):
    span = (1 - np.exp(-k * time)) / k
    alpha = -level * (time - span) - rate / (mean + k) * (mean * time - np.log(1 + span * mean))
    return np.exp(alpha - span * start)


def section_6_2(model, horizon, paths):
    """The paper's recursion: after every event, the next is drawn afresh from all intensities.

    Each wait is drawn at a bound on the total intensity, and thinned.
    """
    rng, names = np.random.default_rng(2), len(model.portfolio)
    level = model.portfolio.curves.hazards[:, 0]
    start = np.where(
        np.isnan(model.portfolio.initial_hazard), level, model.portfolio.initial_hazard
    )
    arrivals = np.append(
        model.jump_rate - model.hit_probability * model.common_rate, model.common_rate
    )
    now, intensity = np.zeros(paths), np.tile(start, (paths, 1))
    times = np.full((paths, names), np.inf)
    while now.min() < horizon:
        alive = np.isinf(times)
        bound = (np.maximum(intensity, level) * alive).sum(axis=1) + arrivals.sum()
        wait = rng.exponential(1 / bound)
        now += wait
        intensity = level + (intensity - level) * np.exp(-np.outer(wait, model.mean_reversion))
        ends = np.hstack([intensity * alive, np.tile(arrivals, (paths, 1))]).cumsum(axis=1)
        event = (ends < (rng.random(paths) * bound)[:, None]).sum(axis=1, keepdims=True)
        times = np.where(event == np.arange(names), now[:, None], times)
        hit = (event == 2 * names) & (rng.random((paths, names)) < model.hit_probability)
        jumped = hit | (event == names + np.arange(names))
        intensity += jumped * rng.exponential(model.jump_mean, (paths, names))
    return times


def test_survival_and_spreads_are_equations_7_and_8():
    dates, starts = np.array([0.01, 1.0, 10.0, 30.0]), np.array([0.0005, 0.04])
    model, expected = base_case(2, starts), equation_7(dates, starts[:, None])
    assert model.survival(dates) == pytest.approx(expected, rel=1e-12)
    assert model.yield_spread(dates) == pytest.approx(-np.log(expected) / dates, rel=1e-8)


def test_the_base_case_has_the_defaults_of_equation_7():
    counts = np.isfinite(draw_times(base_case(1000), 10.0, 5000)).sum(axis=1)
    error = counts.std() / np.sqrt(len(counts))
    assert counts.mean() == pytest.approx(1000 * (1 - equation_7(10.0, 0.001)), abs=4.5 * error)


def test_jump_times_have_the_correlation_of_equation_10():
    assert base_case(2).jump_time_correlation(0, 1) == pytest.approx(
        0.02**2 * 0.05 / (0.05 * (2 * 0.02 - 0.02**2) + 2 * 0.001)
    )
    # Jumps so large that each is a default.
    model = replace(unequal(book([0.0] * 3)), jump_mean=np.full(3, 1e12))
    times = draw_times(model, 100.0, 20_000)
    batches = [np.corrcoef(batch.T)[0, 1] for batch in np.split(times, 40)]
    error = np.std(batches) / np.sqrt(39)
    assert np.mean(batches) == pytest.approx(model.jump_time_correlation(0, 1), abs=4.5 * error)


@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("model", [UNEQUAL, unequal(book(SLOPED))], ids=["starts", "curves"])
def test_unequal_names_have_their_closed_forms(model, aligned):
    dates = [0.2, 1.0, 3.0, 5.0]
    assert_survival(draw_times(model, 5.0, 50_000, aligned), dates, model.survival(dates))


@pytest.mark.parametrize("aligned", [False, True])
def test_the_joint_law_is_that_of_the_papers_recursion(aligned):
    times = draw_times(UNEQUAL, 3.0, 60_000, aligned)
    assert_same_law(times, section_6_2(UNEQUAL, 3.0, 60_000), [0.5, 3.0])


def test_a_sample_path_follows_equation_6_and_drives_its_own_defaults():
    rng, dates = np.random.default_rng(1), np.linspace(0, 2, 401)
    paths = [UNEQUAL.sample_path(rng, 2.0) for _ in range(300)]
    survived = np.array([np.isinf(path.default_times) for path in paths])
    assert_frequency(survived, UNEQUAL.survival(2.0))
    chance = np.exp([-trapezoid(path.intensity(dates), dates) for path in paths])
    assert (np.abs((survived - chance).sum(0)) < 4.5 * np.sqrt((chance - chance**2).sum(0))).all()
    for path in paths:
        assert path.intensity(dates)[:, 0] == pytest.approx([0.4, 0.1, 0.3])
        assert set(path.common_times) <= set(path.jumps.time[path.jumps.name == 1])
        left = path.intensity(dates)[np.isinf(path.default_times), -1]
        assert path.total_intensity(dates)[-1] == pytest.approx(left.sum())


def test_a_total_jump_rate_below_the_common_part_is_refused():
    assert base_case(1, jump_rate=0.001).survival(1.0) < 1
    with pytest.raises(InputError, match=r"below hit_probability times common_rate, 0\.001"):
        base_case(1, jump_rate=0.0009)


def test_a_starting_hazard_beside_a_term_structure_is_refused():
    with pytest.raises(InputError, match="'name_2' both an initial_hazard and a curve"):
        unequal(book(SLOPED, initial_hazard=[np.nan, 0.1, np.nan]))
