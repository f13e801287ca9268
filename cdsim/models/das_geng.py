"""Das and Geng's model of defaults: simulated hazards, and default by the compensator.

A name defaults when its integrated hazard reaches a unit exponential threshold (Elizalde, equation
31). The hazard at the start of a step holds throughout it.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import ClassVar, Literal, Self

import numpy as np

from cdsim.arrays import Floats, Singles
from cdsim.copulas.base import Copula
from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import Dof, ResidualCopulas, Scope, fit_residual_copulas
from cdsim.dasgeng.parameters import PanelFit
from cdsim.dasgeng.paths.book import book_obligors, warn_of_old_quotes
from cdsim.dasgeng.paths.hazard_model import HazardModel, Start
from cdsim.dasgeng.paths.level import match_level
from cdsim.dasgeng.specification import Specification
from cdsim.errors import InputError
from cdsim.events import Sampler
from cdsim.market.history.panel import Panel
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import HazardDraws
from cdsim.models.intensity.compensator import doubt_long_step
from cdsim.models.intensity.das_geng_sampler import DasGengSampler
from cdsim.models.intensity.hazard_inputs import refuse_initial_hazard, warn_of_unused_curves
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.panel_model import Origin

_STARTS = {"last": Start.last, "mean": Start.mean}


@dataclass(frozen=True)
class DasGengEstimator:
    """Fits one specification to a panel: an `Estimator`.

    It fits no other copula family, and the jump process only if that is the mean model.
    `unfit_issuers` and `regime_threshold` are as in `fit_panel`, `copula_scope` and `student_t_dof`
    as in `fit_residual_copulas`, and the rest as in `DasGengPanelModel`.
    """

    specification: Specification
    start: Origin = "last"
    match_level: bool = False
    unfit_issuers: Literal["constrain", "drop"] = "constrain"
    regime_threshold: float | None = None
    copula_scope: Scope = "class"
    student_t_dof: Dof = 6.0

    def __call__(self, panel: Panel) -> "DasGengPanelModel":
        """The model as of the panel's last date."""
        chosen = self.specification
        regimes = chosen.mean_model == "regime"
        fit = fit_panel(
            panel,
            unfit_issuers=self.unfit_issuers,
            regime_threshold=self.regime_threshold if regimes else None,
            defer_jumps=regimes,
        )
        copulas = fit_residual_copulas(fit, [chosen.copula], self.copula_scope, self.student_t_dof)
        return DasGengPanelModel(fit, copulas, chosen, self.start, self.match_level)


@dataclass(frozen=True, eq=False)
class DasGengPanelModel:
    """One fitted specification of Das and Geng (2003), as a `PanelModel`.

    Each class's mean hazard m is a square-root process with jumps or with regimes (`JumpProcess`,
    `RegimeProcess`), and each issuer's hazard h reverts to a level that moves with it:

        dh = kappa (theta + gamma m - h) dt + sigma e sqrt(h dt)                (equation 15)

    The shocks e have the issuer's own fitted distribution, and `copulas` joins them. `start` is
    where the paths of its default models begin. With `match_level`, the fit is adjusted so that
    simulated mean hazards are the observed ones; that takes a simulation, which is run once.
    """

    fit: PanelFit
    copulas: ResidualCopulas
    specification: Specification
    start: Origin = "last"
    match_level: bool = False
    _by_start: dict[Origin, HazardModel] = field(default_factory=dict, init=False, repr=False)

    @property
    def panel(self) -> Panel:
        """The history of the issuers that were fitted."""
        return self.fit.panel

    @cached_property
    def fit_in_use(self) -> PanelFit:
        """The fit that is simulated."""
        if self.match_level:
            return match_level(self.fit, self.copulas, self.specification)
        return self.fit

    def hazard_paths(
        self, seed: np.random.SeedSequence, paths: int, steps: int, start: Origin = "last"
    ) -> Singles:
        """Simulated hazards of the panel's issuers, (paths, steps + 1, issuers)."""
        if start not in self._by_start:
            self._by_start[start] = HazardModel.of(
                self.fit_in_use, self.copulas, self.specification, _STARTS[start](self.fit)
            )
        return self._by_start[start].paths(seed, paths, steps).hazard

    def default_model(
        self, obligors: Portfolio, thresholds: Copula | None = None
    ) -> "DasGengModel":
        """The defaults of any obligors under these hazards."""
        parts = self.fit, self.copulas, self.specification, self.start
        return DasGengModel(
            obligors, *parts, thresholds, match_level=self.match_level, _source=self
        )


@dataclass(frozen=True, eq=False)
class DasGengModel:
    """Default times under the hazards h of `DasGengPanelModel`.

        default time = the first t at which intensity_share * (the integral of h to t) reaches E

    Each obligor's threshold E is a unit exponential, independent of the hazards. `thresholds` is
    their copula, in the book's order; without one, defaults are independent given the hazards.

    The book may hold any of the panel's issuers, and any other obligor is a proxy for a typical
    member of its class. `start` is the last observation, or the sample means as in the paper. With
    `match_level`, the fit is adjusted so that simulated mean hazards are the observed ones.
    """

    portfolio: Portfolio
    fit: PanelFit
    copulas: ResidualCopulas
    specification: Specification
    start: Origin = "last"
    thresholds: Copula | None = None
    intensity_share: Floats | float = 1.0
    match_level: bool = False
    _keeps_state: bool = field(default=False, kw_only=True)
    # A field, so that a copy made by `replace` shares the matched level wherever that still holds.
    _source: DasGengPanelModel | None = field(default=None, repr=False, kw_only=True)

    hazards_per_chunk: ClassVar[int] = 2_000_000  # Each step of each group is a call from Python.

    def __post_init__(self) -> None:
        refuse_initial_hazard(self.portfolio, "das_geng")
        warn_of_unused_curves(self.portfolio, "das_geng", "the panel's history")

    @cached_property
    def fit_in_use(self) -> PanelFit:
        """The fit that is simulated."""
        source = self._source
        if source is None or _matched_on(source) != _matched_on(self):
            source = DasGengPanelModel(
                self.fit, self.copulas, self.specification, self.start, self.match_level
            )
        return source.fit_in_use

    def thinned(self, fraction: Floats | float) -> Self:
        """The same hazard paths, with defaults at `fraction` times the intensity."""
        return replace(self._settled, intensity_share=self.intensity_share * fraction)

    @property
    def dependence(self) -> float:
        """That of the issuers' shocks: the mean over the pairs that a copula joins."""
        return self.copulas.dependence(self.specification.copula)

    @property
    def dependence_measure(self) -> str:
        """What `dependence` is."""
        return self.copulas.copula(
            self.copulas.groups[0], self.specification.copula
        ).dependence_measure

    def with_dependence(self, value: float) -> Self:
        """Each group's copula moves by the same amount; the class means and thresholds stay."""
        copulas = self.copulas.shifted(self.specification.copula, value - self.dependence)
        return replace(self._settled, copulas=copulas)

    def with_correlation(self, correlation: float) -> Self:
        """Refused, since the panel gives each pair its own."""
        raise InputError(f"das_geng cannot take one correlation, {correlation:g}, for all pairs.")

    @property
    def _settled(self) -> Self:
        """The same model with its level matched already, so that a moved copy shares that match."""
        return replace(self, fit=self.fit_in_use, match_level=False)

    def check_horizon(self, horizon: float) -> None:
        """Put a result over `horizon` years in doubt if the hazards hardly move within it."""
        remedy = "Fit the panel at a higher frequency, or lengthen the horizon."
        doubt_long_step(self.fit.panel.step, horizon, remedy)

    def integrated_hazards(self, times: Floats) -> HazardDraws:
        """Draws of each obligor's integrated intensity at `times`, stepped as in the sampler."""
        return partial(self._sampler(float(times[-1])).integrated_hazards, times)

    @property
    def state_names(self) -> tuple[str, ...]:
        """None, since a state is a hazard."""
        return ()

    def with_state(self) -> Self:
        """The same defaults, with each obligor's intensity a year from the horizon on."""
        return replace(self._settled, _keeps_state=True)

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """All specifications share the thresholds and the class means' normal shocks.

        `aligned` extends these common random numbers to the issuers' shocks, as far as the copulas
        allow.
        """
        self.check_horizon(horizon)
        return self._sampler(horizon, aligned)

    def _sampler(self, horizon: float, aligned: bool = False) -> DasGengSampler:
        obligors, rows = book_obligors(self.fit, self.portfolio)
        start = _STARTS[self.start](self.fit)
        if self.start == "last":
            warn_of_old_quotes(obligors)
        hazards = HazardModel.of(
            self.fit_in_use, self.copulas, self.specification, start, obligors, aligned=aligned
        )
        return DasGengSampler(
            hazards, rows, self.thresholds, self.intensity_share, horizon, self._keeps_state
        )


_matched_on = attrgetter("fit", "copulas", "specification", "match_level")
