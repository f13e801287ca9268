"""The types of the values that describe a term structure."""

import datetime
from collections.abc import Sized
from contextlib import suppress
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from cdsim.spec.section import Number, Years
from cdsim.terms import tenor_years


def _in_years(value: object) -> object:
    if not isinstance(value, str):
        return value
    if (years := tenor_years(value)) is None:
        raise ValueError(f"{value!r} is not a tenor; give years, or a label such as 6M or 5Y")
    return years


def _date_or_tenor(value: object) -> datetime.date | str:
    if isinstance(value, datetime.date) and not isinstance(value, datetime.datetime):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        value = f"{value:g}Y"
    if isinstance(value, str):
        if (years := tenor_years(value)) is not None and years <= 100 and years % 0.25 == 0:
            return value
        with suppress(ValueError):
            return datetime.datetime.strptime(value, "%Y-%m-%d").date()
    raise ValueError(
        "give a date such as 2029-06-20, or a tenor in whole quarters such as 6M or 5Y"
    )


def one_for_each_tenor(tenors: Sized | None, key: str, values: Sized | None) -> None:
    """An error unless `values`, found at `key`, and `tenors` are given together and match."""
    if tenors is None and values is None:
        return
    if tenors is None or values is None:
        raise ValueError(f"give tenors and {key} together")
    if len(tenors) != len(values):
        raise ValueError(f"there are {len(tenors)} tenors and {len(values)} {key}; give one each")


Tenor = Annotated[Years, BeforeValidator(_in_years)]
Tenors = Annotated[tuple[Tenor, ...], Field(min_length=1, max_length=1000)]
InterestRate = Annotated[Number, Field(gt=-1, lt=1)]
Recovery = Annotated[Number, Field(ge=0, lt=1)]
SpreadBp = Annotated[Number, Field(ge=0, le=1e6)]
Maturity = Annotated[
    datetime.date | str,
    PlainValidator(_date_or_tenor),
    WithJsonSchema({"type": ["string", "number"]}),
]
