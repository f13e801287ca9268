"""How a command ends: its exit code, its error and its JSON document."""

import os
import signal
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

import typer

from cdsim.cli.terminal import Terminal
from cdsim.errors import InputError, RunError

FAILED, BAD_INPUT, IN_DOUBT = 1, 2, 3


class Stopped(KeyboardInterrupt):
    """A signal asked the run to stop."""


@dataclass
class Outcome:
    """A command fills in `document` as it goes."""

    terminal: Terminal
    document: dict[str, Any] = field(
        default_factory=lambda: {"status": "ok", "run_dir": None, "warnings": [], "doubts": []}
    )
    signal_number: int | None = None
    code: int = 0

    def end_in_doubt(self, consequence: str) -> None:
        """Fail `--strict`. A quiet command prints its doubts too, so that cron mails them."""
        doubts = self.document["doubts"]
        unsaid = "".join(f"\nDoubt: {each}" for each in doubts if self.terminal.quiet)
        count = "a doubt" if len(doubts) == 1 else f"{len(doubts)} doubts"
        self.terminal.error(f"--strict found {count}. {consequence}{unsaid}")
        self.code = IN_DOUBT

    def stop_if_signalled(self) -> None:
        """Raise again for a signal whose exception was swallowed, as happens while compiling."""
        if self.signal_number is not None:
            raise Stopped(f"Stopped by {signal.Signals(self.signal_number).name}.")

    def fail(self, message: str) -> None:
        """Report a failure."""
        self.terminal.error(message)
        with suppress(RunError):  # Nothing more can be said where the output itself has failed.
            self.terminal.document(self.document | {"status": "failed", "error": message})


@contextmanager
def command_outcome(
    as_json: bool = False, quiet: bool = False, debug: bool = False
) -> Iterator[Outcome]:
    """Turn whatever ends the command into a message and an exit code."""
    outcome = Outcome(Terminal(quiet, as_json))
    try:
        with _stopping_on_signals(outcome):
            yield outcome
        outcome.terminal.document(outcome.document)
    except (Exception, KeyboardInterrupt) as error:
        if debug:
            traceback.print_exc()
        message, code = _explain(error, outcome.signal_number)
        outcome.fail(message)
        raise typer.Exit(code) from None
    if outcome.code:
        raise typer.Exit(outcome.code)


def _explain(error: BaseException, signal_number: int | None) -> tuple[str, int]:
    if isinstance(error, RunError):
        return str(error), FAILED
    if signal_number is not None:
        return f"Stopped by {signal.Signals(signal_number).name}.", 128 + signal_number
    if isinstance(error, InputError):
        return str(error), BAD_INPUT
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer --jobs, names or replications.", FAILED
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'}: {os.strerror(error.errno or 0)}.", FAILED
    return f"A fault in cdsim: {error!r}. Run with --debug for its traceback.", FAILED


@contextmanager
def _stopping_on_signals(outcome: Outcome) -> Iterator[None]:
    def stop(number: int, frame: FrameType | None) -> None:
        outcome.signal_number = number
        outcome.stop_if_signalled()

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
