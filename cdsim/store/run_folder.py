"""Reading run folders."""

import hashlib
import json
import os
import re
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from cdsim.errors import InputError, suggestion
from cdsim.store.manifest import FORMAT_VERSION, ID_TIME, Manifest, StageRecord

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

MANIFEST = "manifest.json"
SPEC = "spec.yaml"
LOG = "run.log"
REPORT = "report.html"
LATEST = "latest"
LOCK = ".lock"
UNFINISHED = ".unfinished-"

_NOT_AS_WRITTEN = "its SHA-256 is not the one that the manifest records"
_RUN_NAME = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{8}")


class LaterFormat(InputError):
    """A run folder is from a later release: not damaged, but not to be read or deleted here."""


@dataclass(frozen=True)
class RunFolder:
    """One run's results."""

    path: Path
    manifest: Manifest

    @property
    def warnings(self) -> list[str]:
        """What the reader of these results should know."""
        return self.manifest.warnings

    @property
    def doubts(self) -> list[str]:
        """Those of the warnings that put the results in doubt."""
        return self.manifest.doubts

    @property
    def tables(self) -> list[str]:
        """The names of the run's tables, in the order of its stages."""
        files = (name for stage in self.manifest.stages.values() for name in stage.files)
        names = (name.removesuffix(".parquet") for name in files if name.endswith(".parquet"))
        return list(dict.fromkeys(names))

    def table(self, name: str) -> "pd.DataFrame":
        """One table, by its name without the extension. One that is damaged is refused."""
        table: pd.DataFrame = self._arrow_table(name).to_pandas(use_threads=False)
        return table

    def _arrow_table(self, name: str) -> "pa.Table":
        import pyarrow as pa
        import pyarrow.parquet as pq

        if name not in self.tables:
            raise InputError(f"{self.path} has no table {name!r}.{suggestion(name, self.tables)}")
        path = self.path / f"{name}.parquet"
        self._require_as_written(path.name)
        try:
            # Not `pd.read_parquet`: Arrow's threads on a Python file can abort the process at exit.
            with pa.OSFile(os.fsencode(path)) as file:
                return pq.ParquetFile(file).read(use_threads=False)
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{path} is damaged ({error}). Run its spec again.") from error

    def spec_text(self) -> str:
        """The resolved spec, as it was written."""
        path, recorded = self.path / SPEC, self.manifest.spec_sha256
        try:
            if recorded not in (None, sha256(path)):
                raise ValueError(_NOT_AS_WRITTEN)
            return path.read_text(encoding="utf-8")
        except (OSError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error}). Run its spec again.") from error

    def settings(self) -> dict[str, Any]:
        """The resolved spec, as plain data."""
        text = self.spec_text()
        try:
            return dict(yaml.safe_load(text))
        except (ValueError, TypeError, yaml.YAMLError) as error:
            raise InputError(f"{self.path / SPEC} is damaged ({error}).") from error

    def is_intact(self, record: StageRecord) -> bool:
        """Whether each of a stage's files still has the content that was written."""
        try:
            return all(sha256(self.path / name) == known for name, known in record.files.items())
        except OSError:
            return False

    def require_intact_tables(self) -> None:
        """Refuse a damaged table before anything is shown. A deleted one is refused when read."""
        for name in self.tables:
            if (self.path / f"{name}.parquet").exists():
                self._require_as_written(f"{name}.parquet")

    def altered_files(self) -> list[str]:
        """The recorded files that are missing, or no longer have the content that was written."""
        names = dict.fromkeys(name for record in self.manifest.records() for name in record.files)
        return [name for name in names if self._fault(name)]

    def _require_as_written(self, file: str) -> None:
        if fault := self._fault(file):
            raise InputError(f"{self.path / file} is damaged ({fault}). Run its spec again.")

    def _fault(self, file: str) -> str | None:
        recorded = [record.files.get(file) for record in self.manifest.records()]
        try:
            return None if sha256(self.path / file) in recorded else _NOT_AS_WRITTEN
        except OSError as error:
            return error.strerror or str(error)


def open_run(path: Path | str) -> RunFolder:
    """Open a run folder, or the latest good run below a folder such as `runs/nightly`.

    Each table is checked against its recorded hash when it is read.
    """
    path = Path(path)
    return _open(latest_path(path) or path)


def _open(path: Path) -> RunFolder:
    try:
        data = json.loads((path / MANIFEST).read_bytes())
        version = data["format_version"]
        manifest = Manifest.model_validate(data) if version <= FORMAT_VERSION else None
    except OSError as error:
        raise InputError(f"{path} is not a run folder: {MANIFEST}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path / MANIFEST} is damaged. Run its spec again.") from None
    if manifest is None:
        raise LaterFormat(f"{path} has format {version}, from a later cdsim. Upgrade to open it.")
    return RunFolder(path.resolve(), manifest)


def latest_path(series: Path) -> Path | None:
    """The run that `latest` stands for, as a link or as a copy; with neither, the newest good."""
    latest = series / LATEST
    with suppress(OSError):
        if latest.is_symlink() and latest.is_dir():
            return latest.resolve()
        if (latest / MANIFEST).exists():
            return (copied_run(latest) or latest).resolve()
    return newest_good_path(series)


def newest_good_path(series: Path) -> Path | None:
    """The last run to start, of those that succeeded and were not held back."""
    good = [run for run in readable_runs(run_paths(series)) if run.manifest.is_good]
    return max(good, key=lambda run: run.manifest.started).path if good else None


def copied_run(copy: Path) -> Path | None:
    """The run beside `copy` that has the same manifest, if there is one."""
    for run in readable_runs([copy]):
        same_second = copy.parent.glob(f"{run.manifest.started:{ID_TIME}}-*")
        for other in readable_runs(list(same_second)):
            if other.manifest == run.manifest:
                return other.path
    return None


def run_paths(series: Path) -> list[Path]:
    """The run folders of one name, newest first to the second."""
    paths = series.glob("*-*")  # Unlike `iterdir`, it finds nothing where it cannot look.
    runs = (path for path in paths if _RUN_NAME.fullmatch(path.name) and path.is_dir())
    return sorted(runs, reverse=True)


def readable_runs(paths: list[Path]) -> Iterator[RunFolder]:
    """Those of `paths` that open."""
    for path in paths:
        try:
            yield _open(path)
        except InputError:
            continue


def sha256(path: Path) -> str:
    """The hash of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def plain_rows(run: RunFolder, table: str) -> list[dict[str, Any]]:
    """A table's rows as plain data, read without pandas. A missing value is None."""
    return list(run._arrow_table(table).to_pylist())


def records(table: "pd.DataFrame") -> Iterator[Any]:
    """The rows as named tuples. The type of a field is its column's, known only at run time."""
    return iter(table.itertuples())


def record_at(table: "pd.DataFrame", label: Hashable) -> Any:
    """The row with this label in the index, as `records` gives it."""
    labels: list[Any] = [label]
    (row,) = records(table.loc[labels])
    return row
