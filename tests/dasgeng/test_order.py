"""Classes and regimes whose labels run against their hazards."""

from dataclasses import replace

import numpy as np
import pytest

from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.paths.hazard_model import MeanModel, Start
from cdsim.market.history.panel import Panel
from cdsim.store.fits.panel_fit import panel_fit_tables, read_panel_fit
from tests.dasgeng import small


@pytest.mark.parametrize("basis", ["numbered", "agency"])
def test_grades_with_the_best_highest_keep_their_own_levels(basis):
    panel = small.panel()
    backwards = replace(
        panel,
        issuers=panel.issuers[::-1],
        classes=6 - panel.classes[::-1],
        hazard=panel.hazard[:, ::-1].copy(),
        class_basis=basis,
    )
    fit = read_panel_fit(panel_fit_tables(fit_panel(backwards)).__getitem__)
    assert small.fit().ordered_means
    start = Start.mean(fit)
    level = MeanModel.of(fit, "regime", start).paths(small.SEED, 50, 60).level.mean(axis=(0, 1))
    assert level[0] > level[1] > level[2]
    assert level[2] < np.sqrt(start.means[1] * start.means[2])


@pytest.mark.parametrize("growth", [0.03, -0.03])
@pytest.mark.parametrize("seed", range(3))
def test_the_low_regime_of_a_trend_is_never_above_the_high(seed, growth):
    changes = np.random.default_rng(seed).normal(growth, 0.005, (37, 6))
    dates = (np.datetime64("2015-01") + np.arange(37)).astype("datetime64[D]")
    panel = Panel(dates, tuple("abcdef"), np.ones(6, int), 0.01 * np.exp(changes.cumsum(0)), 1 / 12)
    low, high = fit_panel(panel).regime.process.theta
    assert low <= high
