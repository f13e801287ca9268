"""What is printed: results on standard output, messages on standard error."""

import json
import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cdsim._text import harmless
from cdsim.cli.table_layout import GAP, fitted_parts
from cdsim.errors import RunError
from cdsim.report.view import View

_UNLIMITED_WIDTH = 100_000
_NOTES_UNFOLDED = 2


class Terminal:
    """With `quiet` only errors are printed; with `as_json`, standard output is one document."""

    def __init__(self, quiet: bool = False, as_json: bool = False) -> None:
        self.quiet, self.as_json = quiet, as_json
        self.results = _console(stderr=False, quiet=quiet or as_json)
        self.messages = _console(stderr=True, quiet=quiet)

    def heading(self, title: str, aside: str = "") -> None:
        """Begin a section of the results."""
        self.results.print(_text(title, "bold") + _text(f" {aside}".rstrip(), "dim"))

    def say(self, sentence: str = "") -> None:
        """Print a line of the results."""
        self.results.print(_text(sentence))

    def place(self, label: str, path: Path | str) -> None:
        """Print a path or a command on one line, so that it can be copied."""
        self.results.print(_text(f"{label}: {path}"), soft_wrap=True)

    def show(self, view: View) -> None:
        """Print a table; in several parts, if the terminal is too narrow for its figures."""
        rows = [[harmless(cell.replace("\n", "\\n")) for cell in row] for row in view.rows]
        view = replace(view, rows=rows)
        for part, widths in enumerate(fitted_parts(view, self.results.width)):
            self.say()
            self.results.print(_text(view.title + ", continued" * (part > 0), "italic"))
            self.results.print(_table(view, widths))
        if view.note:
            self.results.print(_text(view.note, "dim"))

    def tell(self, message: str) -> None:
        """Print a message that is no result."""
        self.messages.print(_text(message, "dim"), soft_wrap=True)

    def warn(self, warnings: Sequence[str], doubts: Sequence[str], fold: bool = False) -> None:
        """Print the doubts, then the notes on the data: with `fold`, only the first few."""
        notes = [each for each in warnings if each not in doubts]
        for message in doubts:
            self.messages.print(_text("Doubt: ", "bold yellow") + _text(message))
        if doubts and notes:
            self.messages.print()
        shown = notes[:_NOTES_UNFOLDED] if fold and len(notes) > _NOTES_UNFOLDED + 1 else notes
        for message in shown:
            self.messages.print(_text(f"Note: {message}", "dim"))
        if folded := len(notes) - len(shown):
            self.tell(f"There are {folded} more notes on the data: `cdsim runs show` has them all.")

    def error(self, message: str) -> None:
        """Print an error, however quiet."""
        _console(stderr=True, quiet=False).print(_text("Error: ", "bold red") + _text(message))

    def document(self, content: dict[str, Any]) -> None:
        """Print the JSON document, if one was asked for."""
        if self.as_json:
            with _writing_to(sys.stdout):
                print(json.dumps(_without_nan(content), indent=2, default=str), flush=True)


class _Console(Console):
    def print(self, *objects: Any, **options: Any) -> None:
        with _writing_to(self.file):
            super().print(*objects, **options)

    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


@contextmanager
def _writing_to(stream: IO[str]) -> Iterator[None]:
    """The run goes on if its reader has left, as `head` does; it fails if the disk is full."""
    try:
        yield
    except OSError as error:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise RunError(f"Cannot write to standard output: {error.strerror}.") from error


def _console(stderr: bool, quiet: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):  # Under cron the encoding may be ASCII.
        stream.reconfigure(errors="backslashreplace")
    width = None if stream and stream.isatty() else _UNLIMITED_WIDTH
    return _Console(stderr=stderr, quiet=quiet, width=width, highlight=False)


def _table(view: View, widths: dict[int, int]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, GAP - 1, 0, 0))
    for column, width in widths.items():
        table.add_column(
            _text(view.headers[column]),
            width=width,
            justify="left" if column < view.labels else "right",
            overflow="fold",
        )
    for row in view.rows:
        table.add_row(*(_text(row[column]) for column in widths))
    return table


def _text(text: str, style: str = "") -> Text:
    return Text().append(harmless(text), style)


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
