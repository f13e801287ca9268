"""Rating migration with moves tied by a copula: Duffie and Singleton's 5.2, and CreditMetrics."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.errors import InputError, doubt, some_of
from cdsim.events import DefaultTimes, Sampler
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.market.ratings import entry_for
from cdsim.models.copula.factors import CopulaFactors, named_factors
from cdsim.models.factors import FactorModel, NamedFactors, StateModel, shocks_given
from cdsim.models.intensity.compensator import time_grid
from cdsim.models.intensity.hazard_inputs import (
    refuse_initial_hazard,
    refuse_names,
    warn_of_unused_curves,
)
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.thresholds import draw_thresholds
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.matching.lever import Lever
from cdsim.models.migration.scaled_defaults import ScaledDefaults
from cdsim.models.migration.transition_matrix import TransitionMatrix


@dataclass(frozen=True, eq=False)
@read_only_arrays
class RatingMigration(FactorModel, StateModel):
    """Each obligor's rating is a Markov chain that starts at its rating in the portfolio.

    In each period one draw of the copula moves all obligors: the smallest uniforms default, and the
    largest rise. Within a period a rating's hazard is flat, and the same uniform gives the time.
    Each obligor defaults at its `added_hazard` more than its rating's, whatever the rating.

    With P the matrix and states ordered best first, an obligor in state r moves to state s or
    worse when its uniform is below Σ_{j >= s} P[r, j]. Periods are independent. A factor is the
    standardised sum over the periods that begin before the horizon. Ratings other than default
    change at the end of a period, so the state at a horizon within one is that of its start.
    """

    portfolio: Portfolio
    matrix: TransitionMatrix
    copula: Copula | None = None
    added_hazard: Floats | float = 0.0
    _scaled: ScaledDefaults | None = field(default=None, kw_only=True)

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
            return None
        if self._scaled is not None:
            return self._scaled.survival(self.start, times)
        rows, periods = self.matrix.probabilities, times / self.matrix.period
        by_rating = [
            np.linalg.matrix_power(rows[:-1, :-1], int(whole)) @ (1.0 - rows[:-1, -1]) ** share
            for whole, share in zip(*np.divmod(periods, 1.0), strict=True)
        ]
        added = np.exp(-np.outer(self.added_hazard, times))
        return np.asarray(np.column_stack(by_rating)[self.start] * added)

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Always on common random numbers: each obligor has one draw in every period."""
        starts = time_grid(horizon, self.matrix.period)[:-1]
        draw = partial(self._draw, self._cutoffs(), starts, horizon)
        return FunctionSampler(draw, 2 * len(self.portfolio))

    @property
    def state_names(self) -> tuple[str, ...]:
        """The matrix's ratings, best first and default last."""
        return self.matrix.states

    def _named_factors(self) -> NamedFactors | None:
        return named_factors(self.copula)

    def _exponentials(
        self, rng: np.random.Generator, paths: int, periods: int
    ) -> tuple[Iterator[Floats], dict[str, Floats] | None]:
        """Each period's -log(1 - U), (paths, obligors), and any factors asked for."""
        copula, asked = self._ties, CopulaFactors.of(self.copula, self._factors)
        if asked is None or self.condition is None:
            return (draw_thresholds(copula, rng, paths, copula.size) for _ in range(periods)), None
        total, _, named = asked.named.draw(rng, paths)
        reach = len(time_grid(self.condition.horizon, self.matrix.period)) - 1
        scores = shocks_given(rng, total, np.ones(periods), reach)
        latents = (asked.copula.latent_at(rng, asked.at(each)) for each in scores)
        uniforms = (np.clip(copula.latent_cdf(each), 1e-300, 1.0 - 1e-16) for each in latents)
        return (-np.log1p(-each) for each in uniforms), named

    @property
    def _ties(self) -> Copula:
        return self.copula or NormalCopula(EqualCorrelation(len(self.portfolio), 0.0))

    def _cutoffs(self) -> Floats:
        """A unit exponential below `[from, to]` moves an obligor to state `to` or worse."""
        rows = self.matrix.probabilities
        better = np.minimum(np.cumsum(rows, axis=1) - rows, 1.0)
        with np.errstate(divide="ignore"):
            return np.column_stack([-np.log(better), np.full(len(rows), -np.inf)])

    def _draw(
        self, cutoffs: Floats, starts: Floats, horizon: float, rng: np.random.Generator, paths: int
    ) -> DefaultTimes:
        default = len(cutoffs) - 1
        exponentials, named = self._exponentials(rng, paths, len(starts))
        stay_below, stay_from = np.diagonal(cutoffs), np.diagonal(cutoffs, 1)
        state = np.tile(self.start, paths)
        times = np.full(len(state), np.inf)
        # Lowering a unit exponential scales the probability of every move but default alike.
        added = np.full(len(self.start), self.added_hazard * self.matrix.period)
        for start, exponential in zip(starts, exponentials, strict=True):
            if self._scaled is not None:
                added = self._scaled.excess(state, start)
            draw = (exponential - added).ravel()
            leaves = (draw < stay_from[state]) | (draw > stay_below[state])
            moved = np.flatnonzero(leaves)
            origin, draw = state[moved], draw[moved]
            state[moved] = (draw[:, np.newaxis] < cutoffs[origin, 1:]).sum(axis=1)
            failed = state[moved] == default
            cell, name = moved[failed], moved[failed] % len(self.start)
            if self._scaled is not None:
                threshold = exponential[cell // len(self.start), name]
                times[cell] = self._scaled.time(name, origin[failed], start, threshold)
                continue
            share = (draw[failed] + added[name]) / (cutoffs[origin[failed], default] + added[name])
            times[cell] = start + self.matrix.period * share
        drawn = replace(DefaultTimes.from_dense(times.reshape(paths, -1), horizon), factors=named)
        if not self.keeps_state:
            return drawn
        if starts[-1] + self.matrix.period > horizon + 1e-9:
            state[moved] = origin
        return replace(drawn, state=np.where(times <= horizon, default, state).reshape(paths, -1))
