"""Dates and numbers, in their many spellings."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdsim.errors import CdsimWarning, InputError
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.formats.files import read_grid
from tests.inputs.conftest import read_series


@pytest.fixture
def dates_of(saved):
    def read(texts, **options):
        lines = [f"{text};{row}" for row, text in enumerate(texts)]
        series = read_series(saved("\n".join(["date;A", *lines])), **options)
        return series.dates[np.argsort(series.values[:, 0])].astype(str).tolist()

    return read


@pytest.fixture
def numbers_of(saved):
    def read(texts, *unit, **options):
        lines = [f"x;{text}" for text in ["value", *texts]]
        grid = read_grid(saved("\n".join(lines)), **options)
        return read_numbers(grid.take(slice(1, None), [1]), *unit).ravel().tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31", "2024/1/31", "2024.01.31", "2024-01-31T23:30:00-05:00", "20240131",
        "20240131.0", "202401", "2024-01", "01/2024", "2024M01", "Jan-24", "January 2024",
        "2024 Jan", "31/01/2024", "1/31/2024 4:00:00 PM", "31.01.2024", "31-Jan-24", "31JAN2024",
        "Jan 31, 2024", "Wed, 31st January 2024", "2024年1月31日", "45322", "45322.75",
        "1706659200", "1706659200000",
    ],
)  # fmt: skip
def test_one_date_in_every_spelling(dates_of, text):
    assert dates_of([text]) == ["2024-01-31"]


def test_quarters_and_years_stand_for_their_last_day(dates_of):
    assert dates_of(["2023Q4", "Q1 2024"]) == ["2023-12-31", "2024-03-31"]
    assert dates_of(["2022", "2023"]) == ["2022-12-31", "2023-12-31"]


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y"])
@pytest.mark.parametrize("pace", ["MS", "BMS", "QS", "B"])
def test_the_whole_column_and_its_spacing_decide_the_order(dates_of, spelling, pace):
    dates = pd.date_range("1998-01-01", periods=40, freq=pace)
    assert dates_of(dates.strftime(spelling)) == dates.strftime("%Y-%m-%d").tolist()


def test_three_days_or_three_months_needs_date_order(dates_of):
    texts = ["01/01/2024", "01/02/2024", "01/03/2024"]
    with pytest.raises(InputError, match=r"line 3.*2024-02-01 or 2024-01-02") as doubt:
        dates_of(texts)
    assert doubt.value.key == "date_order"
    assert dates_of(texts, date_order="dmy")[-1] == "2024-03-01"
    assert dates_of(texts, date_order="mdy")[-1] == "2024-01-03"


def test_uneven_dates_that_fit_both_orders_need_date_order(dates_of):
    with pytest.raises(InputError, match="date_order"):
        dates_of(["05/06/2009", "07/07/2009", "05/12/2009", "05/06/2014"])


def test_two_digit_years_run_across_a_century(dates_of):
    assert dates_of(["Dec-62", "Dec-99", "Dec-24"]) == ["1962-12-31", "1999-12-31", "2024-12-31"]
    assert dates_of(["Dec-24", "Dec-54", "Dec-74"]) == ["2024-12-31", "2054-12-31", "2074-12-31"]


@pytest.mark.parametrize(
    ("texts", "options", "message"),
    [
        (["2024-01-31", "2024-02-30"], {}, "line 3, column 1: '2024-02-30' is not a date"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], {}, "line 4.*with the day first"),
        (["13/01/2024"], {"date_order": "mdy"}, "with the month first"),
    ],
)
def test_a_date_that_does_not_fit_is_refused(dates_of, texts, options, message):
    with pytest.raises(InputError, match=message):
        dates_of(texts, **options)


def test_date_order_is_not_ignored_silently(dates_of):
    with pytest.warns(CdsimWarning, match="`date_order` has no effect"):
        dates_of(["2024-01-02"], date_order="dmy")


def test_dates_that_a_spreadsheet_half_converted_are_refused(workbook):
    days = pd.bdate_range("2024-01-02", periods=60)
    cells = [date(d.year, d.day, d.month) if d.day <= 12 else f"{d:%d/%m/%Y}" for d in days]
    with pytest.raises(InputError, match="swapped day and month"):
        read_series(workbook(Data=[["date", "A"], *([cell, 1.5] for cell in cells)]))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,036.23", 1036.23), ("1.036,23", 1036.23), ("1 036,23", 1036.23), ("1'036.23", 1036.23),
        ("1\N{NARROW NO-BREAK SPACE}036,23", 1036.23), ("1,234,567", 1234567), ("0,125", 0.125),
        ("12,34,567.5", 1234567.5), ("14.05%", 0.1405), ("14,05 %", 0.1405), ("25 bp", 0.0025),
        ("(2.5)", -2.5), ("2.5-", -2.5), ("\N{MINUS SIGN}2.5", -2.5), ("+.5", 0.5), ("5.", 5),
        ("-$1,200.50", -1200.5), ("1,5E-03", 0.0015), ("-1.5e+2", -150), ("\uff11\uff12", 12),
    ],
)  # fmt: skip
def test_one_number_in_every_spelling(numbers_of, text, value):
    assert numbers_of([text]) == [pytest.approx(value, rel=1e-15)]


@pytest.mark.parametrize("text", ["#N/A N/A", "NA", ".", "-", "#ERROR", "n/a", "NaN", "#DIV/0!"])
def test_marks_for_a_missing_value(numbers_of, text):
    np.testing.assert_equal(numbers_of([text, "1"]), [np.nan, 1])


@pytest.mark.parametrize(
    "text", ["about 5", "inf", "1e999", "1.2.3", "1,23,4", "12 34", "(5", "-5-", "(-5)", "5²", "1k"]
)
def test_what_is_not_a_number_is_refused_with_its_line(numbers_of, text):
    with pytest.raises(InputError, match="line 3, column 2"):
        numbers_of(["1.5", text])


def test_the_other_numbers_decide_the_decimal_mark(numbers_of):
    assert numbers_of(["1.234", "2,5"]) == [1234, 2.5]
    assert numbers_of(["1.234", "2.5"]) == [1.234, 2.5]
    with pytest.raises(InputError, match="line 4, column 2: '3,5'"):
        numbers_of(["1.5", "2.5", "3,5"])


def test_numbers_that_fit_both_marks_need_decimal(numbers_of):
    with pytest.raises(InputError) as doubt:
        numbers_of(["1,234", "12"])
    assert doubt.value.key == "decimal"
    assert numbers_of(["1,234", "12"], decimal="comma") == [1.234, 12]
    assert numbers_of(["1,234", "12"], decimal="point") == [1234, 12]


def test_stored_numbers_are_not_read_as_text(workbook):
    grid = read_grid(workbook(Data=[[1.234, "1.234"], [2, "2,5"]]))
    assert read_numbers(grid).tolist() == [[1.234, 1234], [2, 2.5]]


@pytest.mark.parametrize("unit", ["percent", "fraction"])
def test_a_cell_shown_as_a_percentage_is_that_percentage(workbook, unit):
    path = workbook({"A1": "0.00%", "B1": "0.0000%"}, Data=[[0.1405, 0.002]])
    assert read_numbers(read_grid(path), unit, [unit])[0] == pytest.approx([0.1405, 0.002])


def test_a_percent_sign_in_quotation_marks_scales_nothing(workbook):
    path = workbook({"A1": '0.00"%"'}, Data=[[14.05]])
    assert read_numbers(read_grid(path), "percent").item() == pytest.approx(0.1405)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
def test_floats_come_back_to_the_last_bit(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    path.write_text("".join(f"x,{value!r}\n" for value in values))
    assert read_numbers(read_grid(path).take(columns=[1])).ravel().tolist() == values
