"""Davis and Lo's infectious defaults, in the dynamic and the static form."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.events import DefaultTimes, Sampler
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import Contagious
from cdsim.models.intensity.arrivals import Arrivals, first_defaults, thresholds_below
from cdsim.models.intensity.hazard_inputs import cumulative_hazard_at, refuse_initial_hazard
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.thresholds import dense_thresholds_below, draw_thresholds
from cdsim.models.intensity.ties import exact_ties


@dataclass(frozen=True, eq=False)
@read_only_arrays
class DavisLo(Contagious):
    """A default multiplies each survivor's hazard by its `enhancement`, which is at least 1.

        h_i(t) = curve_i(t) * (enhancement_i during a spell, and else 1)

    A default outside a spell starts one, which lasts an exponential time of `mean_duration` years.
    A default within a spell neither compounds nor lengthens it. The curves leave contagion out, so
    survival is below them, and is simulated. `thresholds` may tie the default thresholds.

    Source: Davis and Lo (2001), Modelling default correlation in bond portfolios.
    """

    portfolio: Portfolio
    enhancement: Floats
    mean_duration: float
    thresholds: Copula | None = None

    def __post_init__(self) -> None:
        self.portfolio.require_curves()
        refuse_initial_hazard(self.portfolio, "davis_lo")

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Spell by spell, among the obligors that could default if the spell never ended."""
        dense = aligned or self.thresholds is not None
        caps = self.enhancement * self.portfolio.curves.cumulative_hazard(horizon)
        entries = np.minimum(caps, 1.0).sum() + dense * len(caps) / 4
        return FunctionSampler(partial(self._draw, caps, horizon, dense), entries)

    def _draw(
        self, caps: Floats, horizon: float, dense: bool, rng: np.random.Generator, paths: int
    ) -> DefaultTimes:
        """`level` is the point on its own curve at which an obligor defaults if no spell comes."""
        below = partial(dense_thresholds_below, self.thresholds) if dense else thresholds_below
        path, name, level = below(rng, caps, paths)
        causes: list[Arrivals] = []
        while not causes or len(path):
            time = self.portfolio.curves.time_to_reach(name, level)
            start = np.full(paths, np.inf)
            np.minimum.at(start, path, time)
            end = np.minimum(start + self.mean_duration * rng.standard_exponential(paths), horizon)
            begun = start[path] <= horizon
            path, name, level, time = path[begun], name[begun], level[begun], time[begun]
            time, level = self._through_spell(name, level, time, start[path], end[path])
            failed = time <= end[path]
            causes.append(Arrivals(path[failed], name[failed], time[failed]))
            path, name, level = path[~failed], name[~failed], level[~failed]
        return first_defaults(causes, paths, len(caps), horizon)

    def _through_spell(
        self, name: Ints, level: Floats, calm_time: Floats, start: Floats, end: Floats
    ) -> tuple[Floats, Floats]:
        """Each default time if the spell went on, and each level after outliving the spell."""
        curves, factor = self.portfolio.curves, self.enhancement[name]
        opening = cumulative_hazard_at(curves, name, start)
        hastened = curves.time_to_reach(name, opening + (level - opening) / factor)
        extra = (factor - 1.0) * (cumulative_hazard_at(curves, name, end) - opening)
        return np.where(calm_time == start, start, hastened), level - extra


@dataclass(frozen=True, eq=False)
@read_only_arrays
class StaticDavisLo(Contagious):
    """An obligor defaults directly, on its own curve, or by infection from a direct default.

        Z_i = X_i + (1 - X_i) (1 - Π_{j≠i} (1 - X_j Y_ji))

    Z_i is 1 if i has defaulted by some date, and X_i if it has directly. Y_ji is 1 with i's
    `infection_probability`, independently. Infection comes at once and spreads no further, so the
    defaults by any date have the static model's distribution.

    Source: Davis and Lo (2001), Infectious defaults.
    """

    portfolio: Portfolio
    infection_probability: Floats
    thresholds: Copula | None = None

    def __post_init__(self) -> None:
        self.portfolio.require_curves()
        refuse_initial_hazard(self.portfolio, "davis_lo")

    def exact_survival(self, times: Floats) -> Floats | None:
        """S_i Π_{j≠i} (1 - q_i (1 - S_j)) for curves S, if the thresholds are independent."""
        if self.thresholds is not None:
            return None
        survival = self.portfolio.curves.survival(times)
        direct = np.minimum(1.0 - survival, 1.0 - 1e-16)
        for infection in np.unique(self.infection_probability):
            rows, escapes = self.infection_probability == infection, np.log1p(-infection * direct)
            survival[rows] *= np.exp(escapes.sum(axis=0) - escapes[rows])
        return survival

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Each obligor has one threshold, and withstands a fixed number of direct defaults."""
        return FunctionSampler(partial(self._draw, horizon), len(self.portfolio))

    def _draw(self, horizon: float, rng: np.random.Generator, paths: int) -> DefaultTimes:
        curves, names = self.portfolio.curves, len(self.portfolio)
        caps = curves.cumulative_hazard(horizon)
        path, name, threshold = dense_thresholds_below(self.thresholds, rng, caps, paths)
        direct = Arrivals(path, name, curves.time_to_reach(name, threshold))
        with np.errstate(divide="ignore"):
            dose = np.abs(np.log1p(-self.infection_probability))
            withstood = draw_thresholds(None, rng, paths, names) / dose
        counts = np.bincount(path, minlength=paths)
        row, victim = np.nonzero(withstood < counts[:, np.newaxis])
        source = (counts.cumsum() - counts)[row] + withstood[row, victim].astype(np.int64)
        in_order = direct.time[np.lexsort((direct.time, path))]
        infected = Arrivals(row, victim, in_order[source])
        return first_defaults([direct, infected], paths, names, horizon)


def static_count_probabilities(direct: Floats, infection_probability: float) -> Floats:
    """P(0, 1, ... n defaults) in the static model, from each obligor's `direct` probability.

    Given i direct defaults, each of the other n - i obligors is infected with probability
    1 - (1 - infection_probability)^i, independently.
    """
    names, direct_counts = len(direct), np.ones(1)
    for probability in direct:
        direct_counts = np.convolve(direct_counts, [1.0 - probability, probability])
    # By hand, since SciPy's binomial takes four times as long.
    log_factorial = gammaln(np.arange(names + 1) + 1.0)
    counts = np.zeros(names + 1)
    for sources in np.flatnonzero(direct_counts):
        infected = np.arange(names - sources + 1)
        spared, escape = infected[::-1], (1.0 - infection_probability) ** sources
        ways = log_factorial[names - sources] - log_factorial[infected] - log_factorial[spared]
        logs = ways + xlog1py(infected, -escape) + xlogy(spared, escape)
        counts[sources:] += direct_counts[sources] * np.exp(logs)
    return counts
