import re
from pathlib import Path

import pytest

BOOK = """
portfolio: {groups: [{id: pool, count: 10, notional: SIZE, hazard: 0.05, sector: all}]}
model: {kind: copula, copula: {family: normal, correlation: 0.3}}
simulation: {paths: 400, horizon: 2}
risk: {levels: [0.9], contributions: true, by: [sector], basel: true, period: 1}
discount: {rate: 0.03}
instruments:
  - {id: junior, kind: tranche, attach: 0, detach: 0.1, maturity: 2}
  - {id: unreached, kind: tranche, attach: 0.59, detach: 1, maturity: 0.1}
scenarios: [{id: worse, hazard_times: 2}]
"""


def test_risk_and_prices_come_before_the_fit(cdsim):
    brief = cdsim("run", "panel.yaml").out
    whole = cdsim("runs", "show").out
    assert re.match(r"Over .* the expected loss is [\d,.]+ \([\d.]+% of exposure\)", brief)
    for text in brief, whole:
        parts = "Portfolio risk", "Par spread (bp)", "Economic capital", "The lowest q", "Issuers:"
        places = [text.index(part) for part in parts]
        assert places == sorted(places)
        assert text.count("Model: Das-Geng") == 1
    assert (brief.count("Mean hazard by class"), whole.count("Mean hazard by class")) == (0, 1)
    assert "cdsim runs show" in brief


def test_a_stage_command_leads_with_its_own_result(cdsim):
    assert cdsim("price", "panel.yaml").out.startswith("Priced by Monte Carlo")
    assert cdsim("evaluate-q", "panel.yaml").out.startswith("The search")
    assert "Log-likelihood" in cdsim("fit-marginals", "panel.yaml").out


def test_a_search_that_no_result_uses_is_left_to_runs_show(cdsim):
    assert "The lowest q" not in cdsim("run", "panel.yaml", "--set", "model={kind: log_factor}").out
    assert "The lowest q" in cdsim("runs", "show").out


@pytest.mark.parametrize("size", ["1e-8", "1e17"])
def test_money_has_no_exponent_at_any_size(cdsim, size):
    Path("sized.yaml").write_text(BOOK.replace("SIZE", size))
    assert cdsim("run", "sized.yaml", "--set", "portfolio.groups.0.notional=1").code == 0
    for command in (
        ("check", "sized.yaml"),
        ("run", "sized.yaml"),
        ("runs", "show"),
        ("runs", "diff"),
    ):
        result = cdsim(*command)
        assert result.code == 0
        assert not re.findall(r"\de[-+]\d", result.out + result.err)
