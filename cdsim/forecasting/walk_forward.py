"""Walking forward through a history: at each origin, fit on the past alone and score what followed.

    plan = WalkForward(history, min_observations=36, horizons=(12,), every=6, min_dates=48)
    entrants = {"random_walk": Entrant(RandomWalk), "mine": Entrant(my_estimator)}
    trials = plan.run(plan.origins().usable, entrants, paths=1000, seed=seed)
    standings = compare(trials).standings                                  (see `comparison.py`)

Horizons and the spacing of origins are in steps of the panel.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

import joblib
import numpy as np

from cdsim.arrays import Floats, Singles
from cdsim.errors import CdsimWarning, InputError
from cdsim.forecasting.trial import Score, Trial, score_forecast
from cdsim.market.history.panel import Panel
from cdsim.market.history.panel_history import PanelHistory
from cdsim.models.panel_model import Forecaster, Origin
from cdsim.parallel import SERIAL, Workers, child_seed, map_chunks

FEWEST_NAMES = 6
_CHUNK_VALUES = 1 << 23


@dataclass(frozen=True)
class Entrant:
    """How a model is fitted to a panel, and where its forecasts start."""

    fit: Callable[[Panel], Forecaster]
    start: Origin = "last"


@dataclass(frozen=True)
class ForecastOrigin:
    """A date at which forecasts are made, its row of the quotes, and the horizons to score.

    `content` hashes the panel as of that date and the quotes at those horizons.
    """

    date: np.datetime64
    row: int
    horizons: tuple[int, ...]
    content: str


@dataclass(frozen=True)
class Origins:
    """The origins that can be scored, and why each other date of the grid cannot."""

    usable: Sequence[ForecastOrigin]
    unusable: Mapping[np.datetime64, str]


@dataclass(frozen=True, eq=False)
class WalkForward:
    """Origins are `every` steps apart, counted from the history's date number `min_dates`.

    So a later date moves none of them. An origin needs `min_dates` dates, `FEWEST_NAMES` usable
    issuers, and one of those quoted both then and at a horizon.
    """

    history: PanelHistory
    min_observations: int
    horizons: tuple[int, ...]
    every: int
    min_dates: int

    def origins(self) -> Origins:
        """Each date of the grid that leaves room for the shortest horizon."""
        dates, usable, unusable = self.history.quotes.dates, [], {}
        with _quietly():
            for row in range(self.min_dates - 1, len(dates) - min(self.horizons), self.every):
                try:
                    usable.append(self._origin(row))
                except InputError as error:
                    unusable[dates[row]] = str(error)
        return Origins(usable, unusable)

    def run(
        self,
        origins: Sequence[ForecastOrigin],
        entrants: Mapping[str, Entrant],
        paths: int,
        seed: np.random.SeedSequence,
        workers: Workers = SERIAL,
        earlier: Mapping[int, Trial] | None = None,
    ) -> list[Trial]:
        """A trial at each origin. A model's draws there depend on `seed`, its name and the date.

        `earlier` has, by row, trials on the same content, paths and seed. The results of their
        `reused` models are kept, unless the issuers on which all are scored have changed.
        """
        contest = _Contest(self, entrants, paths, seed)
        tasks = [(origin, (earlier or {}).get(origin.row)) for origin in origins]
        with _quietly():  # Threads share the filters, so they are set and restored out here too.
            return list(map_chunks(contest.trial, tasks, workers, "origins"))

    def _origin(self, row: int) -> ForecastOrigin:
        date = self.history.quotes.dates[row]
        panel = self.history.as_of(date, self.min_observations)
        if len(panel.issuers) < FEWEST_NAMES:
            raise InputError(
                f"Only {len(panel.issuers)} issuers can be used, and {FEWEST_NAMES} are needed."
            )
        if len(panel.dates) < self.min_dates:
            raise InputError(f"The usable issuers have only {len(panel.dates)} dates.")
        if not (outcomes := self.outcomes(panel, row)):
            raise InputError("No usable issuer is quoted both then and at a horizon.")
        past = panel.dates, panel.issuers, panel.classes, panel.hazard, panel.step
        return ForecastOrigin(date, row, tuple(outcomes), joblib.hash([past, outcomes], "sha1"))

    def outcomes(self, panel: Panel, row: int) -> dict[int, Floats]:
        """The issuers' hazards at each horizon that has any; NaN without a quote at both ends."""
        quotes = self.history.quotes
        future = self.history.continued(panel).hazard[row - len(quotes.dates) :]
        outcomes = {
            steps: np.where(np.isnan(future[0]), np.nan, future[steps])
            for steps in self.horizons
            if steps < len(future)
        }
        return {steps: each for steps, each in outcomes.items() if np.isfinite(each).any()}


@dataclass(frozen=True, eq=False)
class _Forecast:
    """Each fitted issuer's column, and the hazards at the horizons: (paths, horizons, issuers)."""

    columns: Mapping[str, int]
    hazards: Singles


@dataclass(frozen=True, eq=False)
class _Contest:
    walk: WalkForward
    entrants: Mapping[str, Entrant]
    paths: int
    seed: np.random.SeedSequence

    def trial(self, task: tuple[ForecastOrigin, Trial | None]) -> Trial:
        origin, earlier = task
        earlier = earlier or Trial(origin.date, origin.row, [], {}, {})
        kept = [name for name in self.entrants if name in earlier.reused]
        failures = {name: why for name, why in earlier.failures.items() if name in kept}
        left_out = {name: each for name, each in earlier.left_out.items() if name in kept}
        forecasts = {}
        with _quietly():
            panel = self.walk.history.as_of(origin.date, self.walk.min_observations)
            for name in (each for each in self.entrants if each not in kept):
                try:
                    forecasts[name] = self._forecast(name, panel, origin.date)
                except InputError as error:
                    failures[name] = str(error)
                else:
                    left_out[name] = [n for n in panel.issuers if n not in forecasts[name].columns]
        unscored = set().union(*left_out.values())
        if kept and unscored != set().union(*earlier.left_out.values()):
            return self.trial((origin, None))
        scores = [score for score in earlier.scores if score.model in kept]
        scores += self._scores(forecasts, panel, origin.row, unscored)
        place = list(self.entrants).index
        scores.sort(key=lambda score: (score.horizon, place(score.model)))
        failures = {name: failures[name] for name in sorted(failures, key=place)}
        return Trial(origin.date, origin.row, scores, failures, left_out, kept)

    def _forecast(self, name: str, panel: Panel, date: np.datetime64) -> _Forecast:
        """Paths run to the longest horizon, so they do not depend on where the history ends."""
        entrant, horizons = self.entrants[name], list(self.walk.horizons)
        model, steps = entrant.fit(panel), max(horizons)
        issuers = model.panel.issuers
        size = max(1, _CHUNK_VALUES // ((steps + 1) * len(issuers)))
        hazards = np.empty((self.paths, len(horizons), len(issuers)), np.float32)
        for first in range(0, self.paths, size):
            seed, count = (
                child_seed(self.seed, name, str(date), first),
                min(size, self.paths - first),
            )
            chunk = model.hazard_paths(seed, count, steps, entrant.start)
            hazards[first : first + count] = chunk[:, horizons]
        if not np.isfinite(hazards).all():
            raise InputError("Its simulated hazards overflow.")
        return _Forecast({issuer: column for column, issuer in enumerate(issuers)}, hazards)

    def _scores(
        self, forecasts: Mapping[str, _Forecast], panel: Panel, row: int, unscored: set[str]
    ) -> Iterator[Score]:
        fitted = [name not in unscored for name in panel.issuers]
        for steps, outcome in self.walk.outcomes(panel, row).items():
            scored = np.flatnonzero(np.isfinite(outcome) & fitted)
            for model, forecast in forecasts.items() if len(scored) else ():
                columns = [forecast.columns[panel.issuers[each]] for each in scored]
                sample = forecast.hazards[:, self.walk.horizons.index(steps)].T[columns]
                yield from score_forecast(model, steps, sample, outcome[scored])


def _quietly() -> AbstractContextManager[object]:
    """Warnings on an earlier panel would read as if they were about the one in use."""
    return warnings.catch_warnings(action="ignore", category=CdsimWarning)
