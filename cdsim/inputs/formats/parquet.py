"""Parquet files. The periods that pandas writes, as counts from 1970, become their last days."""

import json
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cdsim.errors import InputError, some_of
from cdsim.inputs.cells.grid import Grid, Source
from cdsim.inputs.cells.words import Words
from cdsim.inputs.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit

_PERIOD = re.compile(r"period\[(.+)\]")
# Files outlive the spellings of the pandas that wrote them.
_RESPELLED = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def read_parquet(data: bytes, source: Source) -> Grid:
    """The column names as row 0, then the rows, counted from 1."""
    try:
        table = _without_row_counter(_load(data, source))
        headers = ["" if name.startswith("__index_level_") else name for name in table.column_names]
        headers = _dated_headers(headers, table.schema)
        frequencies = [_column_frequency(field, table.schema) for field in table.schema]
        columns = list(map(_distinct, table.columns, frequencies))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise source.error(f"the Parquet file cannot be read ({error}). Export it again.") from None
    source.log("format", "Parquet.")
    words, flat = Words.encode([pa.array(headers, pa.string()), *(texts for texts, _ in columns)])
    codes = np.empty((table.num_rows + 1, len(headers)), dtype=np.int32)
    codes[0], start = flat[: len(headers)], len(headers)
    for column, (texts, indices) in enumerate(columns):
        codes[1:, column] = flat[start + np.asarray(indices)]
        start += len(texts)
    stored = np.zeros(codes.shape, dtype=np.bool_)
    stored[1:] = [_is_numeric(kind) for kind in table.schema.types]
    grid = Grid.of(source, words, codes, stored, np.arange(len(codes)))
    return grid.in_range(grid.row_numbers + 1)


def _load(data: bytes, source: Source) -> pa.Table:
    metadata = pq.read_metadata(pa.BufferReader(data))
    groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    check_limit(source, rows * metadata.num_columns, MAX_CELLS, "cells")
    unpacked = sum(group.total_byte_size for group in groups)
    check_limit(source, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
    schema = metadata.schema.to_arrow_schema()
    flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
    if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
        source.warn(f"the columns {some_of(nested)} hold lists or records, and are passed over.")
    # As dictionaries, so that a long text that repeats is held once.
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=flat)
    return file.read(columns=flat if len(flat) < len(schema) else None, use_threads=False)


def _without_row_counter(table: pa.Table) -> pa.Table:
    """Once rows are filtered or sorted, pandas saves their old numbers as an unnamed index.

    Such whole numbers could also be years or ids, so they stay unless there are other labels.
    """
    counter, schema = "__index_level_0__", table.schema
    if counter not in schema.names or "__index_level_1__" in schema.names:
        return table
    field, column = schema.field(counter), table.column(counter).to_numpy()
    is_counter = pa.types.is_integer(field.type) and not _column_frequency(field, schema)
    labels = [each for each in schema if not _is_numeric(each.type)]
    if is_counter and labels and len(np.unique(column)) == len(column):
        is_years = len(column) > 0 and column.min() >= 1900 and column.max() <= 2200
        return table if is_years else table.drop_columns(counter)
    return table


def _distinct(column: pa.ChunkedArray, frequency: str | None) -> tuple[pa.Array, pa.Array]:
    """A column's distinct values as text, then a null; and which of them each row has."""
    values = column.combine_chunks()
    encoded = (getattr(values, "storage", values) if frequency else values).dictionary_encode()
    distinct = encoded.dictionary
    texts = _last_days(distinct, frequency) if frequency else distinct.cast(pa.large_string())
    texts.validate(full=True)
    indices = encoded.indices.cast(pa.int64()).fill_null(len(texts))
    return pa.concat_arrays([texts, pa.nulls(1, pa.large_string())]), indices


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    )


def _column_frequency(field: pa.Field, schema: pa.Schema) -> str | None:
    """The frequency of a column of periods, such as `M` or `Q-MAR`; None for any other."""
    metadata = field.metadata or {}
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return str(json.loads(field.type.__arrow_ext_serialize__())["freq"])
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    described = (schema.pandas_metadata or {}).get("columns", [])
    if not pa.types.is_integer(field.type):
        return None
    return _frequency([entry for entry in described if entry.get("field_name") == field.name])


def _last_days(ordinals: pa.Array, frequency: str) -> pa.Array:
    """The last day of each period, as text."""
    import pandas as pd

    with _any_frequency():
        periods = pd.PeriodIndex.from_ordinals(ordinals.to_numpy(), freq=_spelled(frequency))
        return pa.array(periods.asfreq("D", how="E").strftime("%Y-%m-%d"), pa.large_string())


def _dated_headers(headers: Sequence[str], schema: pa.Schema) -> list[str]:
    """The headers, with last days for periods: as text, a fiscal quarter looks like any other."""
    described = schema.pandas_metadata or {}
    frequency = _frequency(described.get("column_indexes", []))
    if frequency is None:
        return list(headers)
    import pandas as pd

    with _any_frequency():
        return [
            header
            if not header or header in described.get("index_columns", [])
            else str(pd.Period(header.split("/")[-1], _spelled(frequency)).asfreq("D", how="E"))
            for header in headers
        ]


def _frequency(entries: Sequence[dict[str, object]]) -> str | None:
    period = _PERIOD.fullmatch(str(entries[0].get("numpy_type"))) if len(entries) == 1 else None
    return period[1] if period else None


def _spelled(frequency: str) -> str:
    return re.sub(r"(?<![A-Za-z-])[AHTSLUN](?![A-Za-z])", lambda old: _RESPELLED[old[0]], frequency)


@contextmanager
def _any_frequency() -> Iterator[None]:
    """Silence pandas on business days, which it deprecates but files still hold."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*(BDay|deprecated).*")
        yield
