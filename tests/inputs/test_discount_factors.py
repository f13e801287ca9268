import pytest

from cdsim.errors import CdsimWarning, InputError
from cdsim.inputs.discount_factors import read_discount_factors
from cdsim.inputs.options import Columns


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


def test_rates_in_place_of_factors_are_noticed(saved):
    with pytest.warns(CdsimWarning, match="looks like rates"):
        read_discount_factors(saved("date,USD\n2024-06-14,0.05\n2025-06-16,0.04\n"))
