"""A run's results, for a person and for a program."""

from collections.abc import Sequence
from typing import Any

from cdsim.cli.terminal import Terminal
from cdsim.report.view import View
from cdsim.store.run_folder import REPORT, RunFolder, plain_rows

_TABLES_IN_JSON = ("risk", "prices")


def print_stage(terminal: Terminal, run: RunFolder, name: str, views: Sequence[View]) -> None:
    """Print one stage's sentences and tables."""
    if terminal.results.quiet:
        return
    record = run.manifest.stages[name]
    terminal.heading(name, "(reused)" if record.reused else f"({record.seconds:.1f} s)")
    for note in record.notes:
        terminal.say(note)
    for view in views:
        terminal.show(view)


def print_places(terminal: Terminal, run: RunFolder) -> None:
    """Print where the results are."""
    terminal.place("Run folder", run.path)
    if (run.path / REPORT).exists():
        terminal.place("Report", run.path / REPORT)


def run_document(run: RunFolder) -> dict[str, Any]:
    """What `--json` says of a run."""
    shown = {"seconds", "reused", "notes", "facts"}
    return {
        "status": run.manifest.status,
        "run_dir": str(run.path),
        "warnings": run.warnings,
        "doubts": run.doubts,
        "held_back": run.manifest.held_back,
        "stages": {
            name: each.model_dump(include=shown) for name, each in run.manifest.stages.items()
        },
        "tables": run.tables,
    } | {name: plain_rows(run, name) for name in _TABLES_IN_JSON if name in run.tables}
