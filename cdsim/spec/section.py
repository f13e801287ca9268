"""What every part of a spec shares: strictness, and the types of its values."""

import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Strict,
    Tag,
    ValidationInfo,
)


class Section(BaseModel):
    """A mapping in the spec. The docstrings of its fields make the reference page."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    def one_of(self, *keys: str, required: bool = True) -> str | None:
        """Which of several alternative keys has a value; an error if more than one has."""
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"give only one of {' and '.join(given)}")
        if required and not given:
            raise ValueError(f"give one of {', '.join(keys)}")
        return given[0] if given else None

    def refuse(self, *keys: str, because: str) -> None:
        """An error for any of `keys` that differs from its default, since it would be ignored."""
        for key in keys:
            field = type(self).model_fields[key]
            default = field.get_default(call_default_factory=True, validated_data={})
            if getattr(self, key) != default:
                raise ValueError(f"{key} has no effect {because}; remove it")


class Typed:
    """Marks a YAML scalar that remembers how it was typed, so `1.10` and `30_100` can be names."""

    text: str


def _as_typed(value: Any) -> Any:
    if isinstance(value, Typed):
        return value.text
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float | datetime.date) else value


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _truth(value: Any) -> Any:
    # The loader keeps `TRUE` as text, since it is also a ticker.
    spelled = value.lower() if isinstance(value, str) else None
    return spelled == "true" if spelled in ("true", "false") else value


def _iso_date(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return datetime.date.fromisoformat(value)
    return value


def _beside_the_spec(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    try:
        return (folder / path.expanduser()).resolve()
    except (OSError, RuntimeError) as error:
        raise ValueError(f"not a usable path ({error})") from error


def shape_of(value: Any) -> str:
    """A discriminator for keys that take several shapes: `<mapping>`, `<list>` or `<scalar>`.

    Tags in angle brackets are left out of the key that an error names.
    """
    if isinstance(value, Mapping | BaseModel):
        return "<mapping>"
    return "<list>" if isinstance(value, list | tuple) else "<scalar>"


Number = Annotated[float, Strict()]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Years = Annotated[Number, Field(gt=0, le=200)]
Integer = Annotated[int, Strict(), BeforeValidator(_whole)]
Count = Annotated[int, Strict(), Field(ge=1), BeforeValidator(_whole)]
Flag = Annotated[bool, Strict(), BeforeValidator(_truth)]
Day = Annotated[datetime.date, Strict(), BeforeValidator(_iso_date)]
Text = Annotated[str, Field(min_length=1), BeforeValidator(_as_typed)]
InputFile = Annotated[Path, BeforeValidator(_as_typed), AfterValidator(_beside_the_spec)]

# One number for every name, or a mapping for `Portfolio.per_name`.
Value = TypeVar("Value")
PerName = Annotated[
    Annotated[Value, Tag("<scalar>")] | Annotated[dict[Text, Value], Tag("<mapping>")],
    Discriminator(shape_of),
]
FractionPerName = PerName[Fraction]
