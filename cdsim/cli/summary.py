"""A run's results, for a person and for a program."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cdsim.cli.terminal import Terminal
from cdsim.report.view import View, unrepeated
from cdsim.store.run_folder import REPORT, RunFolder, plain_rows

_TABLES_IN_JSON = ("risk", "prices")
# In the order of a summary: results, then the checks on the model, then its fit.
_TITLES = {
    "simulate": "Risk in detail",
    "price": "Prices in detail",
    "scenario-risk": "Risk scenarios",
    "scenario-prices": "Price scenarios",
    "backtest": "The backtest",
    "fit-defaults": "The fit to realised defaults",
    "fit-model": "The fit of the model",
    "evaluate-q": "The search over Das and Geng's specifications",
    "fit-copula": "The fit of the copulas",
    "fit-marginals": "The fit of the marginals",
}
_LEADING_NOTES = {"simulate": 3, "price": 1}
_FITS = {"fit-model", "fit-copula", "fit-marginals"}


@dataclass
class _Section:
    """What is still to be printed of one stage."""

    stage: str
    notes: list[str]
    views: list[View]

    def shortened(self) -> "_Section":
        views = [view for view in self.views if view.role != "evidence"]
        return _Section(self.stage, self.notes[:1] if self.stage in _FITS else self.notes, views)


def print_summary(
    terminal: Terminal, run: RunFolder, views: Mapping[str, Sequence[View]], brief: bool = False
) -> None:
    """Print the stages in `views`: first the answer, then each stage, the command's own first.

    A `brief` summary leaves out the evidence on which risk figures and prices rest.
    """
    sections = _sections(run, views)
    brief = brief and any(each.stage in _LEADING_NOTES for each in sections)
    _print_answer(terminal, sections)
    shortened = [each.shortened() for each in sections] if brief else sections
    for each in shortened:
        record = run.manifest.stages[each.stage]
        took = "reused" if record.reused else f"{record.seconds:.1f} s"
        if each.notes or each.views:
            terminal.heading(_TITLES.get(each.stage, "Stage"), f"({each.stage}, {took})")
            _print(terminal, each.notes, each.views)
    if shortened != sections:
        terminal.say("`cdsim runs show` also prints the tables and sentences left out here.\n")


def _sections(run: RunFolder, views: Mapping[str, Sequence[View]]) -> list[_Section]:
    """Risk and prices share their model and its diagnostics, which are given once."""
    order = dict.fromkeys([run.manifest.command, *_TITLES, *views])
    sections: list[_Section] = []
    for stage in filter(views.__contains__, order):
        said = [note for each in sections for note in each.notes]
        notes = unrepeated(run.manifest.stages[stage].notes, said)
        fresh = [view for view in views[stage] if not any(view in each.views for each in sections)]
        sections.append(_Section(stage, notes, fresh))
    return sections


def _print_answer(terminal: Terminal, sections: Sequence[_Section]) -> None:
    """Print the risk and the prices, and take them out of their sections."""
    if not sections or not (count := _LEADING_NOTES.get(sections[0].stage)):
        return
    notes, sections[0].notes = sections[0].notes[:count], sections[0].notes[count:]
    answers = [view for each in sections for view in each.views if view.role == "answer"]
    for each in sections:
        each.views = [view for view in each.views if view.role != "answer"]
    _print(terminal, notes, answers)


def _print(terminal: Terminal, notes: Sequence[str], views: Sequence[View]) -> None:
    for note in notes:
        terminal.say(note)
    for view in views:
        terminal.show(view)
    terminal.say()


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
