"""Moving `latest`: a symbolic link to a run or, where there can be none, a copy of it."""

import filecmp
import secrets
import shutil
from datetime import UTC, datetime
from pathlib import Path

from cdsim.store.disk import link_or_copy
from cdsim.store.manifest import ID_TIME
from cdsim.store.run_folder import LATEST, LOCK, UNFINISHED, copied_run, readable_runs

DRAFT = f"{UNFINISHED}{LATEST}"
_DISCARDED = f"{DRAFT}-discarded"


def draft_latest(run: Path, final_name: str) -> None:
    """Make the next `latest` under a hidden name. Hold the lock of the run's series."""
    draft = run.parent / DRAFT
    remove_drafts(run.parent)
    try:
        draft.symlink_to(final_name)
    except (OSError, NotImplementedError):
        draft.mkdir()
        for file in _contents(run):
            link_or_copy(run / file, draft / file)


def publish_latest(series: Path) -> None:
    """Put the draft in place. One link replaces another in a single step.

    A folder takes two steps. Between them there is no `latest`, and readers take the newest
    good run, which is the one that it is about to be.
    """
    draft, latest = series / DRAFT, series / LATEST
    if latest.exists() and not latest.is_symlink():
        latest.rename(series / _name_when_displaced(latest))
    elif not draft.is_symlink():
        latest.unlink(missing_ok=True)
    draft.replace(latest)
    remove_drafts(series)


def remove_drafts(series: Path) -> None:
    """Clear away what is left of moving `latest`. Hold the lock of `series`."""
    for path in series / DRAFT, series / _DISCARDED:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def _name_when_displaced(latest: Path) -> str:
    """A real `latest` is discarded only if all that it holds is also in the run that it copies."""
    original = copied_run(latest)
    if original and all(_is_same(latest / file, original / file) for file in _contents(latest)):
        return _DISCARDED
    for only_copy in [] if original else readable_runs([latest]):
        return only_copy.manifest.new_id()
    return f"{LATEST}-kept-{datetime.now(UTC):{ID_TIME}}-{secrets.token_hex(2)}"


def _contents(folder: Path) -> list[str]:
    return [path.name for path in folder.iterdir() if path.name != LOCK]


def _is_same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second) or filecmp.cmp(first, second, shallow=False)
    except OSError:
        return False
