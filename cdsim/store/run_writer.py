"""Writing a run folder so that no crash can leave half of one.

A run is written under a temporary name and holds a lock on that folder, which the system frees
however the process ends. So the next run can tell an abandoned folder from a live one, and
files it as failed.
"""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cdsim.errors import InputError
from cdsim.store.disk import flushed, link_or_copy, locked
from cdsim.store.latest import draft_latest, publish_latest, remove_drafts
from cdsim.store.manifest import Manifest, StageRecord
from cdsim.store.run_folder import (
    LATEST,
    LOCK,
    LOG,
    MANIFEST,
    SPEC,
    UNFINISHED,
    RunFolder,
    open_run,
    readable_runs,
    run_paths,
    sha256,
)

if TYPE_CHECKING:
    import pandas as pd

_RUNS_SEARCHED = 100


class RunWriter:
    """A run in progress, in the folder `series` that holds all the runs of its name."""

    def __init__(self, series: Path, manifest: Manifest, spec_text: str) -> None:
        self.manifest = manifest
        self.path = series / f"{UNFINISHED}{manifest.new_id()}"
        self._series = series
        self._locks = ExitStack()
        series.mkdir(parents=True, exist_ok=True)
        with locked(series):
            file_abandoned_runs(series)
            self.path.mkdir()
            self._locks.enter_context(locked(self.path))
        try:
            (self.path / SPEC).write_text(spec_text, encoding="utf-8")
            manifest.spec_sha256 = self.seal([SPEC])[SPEC]
            self.save()
        except BaseException:
            shutil.rmtree(self.path, ignore_errors=True)
            self._locks.close()
            raise
        self._earlier = list(readable_runs([series / LATEST, *run_paths(series)[:_RUNS_SEARCHED]]))

    @property
    def folder(self) -> RunFolder:
        """The run so far."""
        return RunFolder(self.path, self.manifest)

    def reuse(self, key: str) -> StageRecord | None:
        """Link in the undamaged files of earlier work with this key, if there is any."""
        for run in self._earlier:
            for record in run.manifest.records():
                if record.key == key and run.is_intact(record) and self._link(run, record):
                    return record.model_copy(update={"reused": True})
        return None

    def earlier_tables(self, stage: str, table: str) -> Iterator["pd.DataFrame"]:
        """Each different, undamaged copy of a stage's table that this code wrote, newest first."""
        seen = set()
        for run in self._earlier:
            record = run.manifest.stages.get(stage)
            is_alike = run.manifest.versions == self.manifest.versions
            if is_alike and record and record.key not in seen and run.is_intact(record):
                seen.add(record.key)
                with suppress(InputError):  # The run was pruned meanwhile.
                    yield run.table(table)

    def seal(self, files: Iterable[str]) -> dict[str, str]:
        """Flush finished files to the disk, and return their hashes."""
        return {name: sha256(flushed(self.path / name)) for name in files}

    def save(self) -> None:
        """Record the stages finished so far, so that they outlive a crash."""
        _save_manifest(self.path, self.manifest)

    def succeed(self) -> RunFolder:
        """Give the run its name and, unless it is held back, move `latest` to it."""
        self.manifest.status = "ok"
        self.save()
        with locked(self._series):
            if self.manifest.is_good:
                draft_latest(self.path, _final_path(self.path).name)
            self.path = _renamed(self.path)
            if self.manifest.is_good:
                publish_latest(self._series)
        flushed(self._series)
        self._locks.close()
        return self.folder

    def fail(self, reason: str) -> RunFolder | None:
        """Keep the log and the finished stages, marked as failed, if the disk allows."""
        with self._locks:
            if not self.path.name.startswith(UNFINISHED):  # The signal came after the finish.
                return self.folder
            return _file_as_failed(self.folder, reason)

    def _link(self, run: RunFolder, record: StageRecord) -> bool:
        missing = [name for name in record.files if not (self.path / name).exists()]
        try:
            for name in missing:
                link_or_copy(run.path / name, self.path / name)
        except FileNotFoundError:  # The earlier run was pruned meanwhile.
            for name in missing:
                (self.path / name).unlink(missing_ok=True)
            return False
        return True


def file_abandoned_runs(series: Path) -> None:
    """File as failed each unfinished run whose process has gone. Hold the lock of `series`."""
    remove_drafts(series)
    for path in series.glob(f"{UNFINISHED}????????T*"):
        with suppress(OSError), locked(path, wait=False):
            try:
                _file_as_failed(open_run(path), "The process ended before the run did.")
            except InputError:
                shutil.rmtree(path)


def _file_as_failed(run: RunFolder, reason: str) -> RunFolder | None:
    manifest = run.manifest.model_copy(update={"status": "failed", "error": reason})
    whole = {MANIFEST, SPEC, LOG}.union(*(record.files for record in manifest.records()))
    try:
        for path in run.path.iterdir():
            if path.name not in whole | {LOCK}:
                path.unlink()
        _save_manifest(run.path, manifest)
        return RunFolder(_renamed(run.path), manifest)
    except OSError:  # The disk is full; a later run will file this one.
        return None


def _final_path(path: Path) -> Path:
    return path.with_name(path.name.removeprefix(UNFINISHED))


def _renamed(path: Path) -> Path:
    final = path.rename(_final_path(path))
    (final / LOCK).unlink(missing_ok=True)
    return final


def _save_manifest(folder: Path, manifest: Manifest) -> None:
    draft = folder / f"{MANIFEST}.draft"
    draft.write_text(manifest.model_dump_json(indent=2) + "\n", encoding="utf-8")
    flushed(draft).replace(folder / MANIFEST)
