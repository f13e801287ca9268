"""The `cdsim` command. Heavy imports wait until a command runs, so that help is quick."""

import logging
import shlex
import sys
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import cdsim
from cdsim.cli import runs, stages
from cdsim.cli.options import (
    DEFAULT_RUNS_DIR,
    AsJson,
    Debug,
    Overrides,
    Quiet,
    RunsDir,
    SpecFile,
    Strict,
)
from cdsim.cli.outcome import BAD_INPUT, Outcome, command_outcome
from cdsim.cli.process import tuned_process
from cdsim.cli.terminal import Terminal
from cdsim.report.view import View

# Older releases of Typer raise Click's own exceptions, and name no base for them.
_USAGE_ERROR: type[Exception] = getattr(typer, "TyperException", typer.BadParameter.__mro__[2])

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

for _name, _description in stages.DESCRIPTIONS.items():
    app.command(_name, help=_description, rich_help_panel="Stages")(stages.stage_command(_name))
app.add_typer(runs.app, name="runs")


def main() -> None:
    """Run the command line and exit with its code."""
    # With no home, Matplotlib logs that it uses a temporary cache, which would break `--quiet`.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    try:
        with tuned_process():
            code = app(sys.argv[1:] or ["--help"], prog_name="cdsim", standalone_mode=False)
    except _USAGE_ERROR as error:
        usage = getattr(error, "format_message", error.__str__)()
        Outcome(Terminal(as_json="--json" in sys.argv)).fail(f"{usage} See --help.")
        code = BAD_INPUT
    sys.exit(code)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cdsim {cdsim.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Correlated credit defaults: from a credit history to a validated model to a price.

    Start with `cdsim init DIR --for history`, `--for tape` or `--for curves`.
    """


class _Starter(StrEnum):
    history = "history"
    tape = "tape"
    curves = "curves"


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
    starter: Annotated[
        _Starter | None,
        typer.Option(
            "--for",
            help="Write one small spec and its data: for a history of PDs or spreads, for a loan "
            "tape, or for today's CDS curves.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace edited examples.")] = False,
    as_json: AsJson = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Write a spec to start from, or all the examples, with synthetic data."""
    with command_outcome(as_json, quiet, debug) as outcome:
        from cdsim.pipeline.examples import write_examples, write_starter

        if starter is None:
            written, spec = write_examples(folder, force), folder / "configs" / "das_geng.yaml"
            told = f"Wrote {len(written)} files in {folder}. For one small spec, add --for."
        else:
            written = write_starter(folder, starter.value, force)
            spec, told = written[0], f"Wrote {', '.join(map(str, written))}."
        command = shlex.join(["cdsim", "run", str(spec)])
        outcome.document |= {"files": list(map(str, written)), "spec": str(spec), "next": command}
        outcome.terminal.say(f"{told} The sample data is synthetic.")
        outcome.terminal.place("Next", command)


@app.command()
def check(
    spec: SpecFile,
    overrides: Overrides = None,
    strict: Strict = False,
    as_json: AsJson = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Validate a spec, read its files and say how they were understood."""
    with command_outcome(as_json, quiet, debug) as outcome:
        from cdsim.pipeline import check
        from cdsim.pipeline.tables.book import in_words

        findings, terminal = check.check(spec, overrides or ()), outcome.terminal
        outcome.document |= asdict(findings)
        terminal.say(f"{spec} is sound. Its stages: {', '.join(findings.stages)}.")
        for file in dict.fromkeys(reading.file for reading in findings.readings):
            rows = [[each.topic, each.text] for each in findings.readings if each.file == file]
            terminal.show(View(file, ["Topic", "Understood as"], rows, labels=2))
        if findings.book:
            rows = [list(line) for line in in_words(findings.book).items()]
            terminal.show(View("The book", ["Total", "To reconcile"], rows, labels=2))
        if findings.excluded:
            rows = [[name, reason] for name, reason in findings.excluded.items()]
            terminal.show(View("Excluded from the panel", ["Name", "Reason"], rows, labels=2))
        terminal.warn(findings.warnings, findings.doubts)
        if strict and findings.doubts:
            outcome.end_in_doubt("A run of this spec would be held back.")


@app.command()
def report(
    run: Annotated[str, typer.Argument(help=runs.RUN_HELP)],
    output: Annotated[
        Path | None, typer.Option(help="The file to write.", show_default="NAME-ID.html here")
    ] = None,
    runs_dir: RunsDir = DEFAULT_RUNS_DIR,
    as_json: AsJson = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Write the report again from a run folder, which stays as it is."""
    with command_outcome(as_json, quiet, debug) as outcome:
        from cdsim.report.page import write_report
        from cdsim.store.history import find_run

        folder = find_run(runs_dir, run)
        output = output or Path(f"{folder.path.parent.name}-{folder.path.name}.html")
        write_report(folder, output)
        outcome.document |= {"run_dir": str(folder.path), "warnings": folder.warnings}
        outcome.document |= {"doubts": folder.doubts, "report": str(output)}
        outcome.terminal.place("Report", output)


@app.command()
def schema() -> None:
    """Print the JSON Schema of a spec, for editors."""
    from cdsim.spec.reference import json_schema

    print(json_schema(), end="")
