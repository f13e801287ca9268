"""Finding and deleting past runs."""

import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cdsim.errors import InputError, some_of, suggestion
from cdsim.store.run_folder import LATEST, MANIFEST, RunFolder, open_run, readable_runs, run_paths
from cdsim.store.run_writer import UNFINISHED, file_abandoned_runs, locked


def find_series(runs_dir: Path, name: str | None = None) -> list[Path]:
    """The folder of one name's runs, or of every name's."""
    folders = sorted(runs_dir.iterdir()) if runs_dir.is_dir() else []
    series = {folder.name: folder for folder in folders if run_paths(folder)}
    if name is not None and name not in series:
        raise InputError(f"{runs_dir} has no runs named {name!r}.{suggestion(name, series)}")
    return list(series.values()) if name is None else [series[name]]


def runs_of(series: Path) -> list[RunFolder]:
    """One name's runs, newest first."""
    runs = readable_runs(run_paths(series))
    return sorted(runs, key=lambda run: run.manifest.started, reverse=True)


def is_latest(path: Path) -> bool:
    """Whether `latest` points at this run."""
    return (path.parent / LATEST).resolve() == path.resolve()


def find_run(runs_dir: Path, reference: str | None) -> RunFolder:
    """A run by its path, its name (for the latest), `name/id`, or the start or end of its id."""
    if reference is None:
        names = [series.name for series in find_series(runs_dir)]
        if len(names) != 1:
            held = f"runs named {some_of(names)}; say which" if names else "no runs"
            raise InputError(f"{runs_dir} holds {held}.")
        reference = names[0]
    for path in (runs_dir / reference, Path(reference)):
        if (path / MANIFEST).exists() or (path / LATEST).is_symlink():
            return open_run(path)
    found = [
        path
        for series in find_series(runs_dir)
        for path in run_paths(series)
        if path.name.startswith(reference) or path.name.endswith(reference)
    ]
    if len(found) != 1:
        raise InputError(
            f"{reference!r} matches {len(found) or 'no'} runs in {runs_dir}. "
            "`cdsim runs list` shows their ids; a name alone needs a run that succeeded."
        )
    return open_run(found[0])


def run_before(run: RunFolder) -> RunFolder:
    """The last run of the same name that succeeded before this one began."""
    for earlier in runs_of(run.path.parent):
        is_good = earlier.manifest.status == "ok" and not earlier.manifest.held_back
        if is_good and earlier.manifest.started < run.manifest.started:
            return earlier
    raise InputError(f"{run.path} has no good run before it. Name two runs to compare.")


def later_failure(run: RunFolder) -> list[str]:
    """A warning if the newest run of this name failed or was held back: `latest` is then stale."""
    for newest in runs_of(run.path.parent)[:1] if is_latest(run.path) else []:
        if newest.manifest.status == "failed":
            return [f"A later run, {newest.path.name}, failed: {newest.manifest.error}"]
        if newest.manifest.held_back:
            return [f"A later run, {newest.path.name}, is in doubt: {newest.doubts[0]}"]
    return []


def prune(series: Path, keep: int, older_than_days: float, dry_run: bool) -> list[Path]:
    """Delete the runs that are past the newest `keep` and that old, but never the latest."""
    cutoff = datetime.now(UTC) - timedelta(days=older_than_days)
    with locked(series):
        if not dry_run:
            file_abandoned_runs(series)
        old = (run.path for run in runs_of(series)[keep:] if run.manifest.started <= cutoff)
        doomed = [path for path in old if path.parent == series.resolve() and not is_latest(path)]
        for path in [] if dry_run else doomed:
            # Renamed first, so that an interrupted deletion leaves nothing that looks like a run.
            hidden = path.rename(path.with_name(UNFINISHED + path.name))
            (hidden / MANIFEST).unlink()
            shutil.rmtree(hidden)
    return doomed
