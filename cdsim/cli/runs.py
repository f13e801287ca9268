"""`cdsim runs`: past runs."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from cdsim.cli.options import DEFAULT_RUNS_DIR, AsJson, Debug, Quiet, RunsDir
from cdsim.cli.outcome import command_outcome
from cdsim.errors import some_of
from cdsim.report.view import View

app = typer.Typer(help="List, show, compare and delete past runs.")

RUN_HELP = "A run's folder or id, or a name for its latest run."
Name = Annotated[str | None, typer.Argument(help="Only the runs of this name.")]
Run = Annotated[str | None, typer.Argument(help=RUN_HELP)]


@app.command("list")
def list_runs(
    name: Name = None,
    runs_dir: RunsDir = DEFAULT_RUNS_DIR,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """List runs, newest first."""
    with command_outcome(as_json, debug=debug) as outcome:
        from cdsim.store.history import find_series

        entries = [entry for series in find_series(runs_dir, name) for entry in _entries(series)]
        outcome.document["runs"] = entries
        keys = ["name", "id", "command", "status", "warnings", "doubts"]
        rows = [
            [
                *("" if each[key] is None else str(each[key]) for key in keys),
                "latest" if each["latest"] else "held back" * each["held_back"],
            ]
            for each in entries
        ]
        if rows:
            outcome.terminal.show(
                View(f"Runs in {runs_dir}", [*map(str.capitalize, keys), ""], rows, 4)
            )
        else:
            outcome.terminal.say(f"There are no runs in {runs_dir}.")


def _entries(series: Path) -> Iterator[dict[str, Any]]:
    from cdsim.store.history import past_runs
    from cdsim.store.run_folder import latest_path

    latest = latest_path(series)
    for past in past_runs(series):
        manifest = past.run.manifest if past.run else None
        yield {
            "name": manifest.name if manifest else series.name,
            "id": past.path.name,
            "command": manifest.command if manifest else None,
            "status": past.status,
            "warnings": len(manifest.warnings) if manifest else None,
            "doubts": len(manifest.doubts) if manifest else None,
            "held_back": manifest.held_back if manifest else False,
            "latest": past.path == latest,
            "run_dir": str(past.path),
        }


@app.command()
def show(
    run: Run = None,
    runs_dir: RunsDir = DEFAULT_RUNS_DIR,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Show a run's results again."""
    with command_outcome(as_json, debug=debug) as outcome:
        from cdsim.cli.summary import print_places, print_summary, run_document
        from cdsim.report.views import stage_views
        from cdsim.store.history import find_run, later_failure

        folder, terminal = find_run(runs_dir, run), outcome.terminal
        manifest = folder.manifest
        terminal.heading(
            f"{manifest.name}: {manifest.command}, {manifest.status}",
            f"{manifest.started:%Y-%m-%d %H:%M} UTC",
        )
        terminal.say(f"{manifest.error}\n" if manifest.error else "")
        if not as_json:
            views = {stage: stage_views(folder, stage) for stage in manifest.stages}
            print_summary(terminal, folder, views)
        stale = later_failure(folder)
        if altered := folder.altered_files():
            stale.append(f"Files are missing or have changed since the run: {some_of(altered)}.")
        warnings, doubts = folder.warnings + stale, folder.doubts + stale
        terminal.warn(warnings, doubts)
        print_places(terminal, folder)
        outcome.document |= run_document(folder) | {"error": manifest.error}
        outcome.document |= {"warnings": warnings, "doubts": doubts}


@app.command()
def diff(
    first: Run = None,
    second: Run = None,
    runs_dir: RunsDir = DEFAULT_RUNS_DIR,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Say what changed from the first run to the second; given one, since the run before it."""
    with command_outcome(as_json, debug=debug) as outcome:
        from cdsim.report.changes import compare
        from cdsim.store.history import find_run, later_failure, run_before

        after = find_run(runs_dir, second or first)
        before = find_run(runs_dir, first) if second else run_before(after)
        comparison = compare(before, after)
        outcome.terminal.heading(f"{before.path.name} to {after.path.name}")
        outcome.terminal.say(comparison.headline())
        for view in comparison.views():
            outcome.terminal.show(view)
        warnings = later_failure(after)
        outcome.terminal.warn(warnings, warnings)
        outcome.document |= {
            "warnings": warnings,
            "doubts": warnings,
            "run_dir": str(after.path),
            "before": str(before.path),
            "changes": [asdict(change) for change in comparison.changes],
            "figures": [asdict(move) | {"verdict": move.verdict} for move in comparison.moves],
        }


@app.command()
def prune(
    name: Name = None,
    keep: Annotated[int, typer.Option(min=0, help="Keep so many of each name's newest.")] = 30,
    older_than: Annotated[
        float, typer.Option(min=0, max=36500, metavar="DAYS", help="Delete only runs this old.")
    ] = 0,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
    runs_dir: RunsDir = DEFAULT_RUNS_DIR,
    as_json: AsJson = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Delete old runs, but never the latest good one."""
    with command_outcome(as_json, quiet, debug) as outcome:
        from cdsim.store import history

        every = history.find_series(runs_dir, name)
        gone = [
            path for series in every for path in history.prune(series, keep, older_than, dry_run)
        ]
        outcome.document |= {"deleted": list(map(str, gone)), "dry_run": dry_run}
        for path in gone:
            outcome.terminal.say(f"{'Would delete' if dry_run else 'Deleted'} {path}")
        if not gone:
            outcome.terminal.say("No run is due to be deleted.")
