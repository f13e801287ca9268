"""Whatever a file holds, a reader gives a sound result or an input error."""

import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cdsim.errors import InputError
from cdsim.inputs.readers.discount_factors import read_discount_factors
from cdsim.inputs.readers.matrix import read_matrix
from cdsim.inputs.readers.ratings import read_ratings
from cdsim.spec.history.panel import PanelSpec
from cdsim.spec.market.portfolio import PortfolioSpec
from tests.build.books import build_portfolio
from tests.build.panels import load_panel
from tests.inputs.conftest import read_series
from tests.inputs.layouts.test_layouts import HISTORY, LAYOUTS

CELLS = [
    "", "", "date", "issuer", "rating", "pd", "notional", "recovery", "5Y", "lgd", "exposure",
    "year", "month", "PX_LAST", "Total", "Source: x", "bp", "A", "B", "BBB", "NA", "#ERROR", "0",
    "1", "2", "0.5", "-1", "1,234", "5%", "1e308", "1e-320", "45322", "2024", "20240131",
    "2024-01-31", "2024-02-29", "2024-03-31", "01/02/2024", "31/02/24", "Jan-24", '"', "\0", "é",
]  # fmt: skip
TABLES = [
    *LAYOUTS.values(),
    "issuer,notional,recovery,pd,5Y\nA,1,0.4,0.01,\nB,2,0.3,,120\nTotal,3,,,\n",
    "date,issuer,rating\n2024-01-31,A,AA\n2024-01-31,B,BB\n",
    ",A,B\nA,1,0.2\nB,0.2,1\n",
    "date,df\n2024-01-31,1\n2025-01-31,0.9\n",
]


def check_series(path):
    series = read_series(path)
    assert series.values.shape == (len(series.dates), len(set(series.names)))
    assert (np.diff(series.dates) > np.timedelta64(0, "D")).all()
    assert not np.isinf(series.values).any()


def check_panel(path):
    for classes in ({"quantiles": 2}, {}):
        panel = load_panel(PanelSpec(path=path, values="cds_spread", unit="bp", classes=classes), 2)
        assert not (panel.hazard <= 0).any()


def check_book(path):
    book = build_portfolio(PortfolioSpec(path=path), {}, None)
    assert len(set(book.names)) == len(book.curves)
    assert np.isfinite(book.loss_given_default).all()


def check_matrix(path):
    assert np.isfinite(read_matrix(path).values).all()


def check_ratings(path):
    assert all(label >= 1 for label in read_ratings(path).classes().values())


def check_discount_factors(path):
    assert (read_discount_factors(path)[1] > 0).all()


CHECKS = (
    check_series,
    check_panel,
    check_book,
    check_matrix,
    check_ratings,
    check_discount_factors,
)


@pytest.fixture(scope="module")
def read_every_way(tmp_path_factory):
    path = tmp_path_factory.mktemp("any") / "file"

    def read(content):
        path.write_bytes(content)
        for check in CHECKS:
            with contextlib.suppress(InputError):
                check(path)

    return read


def binary_files():
    frame = pd.DataFrame(HISTORY, index=pd.date_range("2024-01-31", periods=3, freq="ME"))
    workbook = io.BytesIO()
    frame.to_excel(workbook)
    return {"xlsx": workbook.getvalue(), "parquet": frame.to_parquet(compression=None)}


@given(
    st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"]), st.binary()
)
def test_any_bytes(read_every_way, start, rest):
    read_every_way(start + rest)


@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=6), st.sampled_from(",;\t"))
def test_any_table_of_likely_cells(read_every_way, rows, separator):
    read_every_way("\n".join(map(separator.join, rows)).encode())


@given(st.sampled_from(TABLES), st.randoms(use_true_random=False))
def test_a_good_table_with_cells_changed(read_every_way, text, random):
    rows = [line.split(",") for line in text.strip().split("\n")]
    for row in random.choices(rows, k=random.randint(1, 3)):
        row[random.randrange(len(row))] = random.choice(CELLS)
    read_every_way("\n".join(map(",".join, rows)).encode())


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
@settings(max_examples=25)
@given(st.floats(0, 1, exclude_max=True), st.binary(min_size=1, max_size=4))
def test_a_binary_file_with_bytes_changed(read_every_way, kind, share, junk):
    content = binary_files()[kind]
    at = int(share * len(content))
    read_every_way(content[:at] + junk + content[at + len(junk) :])
