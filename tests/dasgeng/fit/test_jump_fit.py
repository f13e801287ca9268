import numpy as np
import pytest
from scipy import integrate, optimize, stats

from cdsim.dasgeng.fit.class_means import complete_series
from cdsim.dasgeng.fit.jump_fit import PARAMETERS, fit_jump, smeared_log_density
from cdsim.dasgeng.parameters import JumpProcess
from cdsim.dasgeng.paths.mean_paths import simulate_means
from cdsim.dasgeng.published import JUMP_CLASSES, PD_MEAN, STEP

CLEAR_JUMPS = JumpProcess(
    *np.array([[1.5], [0.02], [0.02], [-0.05], [0.2], [0.1]]), correlation=np.ones((1, 1))
)


def simulated(process, start, steps, seed):
    rng = np.random.default_rng(seed)
    return simulate_means(process, start, steps, STEP, rng, ordered=False).level[0]


def values(process):
    return np.array([getattr(process, name) for name in PARAMETERS])


def plain_log_likelihood(level, kappa, theta, sigma, low, high, probability):
    """Equations 10 to 12 as printed."""
    root = np.sqrt(level[:-1] * STEP)
    x = (np.diff(level) - kappa * (theta - level[:-1]) * STEP) / root
    law = stats.norm(scale=sigma)
    jumped = (
        (law.cdf(high - x) - law.cdf(low - x)) / (high - low) if high > low else law.pdf(x - low)
    )
    return np.log((probability * jumped + (1 - probability) * law.pdf(x)) / root).sum()


@pytest.mark.parametrize("half_width", [1e-3, 0.5, 8])
@pytest.mark.parametrize("score", [-25.0, 0.0, 1.3, 25.0])
def test_the_jump_density_holds_in_the_tails_and_for_narrow_jumps(score, half_width):
    mass = integrate.quad(stats.norm.pdf, score - half_width, score + half_width, epsabs=0)[0]
    expected = np.log(mass / (2 * half_width))
    assert smeared_log_density(np.array(score), half_width) == pytest.approx(expected, abs=1e-9)


def test_parameters_are_recovered_within_their_standard_errors():
    fit = fit_jump(complete_series(simulated(CLEAR_JUMPS, [0.02], 10_000, 1), STEP))
    errors = np.abs(values(fit.process) / list(fit.evidence.t_statistics.values()))
    assert (np.abs(values(fit.process) - values(CLEAR_JUMPS)) < 4 * errors).all()
    assert (errors < 0.1 * np.abs(values(CLEAR_JUMPS))).all()


def test_table_5_lies_in_the_confidence_region_of_its_own_series():
    """Its jumps are too small to pin down singly, so the six parameters are judged together."""
    level = simulated(JUMP_CLASSES, PD_MEAN, 5000, 2)
    fit = fit_jump(complete_series(level, STEP))
    for series, truth, best in zip(
        level.T, values(JUMP_CLASSES).T, fit.evidence.log_likelihood, strict=True
    ):
        assert 0 < 2 * (best - plain_log_likelihood(series, *truth)) < stats.chi2.isf(1e-4, 6)


def test_the_estimate_is_a_maximum_of_the_printed_likelihood():
    level = simulated(CLEAR_JUMPS, [0.02], 300, 3)
    fit = fit_jump(complete_series(level, STEP))
    estimate, best = values(fit.process)[:, 0], fit.evidence.log_likelihood[0]
    assert best == pytest.approx(plain_log_likelihood(level[:, 0], *estimate))
    slopes = optimize.approx_fprime(
        np.ones(6), lambda factors: plain_log_likelihood(level[:, 0], *estimate * factors), 1e-7
    )
    assert np.abs(slopes).max() < 1e-3


def test_jumps_of_one_size_are_found():
    truth = JumpProcess(*np.array([[2], [0.02], [0.02], [0.1], [0.1], [0.1]]), np.ones((1, 1)))
    fits = [fit_jump(complete_series(simulated(truth, [0.02], 1500, k), STEP)) for k in range(8)]
    narrow = [fit.process for fit in fits if "of one size" in fit.evidence.remarks[0]]
    assert narrow
    for process in narrow:
        assert process.jump_low == process.jump_high == pytest.approx(0.1, abs=4 * 0.02 / 150**0.5)


def test_the_fit_does_not_depend_on_units():
    level = simulated(CLEAR_JUMPS, [0.02], 300, 4)
    plain, small = (fit_jump(complete_series(level * unit, STEP)).process for unit in (1, 1e-4))
    units = np.array([[1], [1e-4], [1e-2], [1e-2], [1e-2], [1]])
    np.testing.assert_allclose(values(small), values(plain) * units, rtol=1e-5)
