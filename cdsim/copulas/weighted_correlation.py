"""Correlation as banks give it: weights on correlated factors, and an R² for each obligor."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.copulas.correlation import ROUNDING, Correlation, FactorCorrelation
from cdsim.copulas.factor_form.factors import Loadings

# With fewer obligors than this to an index, it is quicker to load them on the factors directly.
_LEAST_TO_AN_INDEX = 8


def weighted_correlation(
    indices: Floats,
    index: Ints,
    r_squared: Floats,
    factor_names: tuple[str, ...],
    factor_root: Floats,
) -> Correlation:
    """The `WeightedCorrelation` with equal indices joined, or one factor where one will do."""
    used, index = np.unique(index, return_inverse=True)
    indices, joined = np.unique(indices[used].round(14) + 0.0, axis=0, return_inverse=True)
    index = joined.ravel()[index]
    variances, axes = np.linalg.eigh(indices.T @ indices)
    if variances[:-1].sum() > ROUNDING**1.5:
        return WeightedCorrelation(indices, index, r_squared, factor_names, factor_root)
    axes = axes[:, ::-1] * (-1.0 if (indices @ axes[:, -1]).sum() < 0 else 1.0)
    loading = np.sign(indices @ axes[:, 0])[index] * np.sqrt(r_squared)
    return FactorCorrelation(loading[:, None], factor_names, factor_root @ axes)


@dataclass(frozen=True, eq=False)
@read_only_arrays
class WeightedCorrelation(Correlation):
    """Each obligor follows an index, which is a weighted sum of correlated factors F.

        Z_i = sqrt(r_squared[i]) w_i·F / sqrt(w_iᵀ C w_i) + sqrt(1 - r_squared[i]) e_i

    F = L X has correlation C, where L is `factor_root` and X are independent standard normals.
    `indices` has the distinct rows w L, scaled to length 1, and `index` is each obligor's row.
    An index is drawn once for all its obligors, so their cost does not grow with the factors.
    """

    indices: Floats
    index: Ints
    r_squared: Floats
    factor_names: tuple[str, ...]
    factor_root: Floats

    @property
    def size(self) -> int:
        return len(self.index)

    @property
    def mean(self) -> float:
        total = np.bincount(self.index, np.sqrt(self.r_squared)) @ self.indices
        return float((total @ total - self.r_squared.sum()) / max(self.size * (self.size - 1), 1))

    def matrix(self) -> Floats:
        return self._by_obligor().matrix()

    def take(self, rows: ArrayLike) -> Correlation:
        rows = np.asarray(rows)
        return weighted_correlation(
            self.indices, self.index[rows], self.r_squared[rows], *self.named_factors()
        )

    def with_mean(self, mean: float) -> Correlation:
        """Every R² is scaled; where that cannot reach the mean, a common factor is added."""
        if self.mean > 0.0 and 0.0 <= mean * self.r_squared.max() <= self.mean:
            return replace(self, r_squared=np.minimum(self.r_squared * mean / self.mean, 1.0))
        return self._by_obligor().with_mean(mean)

    def describe(self) -> str:
        return f"weights on {self.factor_count} factors (mean correlation {self.mean:.4g})"

    @cached_property
    def loadings(self) -> Loadings:
        if not self._shares_indices:
            return self._by_obligor().loadings
        weights, own = np.sqrt(self.r_squared)[:, None], np.sqrt(1.0 - self.r_squared)
        return Loadings(self.index.astype(np.int64), weights, own)

    @property
    def factor_count(self) -> int:
        return int(self.indices.shape[1])

    def drivers(self, factors: Floats) -> Floats:
        return factors @ self.indices.T if self._shares_indices else factors

    def named_factors(self) -> tuple[tuple[str, ...], Floats]:
        return self.factor_names, self.factor_root

    @property
    def _shares_indices(self) -> bool:
        return _LEAST_TO_AN_INDEX * len(self.indices) <= self.size

    def _by_obligor(self) -> FactorCorrelation:
        weights = np.sqrt(self.r_squared)[:, None] * self.indices[self.index]
        return FactorCorrelation(weights, self.factor_names, self.factor_root)
