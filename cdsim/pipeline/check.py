"""`cdsim check`: read a spec and its files, fit nothing, and say how they were understood."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cdsim.errors import blame, doubt
from cdsim.market.history.panel import Panel
from cdsim.parallel import SERIAL
from cdsim.pipeline.check_model import check_model, check_names
from cdsim.pipeline.fingerprint import hash_inputs
from cdsim.pipeline.freshness import staleness
from cdsim.pipeline.market import Market
from cdsim.pipeline.plan import plan
from cdsim.pipeline.runner import caught_warnings
from cdsim.pipeline.stage import StageContext
from cdsim.spec.loading.loader import load_spec
from cdsim.spec.root import Spec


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


def check(spec_path: Path, overrides: Sequence[str] = ()) -> Findings:
    """Raise the input errors that can be found without fitting or simulating."""
    spec, source = load_spec(spec_path, overrides)
    with source.locating_errors(), caught_warnings() as caught, _readings() as readings:
        stages = list(plan(spec))
        hash_inputs(spec)
        panel = _read_panel(spec)
        fitted = _copula_groups(panel, spec) if panel else _names_with_returns(spec)
        tables = {"panel": _quotes(panel)} if panel else {}
        market = Market(StageContext(spec, np.random.SeedSequence(0), SERIAL, tables.__getitem__))
        market.tables()
        check_names(market)
        if spec.default_model is not None:
            check_model(market, fitted)
    excluded = {name: why.reason for name, why in panel.excluded.items()} if panel else {}
    return Findings(stages, list(dict.fromkeys(readings)), excluded, caught.warnings, caught.doubts)


def _read_panel(spec: Spec) -> Panel | None:
    if spec.panel is None:
        return None
    with blame("panel"):
        panel = spec.panel.load(spec.fit.min_observations)
    if spec.panel.max_age_days is not None:
        for message in staleness(pd.Timestamp(panel.dates[-1]), spec.panel.max_age_days):
            doubt(message)
    return panel


def _copula_groups(panel: Panel, spec: Spec) -> dict[str, int]:
    groups = panel.classes * (spec.fit.copula_scope == "class")
    return dict(zip(panel.issuers, groups.tolist(), strict=True))


def _names_with_returns(spec: Spec) -> dict[str, int]:
    with blame("returns"):
        return dict.fromkeys(spec.returns.log_returns().names if spec.returns else (), 0)


def _quotes(panel: Panel) -> pd.DataFrame:
    date, issuer = np.nonzero(~np.isnan(panel.hazard))
    columns = {"date": panel.dates[date], "issuer": np.array(panel.issuers, dtype=object)[issuer]}
    return pd.DataFrame(
        columns | {"class": panel.classes[issuer], "hazard": panel.hazard[date, issuer]}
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
