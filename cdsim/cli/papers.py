"""The command behind `make tables`: `python -m cdsim.cli.papers PAPER --output DIR`."""

from functools import cache
from pathlib import Path
from typing import Annotated

import typer
from joblib import cpu_count

from cdsim.cli.options import Debug
from cdsim.cli.outcome import command_outcome
from cdsim.cli.terminal import Terminal
from cdsim.errors import InputError, RunError, suggestion
from cdsim.papers import output
from cdsim.papers.catalogue import PAPERS, Paper, in_order
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.verdict import Verdict
from cdsim.papers.workshop import Workshop
from cdsim.parallel import Workers

app = typer.Typer(add_completion=False)


@app.command()
def tables(
    paper: Annotated[str, typer.Argument(help=", ".join(PAPERS))],
    folder: Annotated[
        Path, typer.Option("--output", help="Where tables, figures and run folders go.")
    ] = Path("runs/tables"),
    panel_spec: Annotated[
        Path | None, typer.Option(help="A spec with your panel, for das-geng.")
    ] = None,
    djia: Annotated[
        Path | None, typer.Option(help="Daily closes of the DJIA names, for mashal-naldi-zeevi.")
    ] = None,
    debug: Debug = False,
) -> None:
    """Reproduce a paper's tables and figures, and fail if one is missed."""
    with command_outcome(debug=debug) as outcome:
        if paper not in PAPERS:
            raise InputError(
                f"There is no paper {paper!r}; choose from {', '.join(PAPERS)}."
                + suggestion(paper, PAPERS)
            )
        terminal, workers = outcome.terminal, Workers(cpu_count())

        @cache
        def warn_once(message: str, is_doubt: bool) -> None:
            terminal.warn([message], [message] * is_doubt)

        workshop = Workshop(
            folder / paper, folder / "runs", workers, panel_spec, djia, warn=warn_once
        )
        exhibits = _reproduce(PAPERS[paper], workshop, terminal)
        if missed := [each.label for each in exhibits if each.verdict is Verdict.MISSED]:
            raise RunError(f"Missed: {', '.join(missed)}. The cells are in {workshop.folder}.")


def _reproduce(paper: Paper, workshop: Workshop, terminal: Terminal) -> list[Exhibit]:
    output.clear(workshop.folder)
    made = []
    for exhibit in paper.exhibits(workshop):
        made.append(exhibit)
        output.write_cells(workshop.folder, exhibit)
        _print(exhibit, terminal)
    exhibits = in_order(made)
    output.write_index(workshop.folder, exhibits)
    terminal.show(output.index_view(paper.citation, exhibits))
    terminal.say(f"Index: {workshop.folder / output.INDEX}")
    return exhibits


def _print(exhibit: Exhibit, terminal: Terminal) -> None:
    terminal.heading(f"{exhibit.label}. {exhibit.title}: {exhibit.verdict}")
    if exhibit.note:
        terminal.say(exhibit.note)
    if exhibit.picture:
        terminal.say(f"Picture: {exhibit.picture}")
    if exhibit.cells:
        terminal.show(output.cells_view(exhibit))
    terminal.say()


if __name__ == "__main__":
    app()
