"""`instruments: {path:}` is the same job as the list that its rows stand for."""

import csv

import pytest
import yaml

from cdsim.errors import InputError
from cdsim.pipeline.check import check
from cdsim.pipeline.loading import load_whole_spec
from tests.conformance.test_instruments import EXAMPLES, spec_of

SPEC = """
portfolio: {groups: [{id: NA, hazard: 0.02}, {id: pool, count: 9, hazard: 0.05}]}
model: {kind: copula, copula: {family: normal, correlation: 0.3}}
discount: {rate: 0.03}
simulation: {paths: 2000}
pricing: {engine: semi_analytic}
instruments: {path: trades.csv}
"""


@pytest.fixture
def with_table(tmp_path):
    def save(text, spec=SPEC):
        (tmp_path / "trades.csv").write_text(text)
        (tmp_path / "spec.yaml").write_text(spec)
        return tmp_path / "spec.yaml"

    return save


def test_every_key_of_every_kind_can_be_a_header(tmp_path):
    data = spec_of("flat", "semi_analytic", EXAMPLES.values())
    (tmp_path / "listed.yaml").write_text(yaml.safe_dump(data))
    (tmp_path / "tabled.yaml").write_text(yaml.safe_dump(data | {"instruments": {"path": "a.csv"}}))
    with (tmp_path / "a.csv").open("w", newline="") as file:
        table = csv.DictWriter(file, sorted({key for each in EXAMPLES.values() for key in each}))
        table.writeheader()
        for each in EXAMPLES.values():
            table.writerow({k: ";".join(v) if isinstance(v, list) else v for k, v in each.items()})
    listed, tabled = (load_whole_spec(tmp_path / f"{n}.yaml")[0] for n in ("listed", "tabled"))
    assert tabled.instruments == listed.instruments


def test_quotes_need_no_id_or_kind_and_may_state_their_units(with_table):
    spec = with_table(
        "Index;Attachment (%);Detach;Maturity;Coupon (bp);Quoted upfront;Amortise recoveries\n"
        "IG;0;7%;7Y;500;35,5%;yes\nHY;0;10%;5Y;500;60%;yes\nIG;7;15%;84M;1%;-1,5%;no\n",
        SPEC.replace("trades.csv", "trades.csv, where: {Index: IG}"),
    )
    loaded, _ = load_whole_spec(spec)
    keys = ["id", "attach", "detach", "coupon_bp", "quoted_upfront", "amortise_recoveries"]
    assert [[getattr(each, key) for key in keys] for each in loaded.instruments] == [
        ["tranche_1", 0, 0.07, 500, 0.355, True],
        ["tranche_2", 0.07, 0.15, 100, -0.015, False],
    ]
    assert loaded.horizon == 7


def test_a_changed_file_is_priced_again_and_the_resolved_spec_runs(with_table, run_spec):
    table = "id,kind,reference,maturity,size\n1.10,CDS,NA,{},5\n"
    first = run_spec(with_table(table.format(3)))
    assert "instruments.path" in first.manifest.inputs
    assert any("'size' is no key" in each for each in first.warnings)
    second = run_spec(with_table(table.format(5)))
    before, after = (run.table("prices").iloc[0] for run in (first, second))
    assert before["instrument"] == "1.10"
    assert after["risky_annuity"] > 1.5 * before["risky_annuity"]
    assert (
        run_spec(first.path / "spec.yaml", force=True).table("prices").equals(first.table("prices"))
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,cds,nobody,5,", r"trades.csv, line 3: reference: 'nobody' is not a name"),
        ("b,cds,NA,soon,", r"trades.csv, line 3: maturity: expected a number"),
        ("b,index,pool_1,5,", r"trades.csv, line 3: reference: unknown key"),
        ("b,swap,NA,5,", r"trades.csv, line 3: unknown kind 'swap'"),
        ("a,index,,5,", r"trades.csv, line 2: id: the id 'a' is taken"),
        ("b,index,,5,#REF!", r"trades.csv, line 3, column 5: '#REF!' is an error"),
    ],
)
def test_an_error_names_the_row(with_table, row, message):
    with pytest.raises(InputError, match=message):
        check(with_table(f"id,kind,reference,maturity,coupon_bp\na,index,,5,\n{row}\n"))


@pytest.mark.parametrize(
    ("text", "spec", "message"),
    [
        ("kind,maturity,cupon_bp\nindex,5,100\n", SPEC, "Did you mean 'coupon_bp'"),
        ("kind,maturity\n", SPEC, "line 7: instruments: trades.csv: there are no rows"),
        ("", SPEC.replace("path:", "pth:"), "instruments.pth: unknown key. Did you mean 'path'"),
        (
            "kind,maturity\nindex,1\n",
            SPEC + "risk: {horizons: [2], pairs: [[NA, pool_1]]}",
            "beyond the horizon of 1",
        ),
    ],
)
def test_a_bad_table_is_refused(with_table, text, spec, message):
    with pytest.raises(InputError, match=message):
        check(with_table(text, spec))


def test_a_trade_takes_its_curves_holidays_unless_it_states_its_own(run_spec, tmp_path):
    (tmp_path / "days.csv").write_text("date\n2022-06-20\n")
    run = run_spec("""
valuation_date: 2022-07-15
discount: {rate: 0.04}
curves:
  c: {kind: standard_cds, tenors: [5Y], quoted_spreads_bp: [600], coupon_bp: 360,
      holidays: {path: days.csv}}
instruments:
  - {id: a, kind: standard_cds, maturity: 5Y, notional: 1e4, coupon_bp: 360, curve: c}
  - {id: b, kind: standard_cds, maturity: 5Y, notional: 1e4, coupon_bp: 360, curve: c, holidays: []}
""")
    for prices in (
        run.table("prices"),
        run_spec(run.path / "spec.yaml", force=True).table("prices"),
    ):
        assert prices["accrued"].tolist() == pytest.approx([25, 26])
        assert prices["quoted_spread_bp"][0] == pytest.approx(600, abs=1e-7)
