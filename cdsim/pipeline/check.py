"""`cdsim check`: read a spec and its files, fit nothing, and say how they were understood."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from cdsim.build.setup import Setup
from cdsim.errors import doubt
from cdsim.pipeline.fingerprint import hash_inputs
from cdsim.pipeline.freshness import staleness
from cdsim.pipeline.limits import check_sizes
from cdsim.pipeline.loading import load_whole_spec
from cdsim.pipeline.plan import plan
from cdsim.pipeline.runner import caught_warnings
from cdsim.pipeline.tables.book import totals


@dataclass(frozen=True)
class Reading:
    """One thing that was understood about a file."""

    file: str
    topic: str
    text: str


@dataclass(frozen=True)
class Findings:
    """The stages that `run` would have, how each file was read, and why names were left out."""

    stages: list[str]
    readings: list[Reading]
    excluded: dict[str, str]
    warnings: list[str]
    doubts: list[str]
    book: dict[str, float] = field(default_factory=dict)


def check(spec_path: Path, overrides: Sequence[str] = ()) -> Findings:
    """Raise the input errors that can be found without fitting or simulating."""
    spec, source = load_whole_spec(spec_path, overrides)
    with source.locating_errors(), caught_warnings() as caught, _readings() as readings:
        stages, setup = plan(spec), Setup(spec)
        hash_inputs(spec)
        for stage in stages.values():
            stage.module.check(setup)
        check_sizes(setup, stages, stages)
        book = totals(setup) if "simulate" in stages else {}
        panel = setup.panel if spec.panel else None
        if panel and spec.panel and spec.panel.max_age_days is not None:
            for message in staleness(panel.dates[-1].item(), spec.panel.max_age_days):
                doubt(message)
    excluded = {name: why.reason for name, why in panel.excluded.items()} if panel else {}
    return Findings(
        list(stages), list(dict.fromkeys(readings)), excluded, caught.warnings, caught.doubts, book
    )


@contextmanager
def _readings() -> Iterator[list[Reading]]:
    readings: list[Reading] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            readings.append(
                Reading(vars(record)["file"], vars(record)["topic"], record.getMessage())
            )

    log, handler = logging.getLogger("cdsim.inputs"), Collector()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield readings
    finally:
        log.setLevel(logging.NOTSET)
        log.removeHandler(handler)
