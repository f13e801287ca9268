"""A section's keys about its file, in the form that the readers take."""

from cdsim.inputs.options import Columns, FileOptions
from cdsim.spec.data_file import ColumnsSpec, FileKeys


def file_options(spec: FileKeys) -> FileOptions:
    """The keyword arguments that every reader takes."""
    where = {
        header: (values,) if isinstance(values, str) else values
        for header, values in (spec.where or {}).items()
    }
    return FileOptions(
        sheet=spec.sheet,
        encoding=spec.encoding,
        decimal=spec.decimal,
        range=spec.range,
        where=where,
    )


def headers(spec: ColumnsSpec) -> Columns:
    """The headers that the user named."""
    return Columns(spec.date, spec.issuer, spec.value)
