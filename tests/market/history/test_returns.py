import numpy as np

from cdsim.market.history.returns import Prices, Returns

NAN = np.nan
DATES = np.array(["2024-01-30", "2024-01-31", "2024-02-01", "2024-02-28", "2024-04-02"], "M8[D]")


def test_a_gap_in_prices_is_never_bridged():
    prices = Prices(DATES, ("A", "B"), np.exp([[0, 0], [1, NAN], [3, 2], [6, 5], [7, 9]]))
    daily, monthly = prices.returns("daily"), prices.returns("monthly")
    np.testing.assert_allclose(daily.values, [[1, NAN], [2, NAN], [3, 3], [1, 4]])
    # B's last quote in January is on the 30th, and nothing is quoted in March.
    np.testing.assert_allclose(monthly.values, [[5, 5]])
    assert monthly.dates.astype(str).tolist() == ["2024-02-29"]


def test_returns_add_up_within_whole_months():
    returns = Returns(DATES, ("A", "B"), np.array([[1, 1], [2, NAN], [3, 2], [4, 5], [7, 9]]))
    monthly = returns.returns("monthly")
    np.testing.assert_array_equal(monthly.values, [[3, NAN], [7, 7], [7, 9]])
    assert monthly.dates.astype(str).tolist() == ["2024-01-31", "2024-02-29", "2024-04-30"]
