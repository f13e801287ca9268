"""Default times under the Marshall-Olkin copula, with work that grows with defaults."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.marshall_olkin import MarshallOlkinCopula
from cdsim.copulas.normal import NormalCopula
from cdsim.events import DefaultTimes, paths_per_chunk
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.copula.sparse import SparseSampler
from cdsim.numerics import logspace

_SURE_HAZARD = 40.0


@dataclass(frozen=True, eq=False)
class ShockSampler:
    """An obligor defaults on its own shock or the common one in the survival form, else on both.

    `own` draws the obligors' own shocks, at the rates `own_hazard` over one unit of time. The
    common shock, a unit exponential, counts for an obligor when it is below `reach`, or above it if
    the copula is not flipped. `by_reach` lists the obligors in order of reach.
    """

    copula: MarshallOlkinCopula
    curves: CreditCurves
    horizon: float
    own: SparseSampler
    own_hazard: Floats
    reach: Floats
    by_reach: Ints
    chunk_paths: int

    @classmethod
    def of(cls, copula: MarshallOlkinCopula, curves: CreditCurves, horizon: float) -> Self:
        """The sampler of defaults up to `horizon` years."""
        alpha, hazard = copula.alpha, curves.cumulative_hazard(horizon)
        probability = -np.expm1(-hazard)
        if copula.survival:
            own_hazard, reach = (1.0 - alpha) * hazard, alpha * hazard
        else:
            own_probability = probability ** (1.0 - alpha) * (probability > 0.0)
            own_hazard = np.minimum(-logspace.log_complement(own_probability), _SURE_HAZARD)
            reach = -logspace.log(probability**alpha)
        independent = NormalCopula(EqualCorrelation(copula.size, 0.0))
        own = SparseSampler.of(independent, CreditCurves.flat(own_hazard), 1.0)
        draws = (
            probability.sum() if copula.survival else own.defaults_per_path * np.exp(-reach.min())
        )
        by_reach = np.argsort(reach, kind="stable")
        return cls(
            copula, curves, horizon, own, own_hazard, reach, by_reach, paths_per_chunk(draws)
        )

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        shock = rng.standard_exponential(paths)
        path, name, hazard = (self._either if self.copula.survival else self._both)(rng, shock)
        time = self.curves.time_to_reach(name, np.maximum(hazard, 1e-300))
        offsets = np.searchsorted(path, np.arange(paths + 1))
        return DefaultTimes(offsets, name, np.minimum(time, self.horizon))

    def _own_shocks(self, rng: np.random.Generator, paths: Ints) -> tuple[Ints, Ints, Floats]:
        """The path, obligor and unit exponential of each own shock that counts."""
        drawn = self.own.draw(rng, len(paths))
        path = np.repeat(paths, np.diff(drawn.offsets))
        return path, drawn.name, drawn.time * self.own_hazard[drawn.name]

    def _either(self, rng: np.random.Generator, shock: Floats) -> tuple[Ints, Ints, Floats]:
        alpha, paths = self.copula.alpha, np.arange(len(shock))
        own_path, own_name, own = self._own_shocks(rng, paths)
        struck = len(alpha) - np.searchsorted(self.reach, shock, sorter=self.by_reach)
        hit_path = np.repeat(paths, struck)
        hit_name = self.by_reach[np.arange(len(hit_path)) - struck.cumsum()[hit_path]]
        key = np.concatenate([own_path, hit_path]) * len(alpha) + np.append(own_name, hit_name)
        hazard = np.append(own / (1.0 - alpha[own_name]), shock[hit_path] / alpha[hit_name])
        order = np.argsort(key, kind="stable")
        firsts = np.flatnonzero(np.diff(key[order], prepend=-1))
        path, name = np.divmod(key[order[firsts]], len(alpha))
        return path, name, np.minimum.reduceat(hazard[order], firsts)

    def _both(self, rng: np.random.Generator, shock: Floats) -> tuple[Ints, Ints, Floats]:
        least = self.reach[self.by_reach[0]]
        path, name, own = self._own_shocks(rng, np.flatnonzero(shock > least))
        kept = shock[path] > self.reach[name]
        path, name, alpha = path[kept], name[kept], self.copula.alpha[name[kept]]
        with np.errstate(divide="ignore"):
            log_own = logspace.log_one_minus_exp(-own[kept]) / (1.0 - alpha)
            log_uniform = np.maximum(log_own, -shock[path] / alpha)
        return path, name, -logspace.log_one_minus_exp(log_uniform)
