"""Following a run: a bar while a stage works, and its summary when it ends."""

from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from cdsim.cli.outcome import Outcome
from cdsim.cli.summary import print_stage, run_document
from cdsim.pipeline.runner import Observer
from cdsim.store.run_folder import RunFolder


class RunDisplay(Observer):
    """Off a terminal there is no bar."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._bar: Progress | None = None
        self._stage = ""

    def stage_started(self, name: str) -> None:
        """Show a bar that pulses until the stage reports its chunks."""
        self._outcome.stop_if_signalled()
        console, self._stage = self._outcome.terminal.messages, name
        if console.is_terminal and not console.quiet:
            columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn()
            self._bar = Progress(*columns, TimeElapsedColumn(), console=console, transient=True)
            self._bar.add_task(name, total=None)
            self._bar.start()

    def advance(self, label: str, done: int, total: int) -> None:
        """Move the bar."""
        self._outcome.stop_if_signalled()
        if self._bar is not None:
            description = f"{self._stage}: {label}" if label else self._stage
            self._bar.update(
                self._bar.task_ids[0], description=description, completed=done, total=total
            )

    def stage_finished(self, name: str, run: RunFolder) -> None:
        """Print the stage's summary."""
        self.close()
        print_stage(self._outcome.terminal, run, name)
        self._outcome.terminal.say()

    def run_failed(self, run: RunFolder) -> None:
        """Say where the log is."""
        self.close()
        self._outcome.document |= run_document(run)
        self._outcome.terminal.warn(run.warnings, run.doubts)
        self._outcome.terminal.tell(f"The log and the finished stages are in {run.path}")

    def close(self) -> None:
        """Take the bar away."""
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def __init__(self, outcome: Outcome) -> None:
        self._terminal, self._said = outcome.terminal, False

    def on_start(self, _: object) -> None:
        if not self._said:
            self._said = True
            self._terminal.tell("Compiling the kernels that this run needs; later runs reuse them.")

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def displaying(outcome: Outcome) -> Iterator[RunDisplay]:
    """A display that also says when kernels are being compiled."""
    display = RunDisplay(outcome)
    try:
        with event.install_listener("numba:compile", _CompileNotice(outcome)):
            yield display
    finally:
        display.close()
