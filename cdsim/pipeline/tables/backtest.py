"""The backtest's tables. `backtest_origins` holds every trial whole, for later runs to reuse."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cdsim.arrays import Dates
from cdsim.forecasting.comparison import Comparison
from cdsim.forecasting.scores import LEVELS
from cdsim.forecasting.trial import Band, Score, Trial
from cdsim.forecasting.walk_forward import ForecastOrigin
from cdsim.store.run_folder import records

_SHARES = ("coverage_90", "above_99", "below_1")
_QUANTILES = tuple(f"q{100 * level:02.0f}" for level in LEVELS)
_BAND = ("realised", "pit", *_QUANTILES)
_ORIGIN_COLUMNS = (
    *("model", "origin", "subject", "horizon", "steps", "names", "crps", *_SHARES, *_BAND),
    *("failure", "left_out", "counted", "origin_key", "model_key"),
)


def scores_table(found: Comparison, years: Mapping[int, float]) -> pd.DataFrame:
    """A row for each horizon, subject and model, with the best model first."""
    rows = []
    for standing in found.standings:
        for model in standing.ranking:
            gap = standing.gap(model, standing.ranking[0])
            rows.append(
                {"model": model, "subject": standing.subject, "horizon": years[standing.horizon]}
                | {"origins": len(standing.rows), "crps": standing.mean(model)}
                | {"crps_gap": gap.value, "crps_gap_se": gap.standard_error}
                | {share: standing.mean(model, share) for share in _SHARES}
            )
    return pd.DataFrame(rows)


def forecasts_table(found: Comparison, years: Mapping[int, float], dates: Dates) -> pd.DataFrame:
    """Each forecast of the book's mean one-year PD that counts, and the `date` that it is for."""
    return pd.DataFrame(
        {"model": model, "origin": dates[row], "horizon": years[standing.horizon]}
        | _band_cells(score.band)
        | {"date": dates[row + standing.horizon], "names": score.issuers}
        for standing in found.standings
        for model, scores in standing.scores.items()
        for row, score in zip(standing.rows, scores, strict=True)
        if score.band
    )


def origins_table(
    trials: Mapping[str, Trial],
    model_keys: Mapping[str, str],
    found: Comparison,
    years: Mapping[int, float],
) -> pd.DataFrame:
    """A row for each score and each failed fit of `trials`, which are by their origins' keys."""
    counted, rows = {trial.row for trial in found.trials}, []
    for key, trial in trials.items():
        for cells in _trial_rows(trial, years):
            model = cells["model"]
            rows.append(
                cells
                | {"origin": trial.date, "left_out": json.dumps(trial.left_out.get(model, []))}
                | {"counted": trial.row in counted and model not in found.withdrawn}
                | {"origin_key": key, "model_key": model_keys[model]}
            )
    table = pd.DataFrame(rows, columns=list(_ORIGIN_COLUMNS))
    return table.astype({"steps": "Int64", "names": "Int64"})


def read_trials(
    table: pd.DataFrame, origins: Mapping[str, ForecastOrigin], model_keys: Mapping[str, str]
) -> Iterator[Trial]:
    """The trials that `origins_table` has at `origins`; a model whose key holds is `reused`."""
    by_origin = defaultdict(list)
    for row in records(table):
        by_origin[row.origin_key].append(row)
    for key, origin in origins.items():
        if rows := by_origin[key]:
            fitted = [row for row in rows if not row.failure]
            yield Trial(
                origin.date,
                origin.row,
                scores=[_score(row) for row in fitted],
                failures={row.model: row.failure for row in rows if row.failure},
                left_out={row.model: json.loads(row.left_out) for row in fitted},
                reused=sorted({r.model for r in rows if r.model_key == model_keys.get(r.model)}),
            )


def _trial_rows(trial: Trial, years: Mapping[int, float]) -> Iterator[dict[str, Any]]:
    for score in trial.scores:
        yield (
            {"model": score.model, "subject": score.subject, "horizon": years[score.horizon]}
            | {"steps": score.horizon, "names": score.issuers, "failure": ""}
            | {measure: getattr(score, measure) for measure in ("crps", *_SHARES)}
            | _band_cells(score.band)
        )
    for model, failure in trial.failures.items():
        yield {"model": model, "subject": "", "failure": failure}


def _band_cells(band: Band | None) -> dict[str, Any]:
    values = (band.realised, band.pit, *band.quantiles) if band else [np.nan] * len(_BAND)
    return dict(zip(_BAND, values, strict=True))


def _score(row: Any) -> Score:
    band = Band(row.realised, row.pit, _fields(row, _QUANTILES)) if row.subject == "book" else None
    marks = row.crps, row.coverage_90, row.above_99, row.below_1
    return Score(row.model, row.subject, int(row.steps), int(row.names), *marks, band)


def _fields(row: Any, names: Sequence[str]) -> tuple[float, ...]:
    return tuple(getattr(row, name) for name in names)
