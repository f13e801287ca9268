import numpy as np
import pandas as pd
import pytest

from cdsim.errors import InputError
from cdsim.market.history.sampling import sample_last_quotes


def days(*texts):
    return np.array(texts, dtype="datetime64[D]")


@pytest.mark.parametrize(
    ("frequency", "rule"),
    [("weekly", "W-SUN"), ("monthly", "ME"), ("quarterly", "QE"), ("annual", "YE")],
)
def test_each_names_last_quote_is_that_of_pandas(frequency, rule):
    rng = np.random.default_rng(1)
    index = pd.bdate_range("1968-11-05", periods=900).delete(slice(300, 400))
    values = np.where(rng.random((800, 4)) < 0.6, np.nan, rng.random((800, 4)))
    frame = pd.DataFrame(values, index).dropna(how="all")
    dates, sampled = sample_last_quotes(index.to_numpy().astype("datetime64[D]"), values, frequency)
    np.testing.assert_array_equal(sampled, frame.resample(rule).last())
    last_quoted = frame.index.to_series().resample(rule).last()
    np.testing.assert_array_equal(dates, last_quoted.fillna(last_quoted.index.to_series()))


def test_a_holiday_is_no_gap_but_a_fortnight_is():
    dates = days("2024-03-26", "2024-03-27", "2024-03-28", "2024-04-02", "2024-04-03", "2024-04-17")
    _, sampled = sample_last_quotes(dates, np.arange(6.0)[:, None], "daily")
    np.testing.assert_array_equal(sampled[:, 0], [0, 1, 2, 3, 4, *[np.nan] * 9, 5])


def test_data_coarser_than_the_frequency_names_the_one_that_fits():
    dates = days("2023-03-31", "2023-06-30", "2023-09-30", "2023-12-31")
    with pytest.raises(InputError, match="frequency: quarterly"):
        sample_last_quotes(dates, np.ones((4, 1)), "monthly")
