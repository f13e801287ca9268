"""Conditionally independent defaults, driven by basic affine factors: Elizalde, equation 33."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import repeat
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from cdsim.arrays import Floats, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.errors import doubt, some_of, warn
from cdsim.events import DefaultTimes, Sampler
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import HazardDraws
from cdsim.models.factors import StateModel
from cdsim.models.intensity.affine_factors import AffineFactor, SquareRootFactor
from cdsim.models.intensity.arrivals import Arrivals, first_defaults
from cdsim.models.intensity.compensator import first_crossings, time_grid
from cdsim.models.intensity.hazard_inputs import (
    hazard_at,
    refuse_initial_hazard,
    starting_excess,
    step_hazards,
    with_scaled_hazards,
)
from cdsim.models.intensity.hazard_paths import SteppedHazards
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.thresholds import draw_thresholds
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.matching.lever import Lever, own_curves

_NEGATIVE_TOO_OFTEN = 0.01
_LARGE_FALL = 0.1  # as a share of the first hazard


@dataclass(frozen=True, eq=False)
@read_only_arrays
class CommonFactor:
    """One process, and how much of it each obligor's intensity takes, which is not negative."""

    process: AffineFactor
    loading: Floats


@dataclass(frozen=True, eq=False)
@read_only_arrays
class OwnFactors:
    """The dynamics of each obligor's own factor, whose level and start come from the portfolio."""

    process: type[AffineFactor]
    mean_reversion: Floats
    volatility: Floats
    jump_rate: Floats
    jump_mean: Floats


@dataclass(frozen=True, eq=False)
class Affine(StateModel):
    """Intensities that are sums of independent affine processes, so survival has a closed form.

        h_i(t) = own_i(t) + Σ_k loading_ik X_k(t)

    Each common factor X_k is an `AffineFactor`, and hazards are fractions a year. Without `own`,
    the own part is the obligor's curve. With it, that is a factor that reverts to the curve's
    lowest hazard up to the horizon, plus the rest of the curve. Paths are drawn every `step` years.
    Given the common factors, defaults are independent, unless `thresholds` ties them.

    Source: Duffie and Gârleanu (2001), Risk and valuation of collateralized debt obligations.
    """

    portfolio: Portfolio
    factors: Sequence[CommonFactor] = ()
    own: OwnFactors | None = None
    step: float = 1 / 12
    thresholds: Copula | None = None
    # Matched curves hold for one level of the own factors, so that must not move with the horizon.
    _is_matched: bool = field(default=False, kw_only=True)

    hazards_per_chunk: ClassVar[int] = 800_000  # Each step of each factor is a call from Python.

    def __post_init__(self) -> None:
        if self.own is None:
            refuse_initial_hazard(self.portfolio, "an affine model without `own`")
        starting_excess(self.portfolio)

    def survival(self, time: ArrayLike) -> Floats:
        """E[exp(-integrated intensity)] in closed form: (obligors, *time.shape).

        The latest `time` is taken as the horizon.
        """
        curves, processes = self._own_parts(np.asarray(time, dtype=np.float64).max(initial=0.0))
        logs = sum(process.log_survival(time) for process in processes + self._common_parts())
        return np.asarray(np.exp(logs - curves.cumulative_hazard(time)))

    def thinned(self, fraction: Floats | float) -> Self:
        """The model in which every intensity is `fraction` times this one's."""
        factors = [replace(factor, loading=factor.loading * fraction) for factor in self.factors]
        own = self.own
        if own is not None:
            scaled = self._own_parts(0.0)[1][0].scaled(fraction)
            own = replace(own, volatility=scaled.volatility, jump_mean=scaled.jump_mean)
        portfolio = with_scaled_hazards(self.portfolio, fraction)
        return replace(self, portfolio=portfolio, factors=factors, own=own)

    def exact_survival(self, times: Floats) -> Floats | None:
        """`survival`, from which the sampler's steps differ by an error of order step².

        A Gaussian factor can lower the integrated intensity, but undoes no default, so the closed
        form then overstates survival and is not offered.
        """
        return None if self._can_be_negative(times[-1]) else self.survival(times)

    def integrated_hazards(self, times: Floats) -> HazardDraws | None:
        """Draws of the integrated intensities; see `HasHazardPaths`."""
        return partial(self._stepped(float(times[-1])).integrated, times)

    def lever(self) -> Lever:
        """Matching leaves common factors and jumps alone, and the curves make up the rest."""
        remedy = "Lower the `level`, `start` or `loading` of the factors, or any jumps"
        return own_curves(replace(self, _is_matched=True), "additive", remedy)

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Always on common random numbers: one threshold each, and fixed draws for the factors.

        Under independent thresholds, and while no intensity can be negative, an own factor acts
        on defaults only through its survival function. The closed form then replaces its path.
        """
        self._warn_if_negative(horizon)
        curves, own = self._own_parts(horizon)
        self._warn_if_level_comes_later(curves, horizon)
        is_followed = own and (self._can_be_negative(horizon) or self.thresholds is not None)
        if is_followed or self.keeps_state:
            return self._stepped(horizon).sampler(self.thresholds, self.keeps_state)
        grid = time_grid(horizon, self.step, curves)
        fixed = step_hazards(curves, grid)
        fixed -= sum(np.diff(process.log_survival(grid), axis=1) for process in own)
        highest = fixed.cumsum(axis=1).max(axis=1)
        draw = partial(self._without_own_paths, fixed.T.copy(), highest, grid)
        return FunctionSampler(draw, (len(fixed) + len(grid) * len(self.factors)) / 8)

    def _own_parts(self, horizon: float) -> tuple[CreditCurves, list[AffineFactor]]:
        """The deterministic part of the obligors' intensities, and their own factors, if any."""
        curves, own = self.portfolio.curves, self.own
        if own is None:
            return curves, []
        pieces = np.searchsorted(curves.nodes[:-1], np.inf if self._is_matched else horizon) + 1
        curves = CreditCurves(curves.nodes[:pieces], curves.hazards[:, :pieces])
        level = curves.hazards.min(axis=1)
        start = level + starting_excess(self.portfolio)
        process = own.process.of(
            own.mean_reversion, level, start, own.volatility, own.jump_rate, own.jump_mean
        )
        return CreditCurves(curves.nodes, curves.hazards - level[:, np.newaxis]), [process]

    def _can_be_negative(self, horizon: float) -> bool:
        processes = self._own_parts(horizon)[1] + self._common_parts()
        return any(each.gaussian_variance(horizon).any() for each in processes)

    def _common_parts(self) -> list[AffineFactor]:
        return [factor.process.scaled(factor.loading) for factor in self.factors]

    def _warn_if_level_comes_later(self, rest: CreditCurves, horizon: float) -> None:
        """A square-root factor's shocks scale with its level; `rest` is the curve above that."""
        if (
            self.own is None
            or self._is_matched
            or not issubclass(self.own.process, SquareRootFactor)
        ):
            return
        lowered = rest.hazards[:, 0] > _LARGE_FALL * self.portfolio.curves.hazards[:, 0]
        if len(rows := np.flatnonzero(lowered & (self.own.volatility > 0))):
            warn(
                f"The hazards of {some_of([self.portfolio.names[row] for row in rows])} fall "
                f"within {horizon:g} years, and `own.volatility` acts only on each curve's lowest "
                "hazard in that time. Run shorter maturities on their own, or use forward_hazard."
            )

    def _warn_if_negative(self, horizon: float) -> None:
        curves, own = self._own_parts(horizon)
        processes = own + self._common_parts()
        often = np.zeros(len(curves), dtype=np.bool_)
        for time in np.linspace(0.0, horizon, 11):
            mean = hazard_at(curves, time) + sum(process.mean(time) for process in processes)
            spread = np.sqrt(sum(process.gaussian_variance(time) for process in processes))
            often |= mean + ndtri(_NEGATIVE_TOO_OFTEN) * spread < 0
        if often.any():
            names = some_of([self.portfolio.names[row] for row in np.flatnonzero(often)])
            doubt(
                f"Gaussian factors give {names} a negative intensity with a probability above "
                f"{_NEGATIVE_TOO_OFTEN:.0%}. A default is never undone, so there may be more "
                "defaults than the closed form gives. Lower the volatility, or use square_root."
            )

    def _draw_common(
        self, rng: np.random.Generator, grid: Floats, paths: int
    ) -> tuple[Floats, Floats]:
        """Each common factor's integrals, (steps, paths, factors), and its last value."""
        integrals = np.empty((len(grid) - 1, paths, len(self.factors)))
        last = np.empty(integrals.shape[1:])
        for column, factor in enumerate(self.factors):
            for step, (integral, value) in enumerate(factor.process.steps(rng, grid, paths)):
                integrals[step, :, column], last[:, column] = integral[:, 0], value[:, 0]
        return integrals, last

    def _loadings(self) -> Floats:
        loadings = np.array([factor.loading for factor in self.factors], dtype=np.float64)
        return loadings.reshape(len(self.factors), len(self.portfolio))

    def _without_own_paths(
        self, fixed: Floats, highest: Floats, grid: Floats, rng: np.random.Generator, paths: int
    ) -> DefaultTimes:
        """Follows only the obligors whose threshold a bound on the compensator passes."""
        thresholds = draw_thresholds(self.thresholds, rng, paths, len(highest))
        common, loadings = self._draw_common(rng, grid, paths)[0], self._loadings()
        path, name = np.nonzero(thresholds < highest + common.cumsum(axis=0).max(axis=0) @ loadings)
        weights = loadings.T[name]
        increments = (
            own[name] + np.einsum("ij,ij->i", shared.take(path, axis=0), weights)
            for own, shared in zip(fixed, common, strict=True)
        )
        times = first_crossings(increments, thresholds[path, name], grid)
        return first_defaults([Arrivals(path, name, times)], paths, len(highest), grid[-1])

    def _stepped(self, horizon: float) -> SteppedHazards:
        curves, own = self._own_parts(horizon)
        grid = time_grid(horizon, self.step, curves)
        fixed, last = step_hazards(curves, grid).T.copy(), hazard_at(curves, horizon)
        return SteppedHazards(partial(self._follow, own, fixed, last, grid), grid, len(curves))

    def _follow(
        self,
        own: list[AffineFactor],
        fixed: Floats,
        last: Floats,
        grid: Floats,
        rng: np.random.Generator,
        final: Floats,
    ) -> tuple[Iterator[Floats], None]:
        """`fixed` is the deterministic part's integrals, and `last` its value at the horizon."""
        (common, ends), loadings = self._draw_common(rng, grid, len(final)), self._loadings()
        none = repeat((np.zeros(1), np.zeros(1)), len(fixed))

        def integrals() -> Iterator[Floats]:
            for step, drawn in enumerate(own[0].steps(rng, grid, len(final)) if own else none):
                gained = np.dot(common[step], loadings)  # With one factor, `@` is far slower.
                gained += drawn[0] + fixed[step]
                yield gained
            final[:] = drawn[1] + last + ends @ loadings

        return integrals(), None
