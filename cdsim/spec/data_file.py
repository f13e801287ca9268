"""The keys that settle a doubt about a data file, for every section that names one."""

from typing import Annotated

from pydantic import Discriminator, Field, Tag

from cdsim.spec.section import InputFile, Section, Text, shape_of
from cdsim.terms import DateOrder, DecimalMark

FILE_KEYS = ("sheet", "encoding", "decimal", "range", "where")

_Texts = Annotated[
    Annotated[Text, Tag("<scalar>")]
    | Annotated[tuple[Text, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(shape_of),
]
Where = Annotated[dict[Text, _Texts], Field(min_length=1)]
InputFiles = Annotated[
    Annotated[InputFile, Tag("<scalar>")]
    | Annotated[tuple[InputFile, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(shape_of),
]


class FileKeys(Section):
    """A section that reads a CSV, Excel or Parquet file."""

    sheet: Text | None = None
    """The sheet of a workbook; needed where several hold a table."""
    encoding: Text | None = None
    """The encoding of a text file that is neither Unicode nor Western, such as `cp1251`."""
    decimal: DecimalMark | None = None
    """The decimal mark; needed where every number could be read either way, as `1,234` can."""
    range: Text | None = None
    """The only cells to read, such as `B3:K40`; `B3:K` reads to the last row."""
    where: Where | None = None
    """Keeps only the rows that have the given value, or any value of a list, in each named
    column."""


class DatedFileKeys(FileKeys):
    """A section that reads a file with dates."""

    date_order: DateOrder | None = None
    """The order of day, month and year. It is needed where dates such as `01/02/2024` are
    ambiguous."""


class HistoryKeys(DatedFileKeys):
    """A section that reads a history, from any number of files and sheets."""

    sheet: _Texts | None = None  # type: ignore[assignment]
    """The sheet of a workbook. Give `'*'` or a list if each issuer has its own sheet."""
    tenor: Text | None = None
    """The one tenor or horizon to read, such as `5Y`, where the data has several."""


class ColumnsSpec(Section):
    """The headers of a history, where they cannot be found from its content."""

    date: Text | None = None
    """The header over the dates."""
    issuer: Text | None = None
    """The header over the names; in a wide file, the label of the row that holds them."""
    value: Text | None = None
    """The header over the values; in a wide file, the field to take, such as `PX_LAST`."""
