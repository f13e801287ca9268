from dataclasses import replace

import numpy as np
import pytest

from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import fit_residual_copulas
from cdsim.dasgeng.paths.hazard_model import HazardModel, Start
from cdsim.dasgeng.paths.level import match_level
from cdsim.dasgeng.specification import Specification
from cdsim.dasgeng.synthetic import synthetic_panel

SEED = np.random.SeedSequence(1)


@pytest.fixture(scope="module")
def fitted():
    """A ragged panel whose worse class is the safer, with volatility in proportion to level."""
    panel = synthetic_panel(1, issuers=12, months=120)
    shocks = np.random.default_rng(1).normal(0, 0.3, (120, 12))
    for t in range(1, 120):
        shocks[t] += 0.9 * shocks[t - 1]
    hazard = np.repeat([0.02, 0.01], 6) * np.exp(shocks)
    hazard[:40, ::3] = np.nan
    fit = fit_panel(replace(panel, hazard=hazard, classes=np.repeat([1, 2], 6)))
    # Ordering the classes lifts the safer one, which leaves a wide gap to close.
    fit = replace(fit, ordered_means=True)
    return fit, fit_residual_copulas(fit, ["normal"], "class", 6.0)


def misses(simulated, observed):
    """Each series' simulated less observed mean, in standard errors."""
    means = np.nanmean(simulated + 0 * observed, axis=1)
    error = means.std(axis=0) / np.sqrt(len(means))
    return np.abs(means.mean(axis=0) - np.nanmean(observed, axis=0)) / error


@pytest.mark.parametrize("label", ["jump/normal/normal", "regime/normal/student_t"])
def test_fresh_paths_average_what_each_class_and_issuer_did(fitted, label):
    (fit, copulas), specification = fitted, Specification.from_label(label)
    before, after = (
        HazardModel.of(each, copulas, specification).paths(SEED, 400, 119)
        for each in (fit, match_level(fit, copulas, specification))
    )
    assert misses(before.means.level, fit.class_means.level).max() > 20
    assert misses(before.hazard, fit.panel.hazard).max() > 10
    # The matching has its own error, from 1,000 paths.
    limit = 4 * np.sqrt(1 + 400 / 1000)
    assert misses(after.means.level, fit.class_means.level).max() < limit
    assert misses(after.hazard, fit.panel.hazard).max() < limit


def test_a_rescaled_issuer_has_its_old_paths_times_the_factor(fitted):
    (fit, copulas), specification = fitted, Specification("regime", "normal", "normal")
    factor, start = np.linspace(0.5, 3, 12), Start.mean(fit)
    scaled = replace(fit, issuers=fit.issuers.rescaled(factor))
    plain, moved = (
        HazardModel.of(each, copulas, specification, first).paths(SEED, 3, 4).hazard
        for each, first in [(fit, start), (scaled, replace(start, hazard=start.hazard * factor))]
    )
    np.testing.assert_allclose(moved, plain * factor, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("mean_model", ["jump", "regime"])
@pytest.mark.parametrize("marginals", ["normal", "student_t"])
def test_the_bank_pds_level_comes_within_a_tenth(run_spec, validation_data, mean_model, marginals):
    folder = run_spec(
        f"""
        panel:
          path: {validation_data / "bank_pds.csv"}
          values: pd
          unit: fraction
          classes: {{quantiles: 2}}
        model: {{kind: das_geng, specification: {mean_model}/normal/{marginals}, match_level: true}}
        simulation: {{horizon: 1, paths: 1000}}
        """,
        command="simulate",
    )
    level = folder.table("diagnostics").set_index("check").loc["mean_hazard"]
    assert level["model"] == pytest.approx(level["data"], rel=0.1)
    assert not any("match_level" in warning for warning in folder.warnings)
