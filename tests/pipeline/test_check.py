import pytest

from cdsim.errors import InputError
from cdsim.pipeline.check import check
from tests.pipeline.test_runner import BOOK, PANEL, write_inputs

FITTED = "model={kind: copula, copula: {family: normal, correlation: fitted}}"
RETURNS = "returns={path: panel.csv, values: prices, columns: {value: hazard}}"
LOGNORMAL = "model={kind: lognormal_intensity, mean_reversion: 1, volatility: 1, correlation: 0.5}"
QUOTED = "{id: t, kind: tranche, attach: 0, detach: 0.3, maturity: 5, quoted_spread_bp: 900}"
STANDARD = "{id: s, kind: standard_cds, maturity: 5Y, coupon_bp: 100, curve: gone}"


@pytest.fixture
def checked(tmp_path):
    write_inputs(tmp_path)

    def check_it(spec, *overrides):
        (tmp_path / "spec.yaml").write_text(spec)
        return check(tmp_path / "spec.yaml", overrides)

    return check_it


@pytest.mark.parametrize(
    ("spec", "overrides", "message"),
    [
        (BOOK, ["risk.pairs=[[A, Z]]"], "risk.pairs: 'Z' is not a name"),
        (BOOK, ["pricing.sensitivities={names: [Z]}"], "sensitivities.names: 'Z' is not a name"),
        (BOOK, [f"instruments.0={STANDARD}", "valuation_date=2024-06-14"], "no curve 'gone'"),
        (BOOK, [RETURNS, FITTED], "not fitted to 'A', 'B', 'C'"),
        (
            BOOK,
            ["model.copula.family=mixture", "pricing.engine=semi_analytic"],
            "pricing.engine: .*mixture",
        ),
        (
            BOOK,
            ["model.copula.family=mixture", "simulation.importance_sampling=true"],
            "importance_sampling",
        ),
        (PANEL, ["instruments.0.names=[N1, Z]"], "instruments.0.names: 'Z' is not a name"),
        (PANEL, ["instruments.0.rank=13"], "instruments.0.rank"),
        (PANEL, ["pricing.engine=semi_analytic"], "pricing.engine"),
        (PANEL, ["simulation.importance_sampling=true"], "importance_sampling"),
        (PANEL, ["model={kind: das_geng, compare: [jump/frank/l2]}"], "search.copulas"),
        (BOOK, [LOGNORMAL, f"instruments.0={QUOTED}"], "Implied correlation"),
        (
            BOOK,
            ["model.copula={family: clayton, theta: 1}", f"instruments.0={QUOTED}"],
            "correlation",
        ),
        (PANEL, [f"instruments.0={QUOTED}"], "Implied correlation"),
        (BOOK, [LOGNORMAL, "model.step=0.001", "simulation.horizon=50"], "Steps of 0.001"),
        (BOOK, [RETURNS, "model={kind: das_geng, specification: jump/normal/l2}"], "`panel`"),
        (BOOK, ["model.colour=1"], "model.colour: unknown key"),
        (PANEL, [FITTED], "fit.copula_scope: all"),
    ],
)
def test_check_refuses_what_the_run_would_refuse_later(checked, run_spec, spec, overrides, message):
    with pytest.raises(InputError, match=message):
        checked(spec, *overrides)
    with pytest.raises(InputError):
        run_spec(spec, *overrides)


def test_check_reads_the_files_inside_a_fitted_model(checked, tmp_path):
    loadings = tmp_path / "loadings.csv"
    model = "model={kind: das_geng, thresholds: {family: normal, correlation: {loadings: %s}}}"
    loadings.write_text("name,market\nclass_2,0.3\nclass_4,0.4\n")
    assert str(loadings) in {each.file for each in checked(PANEL, model % loadings).readings}
    loadings.write_text("name,market\nclass_2,0.3\n")
    with pytest.raises(InputError, match="no entry for 'N10'"):
        checked(PANEL, model % loadings)
    assert checked(PANEL, FITTED, "fit.copula_scope=all").stages[-1] == "price"


def test_a_fitted_dof_needs_no_history_of_the_books_names(checked):
    copula = "model.copula={family: student_t, correlation: 0.2, dof: fitted}"
    assert checked(BOOK, RETURNS, copula).stages[0] == "fit-marginals"


def test_a_discount_curve_that_a_books_file_does_not_need_is_warned_of(checked, tmp_path):
    assert "`discount` has no effect" in checked(BOOK, "instruments=null").warnings[0]
    (tmp_path / "book.csv").write_text("issuer,5Y\nA,100\n")
    assert checked(BOOK, "instruments=null").warnings == []
