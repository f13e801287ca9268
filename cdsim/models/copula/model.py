"""Default times joined by a copula: Li (2000)."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.copulas.base import Copula
from cdsim.copulas.factor_form.factors import FactorCopula
from cdsim.copulas.marshall_olkin import MarshallOlkinCopula
from cdsim.errors import InputError
from cdsim.events import Sampler
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import ConditionalDefaults
from cdsim.models.copula.default_rates import RateKeeping, with_factor_form
from cdsim.models.copula.dense import DenseSampler
from cdsim.models.copula.factors import CopulaFactors, named_factors
from cdsim.models.copula.one_factor import one_factor_loadings
from cdsim.models.copula.shock import ShockSampler
from cdsim.models.copula.sparse import SparseSampler
from cdsim.models.copula.survival_time import survival_time_correlation
from cdsim.models.copula.tilt import Tilt, tiltable_part, tune_tilt
from cdsim.models.copula.times import default_thresholds
from cdsim.models.factors import Condition, FactorModel, NamedFactors
from cdsim.models.intensity.hazard_inputs import refuse_initial_hazard
from cdsim.models.intensity.ties import exact_ties

# With more loadings than this on an obligor, one matrix product is quicker than bounding them.
_WIDEST_SPARSE = 32


@dataclass(frozen=True, eq=False)
class CopulaModel(FactorModel):
    """Each obligor keeps its credit curve, and a copula ties the default times together.

        τ_i = F_i⁻¹(U_i),    F_i(t) = 1 - exp(-∫ hazard_i from 0 to t),    U drawn from `copula`

    So a small U is an early default, and lower tail dependence is joint early default. Times are
    in years. `focus` is the horizon and the quantile of loss at which importance sampling aims,
    if it is on. The factors are drawn once for all time, so a condition's horizon plays no part.

    Source: Li (2000), On default correlation: a copula function approach.
    """

    portfolio: Portfolio
    copula: Copula
    focus: tuple[float, float] | None = None
    keeps_rates: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        self.portfolio.require_curves()
        refuse_initial_hazard(self.portfolio, "a copula model")
        if self.copula.size != len(self.portfolio):
            raise InputError(
                f"The copula joins {self.copula.size:,} names, but the portfolio has "
                f"{len(self.portfolio):,}."
            )

    def exact_survival(self, times: Floats) -> Floats | None:
        """The curves, since a copula leaves the marginals alone, unless factors are fixed."""
        curves, asked = self.portfolio.curves, self._asked
        if asked is None or not self._is_stressed:
            return curves.survival(times)
        thresholds = default_thresholds(self.copula, curves.default_probability(times).T)
        probability = asked.default_probability(thresholds)
        return None if probability is None else 1.0 - probability.T

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Draws the defaulters alone where it can, and every obligor for common random numbers."""
        plain, asked = self._sampler(horizon, aligned), self._asked
        if asked is None or not self.keeps_rates:
            return plain
        return RateKeeping(plain, asked, self._tilt, self.portfolio.curves)

    def _sampler(self, horizon: float, aligned: bool) -> Sampler:
        copula, curves = self.copula, self.portfolio.curves
        if isinstance(copula, MarshallOlkinCopula) and not aligned:
            return ShockSampler.of(copula, curves, horizon)
        if isinstance(copula, FactorCopula) and not aligned:
            loadings = copula.loadings
            if loadings is not None and loadings.weights.shape[1] <= _WIDEST_SPARSE:
                return self._sparse(SparseSampler.of(copula, curves, horizon, self._tilt), horizon)
        return replace(DenseSampler.of(copula, curves, horizon, self._tilt), asked=self._asked)

    def _sparse(self, sampler: SparseSampler, horizon: float) -> SparseSampler:
        """With the factors asked for, and with chunks sized for the defaults that they bring."""
        if self._is_stressed and self._tilt is None:
            survival = self.exact_survival(np.array([horizon]))
            defaults = len(self.portfolio) - (0.0 if survival is None else float(survival.sum()))
            sampler = replace(sampler, defaults_per_path=defaults)
        return replace(sampler, asked=self._asked)

    def _named_factors(self) -> NamedFactors | None:
        return named_factors(self.copula)

    @property
    def _asked(self) -> CopulaFactors | None:
        return CopulaFactors.of(self.copula, self._factors)

    @property
    def has_fixed_factors(self) -> bool:
        return self._is_stressed

    def with_default_rates(self) -> Self:
        with_factor_form(self.copula)
        return replace(self, keeps_rates=True, condition=self.condition or Condition({}, 1.0))

    def mean_default_rate(self, obligor: Ints, until: Floats, share: Floats) -> Floats | None:
        probability = -np.expm1(-self.portfolio.curves.integral(until, obligor)) * share
        if (asked := self._asked) is None or not self._is_stressed:
            return probability
        copula = asked.copula.take(obligor)
        thresholds = default_thresholds(copula, probability[np.newaxis])
        found = CopulaFactors(copula, asked.named).default_probability(thresholds)
        return None if found is None else found[0]

    def tilted(self, horizon: float, level: float) -> Self:
        tiltable_part(self.copula)
        return replace(self, focus=(horizon, level))

    def normal_loadings(self, horizon: float) -> Floats | None:
        return None if self._is_stressed else one_factor_loadings(self.copula)

    def conditional_defaults(
        self, probability: Floats, rows: Ints | None = None, refinement: float = 1.0
    ) -> ConditionalDefaults:
        if (asked := self._asked) is not None and self._is_stressed:
            return asked.conditional_defaults(probability, rows, refinement)
        is_whole = rows is None or np.array_equal(rows, np.arange(self.copula.size))
        copula = self.copula if is_whole else self.copula.take(np.asarray(rows))
        if not isinstance(copula, FactorCopula):
            raise InputError(
                f"The semi-analytic engine does not cover the {copula.family} copula. "
                "Use pricing.engine: monte_carlo."
            )
        thresholds = default_thresholds(copula, probability)
        rule = copula.factor_rule(thresholds.reshape(-1, copula.size), refinement)
        return ConditionalDefaults(rule.weight, copula.conditional(thresholds, rule.factors))

    @property
    def dependence(self) -> float:
        return self.copula.dependence

    @property
    def dependence_measure(self) -> str:
        return self.copula.dependence_measure

    def with_dependence(self, value: float) -> Self:
        return replace(self, copula=self.copula.with_dependence(value))

    def with_correlation(self, correlation: float) -> Self:
        return replace(self, copula=self.copula.with_correlation(correlation))

    def survival_time_correlation(self, first: int, second: int) -> float:
        if first == second:
            return 1.0
        if self._is_stressed:
            return float("nan")
        rows = [first, second]
        return survival_time_correlation(self.copula.take(rows), self.portfolio.curves.take(rows))

    @cached_property
    def _tilt(self) -> Tilt | None:
        if self.focus is None:
            return None
        copula, (horizon, level) = tiltable_part(self.copula), self.focus
        probability = self.portfolio.curves.default_probability(horizon)
        thresholds = default_thresholds(copula, probability)
        loss = self.portfolio.loss_given_default
        return tune_tilt(copula, thresholds, probability, loss, level, self._asked, narrow=True)
