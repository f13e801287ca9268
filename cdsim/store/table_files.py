"""Writing tables as Parquet and CSV."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cdsim._text import harmless

if TYPE_CHECKING:
    import pandas as pd

_ALSO_AS_CSV = {"basel", "q_table", "risk", "prices"}
_ALSO_AS_CSV |= {f"{kind}contributions" for kind in ("", "sector_", "segment_", "position_")}
_FORMULA = re.compile(r"[\s\x00-\x1f\ufeff]*[-=+@]| *[\t\r]")
_LINE_OF_A_FORMULA = re.compile(r"(?<=[\n\r])(?=[^\S\n\r]*[-=+@])")


def write_table(
    folder: Path, name: str, table: "pd.DataFrame | Iterator[pd.DataFrame]"
) -> list[str]:
    """Write a table, whole or piece by piece, and return the names of its files."""
    import pyarrow as pa  # A run that is wholly reused writes no table.
    import pyarrow.parquet as pq

    pieces = table if isinstance(table, Iterator) else iter([table])
    first = pa.Table.from_pandas(next(pieces), preserve_index=False)
    files = [f"{name}.parquet"]
    # Exclusive creation: an existing file may be a link that an earlier run shares.
    with (folder / files[0]).open("xb") as file, pq.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for piece in pieces:
            writer.write_table(pa.Table.from_pandas(piece, first.schema, preserve_index=False))
    if name in _ALSO_AS_CSV:
        assert not isinstance(table, Iterator), "Only whole tables are also written as CSV."
        files.append(f"{name}.csv")
        write_csv(folder / files[1], table)
    return files


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    """Write a CSV file in which no text can run as a formula, or has a control character."""
    safe = table.apply(_as_texts).rename(columns=_as_text)
    safe.to_csv(path, index=False, mode="x", lineterminator="\r\n")


def _as_texts(column: "pd.Series[Any]") -> "pd.Series[Any]":
    return column if column.dtype.kind in "biufc" else column.map(_as_text)


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # A reader that ends a row at any line break, quoted or not, takes each line for a cell.
    text = harmless(_LINE_OF_A_FORMULA.sub("'", cell))
    return f"'{text}" if _FORMULA.match(cell) else text
