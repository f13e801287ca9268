"""Multipliers inside the log-factor kernel, against the model's own hazard paths."""

from dataclasses import replace

import numpy as np
import pytest

from cdsim.dasgeng.synthetic import synthetic_panel
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.log_factor import LogFactorPanelModel
from cdsim.models.matching.scaled_hazards import ScaledHazards

NAMES, PATHS = 12, 200
# Two nodes inside the first step, one at the end of a step, and others anywhere.
NODES = np.array([0.01, 0.05, 0.25, 0.7, 1.31, 9.0])


def rng():
    return np.random.default_rng(3)


@pytest.fixture(scope="module")
def scaled():
    panel = synthetic_panel(1, issuers=NAMES)
    model = LogFactorPanelModel.of(panel).default_model(Portfolio.of(panel.issuers))
    levels = np.geomspace(1e-4, 500, NAMES)[:, None] * rng().uniform(0.2, 3, (NAMES, len(NODES)))
    levels[::2, 3] = 0
    return ScaledHazards(model.thinned(0.6), None, CreditCurves(NODES, levels))


@pytest.mark.parametrize("times", [[0.02], [0.05, 0.25, 1.0, 2.0], [0.3, 1.37]])
def test_default_sums_are_those_of_the_hazard_paths(scaled, times):
    times = np.array(times)
    probability = -np.expm1(-scaled.integrated_hazards(times)(rng(), PATHS))
    sums, squares = scaled.default_sums(times)(rng(), PATHS)
    assert sums == pytest.approx(probability.sum(axis=0), rel=3e-6, abs=0)
    assert squares == pytest.approx(np.square(probability).sum(axis=0), rel=6e-6, abs=0)


@pytest.mark.parametrize("horizon", [1.37, 2.0])
def test_a_default_comes_when_the_scaled_integral_reaches_its_threshold(scaled, horizon):
    grid = np.union1d(np.append(NODES[:-1], horizon), np.arange(1, 12 * horizon) / 12)
    integrals = scaled.integrated_hazards(grid)(stream := rng(), PATHS)
    thresholds = stream.standard_exponential((PATHS, NAMES))
    drawn = scaled.sampler(horizon).draw(rng(), PATHS)
    path, name = np.nonzero(thresholds < integrals[..., -1])
    assert len(name) > 100
    assert drawn.name.tolist() == name.tolist()
    reached = [
        np.interp(time, [0, *grid], [0, *integral])
        for time, integral in zip(drawn.time, integrals[path, name], strict=True)
    ]
    assert reached == pytest.approx(thresholds[path, name], abs=1e-4)


@pytest.mark.parametrize("horizon", [1.37, 2.0])
def test_the_state_is_the_model_s_own_times_the_multiplier(scaled, horizon):
    own = scaled.model.with_state().sampler(horizon).draw(rng(), PATHS).state
    drawn = scaled.with_state().sampler(horizon).draw(rng(), PATHS)
    assert drawn.state == pytest.approx(own * scaled.multipliers.hazards[:, -1], rel=1e-5)
    assert drawn.time.tolist() == scaled.sampler(horizon).draw(rng(), PATHS).time.tolist()


def test_multipliers_of_one_change_no_default(scaled):
    ones = replace(scaled, multipliers=CreditCurves(NODES, np.ones((NAMES, len(NODES)))))
    own, drawn = (each.sampler(5.0).draw(rng(), PATHS) for each in (scaled.model, ones))
    assert len(own.time) > 10
    assert drawn.time == pytest.approx(own.time, abs=1e-4)
