from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from cdsim.dasgeng.marginals import RULES
from cdsim.dasgeng.paths.book import PROXY, PanelObligors
from cdsim.dasgeng.paths.issuer_paths import shock_table, step_coefficients
from cdsim.dasgeng.paths.shock_scores import SCORE_REACH
from cdsim.numerics.interpolation import knots, look_up_linear
from tests.dasgeng import plain, small


def with_every_dof(fit):
    student = fit.marginals.laws["student_t"]
    student = replace(student, dof=np.geomspace(2.1, 200, len(student.dof)))
    laws = {**fit.marginals.laws, "student_t": student}
    return replace(fit, marginals=replace(fit.marginals, laws=laws))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("reach", "bound"), [(3, 3e-4), (6.9, 2e-3)])
def test_a_tabulated_shock_is_the_exact_one_at_a_score_within_the_bound(rule, reach, bound):
    fit = with_every_dof(small.fit())
    scores = np.linspace(-reach, reach, 601, dtype=np.float32)
    scores = np.tile(scores[:, None], len(fit.panel.issuers))
    found = np.empty_like(scores)
    look_up_linear(shock_table(fit, rule, PanelObligors.everyone(fit.panel)), scores, found)
    found = found / (fit.issuers.sigma * np.sqrt(fit.panel.step))
    below, above = (
        plain.shocks_at(fit, rule, stats.norm.cdf(scores.astype(float) + shift))
        for shift in (-bound, bound)
    )
    assert ((below <= found) & (found <= above)).all()


@pytest.mark.parametrize("rule", RULES[:3])
def test_shocks_are_centred_for_issuers_and_proxies(rule):
    fit = with_every_dof(small.fit())
    roster = PanelObligors(fit.panel, np.array([0, 1, PROXY, PROXY]), np.array([0, 0, 0, 2]))
    table, grid = shock_table(fit, rule, roster), knots(SCORE_REACH)
    mean, size = (np.trapezoid(x * stats.norm.pdf(grid), grid) for x in (table, abs(table)))
    assert np.abs(mean / size).max() < 5e-4


def test_a_proxy_has_the_median_speed_and_long_run_level_of_its_class():
    fit = small.fit()
    members, class_level = fit.panel.members(4), fit.class_means.level[:, 1].mean()
    keep, base, pull = step_coefficients(
        fit, PanelObligors(fit.panel, np.array([PROXY]), np.array([1]))
    )
    levels = (fit.issuers.theta + fit.issuers.gamma * class_level)[members]
    assert (1 - keep) * 12 == pytest.approx(np.median(fit.issuers.kappa[members]), rel=1e-5)
    assert (base + pull * class_level) / (1 - keep) == pytest.approx(np.median(levels), rel=1e-5)
