"""Parquet files."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cdsim.errors import InputError, some_of
from cdsim.inputs.cells.grid import Grid, Source
from cdsim.inputs.cells.words import Words
from cdsim.inputs.formats.periods import column_frequency, dated_headers, last_days
from cdsim.inputs.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit


def read_parquet(data: bytes, source: Source) -> Grid:
    """The column names as row 0, then the rows, counted from 1."""
    try:
        table = _load(data, source)
        headers = ["" if name.startswith("__index_level_") else name for name in table.column_names]
        headers = dated_headers(headers, table.schema)
        frequencies = [column_frequency(field, table.schema) for field in table.schema]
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
    return Grid.of(source, words, codes, stored, np.arange(len(codes)))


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


def _distinct(column: pa.ChunkedArray, frequency: str | None) -> tuple[pa.Array, pa.Array]:
    """A column's distinct values as text, then a null; and which of them each row has."""
    values = column.combine_chunks()
    encoded = (getattr(values, "storage", values) if frequency else values).dictionary_encode()
    distinct = encoded.dictionary
    texts = last_days(distinct, frequency) if frequency else distinct.cast(pa.large_string())
    texts.validate(full=True)
    indices = encoded.indices.cast(pa.int64()).fill_null(len(texts))
    return pa.concat_arrays([texts, pa.nulls(1, pa.large_string())]), indices


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    )
