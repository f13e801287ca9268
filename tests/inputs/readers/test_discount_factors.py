import datetime

import numpy as np
import pytest

from cdsim.errors import Doubt, InputError
from cdsim.inputs.options import Columns
from cdsim.inputs.readers.discount_factors import read_discount_factors
from cdsim.market.curves.discount_factors import from_dated_factors


@pytest.mark.parametrize(
    "text",
    [
        "date,discount_factor\n2024-06-14,1\n2025-06-16,1.002\n2034-06-14,0.7\n",
        "Datum;Faktor\n14.06.2034;0,7\n16.06.2025;1,002\n14.06.2024;1\n",
        "Name,Maturity,Zero rate,Discount\nON,6/14/2024,0,1\n1Y,6/16/2025,-0.2,1.002\n"
        "10Y,6/14/2034,3.5,0.7\n",
        "date,2024-06-14,2025-06-16,2034-06-14\nrate,0,-0.002,0.035\nDF,1,1.002,0.7\n",
    ],
)
def test_one_curve_in_every_layout(saved, no_warnings, text):
    dates, factors = read_discount_factors(saved(text))
    assert dates.astype(str).tolist() == ["2024-06-14", "2025-06-16", "2034-06-14"]
    assert factors.tolist() == [1, 1.002, 0.7]


def test_two_curves_need_columns_value(saved):
    path = saved("date,USD,EUR\n2024-06-14,1,1\n2025-06-16,0.95,0.97\n")
    with pytest.raises(InputError, match="'USD', 'EUR'") as doubt:
        read_discount_factors(path)
    assert doubt.value.key == "columns.value"
    assert read_discount_factors(path, columns=Columns(value="EUR"))[1].tolist() == [1, 0.97]


@pytest.mark.parametrize("factor", ["97", "0", "-0.5", "", "3%"])
def test_what_is_no_factor_is_refused(saved, factor):
    with pytest.raises(InputError, match="line 3, column 2"):
        read_discount_factors(saved(f"date,df\n2024-06-14,1\n2025-06-16,{factor}\n"))


def curve(saved, header, values):
    rows = [f"{2025 + 2 * n}-01-02,{value}" for n, value in enumerate(values)]
    return read_discount_factors(saved("\n".join([f"date,{header}", *rows])))[1].tolist()


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("yield", [0.03, 0.03, 0.03]),
        ("USD", [0.05, 0.04, 0.03]),
        ("df", [0.03, 0.035, 0.04]),
        ("USD", [0.6, 0.8, 1.1]),
        ("EUR", [2.5, 2.4, 2.3]),
        ("Zero rate", [0.9, 0.92, 0.95]),
        ("rate", [1, 1, 1]),
    ],
)
def test_rates_in_place_of_factors_are_refused(saved, header, values):
    with pytest.raises(InputError, match=r"look like rates or yields.*`zero_rates`"):
        curve(saved, header, values)


@pytest.mark.parametrize(
    ("header", "values"),
    [("Corporate", [1, 0.9, 0.8]), ("CHF", [1.004, 1.02, 1.03]), ("TRY", [1, 0.45, 0.25])],
)
def test_unusual_factors_are_read(saved, no_warnings, header, values):
    assert curve(saved, header, values) == values


@pytest.mark.parametrize(
    ("header", "values"), [("Discount rate", [1, 0.94, 0.88]), ("df", [1, 0.094, 0.88])]
)
def test_a_header_and_values_that_disagree_are_a_doubt(saved, header, values):
    with pytest.warns(Doubt, match="looks like rates or has a mistyped value"):
        assert curve(saved, header, values) == values


def test_a_first_factor_far_from_the_valuation_date_is_a_doubt():
    dates = np.array(["2025-02-02", "2026-01-02"], dtype="datetime64[D]")
    with pytest.warns(Doubt, match="implausible interest rate"):
        from_dated_factors(dates, np.array([0.8, 0.78]), datetime.date(2025, 1, 2))


def test_no_other_column_stands_in_for_lost_factors(saved):
    with pytest.raises(InputError, match="no number under 'df'"):
        read_discount_factors(saved("date,years,df\n2025-01-02,0.5,\n2025-07-02,1,#REF!\n"))
