"""Reading run folders."""

import hashlib
import json
import os
import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from cdsim.errors import InputError, suggestion
from cdsim.store.manifest import FORMAT_VERSION, Manifest, StageRecord

MANIFEST = "manifest.json"
SPEC = "spec.yaml"
LOG = "run.log"
REPORT = "report.html"
LATEST = "latest"

_RUN_NAME = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{8}")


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

    def table(self, name: str) -> pd.DataFrame:
        """One table, by its name without the extension."""
        if name not in self.tables:
            raise InputError(f"{self.path} has no table {name!r}.{suggestion(name, self.tables)}")
        path = self.path / f"{name}.parquet"
        try:
            # Not `pd.read_parquet`: Arrow's threads on a Python file can abort the process at exit.
            with pa.OSFile(os.fsencode(path)) as file:
                arrow = pq.ParquetFile(file).read(use_threads=False)
                table: pd.DataFrame = arrow.to_pandas(use_threads=False)
                return table
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{path} is damaged ({error}). Run its spec again.") from error

    def settings(self) -> dict[str, Any]:
        """The resolved spec, as plain data."""
        try:
            return dict(yaml.safe_load((self.path / SPEC).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError, yaml.YAMLError) as error:
            raise InputError(f"{self.path / SPEC} is damaged ({error}).") from error

    def is_intact(self, record: StageRecord) -> bool:
        """Whether each of a stage's files still has the content that was written."""
        try:
            return all(sha256(self.path / name) == known for name, known in record.files.items())
        except OSError:
            return False


def open_run(path: Path | str) -> RunFolder:
    """Open a run folder, or the latest good run below a folder such as `runs/nightly`."""
    path = Path(path)
    if (path / LATEST).is_symlink():
        path /= LATEST
    try:
        data = json.loads((path / MANIFEST).read_bytes())
        version = data["format_version"]
        manifest = Manifest.model_validate(data) if version <= FORMAT_VERSION else None
    except OSError as error:
        raise InputError(f"{path} is not a run folder: {MANIFEST}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path / MANIFEST} is damaged. Run its spec again.") from None
    if manifest is None:
        raise InputError(f"{path} has format {version}, from a later cdsim. Upgrade to open it.")
    return RunFolder(path.resolve(), manifest)


def run_paths(series: Path) -> list[Path]:
    """The run folders of one name, newest first to the second."""
    paths = series.iterdir() if series.is_dir() else ()
    return sorted((path for path in paths if _RUN_NAME.fullmatch(path.name)), reverse=True)


def readable_runs(paths: list[Path]) -> Iterator[RunFolder]:
    """Those of `paths` that open."""
    for path in paths:
        try:
            yield open_run(path)
        except InputError:
            continue


def sha256(path: Path) -> str:
    """The hash of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def records(table: pd.DataFrame) -> Iterator[Any]:
    """The rows as named tuples. The type of a field is its column's, known only at run time."""
    return iter(table.itertuples())


def record_at(table: pd.DataFrame, label: Hashable) -> Any:
    """The row with this label in the index, as `records` gives it."""
    (row,) = records(table.loc[pd.Index([label])])
    return row
