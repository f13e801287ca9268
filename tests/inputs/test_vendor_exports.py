"""Synthetic files in vendors' layouts, each with a trap that must not pass in silence."""

import numpy as np
import pandas as pd
import pytest

from cdsim.errors import CdsimWarning, InputError
from cdsim.inputs.readers.book import read_book
from cdsim.spec.history.panel import PanelSpec
from tests.build.panels import load_panel

DATES = pd.date_range("2015-01-31", periods=48, freq="ME", name="date")
WALKS = np.random.default_rng(0).normal(0, 0.1, (48, 3)).cumsum(axis=0)
WIDE = pd.DataFrame(np.exp(WALKS) * [80, 120, 300], DATES, ["A", "B", "C"]).round(2)
LONG = WIDE.melt(var_name="ticker", ignore_index=False).reset_index()


@pytest.fixture
def load(saved):
    def load_table(table, **keys):
        path = saved(table.to_csv(index="date" not in table))
        keys = {"values": "hazard", "unit": "bp", "classes": {"quantiles": 1}} | keys
        return load_panel(PanelSpec(path=path, **keys), 36)

    return load_table


def assert_is_the_panel(panel):
    np.testing.assert_allclose(panel.hazard, WIDE / 1e4)


@pytest.mark.parametrize(
    "table",
    [
        LONG.assign(ticker=LONG["ticker"].map(ord), ccy="USD").rename(columns={"ticker": "u3_no"}),
        LONG.assign(tenor="5Y", tier=np.where(LONG["ticker"] == "A", "SNRFOR", "SUBLT2")),
        WIDE.assign(Week=DATES.isocalendar().week, Qtr=DATES.quarter),
        WIDE.reset_index().assign(Obs=range(48))[["Obs", "date", *WIDE]],
    ],
)
def test_ids_terms_calendars_and_counters_are_no_series(load, no_warnings, table):
    assert_is_the_panel(load(table))


def test_summaries_are_left_out_wherever_they_stand(load):
    table = WIDE.assign(Average=WIDE.mean(axis=1), Median=WIDE.median(axis=1), Max=WIDE.max(axis=1))
    with pytest.warns(CdsimWarning, match="sums up the others"):
        assert_is_the_panel(load(table[["Average", "A", "B", "Median", "C", "Max"]]))
    with pytest.warns(CdsimWarning, match="'MAX' does not sum up"):
        assert load(WIDE.rename(columns={"C": "MAX"})).issuers == ("A", "B", "MAX")


def test_a_name_with_quotes_of_two_tenors_is_refused_even_on_different_dates(load):
    with pytest.raises(InputError, match=r"line 7, .*'1Y' is the 'Tenor' of 'A', which has '5Y'"):
        load(LONG.assign(Tenor=np.where(LONG.index == 5, "1Y", "5Y")))


def test_the_horizon_in_a_header_is_held_against_pd_horizon(load, no_warnings):
    table = LONG.rename(columns={"value": "PD (60 month)"})
    with pytest.warns(CdsimWarning, match="`pd_horizon` is 1. Set it to 5"):
        load(table, values="pd")
    load(table, values="pd", pd_horizon=5)
    with pytest.raises(InputError, match=r"any of 'PD \(60 month\)', 'PD \(1 month\)'"):
        load(table.assign(**{"PD (1 month)": 1.5}), values="pd")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (WIDE.assign(B=WIDE["B"][:30]).ffill(), "last 5 quotes or more are the same for 'B'"),
        (WIDE.assign(B=np.where(DATES.year < 2017, 1, 0.01) * WIDE["B"]), "'B' .* on 2017-01-31"),
        (WIDE.replace(WIDE["C"].iloc[9], 99999), "'C' .* on 2015-10-31, the first of 2"),
        (WIDE.rename({DATES[9]: pd.Timestamp("2105-10-31")}), "between 2018-12-31 and 2105"),
    ],
)
def test_padding_a_change_of_unit_a_code_for_missing_and_a_stray_year_warn(load, table, message):
    with pytest.warns(CdsimWarning, match=message):
        load(table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,PD (lifetime)\nA,0.1\n", "not over one year"),
        ("Name,EAD\nA,1\nB,2\nEnergy Total,3\nC,5\n", "line 4, .*'Energy Total' has the sum"),
        ("Name,EAD\nTotal,3\nA,1\nB,2\n", "line 2, .*'Total' has the sum"),
    ],
)
def test_a_book_with_totals_or_pds_of_another_horizon_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_book(saved(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,Buy/Sell,Spread\nA,Buy,100\nB,Sell,90\n", "all count as long"),
        ("Cumulative default rates\nName,1Y,5Y\nA,0.5%,4%\n", "read as CDS spreads"),
    ],
)
def test_a_book_with_directions_or_default_rates_by_tenor_warns(saved, text, message):
    with pytest.warns(CdsimWarning, match=message):
        read_book(saved(text))


def test_a_book_may_hold_a_firm_called_total_and_spreads_as_fractions(saved, no_warnings):
    book = read_book(saved("Name,EAD,Spread5y (fraction)\nA,1,0.01\nTotal SA,1,0.02\nZ,1,0.03\n"))
    assert (book.names[1], book.cds_spreads[5].tolist()) == ("Total SA", [0.01, 0.02, 0.03])


def test_the_row_numbers_that_pandas_saves_after_a_filter_are_no_column(tmp_path):
    dates = pd.date_range("2020-01-31", periods=6, freq="ME")
    table = pd.DataFrame({"date": dates.repeat(3), "issuer": ["A", "B", "C"] * 6})
    table = table.assign(hazard=0.01 + np.arange(18) / 1000).drop(index=[2, 7])
    table.to_parquet(tmp_path / "panel.parquet")
    keys = {"values": "hazard", "unit": "fraction", "classes": {"quantiles": 1}}
    panel = load_panel(PanelSpec(path=tmp_path / "panel.parquet", **keys), 2)
    assert panel.issuers == ("A", "B", "C")
    assert np.nansum(panel.hazard) == pytest.approx(table["hazard"].sum())
