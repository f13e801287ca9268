from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from cdsim.build.history.fits import Fits
from cdsim.copulas.families import FITTABLE
from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import fit_residual_copulas
from cdsim.dasgeng.synthetic import Truth, synthetic_panel
from cdsim.errors import CdsimWarning, InputError
from cdsim.store.fits.copula_fit import copula_tables, read_residual_copulas

RANKED = [family for family in FITTABLE if family != "survival_frank"]  # A pair cannot tell.


@cache
def panel_fit(copula="student_t", scope="class"):
    return fit_panel(synthetic_panel(3, Truth(copula=copula, scope=scope), issuers=90, months=168))


def with_residuals(family, dof=None, steps=167):
    fit = panel_fit()
    copula = FITTABLE[family].from_tau(fit.residuals.shape[1], 0.3, dof)
    return replace(fit, residuals=copula.sample(np.random.default_rng(1), steps))


@pytest.mark.parametrize("family", ["normal", "gumbel", "clayton", "student_t"])
def test_the_copula_of_a_synthetic_panel_is_the_best_supported(family):
    assert fit_residual_copulas(panel_fit(family)).best_supported == family


@pytest.mark.parametrize("family", RANKED)
def test_every_family_is_found_among_all_the_others(family):
    copulas = fit_residual_copulas(with_residuals(family, 6), RANKED, "all")
    assert copulas.best_supported == family


def test_the_mean_tau_is_the_truths():
    copulas = fit_residual_copulas(with_residuals("clayton", steps=5000), ["clayton"], "all")
    # A mean tau that rests on 167 draws of one common factor has a standard error near 0.025.
    assert copulas.groups[0].tau == pytest.approx(0.3, abs=4 * 0.025 * np.sqrt(167 / 5000))


def test_parameters_follow_from_the_mean_tau():
    group = fit_residual_copulas(panel_fit()).groups[2]
    assert group.names == panel_fit().panel.issuers[group.issuers]
    assert group.fits["gumbel"].parameter == pytest.approx(1 / (1 - group.tau))
    assert group.fits["clayton"].parameter == pytest.approx(2 * group.tau / (1 - group.tau))
    matrix = group.copula("student_t").correlation.matrix()
    np.testing.assert_allclose(matrix, np.sin(np.pi / 2 * group.taus), atol=1e-12)


def test_fitted_degrees_of_freedom_follow_the_truth():
    def fitted(*truth):
        copulas = fit_residual_copulas(with_residuals(*truth), ["student_t"], "all", "fitted")
        return copulas.groups[0].fits["student_t"].dof

    # With 167 draws of the common chi-square, log dof has a standard error near 0.12.
    assert np.log([fitted("student_t", 3) / 3, fitted("student_t", 12) / 12]) == pytest.approx(
        0, abs=0.36
    )
    assert fitted("normal") > 40


def test_a_mean_tau_below_zero_gives_independence_with_a_warning():
    fit = panel_fit()
    noise = np.random.default_rng(1).normal(size=fit.residuals.shape)
    opposed = replace(fit, residuals=noise - noise.mean(axis=1, keepdims=True))
    with pytest.warns(CdsimWarning, match="not positive"):
        (group,) = fit_residual_copulas(opposed, ["gumbel", "frank"], "all").groups
    assert group.copula("gumbel").is_independent and group.copula("frank").is_independent


def test_a_class_of_one_and_issuers_that_never_meet_leave_no_nan():
    fit = panel_fit()
    residuals, classes = fit.residuals.copy(), fit.panel.classes.copy()
    residuals[:90, 0] = residuals[80:, 1] = np.nan
    classes[-1] += 1
    ragged = replace(fit, residuals=residuals, panel=replace(fit.panel, classes=classes))
    with pytest.warns(CdsimWarning, match=f"in class 1.*{fit.panel.issuers[0]}"):
        tables = copula_tables(fit_residual_copulas(ragged, student_t_dof="fitted").groups, "upper")
    for table in tables.values():
        assert not table.drop(columns="dof", errors="ignore").isna().any(axis=None)
    assert read_residual_copulas(tables.get).groups[-1].copula("student_t").size == 1


@pytest.mark.parametrize("scope", ["class", "all"])
def test_the_tables_give_the_same_copulas_back(scope):
    fitted = fit_residual_copulas(panel_fit(), scope=scope, student_t_dof="fitted")
    read = read_residual_copulas(copula_tables(fitted.groups, "upper").get)
    for group, twin in zip(fitted.groups, read.groups, strict=True):
        assert (group.names, group.issuers, group.fits) == (twin.names, twin.issuers, twin.fits)
        np.testing.assert_array_equal(group.repair.loadings, twin.repair.loadings)


def test_a_fitted_copula_is_joined_by_name():
    fit = panel_fit(scope="all")
    names = [fit.panel.issuers[column] for column in (80, 2, 40)]
    (group,) = fit_residual_copulas(fit, scope="all").groups
    table = copula_tables([group], "upper").get
    copula = Fits(table).copula("student_t", names, dof=9)
    assert copula.dof == 9
    assert copula.pair_correlation == pytest.approx(group.repair.matrix[80, 2])
    with pytest.warns(CdsimWarning, match="call survival_clayton"):
        assert Fits(table).copula("clayton", names).kendall_tau() == pytest.approx(group.tau)
    with pytest.raises(InputError, match="not fitted to 'nobody'"):
        Fits(table).copula("normal", [*names, "nobody"])
    by_class = copula_tables(fit_residual_copulas(fit).groups, "upper").get
    with pytest.raises(InputError, match="copula_scope: all"):
        Fits(by_class).copula("normal", names)


def test_a_group_too_large_to_keep_its_taus_is_fitted_alike(monkeypatch):
    whole = fit_residual_copulas(panel_fit())
    monkeypatch.setattr("cdsim.dasgeng.fit.residual_copulas.LARGEST_EXACT", 2)
    for large, small in zip(fit_residual_copulas(panel_fit()).groups, whole.groups, strict=True):
        assert large.taus is None
        assert large.fits == small.fits
