"""Finding and deleting past runs."""

import shutil
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cdsim.errors import InputError, some_of, suggestion
from cdsim.store.disk import locked
from cdsim.store.manifest import ID_TIME
from cdsim.store.run_folder import (
    LATEST,
    MANIFEST,
    UNFINISHED,
    LaterFormat,
    RunFolder,
    latest_path,
    newest_good_path,
    open_run,
    run_paths,
)
from cdsim.store.run_writer import file_abandoned_runs

DAMAGED, LATER_FORMAT = "damaged", "later format"


@dataclass(frozen=True)
class PastRun:
    """A folder among a name's runs. If its manifest cannot be read, it has no `run`."""

    path: Path
    started: datetime
    status: str
    run: RunFolder | None = None


def find_series(runs_dir: Path, name: str | None = None) -> list[Path]:
    """The folder of one name's runs, or of every name's."""
    folders = sorted(runs_dir.iterdir()) if runs_dir.is_dir() else []
    series = {folder.name: folder for folder in folders if run_paths(folder) or latest_path(folder)}
    if name is not None and name not in series:
        raise InputError(f"{runs_dir} has no runs named {name!r}.{suggestion(name, series)}")
    return list(series.values()) if name is None else [series[name]]


def past_runs(series: Path) -> list[PastRun]:
    """One name's run folders, newest first, with a real `latest` that is a run's only copy."""
    paths = run_paths(series)
    if not (series / LATEST).is_symlink() and latest_path(series) == series.resolve() / LATEST:
        paths.append(series / LATEST)
    return sorted(map(_past_run, paths), key=lambda past: past.started, reverse=True)


def runs_of(series: Path) -> list[RunFolder]:
    """One name's runs that open, newest first."""
    return [past.run for past in past_runs(series) if past.run]


def is_latest(path: Path) -> bool:
    """Whether `latest` stands for this run."""
    return path.name == LATEST or latest_path(path.parent) == path.resolve()


def find_run(runs_dir: Path, reference: str | None) -> RunFolder:
    """A run by its path, its name (for the latest), `name/id`, or the start or end of its id.

    One with a damaged table is refused.
    """
    if reference is None:
        names = [series.name for series in find_series(runs_dir)]
        if len(names) != 1:
            held = f"runs named {some_of(names)}; say which" if names else "no runs"
            raise InputError(f"{runs_dir} holds {held}.")
        reference = names[0]
    for path in (runs_dir / reference, Path(reference)):
        if (path / MANIFEST).exists() or latest_path(path):
            return _opened_whole(path)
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
    return _opened_whole(found[0])


def run_before(run: RunFolder) -> RunFolder:
    """The last run of the same name that succeeded before this one began."""
    for earlier in runs_of(run.path.parent):
        if earlier.manifest.is_good and earlier.manifest.started < run.manifest.started:
            earlier.require_intact_tables()
            return earlier
    raise InputError(f"{run.path} has no good run before it. Name two runs to compare.")


def later_failure(run: RunFolder) -> list[str]:
    """A warning if the newest run of this name is not a good one: `latest` is then stale."""
    for newest in past_runs(run.path.parent)[:1] if is_latest(run.path) else []:
        later = f"A later run, {newest.path.name},"
        if newest.run is None:
            return [f"{later} cannot be read: {newest.status}."] * (newest.path.name != LATEST)
        if newest.status == "failed":
            return [f"{later} failed: {newest.run.manifest.error}"]
        if newest.run.manifest.held_back:
            return [f"{later} is in doubt: {''.join(newest.run.doubts[:1])}"]
    return []


def prune(series: Path, keep: int, older_than_days: float, dry_run: bool) -> list[Path]:
    """Delete the runs that are past the newest `keep` and that old, but never the latest.

    Damaged runs go like any other. Should the latest be damaged, the newest good run stays too.
    """
    cutoff = datetime.now(UTC) - timedelta(days=older_than_days)
    with nullcontext() if dry_run else locked(series):
        if not dry_run:
            file_abandoned_runs(series)
        runs, spared = past_runs(series), {latest_path(series)}
        if any(past.path in spared and past.run is None for past in runs):
            spared.add(newest_good_path(series))
        old = (p.path for p in runs[keep:] if p.started <= cutoff and p.status != LATER_FORMAT)
        doomed = [path for path in old if path.parent == series.resolve() and path not in spared]
        for path in [] if dry_run else doomed:
            # Renamed first, so that an interrupted deletion leaves nothing that looks like a run.
            hidden = path.rename(path.with_name(UNFINISHED + path.name))
            with suppress(OSError):
                (hidden / MANIFEST).unlink()
            shutil.rmtree(hidden)
    return doomed


def _past_run(path: Path) -> PastRun:
    try:
        run = open_run(path)
    except InputError as error:
        status = LATER_FORMAT if isinstance(error, LaterFormat) else DAMAGED
        return PastRun(path.resolve(), _started(path), status)
    return PastRun(run.path, run.manifest.started, run.manifest.status, run)


def _started(path: Path) -> datetime:
    """When a run started, by its folder alone."""
    try:
        return datetime.strptime(path.name.partition("-")[0], ID_TIME).replace(tzinfo=UTC)
    except ValueError:
        return datetime.fromtimestamp(path.stat().st_mtime, UTC)


def _opened_whole(path: Path) -> RunFolder:
    run = open_run(path)
    run.require_intact_tables()
    return run
