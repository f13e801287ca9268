"""Following a run: a bar while a stage works, and the summary once they are all done."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from cdsim.cli.outcome import Outcome
from cdsim.cli.summary import print_summary, run_document
from cdsim.pipeline.runner import Observer
from cdsim.report.shown import Shown
from cdsim.store.run_folder import RunFolder


class RunDisplay(Observer):
    """Off a terminal there is no bar."""

    def __init__(self, outcome: Outcome, until_the_end: ExitStack) -> None:
        self._outcome, self._until_the_end = outcome, until_the_end
        self._bar: Progress | None = None
        self._stage = ""

    def stage_started(self, name: str) -> None:
        """Show a bar that pulses until the stage reports its chunks."""
        self._outcome.stop_if_signalled()
        if not self._stage and name != "report":
            from cdsim.cli.compiling import compile_notice  # Only a stage that runs needs Numba.

            self._until_the_end.enter_context(compile_notice(self._outcome.terminal))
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
        """Take the stage's bar away."""
        self.close()

    def results_ready(self, run: RunFolder, stages: Sequence[str]) -> None:
        """Print the summary."""
        if not (terminal := self._outcome.terminal).results.quiet:
            views = {name: Shown.kept_in(run, name).views for name in stages}
            print_summary(terminal, run, views, brief=True)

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


@contextmanager
def displaying(outcome: Outcome) -> Iterator[RunDisplay]:
    """A display that also says when kernels are being compiled."""
    with ExitStack() as stack:
        display = RunDisplay(outcome, stack)
        stack.callback(display.close)
        yield display
