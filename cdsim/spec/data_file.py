"""The keys that settle a doubt about a data file, for every section that names one."""

from cdsim.spec.section import Section, Text
from cdsim.terms import DateOrder, DecimalMark

FILE_KEYS = ("sheet", "encoding", "decimal")


class FileKeys(Section):
    """A section that reads a CSV, Excel or Parquet file."""

    sheet: Text | None = None
    """The sheet of a workbook; needed where several hold a table."""
    encoding: Text | None = None
    """The encoding of a text file that is neither Unicode nor Western, such as `cp1251`."""
    decimal: DecimalMark | None = None
    """The decimal mark; needed where every number could be read either way, as `1,234` can."""


class DatedFileKeys(FileKeys):
    """A section that reads a file with dates."""

    date_order: DateOrder | None = None
    """The order of day, month and year; needed where dates such as `01/02/2024` leave a doubt."""


class ColumnsSpec(Section):
    """The headers of a history, where they cannot be found from its content."""

    date: Text | None = None
    """The header over the dates."""
    issuer: Text | None = None
    """The header over the names; in a wide file, the label of the row that holds them."""
    value: Text | None = None
    """The header over the values; in a wide file, the field to take, such as `PX_LAST`."""
