"""A pandas period in a Parquet file is its last day."""

import json

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.inputs.conftest import read_series

# The periods that hold Friday 30 January 2015, and the next.
LAST_DAYS = {
    "D": ["2015-01-30", "2015-01-31"],
    "B": ["2015-01-30", "2015-02-02"],
    "W": ["2015-02-01", "2015-02-08"],
    "W-FRI": ["2015-01-30", "2015-02-06"],
    "M": ["2015-01-31", "2015-02-28"],
    "2M": ["2015-02-28", "2015-04-30"],
    "Q": ["2015-03-31", "2015-06-30"],
    "Q-FEB": ["2015-02-28", "2015-05-31"],
    "Y": ["2015-12-31", "2016-12-31"],
    "Y-JUN": ["2015-06-30", "2016-06-30"],
    "24h": ["2015-01-30", "2015-01-31"],
}
LAYOUTS = {
    "index": lambda frame: frame,
    "named index": lambda frame: frame.rename_axis("when"),
    "column": lambda frame: frame.reset_index(names="date"),
    "long": lambda frame: frame.stack().rename_axis(["date", "issuer"]).to_frame("value"),
    "headers": lambda frame: frame.T,
}


@pytest.mark.filterwarnings("ignore:.*(BDay|deprecated)")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("frequency", LAST_DAYS)
def test_periods_are_their_last_days(tmp_path, frequency, layout):
    periods = pd.period_range("2015-01-30", periods=2, freq=frequency)
    frame = pd.DataFrame({"A": [1.5, 2.5], "B": [3.5, 4.5]}, periods)
    LAYOUTS[layout](frame).to_parquet(tmp_path / "file.parquet")
    series = read_series(tmp_path / "file.parquet")
    assert series.dates.astype(str).tolist() == LAST_DAYS[frequency]
    assert series.values.tolist() == frame.to_numpy().tolist()


@pytest.mark.parametrize(
    ("frequency", "counts", "days"),
    [("A-DEC", [45, 46], LAST_DAYS["Y"]), ("H", [0, 47], ["1970-01-01", "1970-01-02"])],
)
def test_frequencies_as_older_writers_give_them(tmp_path, frequency, counts, days):
    described = {"columns": [{"field_name": "date", "numpy_type": f"period[{frequency}]"}]}
    table = pa.table({"date": counts, "A": [1.5, 2.5]}, metadata={"pandas": json.dumps(described)})
    pq.write_table(table, tmp_path / "file.parquet")
    assert read_series(tmp_path / "file.parquet").dates.astype(str).tolist() == days
