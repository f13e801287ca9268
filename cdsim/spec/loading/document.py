"""YAML text as plain data, with the line of every key.

PyYAML only parses here. Its YAML 1.1 values would turn the names `ON`, `NO` and `010` into
booleans and octal, and leave `1e6` as text.
"""

import copy
import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from cdsim.errors import InputError
from cdsim.spec.section import Typed

MAX_DEPTH = 32
MAX_VALUES = 500_000
MAX_CHARACTERS = 5_000_000
"""Of keys and values. Both limits are counted with every alias written out."""

Key = tuple[str, ...]

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_DIGITS = r"(0|[1-9][0-9]{0,30}(_[0-9]{3}){0,9})"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_DECIMAL = re.compile(rf"[-+]?({_DIGITS}(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Decimal(float, Typed):
    pass


class _Whole(int, Typed):
    pass


@dataclass(frozen=True)
class Document:
    """The data, and the line of each key or list item, by its path."""

    data: Any
    lines: dict[Key, int]


def parse(text: str, source: str) -> Document:
    """Read one YAML document; errors name `source` and the line."""
    builder = _Builder(yaml.parse(text, Loader=_LOADER), source)
    try:
        return Document(builder.document(), builder.lines)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = f"{source}, line {mark.line + 1}" if mark else source
        remedy = "Check the indentation (spaces, not tabs), brackets and quotes there."
        if "\xa0" in text:
            line = text.count("\n", 0, text.index("\xa0")) + 1
            remedy = f"Line {line} has a no-break space, as pasted text can; type a plain one."
        raise InputError(f"{place}: not valid YAML: {error.problem}. {remedy}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{source}: not valid YAML: {' '.join(str(error).split())}.") from None


@dataclass
class _Builder:
    events: Iterator[yaml.Event]
    source: str
    lines: dict[Key, int] = field(default_factory=dict)
    anchors: dict[str, tuple[Any, int, int]] = field(default_factory=dict)
    values: int = 0
    characters: int = 0

    def document(self) -> Any:
        documents: list[Any] = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(self.events)
                if (value := self._value(first, ())) is not None:
                    if documents:
                        raise self._error(first, "a second document begins; keep one to a file")
                    documents.append(value)
        return documents[0] if documents else None

    def _value(self, event: yaml.Event, key: Key) -> Any:
        if len(key) > MAX_DEPTH:
            raise self._error(event, f"nested more than {MAX_DEPTH} deep")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, key)
        if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
            raise self._error(event, "YAML tags are not read; remove the tag, or quote the text")
        values, characters = self.values, self.characters
        self._count(event, 1, len(getattr(event, "value", "")))
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(key)
        else:
            value = self._mapping(key)
        if anchor := getattr(event, "anchor", None):
            self.anchors[anchor] = (value, self.values - values, self.characters - characters)
        return value

    def _alias(self, event: yaml.AliasEvent, key: Key) -> Any:
        if event.anchor not in self.anchors:
            raise self._error(event, f"the alias *{event.anchor} has no finished anchor above it")
        value, values, characters = self.anchors[event.anchor]
        self._count(event, values, characters)
        if len(key) + _depth(value) > MAX_DEPTH:
            raise self._error(event, f"nested more than {MAX_DEPTH} deep")
        return copy.deepcopy(value)

    def _list(self, key: Key) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.lines[(*key, str(len(items)))] = _line(event)
            items.append(self._value(event, (*key, str(len(items)))))
        return items

    def _mapping(self, key: Key) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            self._count(event, 0, len(event.value))
            path = (*key, event.value)
            if event.value in entries:
                raise self._error(
                    event, f"the key {event.value!r} repeats line {self.lines[path]}; keep one"
                )
            self.lines[path] = _line(event)
            entries[event.value] = self._value(next(self.events), path)
        bases = entries.pop("<<", [])
        merged: dict[str, Any] = {}
        for base in reversed(bases) if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise self._error(event, "the merge key << takes mappings only")
            merged |= base
        return merged | entries

    def _scalar(self, event: yaml.ScalarEvent) -> Any:
        text = event.value
        if text in _WORDS:
            return _WORDS[text]
        if (number := _number(text)) is not None:
            number.text = text
            return number
        try:
            return datetime.date.fromisoformat(text) if _DATE.fullmatch(text) else text
        except ValueError:
            raise self._error(event, f"{text} is not a date; write year-month-day") from None

    def _count(self, event: yaml.Event, values: int, characters: int) -> None:
        self.values += values
        self.characters += characters
        if self.characters > MAX_CHARACTERS:
            raise self._error(
                event,
                f"more than {MAX_CHARACTERS:,} characters, aliases included; put names in a file",
            )
        if self.values > MAX_VALUES:
            raise self._error(
                event, f"more than {MAX_VALUES:,} values, aliases included; put names in a file"
            )

    def _error(self, event: yaml.Event, problem: str) -> InputError:
        return InputError(f"{self.source}, line {_line(event)}: {problem}.")


def _number(text: str) -> _Whole | _Decimal | None:
    if _INTEGER.fullmatch(text):
        return _Whole(text)
    if _NOT_FINITE.fullmatch(text):
        return _Decimal(text.replace(".", ""))
    return _Decimal(text) if _DECIMAL.fullmatch(text) else None


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)
