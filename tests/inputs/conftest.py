import warnings

import openpyxl
import pytest

from cdsim.errors import CdsimWarning
from cdsim.inputs.layouts.quotes import Request
from cdsim.inputs.layouts.series import PRICE_HEADERS, read_quotes
from cdsim.inputs.options import Columns


def read_series(path, *, date_order=None, columns=None, **options):
    """Every series of a file, as `returns` reads prices."""
    return read_quotes(path, Request(columns or Columns(), date_order, PRICE_HEADERS), **options)[1]


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes as a file; returns its path."""

    def save(content, name="file.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    """Save sheets, each a list of rows, as a workbook; `formats` maps cells to number formats."""

    def save(formats=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            for cell, number_format in (formats or {}).items():
                sheet[cell].number_format = number_format
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.fixture
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", CdsimWarning)
        yield
