"""How much dependence a model holds, beside independent defaults with the same marginals."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from cdsim.arrays import Floats, read_only_arrays
from cdsim.estimate import Estimate
from cdsim.events import DefaultEvents, DefaultModel, DefaultTimes, Sampler
from cdsim.market.portfolio import Portfolio
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.marginals import survival
from cdsim.numerics.moments import standard_error

# As shares of the horizon. They are closer at first, where hazards change fastest.
_NODES = np.array([0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1])
_ALL_BUT_CERTAIN = 1 - 1e-15
_LEAST_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
@read_only_arrays
class IndependentTwin:
    """A default model with another's marginals, in which obligors default independently.

    `default_probability` is (obligors, nodes), at `nodes` years from 0 to the horizon. Between
    them, each hazard is flat. Where the marginals were simulated, `relative_error` is the sum of
    their standard errors over their own sum, at the horizon.
    """

    portfolio: Portfolio
    nodes: Floats
    default_probability: Floats
    relative_error: float

    @classmethod
    def of(
        cls, model: DefaultModel, horizon: float, paths: int, seed: np.random.SeedSequence
    ) -> Self:
        """From the model's `survival`, which takes `paths` and `seed`."""
        steps = model.portfolio.curves.nodes[:-1]  # A matched model's hazards jump there.
        nodes = np.union1d(horizon * _NODES, steps[steps < horizon])
        found = survival(model, nodes, paths, seed)
        probability = np.minimum(1.0 - found.probability, _ALL_BUT_CERTAIN)
        total = probability[:, -1].sum()
        error = found.std_error[:, -1].sum() / total if total else 0.0
        return cls(model.portfolio, nodes, probability, float(error))

    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """One uniform for each obligor, up to a horizon no later than the last node."""
        return FunctionSampler(partial(self._draw, horizon), len(self.portfolio) / 4)

    def _draw(self, horizon: float, rng: np.random.Generator, paths: int) -> DefaultTimes:
        uniform = 1.0 - rng.random((paths, len(self.portfolio)))
        path, name = np.nonzero(uniform <= self.default_probability[:, -1])
        uniform, known = uniform[path, name], self.default_probability
        after = (known[name] < uniform[:, None]).sum(axis=1)
        low, drawn, high = np.log1p(
            -np.array([known[name, after - 1], uniform, known[name, after]])
        )
        time = self.nodes[after] - np.diff(self.nodes)[after - 1] * (high - drawn) / (high - low)
        kept = time <= horizon
        return DefaultTimes(
            np.searchsorted(path[kept], np.arange(paths + 1)), name[kept], time[kept]
        )

    def widened(self, figure: Estimate) -> Estimate:
        """A figure that rests on the marginals, with their error added to its own.

        That errs on the high side: it supposes that all marginals are out in one direction, and
        that the figure moves in proportion to them.
        """
        error = np.hypot(figure.std_error, figure.value * self.relative_error)
        return Estimate(figure.value, float(error))


@dataclass(frozen=True, eq=False)
@read_only_arrays
class MeanDefaultCorrelation:
    """The correlation of two obligors' default indicators D, averaged over all pairs.

    With p the `probability` of default and y = (D - p) / sqrt(p (1 - p)), it is the mean of

        ((sum y)² - sum y²) / (n (n - 1))

    over paths, which costs one term for each default. An obligor that is certain to default, or
    not to, has no correlation, and is not among the n.
    """

    probability: Floats

    @cached_property
    def _scale(self) -> Floats:
        variance = self.probability * (1.0 - self.probability)
        return np.asarray(np.where(variance > _LEAST_VARIANCE, variance, np.inf) ** -0.5)

    def collect(self, events: DefaultEvents) -> Floats:
        """The number of paths, and the sums of the numerator and of its square."""
        survivor, scale = -self.probability * self._scale, self._scale[events.name]
        total = survivor.sum() + np.bincount(events.path, scale, events.paths)
        gained = scale * (scale + 2 * survivor[events.name])
        squares = np.square(survivor).sum() + np.bincount(events.path, gained, events.paths)
        terms = (total**2 - squares) * events.path_weights
        return np.array([events.paths, terms.sum(), np.square(terms).sum()])

    def merge(self, first: Floats, second: Floats) -> Floats:
        """The sums of both."""
        return first + second

    def result(self, sums: Floats) -> Estimate | None:
        """The mean; None without a pair, or with too few paths to expect a default."""
        (paths, total, squares), count = sums, np.count_nonzero(self._scale)
        if count < 2 or paths * self.probability.sum() < 1:
            return None
        pairs, error = count * (count - 1), standard_error(total, squares, int(paths))
        # Joint defaults may be too rare to show their own error. This is that of independent ones.
        least = np.sqrt(2 * pairs / paths)
        return Estimate(float(total / paths / pairs), float(max(error, least) / pairs))
