"""Vendors' exports, read as they stand, beside pandas told exactly how each is laid out."""

import numpy as np
import pandas as pd
import pytest

from cdsim.inputs.readers.discount_factors import read_discount_factors
from cdsim.inputs.readers.matrix import read_matrix
from cdsim.spec.history.panel import PanelSpec
from cdsim.spec.market.portfolio import PortfolioSpec
from tests.build.books import build_portfolio
from tests.build.panels import load_panel
from tests.inputs.conftest import read_series


def assert_same(series, frame):
    assert sorted(series.names) == sorted(frame.columns)
    np.testing.assert_array_equal(series.dates, frame.index.to_numpy().astype("datetime64[D]"))
    np.testing.assert_allclose(series.values, frame[list(series.names)].astype(float), rtol=1e-12)


@pytest.mark.parametrize("sheet", ["6M", "1Y", "2Y", "3Y", "5Y", "10Y"])
def test_every_sheet_of_a_datastream_workbook(validation_data, sheet):
    path = validation_data / "us_cds.xlsx"
    frame = pd.read_excel(path, sheet, header=3, index_col=0, engine="calamine")
    assert_same(read_series(path, sheet=sheet), frame.drop(columns="#ERROR", errors="ignore"))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("djia_1991_2000.csv", {"date_format": "%Y-%m-%d"}),
        ("daily_cds_export.csv", {"date_format": "%m/%d/%Y"}),
        ("dayfirst_export.csv", {"date_format": "%d.%m.%Y", "sep": ";", "decimal": ","}),
    ],
)
def test_wide_exports(validation_data, name, options):
    frame = pd.read_csv(validation_data / name, index_col=0, parse_dates=True, **options)
    assert_same(read_series(validation_data / name), frame)


@pytest.mark.parametrize(("name", "value"), [("bank_pds", "pd"), ("us_cds_balanced", "spread")])
def test_long_exports(validation_data, name, value):
    path = validation_data / f"{name}.csv"
    frame = pd.read_csv(path, parse_dates=["date"])
    assert_same(read_series(path), frame.pivot(index="date", columns="issuer", values=value))


def test_every_name_of_the_workbook_is_used_or_has_a_reason(validation_data):
    panel = load_panel(
        PanelSpec(
            path=validation_data / "us_cds.xlsx",
            sheet="5Y",
            values="cds_spread",
            unit="bp",
            classes={"path": validation_data / "us_cds_ratings.csv"},
        ),
        36,
    )
    assert len({*panel.issuers, *panel.excluded}) == len(panel.issuers) + len(panel.excluded) == 230
    assert sum(exclusion.reason == "unrated" for exclusion in panel.excluded.values()) == 59


def test_book_matrix_and_discount_factors(validation_data):
    book = build_portfolio(PortfolioSpec(path=validation_data / "cdx_ig7_spreads.csv"), {}, None)
    assert (len(book), book.curves.nodes.tolist()) == (125, [3, 5, 7, 10])
    path = validation_data / "jlt_transition_matrix.csv"
    np.testing.assert_array_equal(read_matrix(path).values, np.loadtxt(path, delimiter=",")[1:])
    path = validation_data / "usd_discount_2009-05-21.csv"
    expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
    np.testing.assert_array_equal(read_discount_factors(path)[1], expected)
