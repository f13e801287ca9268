"""The holidays of a standard CDS or its curve."""

from typing import Annotated

from pydantic import Discriminator, Tag

from cdsim.spec.data_file import DatedFileKeys
from cdsim.spec.section import Day, InputFile, Text, shape_of


class HolidayFileSpec(DatedFileKeys):
    """A file that lists holidays."""

    path: InputFile
    """A list of dates, or a table with a column of them."""
    column: Text | None = None
    """The header over the dates; needed where several columns hold dates."""


Holidays = Annotated[
    Annotated[tuple[Day, ...], Tag("<list>")] | Annotated[HolidayFileSpec, Tag("<mapping>")],
    Discriminator(shape_of),
]
