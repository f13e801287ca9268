"""Synthetic numbers in publishers' layouts; and each refusal's advice, followed to the letter."""

import datetime
import re
import warnings

import numpy as np
import pytest

from cdsim.errors import Doubt, InputError
from cdsim.inputs.readers.book import read_book
from cdsim.pipeline.check import check

pytestmark = pytest.mark.filterwarnings("ignore::cdsim.errors.CdsimWarning")

MODEL = "model: {kind: copula, copula: {family: normal, correlation: 0.2}}\n"
BOOK = "portfolio: {path: f.csv, KEYS}\nsimulation: {horizon: 1}\ndiscount: {rate: 0}\n" + MODEL
GROUP = "portfolio: {groups: [{id: a, count: 2, hazard: 0.01}]}\n"
CURVE = (
    "discount: {path: f.csv, values: zero_rates, unit: percent, KEYS}\n"
    "instruments: [{id: t, kind: tranche, attach: 0, detach: 0.5, maturity: 1}]\n" + GROUP + MODEL
)
PANEL = "panel: {path: PATH, values: pd, unit: bp, frequency: daily, classes: {quantiles: 1}, KEYS}"
DAYS = np.busday_offset(datetime.date(2022, 1, 3), np.arange(80))
LEVELS = 50 * np.exp(np.random.default_rng(1).normal(0, 0.02, (3, 80)).cumsum(axis=1))
LONG = "issuer,tenor,spread\nB,5Y,90\nA,6M,50\nA,5Y,100\nB,3Y,80\n"


@pytest.fixture
def checked(saved):
    def run(spec, text, keys="", **others):
        for name, content in {"f": text, **others}.items():
            saved(content, f"{name}.csv")
        return check(saved(spec.replace("KEYS", keys), "spec.yaml"))

    return run


def said(findings):
    return " ".join(reading.text for reading in findings.readings)


def advice(checked, spec, text, choice=0, **others):
    """A key that the refusal offers, with its value."""
    with pytest.raises(InputError) as refusal:
        checked(spec, text, **others)
    return re.findall(r"`((?:range|where): [^`]+)`", str(refusal.value))[choice]


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        "Ticker,Maturity,Spread (%)\nB,5Y,0.9\nA,6M,0.5\nA,60M,1\nB,3Y,0.8\n",
        "name,Tenor (months),spread\nB,60,90\nA,6,50\nA,60,100\nB,36,80\n",
        "name,tenor,spread\nB,5,90\nA,0.5,50\nA,5,100\nB,3,80\n",
    ],
)
def test_a_row_for_each_quote_gives_a_curve_for_each_name(saved, no_warnings, text):
    book = read_book(saved(text))
    assert (list(book.names), book.notional.tolist()) == (["A", "B"], [1, 1])
    assert list(book.cds_spreads) == [0.5, 3, 5]
    expected = [[0.005, np.nan], [np.nan, 0.008], [0.01, 0.009]]
    np.testing.assert_allclose(list(book.cds_spreads.values()), expected)


def test_a_long_book_prices_as_its_wide_twin(checked):
    long = "issuer,tenor,spread,notional,recovery\nA,6M,50,,\nA,5Y,100,7,0.3\nB,5Y,90,2,0.5\n"
    wide = "issuer,6M,5Y,notional,recovery\nA,50,100,7,0.3\nB,,90,2,0.5\n"
    assert checked(BOOK, long).book == checked(BOOK, wide).book


def test_a_repeated_notional_is_in_doubt_and_ids_make_positions(saved):
    with pytest.warns(Doubt, match="counts once"):
        book = read_book(saved("issuer,tenor,spread,notional\nA,3Y,90,7\nA,5Y,90,7\n"))
    assert book.notional.tolist() == [7]
    text = "issuer,tenor,spread,notional,position_id\nA,3Y,90,7,x\nA,5Y,90,7,y\n"
    assert read_book(saved(text)).notional.tolist() == [7, 7]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LONG + "B,1Y,wide\n", "line 6, column 3"),
        (LONG + "B,1Y,-5\n", "line 6, column 3"),
        (LONG + "B,soon,5\n", "line 6, column 2"),
        (LONG + "B,12,5\n", "line 6, column 2.*months"),
        (LONG + "B,,5\n", "line 6, column 2"),
        (LONG + "B,36M,5\n", "line 6, column 1: 'B' is also quoted at line 5"),
        ("issuer,tenor,spread,tier\nA,3Y,50,SNR\nA,5Y,90,SUB\n", "'SUB' differs from 'SNR'"),
    ],
)
def test_a_faulty_quote_is_refused_at_its_own_line(saved, text, words):
    with pytest.raises(InputError, match=words):
        read_book(saved(text))


@pytest.mark.parametrize(
    ("text", "positions", "exposure"),
    [
        ("Ticker,Tier,Spread1y,Spread5y\nA,SNRFOR,0.3%,1%\nA,SUBLT2,0.5%,2%\n", 1, 1),
        ("Date,Ticker,Spread1y,Spread5y\n20-Apr-18,A,30,90\n23-Apr-18,A,30,90\n", 1, 1),
        ("issuer,ccy,tenor,spread\nA,USD,3Y,9\nA,USD,5Y,9\nA,EUR,5Y,8\n", 1, 1),
        ("issuer,ead,pd,,rating,pd\nA,5,0.1,,BB,0.01\nB,6,0.1,,B,0.05\n", 2, 11),
        ("Bonds,as of\n\nname,par,pd\nA,5,0.1\nB,6,0.1\n\nRepo,as of\n\nname,par,pd\nC,1,0", 2, 11),
    ],
)
def test_the_advice_on_a_book_works(checked, text, positions, exposure):
    book = checked(BOOK, text, advice(checked, BOOK, text)).book
    assert (book["positions"], book["exposure"]) == (positions, exposure)


@pytest.mark.parametrize(
    ("text", "exposure"),
    [
        ("as_of_date,loan_id,borrower,ead,pd\n2024-11-30,1,A,5,0.1\n2024-12-31,1,A,4,0.1\n", 4),
        ("issuer,ead,hazard,,Scale,LGD\nA,5,0.1,,BB,0.5\nB,6,0.1,,B,0.7\n", 11),
    ],
)
def test_the_advice_in_a_doubt_removes_it(checked, text, exposure):
    keys = re.findall(r"`((?:range|where): [^`]+)`", " ".join(checked(BOOK, text).doubts))[0]
    findings = checked(BOOK, text, keys)
    assert (findings.book["exposure"], findings.doubts) == (exposure, [])


def test_the_advice_on_a_master_scale_works(checked):
    spec = BOOK.replace("KEYS", "master_scale: {path: m.csv, KEYS}")
    book, scales = "issuer,rating\nA,BB\n", "rating,pd,,rating,pd\nBB,0.01,,BB,0.02\n"
    keys = advice(checked, spec, book, 1, m=scales)
    assert checked(spec, book, keys, m=scales).book["expected_loss"] == pytest.approx(0.012)


def test_the_advice_on_a_table_beside_a_history_works(checked):
    side = ["AA,BBB", "BB,BB", "CC,B"] + [","] * 77
    rows = (f"{d},{a},{b},{c},,{s}\n" for d, a, b, c, s in zip(DAYS, *LEVELS, side, strict=True))
    text, spec = "Date,AA,BB,CC,,Name,Rating\n" + "".join(rows), PANEL.replace("PATH", "f.csv")
    assert "3 issuers on 80" in said(checked(spec, text, advice(checked, spec, text)))


def test_pds_are_over_the_horizon_that_their_rows_state(checked):
    text = "issuer,horizon,pd\nA,5Y,0.05\nA,1Y,0.002\n"
    book = checked(BOOK, text, advice(checked, BOOK, text)).book
    assert book["expected_loss"] == pytest.approx(0.6 * (1 - 0.95**0.2))


@pytest.mark.parametrize(
    "text",
    [
        "ccy,Tenor,Rate\nUSD,1Y,4.1\nUSD,5Y,4.2\nEUR,2Y,2.1\nEUR,7Y,2.2\n",
        "Date,Currency,1Y,5Y\n2025-01-02,USD,4.1,4.2\n2025-01-03,EUR,2.1,2.2\n",
    ],
)
def test_curves_of_two_currencies_are_never_joined(checked, text):
    assert "1Y 0.041, 5Y 0.042" in said(checked(CURVE, text, advice(checked, CURVE, text)))


def test_curves_side_by_side_keep_their_own_tenors(checked):
    text = "Tenor,USD,,Tenor,EUR\n1Y,4.1,,1Y,2.1\n5Y,4.2,,3Y,2.2\n"
    with pytest.raises(InputError, match=r"second column of tenors.*`range`"):
        checked(CURVE, text, "columns: {value: EUR}")
    assert "1Y 0.021, 3Y 0.022" in said(checked(CURVE, text, "range: D:E"))


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("NEW_DATE,BC_1_5MONTH,BC_1YEAR\n2025-01-02T00:00:00,4.3,4.2\n", "0.125Y 0.043, 1Y 0.042"),
        (
            "KEY,TIME_PERIOD,OBS_VALUE,TIME_FORMAT,DECIMALS\n"
            "YC.B.SR_1Y3M,2025-01-02,2.1,P1D,6\nYC.B.SR_3M,2025-01-02,2.2,P1D,6\n",
            "0.25Y 0.022, 1.25Y 0.021",
        ),
    ],
)
def test_feeds_of_rates(checked, text, rates):
    assert rates in said(checked(CURVE, text))


@pytest.mark.parametrize("path", ["f.csv", "'?_.csv'"])
@pytest.mark.parametrize(
    ("headers", "tenor", "in_doubt"),
    [("3,12,60", "12", False), ("M6,Y1,Y2", "1Y", False), ("3,60,120", "60", True)],
)
def test_terse_horizons_in_the_header(checked, path, headers, tenor, in_doubt):
    rows = {
        f"{name}_": [f"{d},{p / 9},{p},{p * 9}\n" for d, p in zip(DAYS, levels, strict=True)]
        for name, levels in zip("ABC", LEVELS, strict=True)
    }
    files = {name: f"Date,{headers}\n" + "".join(lines) for name, lines in rows.items()}
    long = f"Company,Date,{headers}\n" + "".join(f"{n},{r}" for n in rows for r in rows[n])
    findings = checked(PANEL.replace("PATH", path), long, f"tenor: {tenor}", **files)
    assert f"The median pd is {np.median(LEVELS):.4g}" in said(findings)
    assert bool(findings.doubts) == in_doubt


@pytest.mark.parametrize(
    "ids", [("US88632QAE35", "US88632QAF00"), ("XS0000000011", "XS0000000029")]
)
def test_holdings_named_by_their_bonds_are_in_doubt(saved, ids):
    text = (
        "Name,Identifier,SEDOL,Par Value,pd\n"
        f"ALDER SR 03/29 6.5,{ids[0]},BN1,10,0.02\nALDER SECURED 09/29 9,{ids[1]},-,20,0.02\n"
        "SYNTHETIC GOV MONEY MARKET CLASS,-,-,5,\n"
    )
    with pytest.warns(Doubt, match="default together"):
        assert read_book(saved(text)).notional.sum() == 30


def test_holdings_are_the_obligors_and_sedols_the_positions(saved):
    with warnings.catch_warnings():
        warnings.simplefilter("error", Doubt)
        book = read_book(saved(",SEDOL,HOLDINGS,FACE AMOUNT\n,BN1,Alder,$10\n,BN2,Alder,$20\n"))
    assert (list(book.names), list(book.ids)) == (["Alder", "Alder"], ["BN1", "BN2"])


def test_columns_that_other_keys_read_are_not_called_unused(checked):
    spec = BOOK.replace("0.2}", "{weights: w.csv, r_squared: rsq}}") + "risk: {by: [vintage]}"
    text = "issuer,ead,pd,rsq,vintage,desk,age\nA,1,0.01,0.2,2020,1,3\nB,1,0.01,0.3,2021,1,4\n"
    findings = checked(spec, text, "where: {desk: 1}", w="name,F1,F2\nA,1,0.5\nB,0,1\n")
    assert re.findall(r"'(\w+)' is not used", " ".join(findings.warnings)) == ["age"]


def test_a_book_that_holds_its_own_weights_has_no_factor_called_ead(checked):
    text = (
        "Number;Name;Business;EAD;LGD;PD;Default;A;B\n1;Name 1;B;10,5;0,5;0,02;Poisson;0;1\n"
        "2;Name 2;A;20;0,4;0,01;Poisson;1;0\n3;Name 3;A;30;0,4;0,03;Poisson;1;0\n"
    )
    findings = checked(BOOK.replace("0.2}", "{weights: f.csv, r_squared: 0.2}}"), text)
    assert "'Number', 'EAD', 'LGD', 'PD' is not read as a factor" in " ".join(findings.warnings)


@pytest.mark.parametrize(
    ("matrix", "place"),
    [
        (",B,A\nB,1,0.3\nA,0.4,1\n", "line 3, column 2"),
        (",A,B\nA,1,\nB,30,1\n", "line 3, column 2"),
    ],
)
def test_a_faulty_correlation_is_located(checked, matrix, place):
    with pytest.raises(InputError, match=place):
        checked(BOOK.replace("0.2}", "{path: c.csv}}"), "issuer,pd\nA,0.01\nB,0.01\n", c=matrix)


@pytest.mark.parametrize("stays", [95, 80])
def test_a_faulty_row_of_transitions_is_located(checked, stays):
    spec = (
        "portfolio: {groups: [{id: a, rating: B}]}\nmodel: {kind: rating_migration, "
        "matrix: {path: f.csv}, copula: {family: normal, correlation: 0.2}}"
    )
    with pytest.raises(InputError, match=r"from 'B' sum to .*line 4, column 2"):
        checked(spec, f"One year\nfrom,A,B,D\nA,90.5,9,0.5\nB,5.5,{stays},4.5\n")


def test_a_column_that_a_scenario_selects_by_is_not_called_unused(checked):
    spec = BOOK + "scenarios: [{id: s, where: {vintage: 2020}, hazard_times: 2}, {id: t}]"
    findings = checked(spec, "issuer,ead,pd,vintage\nA,1,0.01,2020\nB,1,0.01,2021\n")
    assert "is not used" not in " ".join(findings.warnings)
