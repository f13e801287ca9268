"""What is kept of the forecasts made at one origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cdsim.arrays import Floats, Singles
from cdsim.forecasting.scores import LEVELS, crps, pit

Subject = Literal["names", "book"]
SUBJECTS: tuple[Subject, ...] = ("names", "book")
HAZARD_FLOOR = 1e-6
"""Hazards, simulated and realised, are raised to this before their log is taken."""

_VALUES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Band:
    """A forecast of the book's mean one-year PD, by its quantiles at `LEVELS`, and the outcome."""

    realised: float
    pit: float
    quantiles: tuple[float, ...]


@dataclass(frozen=True)
class Score:
    """One model's forecast, `horizon` steps ahead, for `issuers` names or for the book of them.

    `coverage_90`, `above_99` and `below_1` are the shares of the outcomes that were inside the 90%
    band, above the 99% point and below the 1% point. Only the book has a `band`.
    """

    model: str
    subject: Subject
    horizon: int
    issuers: int
    crps: float
    coverage_90: float
    above_99: float
    below_1: float
    band: Band | None = None


@dataclass(frozen=True)
class Trial:
    """The scores at one origin, and the reason for each model that could not be fitted there.

    `left_out` has, for each model that was fitted, the issuers that its fit excluded; no model is
    scored on those. `reused` are the models whose results came from an earlier trial.
    """

    date: np.datetime64
    row: int
    scores: Sequence[Score]
    failures: Mapping[str, str]
    left_out: Mapping[str, Sequence[str]]
    reused: Sequence[str] = ()


def score_forecast(model: str, horizon: int, sample: Singles, outcome: Floats) -> list[Score]:
    """Score simulated hazards, (issuers, paths), against the realised ones, (issuers,).

    `names` scores the log of each issuer's hazard, and takes the mean over issuers. `book` scores
    the log of their equally weighted mean one-year PD, 1 - exp(-hazard).
    """
    count, outcome = len(outcome), np.maximum(outcome, HAZARD_FLOOR)
    marks, total_pd = [], np.zeros(sample.shape[1])
    size = max(1, _VALUES_AT_ONCE // sample.shape[1])
    for first in range(0, count, size):
        block = slice(first, first + size)
        hazards = np.maximum(sample[block].astype(np.float64), HAZARD_FLOOR)
        marks.append(_marks(np.log(hazards), np.log(outcome[block])))
        total_pd -= np.expm1(-hazards).sum(axis=0)
    book, realised = np.log(total_pd / count), np.log(-np.expm1(-outcome).mean(keepdims=True))
    quantiles = tuple(np.exp(np.quantile(book, LEVELS)).tolist())
    band = Band(float(np.exp(realised[0])), pit(book, realised[0]), quantiles)
    of_names, of_book = np.hstack(marks).mean(axis=1), _marks(book[None], realised)[:, 0]
    return [
        Score(model, "names", horizon, count, *of_names.tolist()),
        replace(Score(model, "book", horizon, count, *of_book.tolist()), band=band),
    ]


def _marks(sample: Floats, outcome: Floats) -> Floats:
    """Each forecast's CRPS, and whether it is in the band, above it or below it: (4, forecasts)."""
    sample = np.sort(sample, axis=1)
    q01, q05, _, q95, q99 = np.quantile(sample, LEVELS, axis=1)
    inside = (q05 <= outcome) & (outcome <= q95)
    return np.array([crps(sample, outcome), inside, outcome > q99, outcome < q01])
