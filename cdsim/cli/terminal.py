"""What is printed: results on standard output, messages on standard error."""

import json
import math
import re
import sys
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cdsim.report.view import View

# Control and direction characters in a user's text would steer the terminal.
_STEERING = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_UNLIMITED_WIDTH = 100_000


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

    def show(self, view: View) -> None:
        """Print a table. A narrow terminal folds its cells, so no number is cut short."""
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for index, header in enumerate(view.headers):
            is_label = index < view.labels
            table.add_column(
                _text(header), justify="left" if is_label else "right", overflow="fold"
            )
        for row in view.rows:
            table.add_row(*(_text(cell.replace("\n", "\\n")) for cell in row))
        self.say()
        self.results.print(_text(view.title, "italic"))
        self.results.print(table)
        if view.note:
            self.results.print(_text(view.note, "dim"))

    def tell(self, message: str) -> None:
        """Print a message that is no result."""
        self.messages.print(_text(message, "dim"))

    def warn(self, message: str) -> None:
        """Print a warning."""
        self.messages.print(_text("Warning: ", "yellow") + _text(message))

    def error(self, message: str) -> None:
        """Print an error, however quiet."""
        _console(stderr=True, quiet=False).print(_text("Error: ", "bold red") + _text(message))

    def document(self, content: dict[str, Any]) -> None:
        """Print the JSON document, if one was asked for."""
        if self.as_json:
            print(json.dumps(_without_nan(content), indent=2, default=str))


def _console(stderr: bool, quiet: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):  # Under cron the encoding may be ASCII.
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else _UNLIMITED_WIDTH
    return Console(stderr=stderr, quiet=quiet, width=width, highlight=False)


def _text(text: str, style: str = "") -> Text:
    return Text().append(_STEERING.sub(lambda found: ascii(found[0])[1:-1], text), style)


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
