"""The log-factor model of defaults: hazards from `cdsim.logfactor`, and default by the compensator.

An obligor defaults when its integrated hazard reaches a unit exponential threshold. The hazard at
the start of a step holds throughout it.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Singles
from cdsim.copulas.base import Copula
from cdsim.errors import InputError, some_of, warn
from cdsim.events import Sampler
from cdsim.logfactor.estimation import fit_log_factor
from cdsim.logfactor.obligors import Obligors
from cdsim.logfactor.parameters import LogFactorFit
from cdsim.logfactor.paths import Dynamics
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.history.panel import Panel
from cdsim.market.history.placement import old_quotes, place_in_classes
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import DefaultSums, HazardDraws
from cdsim.models.factors import FactorModel, NamedFactors, StateModel
from cdsim.models.intensity.compensator import doubt_long_step, solve_rising
from cdsim.models.intensity.hazard_inputs import refuse_initial_hazard, warn_of_unused_curves
from cdsim.models.intensity.log_factor_sampler import MARKET, LogFactorSampler, hazard_paths
from cdsim.models.intensity.log_factor_scaled import scaled_sampler, scaled_sums
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.panel_model import Origin
from cdsim.parallel import generator


@dataclass(frozen=True, eq=False)
class LogFactorPanelModel:
    """A fit of the log-factor model as a `PanelModel`; `logfactor.parameters` has its equations."""

    fit: LogFactorFit
    _by_start: dict[Origin, Dynamics] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, panel: Panel) -> Self:
        """The model as of the panel's last date. This is its `Estimator`."""
        return cls(fit_log_factor(panel))

    @property
    def panel(self) -> Panel:
        """The history that was fitted."""
        return self.fit.panel

    def hazard_paths(
        self, seed: np.random.SeedSequence, paths: int, steps: int, start: Origin = "last"
    ) -> Singles:
        """Simulated hazards of the panel's issuers, (paths, steps + 1, issuers).

        An issuer with no quote at the last date starts from a draw of where it may be by then.
        """
        if start not in self._by_start:
            self._by_start[start] = Dynamics(self.fit, Obligors.of(self.fit, start))
        dynamics, rng = self._by_start[start], generator(seed, "hazards")
        return hazard_paths(dynamics, dynamics.draw(rng, rng.standard_normal((paths, steps + 1))))

    def default_model(
        self, obligors: Portfolio, thresholds: Copula | None = None
    ) -> "LogFactorModel":
        """The defaults of any obligors under these hazards."""
        return LogFactorModel(obligors, self.fit, thresholds)


@dataclass(frozen=True, eq=False)
class LogFactorModel(FactorModel, StateModel):
    """Default times under the hazards h of `LogFactorPanelModel`, from the panel's last date.

        default time = the first t at which intensity_share * (the integral of h to t) reaches E

    Each obligor's threshold E is a unit exponential, independent of the hazards. `thresholds` is
    their copula; without one, defaults are independent given the hazards. An obligor that the
    panel lacks is a proxy for a typical member of its class. `shared_variance` is as in `Dynamics`.

    The factor `market` is the standardised sum of the normal scores of the shocks to F.
    """

    portfolio: Portfolio
    fit: LogFactorFit
    thresholds: Copula | None = None
    intensity_share: Floats | float = 1.0
    shared_variance: float = 0.0

    def __post_init__(self) -> None:
        refuse_initial_hazard(self.portfolio, "log_factor")
        warn_of_unused_curves(self.portfolio, "log_factor", "the panel's history")

    def thinned(self, fraction: Floats | float) -> Self:
        """The same hazard paths, with defaults at `fraction` times the intensity."""
        return replace(self, intensity_share=self.intensity_share * fraction)

    @property
    def dependence(self) -> float:
        """The correlation of two obligors' shocks to log hazard, averaged over the book's pairs."""
        return self._dynamics.correlation()

    @property
    def dependence_measure(self) -> str:
        """What `dependence` is."""
        return "correlation"

    def with_dependence(self, value: float) -> Self:
        """Part of each obligor's own shock is made common to all. The thresholds stay."""

        def correlation(shares: Floats) -> Floats:
            moved = (replace(self._dynamics, shared_variance=share) for share in shares)
            return np.array([each.correlation() for each in moved])

        fitted, highest = correlation(np.array([0.0, 1.0]))
        if len(self.portfolio) < 2 or not fitted - 1e-9 <= value <= highest:
            raise InputError(
                f"Under log_factor, the correlation of this book's shocks can only be moved from "
                f"the fitted {fitted:.3f} up to {highest:.3f}, and not to {value:.3f}."
            )
        share = solve_rising(correlation, np.array([value]), 1.0)[0]
        return replace(self, shared_variance=float(share))

    def with_correlation(self, correlation: float) -> Self:
        """Refused, since the panel gives each pair its own."""
        raise InputError(f"log_factor cannot take one correlation, {correlation:g}, for all pairs.")

    def check_horizon(self, horizon: float) -> None:
        """Put a result over `horizon` years in doubt if the hazards hardly move within it."""
        remedy = "Fit the panel at a higher frequency, or lengthen the horizon."
        doubt_long_step(self.fit.panel.step, horizon, remedy)

    def integrated_hazards(self, times: Floats) -> HazardDraws:
        """Draws of each obligor's integrated intensity at `times`, stepped as in the sampler."""
        return partial(self._sampler(float(times[-1])).integrated_hazards, times)

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Its draws are always common random numbers."""
        self.check_horizon(horizon)
        return self._sampler(horizon)

    def scaled_sampler(self, multipliers: CreditCurves, horizon: float) -> Sampler:
        """See `ScalesHazards`."""
        self.check_horizon(horizon)
        return scaled_sampler(self._sampler(horizon), multipliers)

    def scaled_default_sums(self, multipliers: CreditCurves, times: Floats) -> DefaultSums:
        """See `ScalesHazards`."""
        return scaled_sums(self._sampler(float(times[-1])), multipliers, times)

    def _sampler(self, horizon: float) -> LogFactorSampler:
        parts = self._dynamics, self.thresholds, self.intensity_share
        return LogFactorSampler(*parts, horizon, self.keeps_state, self.condition)

    def _named_factors(self) -> NamedFactors:
        return NamedFactors((MARKET,), np.ones((1, 1)))

    @cached_property
    def _dynamics(self) -> Dynamics:
        places = place_in_classes(self.fit.panel, self.portfolio)
        if old := old_quotes(self.fit.panel, places[0]):
            warn(
                f"The panel's last date has no quote for {some_of(old)} of the book. Each is taken "
                "to have survived, and to have moved with the common factor since its last quote."
            )
        return Dynamics(self.fit, Obligors.of(self.fit, "last", places), self.shared_variance)
