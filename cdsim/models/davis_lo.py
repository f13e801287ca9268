"""Davis and Lo's infectious defaults, in the dynamic and the static form."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.events import DefaultTimes, Sampler
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import Contagious, DefaultSums
from cdsim.models.intensity.arrivals import Arrivals, first_defaults, thresholds_below
from cdsim.models.intensity.hazard_inputs import cumulative_hazard_at, refuse_initial_hazard
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.spell_survival import spell_sums
from cdsim.models.intensity.thresholds import dense_thresholds_below, draw_thresholds
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.matching.lever import Lever, own_curves


@dataclass(frozen=True, eq=False)
@read_only_arrays
class DavisLo(Contagious):
    """A default multiplies each survivor's hazard by its `enhancement`, which is at least 1.

        h_i(t) = curve_i(t) * (enhancement_i during a spell, and else 1)

    A default outside a spell starts one, which lasts an exponential time of `mean_duration` years.
    A default within a spell neither compounds nor lengthens it. The curves leave contagion out, so
    survival is below them, and is simulated. `thresholds` may tie the default thresholds.

    Source: Davis and Lo (1999), Modelling default correlation in bond portfolios.
    """

    portfolio: Portfolio
    enhancement: Floats
    mean_duration: float
    thresholds: Copula | None = None

    def __post_init__(self) -> None:
        self.portfolio.require_curves()
        refuse_initial_hazard(self.portfolio, "davis_lo")

    def lever(self) -> Lever:
        """Matching lowers the curves by as much as the spells raise them."""
        return own_curves(self, "proportional", "Lower `enhancement` or `mean_duration`")

    def default_sums(self, times: Floats) -> DefaultSums | None:
        """From the time spent in spells, if the thresholds are independent; see `spell_sums`."""
        return partial(self._sums, times) if self.thresholds is None else None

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
        below = partial(dense_thresholds_below, self.thresholds) if dense else thresholds_below
        spells = self._spells(*below(rng, caps, paths), horizon, rng, paths)
        return first_defaults([failed for failed, _, _ in spells], paths, len(caps), horizon)

    def _sums(self, times: Floats, rng: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        curves, horizon = self.portfolio.curves, float(times[-1])
        grid = np.union1d(times, curves.nodes[:-1][curves.nodes[:-1] < horizon])
        thresholds = draw_thresholds(None, rng, paths, len(curves))
        path, name = np.nonzero(thresholds < self.enhancement * curves.cumulative_hazard(horizon))
        so_far, causes = np.zeros((paths, len(grid))), []
        for failed, start, end in self._spells(
            path, name, thresholds[path, name], horizon, rng, paths
        ):
            begun = np.flatnonzero(start <= horizon)
            opened = start[begun, np.newaxis]
            so_far[begun] += np.clip(grid, opened, end[begun, np.newaxis]) - opened
            causes.append((failed.path, failed.name, failed.time))
        defaults = Arrivals(*map(np.concatenate, zip(*causes, strict=True)))
        in_spell, met = np.diff(so_far, prepend=0.0), thresholds[defaults.path, defaults.name]
        first, second = spell_sums(curves, self.enhancement, grid, in_spell, defaults, met)
        wanted = np.searchsorted(grid, times)
        return first[:, wanted], second[:, wanted]

    def _spells(
        self,
        path: Ints,
        name: Ints,
        level: Floats,
        horizon: float,
        rng: np.random.Generator,
        paths: int,
    ) -> Iterator[tuple[Arrivals, Floats, Floats]]:
        """Each path's first spell, then its second and so on: the defaults, the start and the end.

        `level` is the point on its own curve at which an obligor defaults if no spell comes.
        """
        while True:
            time = self.portfolio.curves.time_to_reach(name, level)
            start = np.full(paths, np.inf)
            np.minimum.at(start, path, time)
            end = np.minimum(start + self.mean_duration * rng.standard_exponential(paths), horizon)
            begun = start[path] <= horizon
            path, name, level, time = path[begun], name[begun], level[begun], time[begun]
            time, level = self._through_spell(name, level, time, start[path], end[path])
            failed = time <= end[path]
            yield Arrivals(path[failed], name[failed], time[failed]), start, end
            path, name, level = path[~failed], name[~failed], level[~failed]
            if not len(path):
                return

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

    Source: Davis and Lo (1999), Infectious defaults.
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

    def lever(self) -> Lever:
        """Matching lowers the curves of direct default by as much as infection adds."""
        return own_curves(self, "infectious", "Lower their `infection_probability`", months=24)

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
