from dataclasses import replace

import numpy as np
import pytest

from cdsim.dasgeng.parameters import HAZARD_FLOOR, JumpProcess, RegimeProcess
from cdsim.dasgeng.paths.mean_paths import simulate_means

STEP = 1 / 12
START = np.array([0.01, 0.05])
CORRELATION = np.array([[1, 0.6], [0.6, 1]])
JUMP = JumpProcess(
    kappa=np.array([0.5, 2.0]),
    theta=np.array([0.012, 0.04]),
    sigma=np.array([0.02, 0.05]),
    jump_low=np.array([-0.01, 0.02]),
    jump_high=np.array([0.03, 0.10]),
    jump_probability=np.array([0.1, 0.4]),
    correlation=CORRELATION,
)
REGIME = RegimeProcess(
    kappa=np.array([[1.5, 2.0], [0.6, 1.0]]),
    theta=np.array([[0.01, 0.04], [0.02, 0.07]]),
    sigma=np.array([[0.02, 0.03], [0.04, 0.06]]),
    stay=np.array([0.95, 0.8]),
    correlation=CORRELATION,
)


def shocks_of(level, kappa, theta):
    before = level[:, :-1]
    return (np.diff(level, axis=1) - kappa * (theta - before) * STEP) / np.sqrt(before * STEP)


def test_jump_shocks_have_the_moments_of_equation_10():
    level = simulate_means(JUMP, START, 5, STEP, np.random.default_rng(1), 20_000).level
    shocks = shocks_of(level, JUMP.kappa, JUMP.theta).reshape(-1, 2)
    low, high, chance = JUMP.jump_low, JUMP.jump_high, JUMP.jump_probability
    mean = chance * (low + high) / 2
    variance = JUMP.sigma**2 + chance * (low**2 + low * high + high**2) / 3 - mean**2
    centred = shocks - mean
    for draws, expected in [
        (shocks, mean),
        (centred**2, variance),
        (centred.prod(axis=1), 0.6 * JUMP.sigma.prod()),
    ]:
        error = draws.std(axis=0) / np.sqrt(len(draws))
        assert np.all(np.abs(draws.mean(axis=0) - expected) < 4 * error)


@pytest.mark.parametrize(("last", "first_high"), [(None, 0.2), ([1, 0], 0.05), ([0, 1], 0.8)])
def test_regimes_follow_their_chain_from_the_step_before(last, first_high):
    paths = 20_000
    regime = simulate_means(
        REGIME, START, 3, STEP, np.random.default_rng(2), paths, last_regime=last
    ).regime
    expected = 0.2 + (first_high - 0.2) * 0.75 ** np.arange(3)
    assert np.all(np.abs(regime.mean(axis=0) - expected) < 4 * np.sqrt(0.25 / paths))


@pytest.mark.parametrize("ordered", [True, False])
def test_paths_match_a_plain_recursion_with_floor_and_ordering(ordered):
    wild = replace(REGIME, sigma=REGIME.sigma * 10, correlation=np.eye(2))
    paths = simulate_means(wild, START, 80, STEP, np.random.default_rng(3), 4, ordered=ordered)
    normals = np.random.default_rng(3).standard_normal((4, 80, 2))
    level = np.tile(START, (4, 1))
    for t, regime in enumerate(paths.regime.T):
        drift = wild.kappa[regime] * (wild.theta[regime] - level) * STEP
        level = level + drift + wild.sigma[regime] * normals[:, t] * np.sqrt(level * STEP)
        level = np.maximum(level, HAZARD_FLOOR)
        level = np.maximum.accumulate(level, axis=1) if ordered else level
        np.testing.assert_allclose(paths.level[:, t + 1], level, rtol=1e-7)
    assert paths.level.min() == HAZARD_FLOOR
    assert (np.diff(paths.level, axis=2) >= 0).all() == ordered


def test_perfectly_correlated_classes_share_their_shocks():
    process = replace(JUMP, correlation=np.ones((2, 2)), jump_probability=np.zeros(2))
    level = simulate_means(process, START, 12, STEP, np.random.default_rng(4)).level
    normals = shocks_of(level, JUMP.kappa, JUMP.theta) / JUMP.sigma
    np.testing.assert_allclose(normals[..., 0], normals[..., 1], atol=1e-6)
