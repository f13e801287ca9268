"""Each row is held to a second run in which that one quote has been changed by hand."""

import copy

import numpy as np
import pytest
import yaml

from cdsim.errors import InputError

QUOTES = {"tenors": ["1Y", "3Y", "7Y"], "spreads_bp": [300, 400, 450]}
STANDARD = {"kind": "standard_cds", "tenors": QUOTES["tenors"]}
CURVES = {
    "cds": {"kind": "cds", **QUOTES},
    "flat bonds": {"kind": "bond_spread", **QUOTES, "spreads_bp": [300] * 3},
    "quoted": STANDARD | {"quoted_spreads_bp": [300, 400, 450], "coupon_bp": 100},
    "par": STANDARD | {"par_spreads_bp": [300, 400, 450]},
}
INSTRUMENTS = [
    {"id": "swap", "kind": "cds", "reference": "A", "maturity": 2, "coupon_bp": 100},
    {
        "id": "layer",
        "kind": "tranche",
        "attach": 0.1,
        "detach": 0.8,
        "maturity": 5,
        "coupon_bp": 100,
    }
    | {"amortise_recoveries": True, "start": 0.5},
    {"id": "first", "kind": "nth_to_default", "rank": 1, "maturity": 5, "coupon_bp": 100},
]
BOOK = "name,notional,1Y,3Y,7Y\nA,1,300,{},450\nB,2,500,,600\nC,1,200,{},300\n"


def spec(portfolio, engine="semi_analytic", **rest):
    return {
        "portfolio": portfolio,
        "model": {"kind": "copula", "copula": {"family": "normal", "correlation": 0.3}},
        "discount": {"rate": 0.03},
        "simulation": {"paths": 20_000},
        "pricing": {"engine": engine},
        "instruments": INSTRUMENTS,
    } | rest


@pytest.fixture
def price(run_spec):
    def run(data, **moves):
        if moves:
            data = data | {
                "pricing": data["pricing"] | {"sensitivities": {"by_tenor": True} | moves}
            }
        return run_spec(yaml.safe_dump(data), command="price")

    return run


def upfronts(run):
    return run.table("prices").set_index("instrument")["upfront"]


def rows(run, query):
    return run.table("tenor_sensitivities").query(query).set_index("instrument")


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_a_named_curve_is_built_again(price, curve):
    groups = [{"id": "A", "curve": "c"}, {"id": "B", "curve": "c"}, {"id": "C", "hazard": 0.02}]
    dated = {
        "id": "dated",
        "kind": "standard_cds",
        "maturity": "5Y",
        "coupon_bp": 100,
        "curve": "c",
    }
    data = spec({"groups": groups}, curves={"c": curve}, valuation_date="2024-06-14")
    data["instruments"] = [*INSTRUMENTS, dated]
    run, moved = price(data, spread_bp=5, by_name=False), copy.deepcopy(data)
    next(value for key, value in moved["curves"]["c"].items() if "spreads" in key)[1] += 5
    found = rows(run, "tenor == 3 and curve == 'c'")["value_change"]
    assert found.to_dict() == pytest.approx(
        (upfronts(price(moved)) - upfronts(run)).to_dict(), rel=1e-3
    )
    assert any("no quotes by tenor for 'C'" in each for each in run.warnings)


def test_a_books_tenor_columns_move_name_by_name_or_together(price, tmp_path):
    def run(first, second, **moves):
        (tmp_path / "book.csv").write_text(BOOK.format(first, second))
        return price(spec({"path": "book.csv"}), **moves)

    alone, together = run(400, 250, spread_bp=5), run(400, 250, spread_bp=5, by_name=False)
    for found, moved in [
        (rows(alone, "tenor == 3 and issuer == 'A'"), run(405, 250)),
        (rows(together, "tenor == 3"), run(405, 255)),
    ]:
        expected = upfronts(moved) - upfronts(alone)
        assert found["value_change"].to_dict() == pytest.approx(expected.to_dict(), rel=1e-3)
    assert set(rows(alone, "issuer == 'B'")["tenor"]) == {1, 7}
    assert rows(alone, "instrument == 'swap'")["issuer"].tolist() == ["A"] * 3


def test_the_engines_agree(price, tmp_path):
    (tmp_path / "book.csv").write_text("name,curve,1Y,3Y,7Y\nA,,300,400,450\nB,c,,,\nC,c,,,\n")
    exact, drawn = (
        price(spec({"path": "book.csv"}, engine, curves={"c": CURVES["cds"]}), spread_bp=50).table(
            "tenor_sensitivities"
        )
        for engine in ("semi_analytic", "monte_carlo")
    )
    keys = ["instrument", "curve", "issuer", "tenor"]
    assert drawn[keys].equals(exact[keys])
    assert len(exact) == 15
    assert (
        abs(drawn["value_change"] - exact["value_change"]) <= 4 * drawn["value_change_se"]
    ).all()


def test_standard_trades_feel_their_own_quote_alone(price):
    trade = {"kind": "standard_cds", "maturity": "3Y", "coupon_bp": 100, "notional": 1e7}
    curve = STANDARD | {"upfronts": [0.01, 0.05, 0.12], "coupon_bp": 100}
    data = {"valuation_date": "2024-06-14", "discount": {"rate": 0.03}, "pricing": {}}
    data |= {"curves": {"c": curve}}
    data["instruments"] = [
        trade | {"id": "on", "curve": "c"},
        trade | {"id": "own", "upfront": 5e5},
    ]
    table = price(data, spread_bp=1).table("tenor_sensitivities")
    assert table["tenor"].tolist() == [1, 3, 7, 3]
    own = table["value_change"].iloc[-1]
    assert table["value_change"].tolist() == pytest.approx([0, own, 0, own], abs=1e-4)
    assert table["spread_change_bp"].iloc[-1] == pytest.approx(1)


def test_a_quote_that_cannot_rise_falls(price):
    curve = {"kind": "bond_spread", "tenors": [1, 2], "spreads_bp": [200, 100]}
    data = spec(
        {"groups": [{"id": "A", "curve": "c"}]}, curves={"c": curve}, instruments=INSTRUMENTS[:1]
    )
    np.testing.assert_allclose(
        price(data, spread_bp=1).table("tenor_sensitivities")["bump"], [-1e-4, 1e-4]
    )


def test_with_no_quote_by_tenor_the_key_is_refused(price):
    with pytest.raises(InputError, match=r"by_tenor: There are no quotes by tenor for 'A'"):
        price(spec({"groups": [{"id": "A", "spread_bp": 100}]}), spread_bp=1)


def test_a_model_without_curves_is_matched_again_or_refused(price):
    model = {"kind": "first_passage", "correlation": 0.3, "barrier": 0.6, "volatility": 0.3}
    data = spec({"groups": [{"id": "A", "curve": "c"}]}, "monte_carlo", curves={"c": CURVES["cds"]})
    data |= {"instruments": [INSTRUMENTS[0] | {"maturity": 3}]}
    with pytest.raises(InputError, match=r"by_tenor: .*Set `model.match_curves`"):
        price(data | {"model": model}, spread_bp=100)
    model = {"kind": "jump_intensity", "mean_reversion": 0.5, "jump_rate": 0.05, "jump_mean": 0.1}
    table = rows(
        price(data | {"model": model | {"match_curves": True}}, spread_bp=100), "tenor > 0"
    )
    assert (abs(table["spread_change_bp"] - [0, 100, 0]) <= 4 * table["spread_change_bp_se"]).all()
