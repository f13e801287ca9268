"""Pairwise composite likelihood (Varin, Reid and Firth, 2011).

    L = Σ over pairs (i, j) Σ over their shared dates t of log c(u_ti, u_tj),

where c is a bivariate copula density and u are the pair's ranks on those dates, scaled into (0, 1).
It needs no inverse of a correlation matrix, so it serves more names than dates, and gaps. The pairs
are not independent, so a ratio of such likelihoods is not chi-square.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.copulas.archimedean import ArchimedeanCopula
from cdsim.dependence.kendall import fewest_shared_dates
from cdsim.dependence.uniforms import Uniforms, elliptical_copula, pseudo_observations

# A pair's own correlation fits its own sample better than the true one does, by half a
# chi-square of one degree of freedom. Archimedean families have no such parameter.
_OPTIMISM = 0.5
# Blom's. Plain rank / (n + 1) pulls in the extremes, which on 60 to 170 dates makes a t copula's
# fitted degrees of freedom 10% to 40% too low.
_RANK_OFFSET = 3 / 8
# Keeps two copies of one series from outweighing every other pair.
_STRONGEST_CORRELATION = 0.99


def spread_pairs(names: int, partners: int) -> tuple[Ints, Ints]:
    """About `partners` * `names` pairs, or all if that is fewer, with every name equally often.

    The names stand in a circle, and each is paired with those at evenly spread distances.
    """
    if partners >= (names - 1) / 2:
        first, second = np.triu_indices(names, 1)
        return first, second
    distances = (np.arange(0.5, partners) * ((names - 1) // 2) / partners).astype(np.int64) + 1
    first = np.tile(np.arange(names), partners)
    return first, (first + np.repeat(distances, names)) % names


@dataclass(frozen=True, eq=False)
class PairSample:
    """Pairs of series, each ranked on the dates that it shares, laid end to end.

    `uniforms` is (2, points) and `correlation` is (points,).
    """

    pairs: int
    uniforms: Floats
    correlation: Floats

    @classmethod
    def of(cls, x: Floats, loadings: Floats, partners: int) -> Self:
        """From `x[dates, names]`, with NaN for gaps, and the loadings of its correlation."""
        first, second = spread_pairs(x.shape[1], partners)
        shared = ~np.isnan(x[:, first] + x[:, second])
        used = shared.sum(axis=0) >= max(2, fewest_shared_dates(len(x)))
        first, second, shared = first[used], second[used], shared[:, used]
        ranked = [
            pseudo_observations(np.where(shared, x[:, side], np.nan), _RANK_OFFSET)
            for side in (first, second)
        ]
        correlation = np.vecdot(loadings[first], loadings[second])
        correlation = np.clip(correlation, -_STRONGEST_CORRELATION, _STRONGEST_CORRELATION)
        uniforms = np.array([side.T[shared.T] for side in ranked])
        return cls(len(first), uniforms, np.repeat(correlation, shared.sum(axis=0)))

    def elliptical(self, dof: float) -> float:
        """Under the t copula, or the normal at infinite `dof`, less 1/2 for each pair."""
        copula = elliptical_copula(dof)
        first, second = self._ranks.quantiles(copula)[self._ranks.positions]
        density = copula.latent_pair_log_density(first, second, self.correlation)
        return float(density.sum()) - _OPTIMISM * self.pairs

    def archimedean(self, copula: ArchimedeanCopula) -> float:
        """Under one Archimedean copula for every pair."""
        return float(copula.pair_log_density(*self.uniforms).sum())

    @cached_property
    def _ranks(self) -> Uniforms:
        return Uniforms.of(self.uniforms)
