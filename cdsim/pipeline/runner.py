"""Running a spec: each stage is reused or computed, into a new run folder."""

import logging
import os
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from errno import ENOSPC
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cdsim._text import harmless
from cdsim.errors import CdsimWarning, Doubt, InputError, RunError
from cdsim.parallel import SERIAL, Workers, child_seed, one_blas_thread
from cdsim.pipeline.fingerprint import hash_inputs, require_unchanged, versions, work_key
from cdsim.pipeline.freshness import staleness
from cdsim.pipeline.limits import check_sizes
from cdsim.pipeline.loading import load_whole_spec
from cdsim.pipeline.plan import Stage, in_use, plan, required
from cdsim.report.shown import Shown
from cdsim.spec.loading.loader import resolved_yaml
from cdsim.spec.root import Spec
from cdsim.store.disk import require_locks
from cdsim.store.manifest import Manifest, StageRecord
from cdsim.store.run_folder import LOG, REPORT, RunFolder
from cdsim.store.run_writer import RunWriter
from cdsim.store.table_files import write_table

if TYPE_CHECKING:
    import pandas as pd

    from cdsim.build.setup import Setup

_log = logging.getLogger("cdsim")


class Observer:
    """Hears of a run's progress; this one ignores it."""

    def stage_started(self, name: str) -> None:
        """A stage, or the report, is about to be computed."""

    def stage_finished(self, name: str, run: RunFolder) -> None:
        """A stage that the command asked for has been computed or reused."""

    def results_ready(self, run: RunFolder, stages: Sequence[str]) -> None:
        """Every stage is done. The command's result rests on these ones."""

    def run_failed(self, run: RunFolder) -> None:
        """What is left of the run has been filed."""


def run(
    spec_path: Path | str,
    overrides: Sequence[str] = (),
    *,
    command: str = "run",
    runs_dir: Path | str = "runs",
    workers: Workers = SERIAL,
    force: bool = False,
    report: bool = True,
    strict: bool = False,
    observer: Observer | None = None,
) -> RunFolder:
    """Run one command on a spec, as the command line does, and return the new run folder.

    With `strict`, a run that has a doubt is kept but does not become `latest`.
    """
    require_locks()
    observer = observer or Observer()
    spec, source = load_whole_spec(Path(spec_path), overrides)
    with source.locating_errors():
        stages = plan(spec, command)
        wanted = required(stages, command)
        writer = _start(spec, command, Path(runs_dir))
    job = _Job(spec, writer, replace(workers, versions=versions), force, observer, stages, wanted)
    try:
        with _logging_to(writer.path / LOG), source.locating_errors():
            for name, stage in stages.items():
                if not job.settle(name, stage, name in wanted):
                    continue
                if report:
                    job.keep_views(name, make=name in wanted)
                if name in wanted:
                    observer.stage_finished(name, writer.folder)
            observer.results_ready(writer.folder, in_use(spec, stages, wanted))
            stale = job.age_warnings()
            writer.manifest.add_warnings(stale, stale)
            writer.manifest.held_back = strict and bool(writer.manifest.doubts)
            if report:
                job.report(draw=command == "run")
        return writer.succeed()
    except BaseException as error:
        if failed := writer.fail(str(error) or type(error).__name__):
            observer.run_failed(failed)
        if isinstance(error, OSError):
            raise _cannot_write(writer.path.parent, error) from error
        raise


def _start(spec: Spec, command: str, runs_dir: Path) -> RunWriter:
    manifest = Manifest(
        name=spec.name,
        command=command,
        started=datetime.now(UTC),
        seed=spec.seed,
        versions=versions(),
        inputs=hash_inputs(spec),
    )
    try:
        return RunWriter(runs_dir.resolve() / spec.name, manifest, resolved_yaml(spec))
    except OSError as error:
        raise _cannot_write(runs_dir, error) from error


def _cannot_write(folder: Path, error: OSError) -> RunError:
    remedy = "Free space with `cdsim runs prune`, or choose" if error.errno == ENOSPC else "Choose"
    return RunError(
        f"Cannot write in {folder}: {error.strerror or error}. {remedy} another --runs-dir."
    )


@dataclass
class _Job:
    spec: Spec
    writer: RunWriter
    workers: Workers
    force: bool
    observer: Observer
    stages: dict[str, Stage]
    wanted: set[str]
    keys: dict[str, str] = field(default_factory=dict)

    @cached_property
    def setup(self) -> "Setup":
        from cdsim.build.setup import Setup  # A run that is wholly reused builds nothing.

        return Setup(self.spec, self.writer.folder.table, self.workers)

    def age_warnings(self) -> list[str]:
        """Whether the panel is recent enough depends on today, so no stage can store it."""
        panel, run = self.spec.panel, self.writer.folder
        if panel is None or panel.max_age_days is None:
            return []
        if "panel" in run.tables:
            return staleness(run.table("panel")["date"].max(), panel.max_age_days)
        with caught_warnings():  # The stages that used the panel have given its warnings.
            last = self.setup.panel.dates[-1]
        return staleness(last.item(), panel.max_age_days)

    def settle(self, name: str, stage: Stage, wanted: bool) -> bool:
        """Reuse the stage if it is valid, or else compute it if wanted; say if the run has it."""
        manifest = self.writer.manifest
        key = work_key(
            [name, stage.settings, [self.keys[each] for each in stage.after]], manifest.inputs
        )
        self.keys[name] = key
        if not manifest.stages.keys() >= set(stage.after):
            return False
        record = None if wanted and self.force else self.writer.reuse(key)
        if record is None and wanted:
            self.observer.stage_started(name)
            self._compile_ahead(name)
            with one_blas_thread():
                record = self._compute(name, stage, key)
        if record is None:
            return False
        manifest.stages[name] = record
        manifest.add_warnings(record.warnings, [] if stage.is_aside else record.doubts)
        self.writer.save()
        _log_stage(name, record)
        return True

    def keep_views(self, name: str, make: bool = True) -> None:
        """Reuse what is shown for a stage or the report; failing that, `make` it."""
        manifest = self.writer.manifest
        key = work_key(["views", name, [each.key for each in manifest.stages.values()]], {})
        record = None if make and self.force else self.writer.reuse(key)
        if record is None and make:
            from cdsim.report.contents import contents  # It loads pandas.

            start, file = time.perf_counter(), f"views-{name}.json"
            text = contents(self.writer.folder, name).as_json()
            (self.writer.path / file).write_text(text, encoding="utf-8")
            record = StageRecord(key=key, seconds=_since(start), files=self.writer.seal([file]))
        if record is not None:
            manifest.views[name] = record

    def report(self, draw: bool) -> None:
        """Write the report: always with `draw`, otherwise only if its figures can be reused."""
        manifest = self.writer.manifest
        key = work_key(["figures", [each.key for each in manifest.stages.values()]], {})
        manifest.figures = None if self.force else self.writer.reuse(key)
        if manifest.figures is None and draw:
            from cdsim.report.figures import draw_figures  # Matplotlib is slow to import.

            self.observer.stage_started("report")
            start = time.perf_counter()
            files = self.writer.seal(draw_figures(self.writer.folder, self.writer.path))
            manifest.figures = StageRecord(key=key, seconds=_since(start), files=files)
        if manifest.figures is not None:
            from cdsim.report.page import render_page

            self.keep_views("report")
            run = self.writer.folder
            page = render_page(run, run.path, Shown.kept_in(run, "report"))
            (run.path / REPORT).write_text(page, encoding="utf-8")

    def _compile_ahead(self, name: str) -> None:
        """With a core to spare, start on the kernels of stages that come after this one."""
        if self.workers.jobs != 1 and self.workers.backend != "dask":
            for later in self.wanted - self.keys.keys():
                if self.stages[later].compiles_ahead and name in required(self.stages, later):
                    self.stages[later].module.compile_ahead()

    def _earlier(self, stage: str, table: str) -> Iterator["pd.DataFrame"]:
        return iter(()) if self.force else self.writer.earlier_tables(stage, table)

    def _waiting_for(self, name: str) -> list[str]:
        """The stage, and those of the command's stages that come straight after it."""
        after = (each for each, stage in self.stages.items() if name in stage.after)
        return [name, *(each for each in after if each in self.wanted)]

    def _compute(self, name: str, stage: Stage, key: str) -> StageRecord:
        from cdsim.pipeline.stage import StageContext

        _log.info("%s: started", name)
        # A stage that is not keyed on the seed must not see it.
        seed = child_seed(np.random.SeedSequence(stage.settings.get("seed", 0)), name)
        function, setup = stage.module.run, self.setup
        start = time.perf_counter()
        with caught_warnings() as caught:
            check_sizes(setup, self.stages, self._waiting_for(name))
            result = function(StageContext(setup, seed, partial(self._earlier, name)))
            files = []
            for table, content in result.tables.items():
                if table in self.writer.folder.tables:  # `simulate` and `price` share `curves`.
                    files.append(f"{table}.parquet")
                else:
                    files += write_table(self.writer.path, table, content)
        require_unchanged(self.writer.manifest.inputs)
        return StageRecord(
            key=key,
            seconds=_since(start),
            files=self.writer.seal(files),
            notes=list(result.notes),
            warnings=caught.warnings,
            doubts=caught.doubts,
            facts=dict(result.facts),
        )


@dataclass
class Caught:
    """The texts of cdsim's warnings, once each; `doubts` are among the `warnings`."""

    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


@contextmanager
def caught_warnings() -> Iterator[Caught]:
    """Collect cdsim's warnings, which are there on leaving; other warnings are logged."""
    found = Caught()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CdsimWarning)
        yield found
    for warning in caught:
        if not issubclass(warning.category, CdsimWarning):
            _log.info("%s: %s", warning.category.__name__, warning.message)
        elif (text := str(warning.message)) not in found.warnings:
            found.warnings.append(text)
            if issubclass(warning.category, Doubt):
                found.doubts.append(text)


def _since(start: float) -> float:
    return round(time.perf_counter() - start, 3)


def _log_stage(name: str, record: StageRecord) -> None:
    _log.info("%s: %s", name, "reused" if record.reused else f"done in {record.seconds} s")
    for note in record.notes:
        _log.info("%s: %s", name, note)
    for warning in record.warnings:
        _log.warning("%s: %s%s", name, "Doubt: " * (warning in record.doubts), warning)


class _RunLog(logging.FileHandler):
    def format(self, record: logging.LogRecord) -> str:
        return harmless(super().format(record))

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported once, by the write that fails next."""


@contextmanager
def _logging_to(path: Path) -> Iterator[None]:
    handler = _RunLog(path, encoding="utf-8", errors="backslashreplace")
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler.setFormatter(formatter)
    level = _log.level
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    _log.info("cdsim %s, process %d", versions()["cdsim"], os.getpid())
    try:
        yield
    except BaseException as error:
        _log.error("%r", error, exc_info=not isinstance(error, InputError))
        raise
    finally:
        _log.setLevel(level)
        _log.removeHandler(handler)
        handler.close()
