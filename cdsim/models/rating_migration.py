"""Rating migration with moves tied by a copula: Duffie and Singleton's 5.2, and CreditMetrics."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.errors import InputError, doubt, some_of
from cdsim.events import Sampler
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.market.ratings import entry_for
from cdsim.models.copula.default_rates import with_factor_form
from cdsim.models.copula.factors import CopulaFactors, named_factors
from cdsim.models.copula.one_factor import one_factor_loadings
from cdsim.models.copula.tilt import Tilt, tiltable_part, tune_tilt
from cdsim.models.copula.times import default_thresholds
from cdsim.models.factors import FactorModel, NamedFactors, StateModel
from cdsim.models.intensity.compensator import time_grid
from cdsim.models.intensity.hazard_inputs import (
    refuse_initial_hazard,
    refuse_names,
    warn_of_unused_curves,
)
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.matching.lever import Lever
from cdsim.models.migration.sampler import Moves
from cdsim.models.migration.scaled_defaults import ScaledDefaults
from cdsim.models.migration.steps import steps_to
from cdsim.models.migration.transition_matrix import TransitionMatrix

_LEAST_PROBABILITY = 1e-4


@dataclass(frozen=True, eq=False)
@read_only_arrays
class RatingMigration(FactorModel, StateModel):
    """Each obligor's rating is a Markov chain that starts at its rating in the portfolio.

    In each period one draw of the copula moves all obligors: the smallest uniforms default, and the
    largest rise. Within a period a rating's hazard is flat, and the same uniform gives the time.
    Each obligor defaults at its `added_hazard` more than its rating's, whatever the rating.

    With P the matrix and states ordered best first, an obligor in state r moves to state s or
    worse when its uniform is below Σ_{j >= s} P[r, j]. Periods are independent. A factor is the
    standardised sum over the periods that begin before the horizon. For the state at a horizon
    within a period, see `steps_to`. `focus` is as in `CopulaModel`.
    """

    portfolio: Portfolio
    matrix: TransitionMatrix
    copula: Copula | None = None
    added_hazard: Floats | float = 0.0
    _scaled: ScaledDefaults | None = field(default=None, kw_only=True)
    focus: tuple[float, float] | None = field(default=None, kw_only=True)
    keeps_rates: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        warn_of_unused_curves(self.portfolio, "rating_migration", "the transition matrix")
        refuse_initial_hazard(self.portfolio, "rating_migration")
        refuse_names(
            self.portfolio,
            self.start == len(self.matrix.states) - 1,
            "The rating of {names} is the matrix's default state. Remove defaulted names from the "
            "portfolio.",
        )

    @cached_property
    def start(self) -> Ints:
        """Each obligor's state today."""
        ratings, states = self.portfolio.ratings, self.matrix.states
        found = {rating: self.matrix.state_of(rating) for rating in dict.fromkeys(ratings)}
        for rating in (rating for rating, state in found.items() if state is None):
            names = [self.portfolio.names[row] for row, own in enumerate(ratings) if own == rating]
            raise InputError(
                f"The rating of {some_of(names)} is {repr(rating) if rating else 'missing'}, but "
                f"the transition matrix has {some_of(states[:-1], limit=25)}. Give each name one "
                "of those, or label the matrix with `matrix.ratings`."
            )
        for rating, state in found.items():
            if state is not None and state < len(states) - 1 and entry_for(rating, states) is None:
                doubt(
                    f"The transition matrix has no row for {rating!r}, so those names move as "
                    f"{states[state]!r}. If that row covers both, label it as a range, such as "
                    "CCC/C, in `matrix.ratings`."
                )
        return np.array([found[rating] for rating in ratings], dtype=np.int64)

    @property
    def dependence(self) -> float:
        """The strength of the copula, as one number."""
        return self._ties.dependence

    @property
    def dependence_measure(self) -> str:
        """What `dependence` is."""
        return self._ties.dependence_measure

    def with_dependence(self, value: float) -> Self:
        """The same copula at another strength."""
        return replace(self, copula=self._ties.with_dependence(value))

    def with_correlation(self, correlation: float) -> Self:
        """The same family with one correlation for all pairs."""
        return replace(self, copula=self._ties.with_correlation(correlation))

    def with_added_hazard(self, rise: Floats) -> Self:
        """The same draws, of which a few more default: the copula ties those too."""
        return replace(self, added_hazard=self.added_hazard + rise)

    def lever(self) -> Lever:
        """Matching scales each obligor's default hazard in every rating; see `ScaledDefaults`."""
        if len(doomed := np.flatnonzero(self.matrix.probabilities[:-1, -1] >= 1.0)):
            raise InputError(
                f"The rating {self.matrix.states[doomed[0]]!r} is certain to default within a "
                "period, so its hazard cannot be scaled. Join it to the matrix's default state."
            )
        return Lever(self._with_multipliers, "multiplier", "Check the rating and the quote of each")

    def with_hazard_multiples(self, multiples: Floats, horizon: float) -> Self:
        """Scales the hazard of default in every rating; a survivor moves as the matrix says."""
        self.lever()  # It refuses a rating that cannot be scaled.
        scaled = ScaledDefaults(self.matrix, CreditCurves.flat(multiples), least_hazard=0.0)
        return replace(self, _scaled=scaled)

    def _with_multipliers(self, multipliers: CreditCurves) -> Self:
        return replace(self, added_hazard=0.0, _scaled=ScaledDefaults(self.matrix, multipliers))

    def default_probability(self, periods: int) -> Floats:
        """Each obligor's default probability within so many periods, from the matrix's power."""
        probability = np.linalg.matrix_power(self.matrix.probabilities, periods)[self.start, -1]
        added = -np.expm1(-self.added_hazard * periods * self.matrix.period)
        return np.asarray(probability + (1.0 - probability) * added)

    def exact_survival(self, times: Floats) -> Floats | None:
        """After k periods and a share f of the next: Σ_r P^k[start, r] (1 - P[r, default])^f."""
        if self._is_stressed:
            return self._stressed_survival(times)
        if self._scaled is not None:
            return self._scaled.survival(self.start, times)
        rows, periods = self.matrix.probabilities, times / self.matrix.period
        by_rating = [
            np.linalg.matrix_power(rows[:-1, :-1], int(whole)) @ (1.0 - rows[:-1, -1]) ** share
            for whole, share in zip(*np.divmod(periods, 1.0), strict=True)
        ]
        added = np.exp(-np.outer(self.added_hazard, times))
        return np.asarray(np.column_stack(by_rating)[self.start] * added)

    def _stressed_survival(self, times: Floats) -> Floats | None:
        """Within one period this is a copula model. Beyond it, fixed factors tie the periods."""
        asked, plain = self._asked, replace(self, condition=None).exact_survival(times)
        assert self.condition is not None
        if asked is None or plain is None:
            return None
        if max(self.condition.horizon, times[-1]) > self.matrix.period:
            return None
        probability = asked.default_probability(default_thresholds(asked.copula, 1.0 - plain.T))
        return None if probability is None else 1.0 - probability.T

    def rating_probabilities(self, horizon: float) -> Floats | None:
        """P(state at the horizon), (obligors, states); None under a stress."""
        if self._is_stressed:
            return None
        live = np.arange(len(self.matrix.states) - 1)
        alive = np.eye(len(live))[self.start]
        for step in steps_to(self.matrix, horizon, ends_there=True):
            excess = np.reshape(self.added_hazard * step.span, (-1, 1))
            if self._scaled is not None:
                excess = self._scaled.excess(live[:, np.newaxis], step.start, step.span).T
            alive = (alive * np.exp(-step.hazard - excess)) @ step.survivors
        return np.column_stack([alive, 1.0 - alive.sum(axis=1)])

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Each obligor has one draw in every period."""
        steps = steps_to(self.matrix, horizon, ends_there=self.keeps_state)
        reach = self.condition.horizon if self.condition else horizon
        return Moves(
            self.start,
            steps,
            horizon,
            self._ties,
            np.full(len(self.start), self.added_hazard),
            self._scaled,
            self._asked,
            self._tilt,
            len(time_grid(reach, self.matrix.period)) - 1,
            self.keeps_state,
            self.keeps_rates,
            aligned,
        ).sampler()

    @property
    def state_names(self) -> tuple[str, ...]:
        """The matrix's ratings, best first and default last."""
        return self.matrix.states

    @property
    def has_fixed_factors(self) -> bool:
        """Whether it is conditioned on values of some factors."""
        return self._is_stressed

    def with_default_rates(self) -> Self:
        """A default's rate is that of its last rating, given the factors of its period."""
        with_factor_form(self.copula)
        return replace(self, keeps_rates=True)

    def mean_default_rate(self, obligor: Ints, until: Floats, share: Floats) -> None:
        """There is no formula, since fixed factors tie the periods together."""

    def normal_loadings(self, horizon: float) -> Floats | None:
        """Those of the copula, as long as one draw of it decides every default."""
        is_one_draw = horizon <= self.matrix.period and not self._is_stressed
        return one_factor_loadings(self._ties) if is_one_draw else None

    def tilted(self, horizon: float, level: float) -> Self:
        """Importance sampling shifts the periods' factors; see `tilted_steps`."""
        if self.copula is None:
            raise InputError(
                "Importance sampling shifts the factors of a copula, and these ratings move "
                "independently. Turn it off, or give `model.copula`."
            )
        tiltable_part(self.copula)
        return replace(self, focus=(horizon, level))

    @cached_property
    def _tilt(self) -> Tilt | None:
        """Tuned as if the horizon were one period. A poor tuning costs precision, not bias."""
        if self.focus is None:
            return None
        copula, (horizon, level) = tiltable_part(self._ties), self.focus
        survival = replace(self, condition=None).exact_survival(np.array([horizon]))
        assert survival is not None
        # A rating that never defaults can still fall, and a fall comes with the same factors.
        probability = np.maximum(1.0 - survival[:, 0], _LEAST_PROBABILITY)
        loss, thresholds = (
            self.portfolio.loss_given_default,
            default_thresholds(copula, probability),
        )
        return tune_tilt(copula, thresholds, probability, loss, level, self._asked)

    def _named_factors(self) -> NamedFactors | None:
        return named_factors(self.copula)

    @property
    def _asked(self) -> CopulaFactors | None:
        return CopulaFactors.of(self.copula, self._factors)

    @property
    def _ties(self) -> Copula:
        return self.copula or NormalCopula(EqualCorrelation(len(self.portfolio), 0.0))
