"""Mean-reverting intensities with correlated jumps: Duffie and Singleton (1999), section 6."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.errors import blame
from cdsim.events import DefaultTimes, Sampler
from cdsim.market.portfolio import Portfolio
from cdsim.models.factors import StateModel
from cdsim.models.intensity.affine_factors import SquareRootFactor
from cdsim.models.intensity.arrivals import (
    Arrivals,
    credit_events,
    first_defaults,
    names_hit,
    thresholds_below,
)
from cdsim.models.intensity.hazard_inputs import (
    hazard_at,
    refuse_names,
    starting_excess,
    with_scaled_hazards,
)
from cdsim.models.intensity.jumping_hazards import JumpingHazards, Jumps
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.thresholds import draw_thresholds
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.matching.lever import Lever, own_curves
from cdsim.numerics.ornstein_uhlenbeck import decayed_span


@dataclass(frozen=True, eq=False)
class IntensityPath:
    """One scenario: its common events, its jumps, and each obligor's default time or infinity."""

    hazards: JumpingHazards
    common_times: Floats
    jumps: Jumps
    default_times: Floats

    def intensity(self, times: Floats) -> Floats:
        """Each obligor's intensity, (obligors, times), running on past its default (equation 6)."""
        curves, rate = self.hazards.curves, self.hazards.mean_reversion[:, np.newaxis]
        values = curves.hazards.take(np.searchsorted(curves.nodes[:-1], times), axis=1)
        values += self.hazards.excess[:, np.newaxis] * np.exp(-rate * times)
        age = times - self.jumps.time[:, np.newaxis]
        left = np.where(age >= 0, np.exp(-rate[self.jumps.name] * np.abs(age)), 0.0)
        np.add.at(values, self.jumps.name, self.jumps.size[:, np.newaxis] * left)
        return values

    def total_intensity(self, times: Floats) -> Floats:
        """The sum of the surviving obligors' intensities at each time."""
        alive = times < self.default_times[:, np.newaxis]
        return np.asarray(self.intensity(times).sum(axis=0, where=alive))


@dataclass(frozen=True, eq=False)
@read_only_arrays
class JumpIntensity(StateModel):
    """Each intensity reverts to its obligor's curve, and jumps by exponential amounts.

        h(t) = curve(t) + (h(0) - curve(0)) exp(-k t) + Σ J exp(-k (t - T)) over jumps at T <= t

    k is the `mean_reversion`, and each J is exponential with mean `jump_mean`, a fraction a year.
    An obligor jumps at the total rate `jump_rate`. Of that, `hit_probability * common_rate` comes
    from common events (equation 9), which alone correlate the intensities. Arrays have an entry for
    each obligor, and rates are annual. There is no time step. `thresholds` may tie the thresholds.
    """

    portfolio: Portfolio
    mean_reversion: Floats
    jump_mean: Floats
    jump_rate: Floats
    common_rate: float
    hit_probability: Floats
    thresholds: Copula | None = None

    def __post_init__(self) -> None:
        starting_excess(self.portfolio)
        from_common = self.hit_probability * self.common_rate
        short = self.jump_rate < from_common * (1.0 - 1e-12)
        with blame("jump_rate"):
            refuse_names(
                self.portfolio,
                short,
                "jump_rate is the total rate of jumps, common ones included, but for {names} it "
                f"is below hit_probability times common_rate, {from_common[short.argmax()]:g}. "
                "Raise it, or lower one of those.",
            )

    def survival(self, time: ArrayLike) -> Floats:
        """Equation 7: the probability of no default by `time`, (obligors, *time.shape)."""
        return np.exp(self._log_survival(time))

    def yield_spread(self, time: ArrayLike) -> Floats:
        """Equation 8: the zero-recovery spreads to a positive `time`, a fraction a year."""
        return -self._log_survival(time) / np.asarray(time, dtype=np.float64)

    def jump_time_correlation(self, first: int, second: int) -> float:
        """Equation 10: the correlation between the times of two obligors' next jumps."""
        both = self.hit_probability[first] * self.hit_probability[second] * self.common_rate
        return float(both / (self.jump_rate[first] + self.jump_rate[second] - both))

    def thinned(self, fraction: Floats | float) -> Self:
        """The model in which every intensity is `fraction` times this one's."""
        portfolio = with_scaled_hazards(self.portfolio, fraction)
        return replace(self, portfolio=portfolio, jump_mean=self.jump_mean * fraction)

    def sample_path(self, rng: np.random.Generator, horizon: float) -> IntensityPath:
        """One scenario up to `horizon` years, with its intensities."""
        hazards, names = self._hazards(), len(self.portfolio)
        thresholds = draw_thresholds(self.thresholds, rng, 1, names)
        common_times, jumps = self._draw_jumps(rng, horizon, 1)
        default_times = np.full(names, np.inf)
        for defaults in hazards.defaults(jumps, thresholds, horizon):
            default_times[defaults.name] = defaults.time
        return IntensityPath(hazards, common_times, jumps, default_times)

    def exact_survival(self, times: Floats) -> Floats | None:
        """`survival`, which the sampler follows with no discretisation."""
        return self.survival(times)

    def lever(self) -> Lever:
        """Matching leaves the jumps alone, and the curves make up the rest."""
        remedy = "Lower `jump_rate` or `jump_mean`, or raise `mean_reversion`"
        return own_curves(self, "additive", remedy)

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Event by event; by thresholds for common random numbers, a copula or the state."""
        hazards = self._hazards()
        events = (self.common_rate + self.jump_rate.sum()) * horizon
        if aligned or self.keeps_state or self.thresholds is not None:
            draw = partial(self._by_thresholds, hazards, horizon)
            return FunctionSampler(draw, events + len(self.portfolio) / 4)
        draw = partial(self._by_events, hazards, horizon)
        return FunctionSampler(draw, events + np.minimum(hazards.totals(horizon), 1.0).sum())

    def _hazards(self) -> JumpingHazards:
        excess = starting_excess(self.portfolio)
        return JumpingHazards(self.portfolio.curves, excess, self.mean_reversion)

    def _log_survival(self, time: ArrayLike) -> Floats:
        above_curve = SquareRootFactor.of(
            self.mean_reversion,
            level=0.0,
            start=starting_excess(self.portfolio),
            jump_rate=self.jump_rate,
            jump_mean=self.jump_mean,
        )
        return above_curve.log_survival(time) - self.portfolio.curves.cumulative_hazard(time)

    def _draw_jumps(
        self, rng: np.random.Generator, horizon: float, paths: int
    ) -> tuple[Floats, Jumps]:
        """The times of the common events, and every jump."""
        own_rate = np.maximum(self.jump_rate - self.hit_probability * self.common_rate, 0.0)
        events = credit_events(rng, np.append(own_rate, self.common_rate), horizon, paths)
        own = events.name < len(own_rate)
        hits = names_hit(rng, events.path[~own], events.time[~own], self.hit_probability)
        name = np.concatenate([events.name[own], hits.name])
        return events.time[~own], Jumps(
            np.concatenate([events.path[own], hits.path]),
            name,
            np.concatenate([events.time[own], hits.time]),
            self.jump_mean[name] * rng.standard_exponential(len(name)),
        )

    def _by_events(
        self, hazards: JumpingHazards, horizon: float, rng: np.random.Generator, paths: int
    ) -> DefaultTimes:
        """An intensity is a sum of parts, so a default is the first arrival of any part."""
        _, jumps = self._draw_jumps(rng, horizon, paths)
        path, name, threshold = thresholds_below(rng, hazards.totals(horizon), paths)
        calm = Arrivals(path, name, hazards.time_before_jumps(name, threshold, horizon))
        causes = [calm, self._fatal_jumps(rng, jumps, horizon)]
        return first_defaults(causes, paths, len(self.portfolio), horizon)

    def _fatal_jumps(self, rng: np.random.Generator, jumps: Jumps, horizon: float) -> Arrivals:
        """The defaults that jumps bring, by the inverse of size * (1 - exp(-k t)) / k."""
        rate = self.mean_reversion[jumps.name]
        threshold = rng.standard_exponential(len(rate))
        fatal = np.flatnonzero(threshold < jumps.size * decayed_span(rate, horizon - jumps.time))
        wait, rate = threshold[fatal] / jumps.size[fatal], rate[fatal]
        np.divide(-np.log1p(-rate * wait), rate, out=wait, where=rate > 0)
        return Arrivals(jumps.path[fatal], jumps.name[fatal], jumps.time[fatal] + wait)

    def _by_thresholds(
        self, hazards: JumpingHazards, horizon: float, rng: np.random.Generator, paths: int
    ) -> DefaultTimes:
        thresholds = draw_thresholds(self.thresholds, rng, paths, len(self.portfolio))
        _, jumps = self._draw_jumps(rng, horizon, paths)
        defaults = hazards.defaults(jumps, thresholds, horizon)
        drawn = first_defaults(defaults, paths, len(self.portfolio), horizon)
        if not self.keeps_state:
            return drawn
        rate = self.mean_reversion
        calm = hazard_at(hazards.curves, horizon) + hazards.excess * np.exp(-rate * horizon)
        state = np.tile(calm, (paths, 1))
        left = jumps.size * np.exp(-rate[jumps.name] * (horizon - jumps.time))
        np.add.at(state, (jumps.path, jumps.name), left)
        return replace(drawn, state=state)
