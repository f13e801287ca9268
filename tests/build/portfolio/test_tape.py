"""Tapes and holdings as their owners export them. Every name and figure is synthetic."""

import datetime
import pickle
import warnings

import numpy as np
import pytest
from pydantic import ValidationError

from cdsim.build.portfolio.book import BookInputs, build_book
from cdsim.errors import CdsimWarning, Doubt, InputError
from cdsim.spec.market.portfolio import PortfolioSpec

TODAY = datetime.date(2026, 12, 31)
INF = np.inf
FUND = """\
Synthetic Corporate Bond Fund
Fund Holdings as of,"Dec 31, 2026"
Shares Outstanding,"1,200,000.00"
\N{NO-BREAK SPACE}
Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Par Value,CUSIP,Rating,Maturity,\
Coupon (%),Currency
"ALDER INC","Banking","Fixed Income","1,020.00","30","1,020.00","1,000.00","00001AAA1","A-",\
"Dec 31, 2027","4.90","USD"
"CASH FUND SL","Cash and/or Derivatives","Money Market","90.00","2","90.00","90.00","-","AAA",\
"-","4.10","USD"
"BIRCH PLC","Energy","Fixed Income","1,900.00","55","1,900.00","2,000.00","00002BAA1","Baa2",\
"Jun 30, 2027","3.25","USD"
"ALDER INC","Banking","Fixed Income","490.00","13","490.00","500.00","00001AAB9","A3",\
"Dec 31, 9999","6.00","USD"
"USD CASH","Cash and/or Derivatives","Cash","-7.00","0","-7.00","-7.00","-","-","-","0.00","USD"
\N{NO-BREAK SPACE}
"Holdings are subject to change, and nothing in this synthetic list is advice of any kind."
"All rights reserved."
"""


@pytest.fixture
def book(tmp_path):
    def build(text, today=None, uses_curves=True, scale=None, **keys):
        (tmp_path / "tape.csv").write_text(text, encoding="utf-8")
        if scale:
            (tmp_path / "scale.csv").write_text(scale)
            keys["master_scale"] = {"path": tmp_path / "scale.csv"}
        spec = PortfolioSpec(path=tmp_path / "tape.csv", **keys)
        return build_book(spec, BookInputs(today=today, uses_curves=uses_curves))

    return build


@pytest.fixture
def no_doubts():
    with warnings.catch_warnings():
        warnings.simplefilter("error", Doubt)
        yield


def from_groups(*groups, today=None, **keys):
    return build_book(PortfolioSpec(groups=groups, **keys), BookInputs(today=today))


def pds(built, years=1.0):
    return built.portfolio.curves.default_probability(years)


def test_a_funds_holdings(book, no_doubts):
    with pytest.warns(CdsimWarning, match="cash and the like under 'CASH FUND SL', 'USD CASH'"):
        built = book(FUND, TODAY, master_scale={"A": 0.001, "BBB": 0.004})
    held = built.positions
    assert built.portfolio.names == ("ALDER INC", "BIRCH PLC")
    assert held.ids == ("00001AAA1", "00001AAB9", "00002BAA1")
    assert held.notional.tolist() == [1000, 500, 2000]
    np.testing.assert_allclose(held.maturity, [1, INF, 181 / 365])
    np.testing.assert_allclose(held.coupon, [0.049, 0.06, 0.0325])
    np.testing.assert_allclose(pds(built), [0.001, 0.004])
    assert held.segments("asset class")[0] == ("Fixed Income",)
    assert pickle.loads(pickle.dumps(built.valuation)).positions.ids == held.ids


def test_consumer_loans_with_terms_in_words(book):
    text = (
        "id,member_id,loan_amnt,term,int_rate,grade,out_prncp\n"
        "11,,5000, 36 months,10.65%,B,4000\n12,,2500, 60 months,15.27%,C,0\n"
    )
    with pytest.warns(CdsimWarning, match="'term' is read as the time that remains"):
        built = book(text, master_scale={"B": 0.03, "C": 0.06})
    assert (built.portfolio.names, built.positions.notional.tolist()) == (("11", "12"), [4000, 0])
    assert built.positions.maturity.tolist() == [3, 5]
    np.testing.assert_allclose(built.positions.coupon, [0.1065, 0.1527])


@pytest.mark.parametrize(
    ("headers", "names"),
    [
        ("facility_id,borrower_id", ("P", "Q")),
        ("id,cpty_id", ("P", "Q")),
        ("name,obligor_id", ("P", "Q")),
        ("ISIN,Issuer", ("P", "Q")),
        ("Loan Number,Customer Name", ("P", "Q")),
        ("issuer,counterparty_id", ("a", "b", "c")),
    ],
)
def test_the_borrower_is_the_obligor(book, no_doubts, headers, names):
    built = book(f"{headers},ead,pd\nc,Q,1,0.01\na,P,2,0.01\nb,P,4,0.01\n")
    assert built.portfolio.names == names
    assert (built.positions.notional.tolist(), built.is_plain) == ([2, 4, 1], len(names) == 3)


def test_a_named_pd_wins_over_a_loans_margin(book):
    built = book("issuer,pd,spread\nA,0.1,200\n", columns={"pd": "pd"})
    np.testing.assert_allclose(pds(built), 0.1)


def test_the_column_of_names_may_hold_another_field_too(book):
    assert book("Rating,ead\nBB,1\n", columns={"issuer": "Rating"}).portfolio.ratings == ("BB",)


def test_names_stay_where_the_ids_say_the_same(book):
    assert book("obligor_id,name,pd\n1,B,0.1\n2,A,0.1\n").portfolio.names == ("A", "B")


@pytest.mark.parametrize(
    ("header", "cells", "years"),
    [
        ("maturity", ["2.5", "", "0.5"], [2.5, INF, 0.5]),
        ("remaining_term_months", ["6", "360", "18"], [0.5, 30, 1.5]),
        ("RemainingTermMonths", ["6", "360", "18"], [0.5, 30, 1.5]),
        ("Maturity (days)", ["73", "365", "N/A"], [0.2, 1, INF]),
        ("maturity", ["6M", "2 years", "2027-12-31"], [0.5, 2, 1]),
        ("maturity_date", ["31/12/2027", "14/03/2027", "31/12/2999"], [1, 0.2, INF]),
        ("maturity_date", ["20271231", "20270314", "99991231"], [1, 0.2, INF]),
    ],
)
def test_maturities_in_any_form(book, no_doubts, header, cells, years):
    rows = "".join(f"{name},1,0.01,{cell}\n" for name, cell in zip("ABC", cells, strict=True))
    built = book(f"issuer,ead,pd,{header}\n{rows}", TODAY)
    np.testing.assert_allclose(built.positions.maturity, years)


@pytest.mark.parametrize(
    ("header", "cells", "today", "years", "message"),
    [
        ("maturity", ["Perpetual", "2"], None, [INF, 2], "line 2, column 4: 'Perpetual'"),
        ("maturity", ["2027-12-31", "2"], None, [INF, 2], "no `valuation_date`"),
        ("maturity", ["2029", "2031"], TODAY, [INF, INF], "too long for a maturity"),
        ("maturity", ["6", "120"], None, [INF, INF], "too long for a maturity"),
        ("term", ["36", "12"], None, [INF, INF], r"term \(months\)"),
        ("maturity", ["01/02/2028", "03/04/2029"], TODAY, [INF, INF], "date_order"),
        ("maturity", ["2026-06-30", "-1"], TODAY, [0, 0], "2 of its positions have matured"),
    ],
)
def test_doubtful_maturities(book, header, cells, today, years, message):
    with pytest.warns(Doubt, match=message):
        built = book(f"issuer,ead,pd,{header}\nA,1,0.01,{cells[0]}\nB,1,0.01,{cells[1]}\n", today)
    assert built.positions.maturity.tolist() == years


@pytest.mark.parametrize(
    "field", ["maturity", "amortisation", "side", "coupon_bp", "frequency"]
)  # fmt: skip
def test_an_unreadable_term_is_an_error_only_where_its_column_is_named(book, field):
    text = f"issuer,ead,pd,{field}\nA,1,0.01,\nB,1,0.01,see note\n"
    with pytest.warns(Doubt, match="line 3, column 4: 'see note'"):
        assert book(text).valuation is None
    with pytest.raises(InputError, match="line 3, column 4: 'see note'"):
        book(text, columns={field: field})


@pytest.mark.parametrize(
    ("header", "rows", "keys"),
    [
        ("note", ["5,", "(3),"], {}),
        ("anything", ["5,LONG", "3,short"], {}),
        ("exposure", ["5,Long", "3,Short"], {}),
        ("side", ["5,L", "-3,S"], {}),
        ("Buy/Sell", ["5,Sell", "3,BUY"], {"short": "Buy"}),
        ("trade", ["5,Buy", "3,Sell"], {"short": "Sell"}),
        ("way", ["5,asset", "3,hedge"], {"short": "hedge", "columns": {"side": "way"}}),
    ],
)
def test_shorts(book, no_doubts, header, rows, keys):
    built = book(f"issuer,pd,ead,{header}\nA,0.01,{rows[0]}\nB,0.01,{rows[1]}\n", **keys)
    assert built.positions.notional.tolist() == built.portfolio.notional.tolist() == [5, -3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("issuer,pd,way\nA,0.1,Buy\nB,0.1,Sell\n", "all count as long.*portfolio.short"),
        ("issuer,pd,bucket\nA,0.1,Long\nB,0.1,Short\n", "not taken as sides"),
        ("loan_id,kind,pd\n1,Term,0.1\n2,Term,0.1\n", "each 'loan_id' is an obligor of its own"),
        ("who,pd\nA,0.1\nA,0.1\n", "rows with the same 'who' default together"),
        ("loan_id,issuer,pd\n1,A,0.1\n1,A,0.1\n", "line 2, column 1 and at line 3"),
        ("issuer,pd\nAlder Inc,0.1\nAlder Inc,0.1\nALDER INC.,0.1\n", "two obligors"),
        ("name,isin,pd\nA 3 2030,US00001AAA11,0.1\nA 4 2031,US00001AAB92,0.1\n", "one issuer"),
        ("issuer,pd,sector\nA,0.1,oil\nA,0.1,gas\n", "disagree in sector: see line 2 .* line 3"),
        ("issuer,pd,maturity\nA,0.1,12\nB,0.1,24\n", "read in years, with a median of 18"),
        ("issuer,pd_12m,spread\nA,0.1,200\n", "'pd_12m' is not used.*columns.pd"),
        ("issuer,pd,amortisation\nA,0.1,linear\n", "needs a maturity"),
    ],
)
def test_what_may_be_misread_is_a_doubt(book, text, message):
    with pytest.warns(Doubt, match=message):
        built = book(text)
    assert (built.positions.notional > 0).all()
    assert len(set(built.positions.ids)) == len(built.positions)


@pytest.mark.parametrize(("rule", "pd", "rating"), [("worst", 0.05, "B"), ("weighted", 0.02, "BB")])
def test_rows_that_disagree(book, rule, pd, rating):
    rows = "A,3,0.01,BB,0.5\nB,1,0.03,A,0.5\nA,-1,0.05,B,0.1\nA,0,,,0.9\n"
    built = book(f"issuer,ead,pd,rating,lgd\n{rows}", obligor_pd=rule)
    np.testing.assert_allclose(pds(built), [pd, 0.03])
    assert built.portfolio.ratings == (rating, "A")
    assert (built.portfolio.notional[0], built.portfolio.recovery[0]) == (2, 0.5)
    assert built.positions.ids == ("A#1", "A#2", "A#3", "B")


@pytest.mark.parametrize(
    ("header", "keys", "years"),
    [("PD (5Y)", {}, 5), ("pd_6m", {}, 0.5), ("pd", {"pd_horizon": "3M"}, 0.25),
     ("lifetime_pd", {"pd_horizon": 4}, 4), ("12m PD", {}, 1)],
)  # fmt: skip
def test_pds_of_any_horizon(book, header, keys, years):
    np.testing.assert_allclose(pds(book(f"issuer,{header}\nA,0.04\n", **keys), years), 0.04)


@pytest.mark.parametrize(
    "scale",
    [
        {"master_scale": {"BB": {"1Y": 0.01, "3": 0.05}, "CCC/C": {"1": 0.2, "36M": 0.4}}},
        {"scale": "Rating,3Y,1Y\nBB,5%,1%\nCCC/C,40%,20%\nD,100%,100%\n"},
        {"scale": "Synthetic cumulative default rates (%)\n,1,3\nBa2,1,5\nCaa-C,20,40\n"},
        {"scale": "grade,PD 1Y (bp),PD 3Y (bp)\nBB,100,500\nCCC/C,2000,4000\n"},
    ],
)
def test_a_master_scale_serves_the_rows_with_no_credit_of_their_own(book, scale):
    built = book("issuer,rating,hazard\nA,BB+,\nB,CC,\nC,BB,0\nE,D,\n", **scale)
    np.testing.assert_allclose(pds(built, [1, 3]), [[0.01, 0.05], [0.2, 0.4], [0, 0]])
    assert built.defaulted.names == ("E",)


def test_names_in_default_are_set_apart(book):
    rows = "B,1,5,0.8,x\nA,0.1,1,0.4,y\nB,1,15,0.4,y\nC,0.1,2,0.4,z\n"
    built = book(f"issuer,pd,ead,recovery,desk\n{rows}")
    assert (built.portfolio.names, built.positions.obligor.tolist()) == (("A", "C"), [0, 1])
    assert built.positions.segments("desk")[0] == ("y", "z")
    assert (built.defaulted.notional[0], built.defaulted.recovery[0]) == (20, 0.5)
    assert built.portfolio.per_name({"B": 1, "default": 2}).tolist() == [2, 2]
    with pytest.raises(InputError, match="'B' has already defaulted"):
        built.portfolio.position("B")


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("issuer,pd\nA,0.1\nB,0.1\nA,0.2\n", {}, "'A' disagree .*line 2 .*line 4 .*obligor_pd"),
        ("issuer,pd\nA,0.1\nB,0.1\nA,1\n", {}, "whether it has defaulted.*obligor_pd"),
        ("issuer,rating\nA,BB\nA,B\n", {"uses_curves": False}, "disagree in rating"),
        ("issuer,pd\nN/A,0.1\nN/A,0.1\n", {}, "line 3.*would default together"),
        ("borrower_id,balance\nA,1\nB,\n", {}, "line 3, column 2: an empty cell.*write 0"),
        ("issuer,pd,spread\nA,0.1,200\n", {}, "line 2.*second credit.*columns: {pd: pd}"),
        ("issuer,lgd\nA,45\n", {}, "line 2.*If percent was meant"),
        ("issuer,ead,side\nA,-1,Long\nB,1,Long\n", {}, "line 2.*notional is negative"),
        ("issuer,side\nA,Buy\nB,Sell\n", {"short": "Bought"}, "no row is marked 'Bought'"),
        ("issuer,pd\nA,0.1\n", {"short": "Buy"}, "no column of sides"),
        ("issuer,pd_12m\nA,0.1\n", {"pd_horizon": 5}, "is over 1Y, not 5Y"),
        ("issuer,hazard\nA,0.1\n", {"pd_horizon": 5}, "no PDs"),
        ("issuer,rating\nA,B\nC,NR\n", {"master_scale": {"B": 0.1}}, "'NR': see 'C' at line 3"),
        ("issuer,pd\nA,0.1\n", {"master_scale": {"B": 0.1}}, "no effect"),
        ("issuer,rating\nA,B\n", {"scale": "rating,pd\nB,4\n"}, "unit: percent"),
        ("issuer,rating\nA,B\n", {"scale": "rating,1Y,2Y\nB,0.2,0.1\n"}, "row of 'B'"),
        ("issuer,rating\nA,B\n", {"scale": "rating,pd\nB,0.2\nB,0.1\n"}, "line 3.*twice"),
    ],
)
def test_refusals_name_the_row_and_the_remedy(book, text, keys, message):
    with pytest.raises(InputError, match=message):
        book(text, **keys)


def test_a_book_without_credit_says_which_columns_it_left(book):
    built = book("issuer,ead,Ausfall,rating\nA,1,0.01,B\n")
    with pytest.raises(InputError, match=r"leaves 'Ausfall' unused.*columns.*master_scale"):
        built.portfolio.require_curves()


def test_groups_hold_several_positions_on_their_names():
    pool = {"id": "p", "count": 2}
    built = from_groups(
        pool | {"position_id": "loan", "pd": 0.1, "notional": 5, "maturity": "2027-12-31"},
        {"id": "gone", "count": 3, "pd": 1},
        {"id": "q", "pd": 0.2, "maturity": "6M", "amortisation": "linear", "coupon_bp": 500},
        pool | {"position_id": "hedge", "notional": 2, "side": "Short"},
        today=TODAY,
    )
    held = built.positions
    assert (built.portfolio.names, built.defaulted.groups) == (("p_1", "p_2", "q"), ("gone",) * 3)
    assert held.ids == ("loan_1", "loan_2", "hedge_1", "hedge_2", "q")
    assert (held.obligor.tolist(), held.notional.tolist()) == ([0, 1, 0, 1, 2], [5, 5, -2, -2, 1])
    assert held.maturity.tolist() == [1, 1, INF, INF, 0.5]
    assert (held.amortises[-1], held.coupon[-1], held.labels["group"][-1]) == (True, 0.05, "q")
    np.testing.assert_allclose(pds(built), [0.1, 0.1, 0.2])


@pytest.mark.parametrize(
    ("group", "keys", "message"),
    [
        ({"amortisation": "linear"}, {}, "without a maturity"),
        ({"notional": -1, "side": "long"}, {}, "side is long"),
        ({"frequency": 2}, {}, "without coupon_bp"),
        ({}, {"short": "Buy"}, "without a path"),
        ({}, {"obligor_pd": "worst"}, "one position"),
    ],
)
def test_keys_that_would_do_nothing_are_refused(group, keys, message):
    with pytest.raises(ValidationError, match=message):
        PortfolioSpec(groups=[{"id": "a"} | group], **keys)
