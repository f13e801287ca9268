from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cdsim.dasgeng.paths.hazard_model import HazardModel, Start, class_scores
from cdsim.dasgeng.paths.issuer_paths import FLOOR
from cdsim.dasgeng.specification import Specification
from tests.dasgeng import plain, small


@pytest.mark.parametrize("scope", ["class", "all"])
@pytest.mark.parametrize("label", ["jump/gumbel/student_t", "regime/student_t/kolmogorov"])
def test_paths_match_the_plain_recursion_on_the_same_scores(scope, label):
    (fit, copulas), specification = small.fitted(scope), Specification.from_label(label)
    model = HazardModel.of(fit, copulas, specification, Start.last(fit))
    paths = model.paths(small.SEED, 3, 40)
    scores = np.dstack([each for *_, each in class_scores(model.groups, small.SEED, 3, 40)])
    shocks = plain.shocks_at(fit, specification.marginals, stats.norm.cdf(scores.astype(float)))
    means = paths.means.level.transpose(1, 0, 2)
    expected = plain.hazards_from(fit, fit.panel.hazard[-1], means, shocks.transpose(1, 0, 2))
    size = expected.mean(axis=(0, 1))
    np.testing.assert_allclose(paths.hazard.transpose(1, 0, 2) / size, expected / size, atol=2e-3)
    np.testing.assert_array_equal(means[0, 0], fit.class_means.level[-1])


def test_hazards_stop_at_the_floor():
    fit, copulas = small.fitted()
    wild = replace(fit, issuers=replace(fit.issuers, sigma=10 * fit.issuers.sigma))
    model = HazardModel.of(wild, copulas, Specification("jump", "normal", "normal"))
    assert model.paths(small.SEED, 2, 50).hazard.min() == FLOOR


def test_starts_skip_gaps():
    fit = small.fit(ragged=True)
    hazard = fit.panel.hazard
    assert Start.last(fit).hazard[:2].tolist() == [hazard[-1, 0], hazard[69, 1]]
    assert Start.mean(fit).hazard[:2] == pytest.approx(
        [hazard[30:, 0].mean(), hazard[:70, 1].mean()]
    )
    assert Start.last(fit).regime[1] == fit.regime.chain.filtered[-1]
