"""The models' scores over all origins, compared on the origins that they share."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.forecasting.scores import independent_periods, overlapping_standard_error
from cdsim.forecasting.trial import Score, Subject, Trial


@dataclass(frozen=True)
class Gap:
    """One model's mean CRPS less another's, with its standard error, which may be NaN."""

    value: float
    standard_error: float

    @property
    def is_clear(self) -> bool:
        """Whether the first model is worse by over two standard errors."""
        return self.value > 2 * self.standard_error


@dataclass(frozen=True, eq=False)
class Standing:
    """Each model's scores for one subject and horizon, at the origins in `rows`."""

    subject: Subject
    horizon: int
    rows: Ints
    scores: Mapping[str, Sequence[Score]]

    @property
    def ranking(self) -> list[str]:
        """The models, from the lowest mean CRPS to the highest."""
        return sorted(self.scores, key=self.mean)

    @property
    def periods(self) -> float:
        """How many forecasts that do not overlap the origins are worth."""
        return independent_periods(self.rows, self.horizon)

    def mean(self, model: str, measure: str = "crps") -> float:
        """The mean over origins of a field of `Score`."""
        return float(self._series(model, measure).mean())

    def gap(self, model: str, other: str) -> Gap:
        """How much worse `model` is than `other`, from their differences origin by origin."""
        differences = self._series(model, "crps") - self._series(other, "crps")
        error = overlapping_standard_error(differences, self.rows, self.horizon)
        return Gap(float(differences.mean()), error)

    def _series(self, model: str, measure: str) -> Floats:
        return np.array([getattr(score, measure) for score in self.scores[model]])


@dataclass(frozen=True)
class Comparison:
    """The trials that count, and the standings by horizon and then subject.

    `withdrawn` are the models that could be fitted at too few origins to be compared.
    """

    trials: Sequence[Trial]
    standings: Sequence[Standing]
    withdrawn: Sequence[str]


def compare(trials: Sequence[Trial], fewest: int = 2) -> Comparison:
    """An origin counts only if every model was fitted there.

    A model fitted at fewer than `fewest` origins is withdrawn, so that the others can be compared.
    """
    failed = dict.fromkeys(model for trial in trials for model in trial.failures)
    withdrawn = [m for m in failed if sum(m not in each.failures for each in trials) < fewest]
    shared = [each for each in trials if each.scores and each.failures.keys() <= set(withdrawn)]
    found: dict[tuple[int, Subject], dict[str, dict[int, Score]]] = defaultdict(dict)
    for trial in shared:
        for score in trial.scores:
            if score.model not in withdrawn:
                found[score.horizon, score.subject].setdefault(score.model, {})[trial.row] = score
    standings = [
        Standing(
            subject,
            horizon,
            np.array(list(next(iter(by_model.values())))),
            {model: list(by_row.values()) for model, by_row in by_model.items()},
        )
        for (horizon, subject), by_model in sorted(found.items(), key=lambda each: each[0][0])
    ]
    return Comparison(shared, standings, withdrawn)
