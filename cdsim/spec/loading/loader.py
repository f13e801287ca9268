"""A spec file and its overrides, checked, with errors that name the line."""

import codecs
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from cdsim.errors import InputError
from cdsim.spec.instruments import InstrumentFileSpec
from cdsim.spec.loading.document import MAX_DEPTH, Key, parse
from cdsim.spec.loading.explanation import explain
from cdsim.spec.loading.overrides import assign
from cdsim.spec.loading.variations import with_checked_scenarios
from cdsim.spec.root import Spec
from cdsim.spec.section import Section

MAX_SPEC_BYTES = 5_000_000
_MOST_ERRORS_SHOWN = 8

_Checked = TypeVar("_Checked", bound=BaseModel)
# Gives the place of each row of a file, and its keys.
_EntryReader = Callable[[InstrumentFileSpec], list[tuple[str, dict[str, Any]]]]


class _FileOfInstruments(Section):
    instruments: InstrumentFileSpec


@dataclass(frozen=True)
class SpecSource:
    """Where each key of a spec came from."""

    path: Path
    lines: dict[Key, int]
    overridden: tuple[Key, ...]
    instrument_rows: tuple[str, ...] = ()

    def place(self, key: Key) -> str:
        """The file and line, or the override, that gave `key`, followed by the key."""
        if self.instrument_rows and key[:1] == ("instruments",) and key[1:] and key[1].isdecimal():
            return ": ".join(filter(None, [self.instrument_rows[int(key[1])], ".".join(key[2:])]))
        dotted = f": {'.'.join(key)}" if key else ""
        for override in reversed(self.overridden):
            if key[: len(override)] == override:
                return f"{self.path}, --set {'.'.join(override)}{dotted * (key != override)}"
        for length in range(len(key), 0, -1):
            if key[:length] in self.lines:
                return f"{self.path}, line {self.lines[key[:length]]}{dotted}"
        return f"{self.path}{dotted}"

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Put the place of its key in front of an input error's message."""
        try:
            yield
        except InputError as error:
            if error.key is None:
                raise
            raise InputError(f"{self.place(tuple(error.key.split('.')))}: {error}") from error


def load_spec(
    path: Path, overrides: Sequence[str] = (), read_entries: _EntryReader | None = None
) -> tuple[Spec, SpecSource]:
    """Read the spec at `path` and apply overrides of the form `a.b=VALUE`.

    `read_entries` reads a file of instruments, whose rows then stand in the spec.
    """
    document = parse(_read_text(path), str(path))
    if not isinstance(document.data, dict):
        raise InputError(
            f"{path}: a spec is a mapping with keys such as `panel:` or `portfolio:`. "
            "`cdsim init DIR` writes examples."
        )
    data = document.data
    source = SpecSource(path, document.lines, tuple(_apply(data, text) for text in overrides))
    data.setdefault("name", path.stem)
    context: dict[str, Any] = {"folder": path.parent}
    given = data.get("instruments")
    if read_entries and isinstance(given, dict) and "kind" not in given:
        file = _checked(_FileOfInstruments, {"instruments": given}, context, source).instruments
        with source.locating_errors():
            places, entries = zip(*read_entries(file), strict=True)
        data["instruments"], context["instrument_file"] = list(entries), file
        source = replace(source, instrument_rows=places)
    spec = _checked(Spec, data, context, source)
    with source.locating_errors():
        return with_checked_scenarios(spec, path.parent), source


def _checked(
    section: type[_Checked], data: dict[str, Any], context: dict[str, Any], source: SpecSource
) -> _Checked:
    try:
        return section.model_validate(data, context=context)
    except ValidationError as error:
        problems = [f"{source.place(key)}: {text}" for key, text in explain(error, data, section)]
        if (more := len(problems) - _MOST_ERRORS_SHOWN) > 0:
            problems[_MOST_ERRORS_SHOWN:] = [f"There are {more:,} more."]
        raise InputError("\n".join(problems)) from None


def resolved_yaml(spec: Spec) -> str:
    """The spec with its defaults written out and its paths absolute; it runs as it is."""
    data = spec.model_dump(mode="json", exclude_none=True, by_alias=True)
    return yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_SPEC_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the spec: {error.strerror}.") from None
    if len(content) > MAX_SPEC_BYTES:
        raise InputError(
            f"{path}: a spec may hold {MAX_SPEC_BYTES // 10**6} MB; put long lists in a file."
        )
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        # DOS editors end a file with Ctrl-Z.
        return content.decode("utf-16" if is_utf16 else "utf-8-sig").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the spec as UTF-8.") from None


def _apply(data: dict[str, Any], override: str) -> Key:
    dotted, equals, text = override.partition("=")
    key = tuple(dotted.strip().split("."))
    if not equals or not all(key) or len(key) > MAX_DEPTH:
        raise InputError(f"--set {override}: write KEY=VALUE, such as simulation.paths=1e5.")
    assign(data, key, parse(text, f"--set {dotted}").data, f"--set {dotted}")
    return key
