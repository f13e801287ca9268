"""The periods that pandas writes to Parquet, as counts from 1970, turned into their last days."""

import json
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pyarrow as pa

_PERIOD = re.compile(r"period\[(.+)\]")
# Files outlive the spellings of the pandas that wrote them.
_RESPELLED = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def column_frequency(field: pa.Field, schema: pa.Schema) -> str | None:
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


def last_days(ordinals: pa.Array, frequency: str) -> pa.Array:
    """The last day of each period, as text."""
    import pandas as pd

    with _any_frequency():
        periods = pd.PeriodIndex.from_ordinals(ordinals.to_numpy(), freq=_spelled(frequency))
        return pa.array(periods.asfreq("D", how="E").strftime("%Y-%m-%d"), pa.large_string())


def dated_headers(headers: Sequence[str], schema: pa.Schema) -> list[str]:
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
