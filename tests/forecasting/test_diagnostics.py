from dataclasses import replace

import numpy as np
import pytest

from cdsim.dasgeng.parameters import HAZARD_FLOOR
from cdsim.dasgeng.paths.hazard_model import HazardModel
from cdsim.dasgeng.specification import Specification
from cdsim.forecasting.advice import advice
from cdsim.forecasting.diagnostics import diagnose, measure
from cdsim.models.das_geng import DasGengPanelModel
from tests.dasgeng import small

SPECIFICATION = Specification("regime", "student_t", "skewed_double_exponential")


def diagnosed(scope):
    fit, copulas = small.fitted(scope, ragged=True)
    found = diagnose(fit.panel, HazardModel.of(fit, copulas, SPECIFICATION), small.SEED)
    return found, " ".join(advice(found, copulas))


def test_measures_match_their_definitions():
    panel = small.panel()
    hazard = panel.hazard.copy()
    hazard[:24, 12] = np.float32(HAZARD_FLOOR)
    matrix = np.corrcoef(np.diff(hazard, axis=0).T)
    assert measure(panel, hazard) == pytest.approx(
        {
            "mean_hazard": hazard.mean(),
            "cross_class_correlation": matrix[panel.members(2), panel.members(5)].mean(),
            "floor_share": 24 / hazard.size,
        }
        | {f"mean_hazard_of_class_{k}": hazard[:, panel.classes == k].mean() for k in (2, 4, 5)}
    )


def test_copulas_by_class_lose_the_dependence_between_classes_and_one_over_all_keeps_it():
    (by_class, warned), (over_all, quiet) = diagnosed("class"), diagnosed("all")
    lost, kept = by_class["cross_class_correlation"], over_all["cross_class_correlation"]
    assert lost.data - lost.model > 4 * lost.spread
    assert abs(kept.data - kept.model) < 2 * kept.spread
    assert "fit.copula_scope: all" in warned
    assert "best and the worst class" not in quiet


def test_one_class_has_no_check_between_classes():
    fit, copulas = small.fitted()
    panel = replace(fit.panel, classes=np.ones_like(fit.panel.classes))
    found = diagnose(panel, HazardModel.of(fit, copulas, SPECIFICATION), small.SEED, replications=2)
    assert list(found) == ["mean_hazard", "floor_share", "mean_hazard_of_class_1"]


def test_a_panel_model_is_diagnosed_as_its_hazard_model_is():
    parts = *small.fitted(ragged=True), SPECIFICATION
    one, other = (
        diagnose(parts[0].panel, model, small.SEED, replications=7)
        for model in (DasGengPanelModel(*parts), HazardModel.of(*parts))
    )
    assert one == other
