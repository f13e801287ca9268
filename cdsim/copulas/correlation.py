"""Correlation structures of the normal variables behind an elliptical copula."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.copulas.factor_form.factors import Loadings
from cdsim.errors import InputError

ROUNDING = 1e-8

_MOST_LEADING = 12


class Correlation(ABC):
    """A correlation matrix, held in the form that is quickest to draw from."""

    @property
    @abstractmethod
    def size(self) -> int:
        """How many obligors it joins."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """The mean correlation of two different obligors."""

    @abstractmethod
    def matrix(self) -> Floats:
        """The whole matrix, (size, size)."""

    @abstractmethod
    def take(self, rows: ArrayLike) -> "Correlation":
        """The correlation of the obligors at `rows`, which do not repeat."""

    @abstractmethod
    def with_mean(self, mean: float) -> "Correlation":
        """The same structure, moved until its mean correlation is `mean`."""

    @abstractmethod
    def describe(self) -> str:
        """A few words for a reader."""

    @property
    def loadings(self) -> Loadings | None:
        """The factor form, if there is one."""
        return None

    @property
    def factor_count(self) -> int:
        """How many independent normal factors the factor form has."""
        return 0

    def drivers(self, factors: Floats) -> Floats:
        """The drivers to which `loadings` refer, from the factors, (draws, factor_count)."""
        return factors[:, : self.factor_count]

    def named_factors(self) -> tuple[tuple[str, ...], Floats]:
        """The factors' names, and each as a unit row over the independent factors.

        Where there is one factor, the rows may go on over others on which no obligor loads.
        """
        return (), np.empty((0, self.factor_count))

    def sample(self, rng: np.random.Generator, draws: int) -> Floats:
        """Correlated standard normals, (draws, size)."""
        loadings = self.loadings
        assert loadings is not None, "a structure without factors has its own way to draw"
        own = loadings.own * rng.standard_normal((draws, self.size)) if loadings.own.any() else 0.0
        return loadings.common(self.drivers(_by_column(rng, draws, self.factor_count))) + own

    def _towards(self, mean: float) -> tuple[float, float]:
        """The (k, c) for which k·rho + c has that mean: a blend with all ones, or the identity."""
        if mean > 1.0 or mean < min(self.mean, 0.0):
            raise InputError(f"The mean correlation cannot move from {self.mean:g} to {mean:g}.")
        if mean > self.mean:
            share = (mean - self.mean) / (1.0 - self.mean)
            return 1.0 - share, share
        return (mean / self.mean if self.mean else 1.0), 0.0


@dataclass(frozen=True)
class EqualCorrelation(Correlation):
    """One correlation between all `names`, from -1/(obligors - 1) to 1.

    The factor may stand behind several named ones, as in `FactorCorrelation`.
    """

    names: int
    value: float
    factor_names: tuple[str, ...] = field(default=("market",), compare=False)
    factor_root: tuple[tuple[float, ...], ...] = field(default=((1.0,),), compare=False)

    def __post_init__(self) -> None:
        bound = -1.0 / max(self.names - 1, 1)
        if not bound - 1e-12 <= self.value <= 1.0:
            raise InputError(
                f"{self.names:,} names cannot all have correlation {self.value:g} with each other. "
                f"Give a value from {bound:.6g} to 1."
            )

    @property
    def size(self) -> int:
        return self.names

    @property
    def mean(self) -> float:
        return self.value

    def matrix(self) -> Floats:
        return _with_unit_diagonal(np.full((self.names, self.names), float(self.value)))

    def take(self, rows: ArrayLike) -> Self:
        return replace(self, names=np.size(rows))

    def with_mean(self, mean: float) -> Self:
        return replace(self, value=mean)

    def describe(self) -> str:
        return f"correlation {self.value:.4g}"

    @cached_property
    def loadings(self) -> Loadings | None:
        if self.value < 0:
            return None
        return Loadings.equal(self.names, np.sqrt(self.value), np.sqrt(1.0 - self.value))

    @property
    def factor_count(self) -> int:
        return 1

    def named_factors(self) -> tuple[tuple[str, ...], Floats]:
        return self.factor_names, np.array(self.factor_root)

    def sample(self, rng: np.random.Generator, draws: int) -> Floats:
        """By the symmetric root of the matrix, which serves a negative correlation too."""
        normals = rng.standard_normal((draws, self.names))
        own = np.sqrt(1.0 - self.value)
        together = np.sqrt(max(1.0 + (self.names - 1) * self.value, 0.0))
        common = (together - own) * normals.mean(axis=1, keepdims=True)
        normals *= own
        normals += common
        return normals


@dataclass(frozen=True, eq=False)
@read_only_arrays
class SectorCorrelation(Correlation):
    """`within` for two obligors of one sector, else `between`. `sector` counts from 0.

        Z_i = sqrt(within) F_s + sqrt(1 - within) e_i
        F_s = (sqrt(between) M + sqrt(within - between) S_s) / sqrt(within)

    M, each S_s and each e_i are independent standard normals. The named factors are M, `market`,
    and each F_s, under its entry of `factor_names`. `within` may have an entry for each sector.
    """

    sector: Ints
    within: float | Floats
    between: float
    factor_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        least, most = self._within.min(), self._within.max()
        if not 0.0 <= self.between <= least <= most <= 1.0:
            raise InputError(
                f"Sectors need 0 <= between <= within <= 1, not within {self._range} and "
                f"between {self.between:g}. Give a matrix for any other pattern."
            )

    @property
    def size(self) -> int:
        return len(self.sector)

    @property
    def mean(self) -> float:
        counts = np.bincount(self.sector)
        shares = counts * (counts - 1) / max(self.size * (self.size - 1), 1)
        return float(self.between + shares @ (self._within - self.between))

    def matrix(self) -> Floats:
        same = self.sector[:, None] == self.sector
        return _with_unit_diagonal(np.where(same, self._within[self.sector], float(self.between)))

    def take(self, rows: ArrayLike) -> Correlation:
        present, sector = np.unique(self.sector[np.asarray(rows)], return_inverse=True)
        names = tuple(self.factor_names[each] for each in present) if self.factor_names else ()
        within = self._within[present] if np.ndim(self.within) else self.within
        taken = replace(self, sector=sector, within=within, factor_names=names)
        return taken if len(present) > 1 else taken._as_one_factor()

    def _as_one_factor(self) -> EqualCorrelation:
        """A lone sector's F_s is the one factor, with which `market` is correlated."""
        names, rows = self.named_factors()
        market = float(rows[1, 0]), float(rows[1, 1])
        return EqualCorrelation(self.size, float(self._within[0]), names, (market, (1.0, 0.0)))

    def with_mean(self, mean: float) -> Self:
        kept, added = self._towards(mean)
        within = np.minimum(kept * self.within + added, 1.0)
        between = min(kept * self.between + added, float(np.min(within)))
        return replace(self, within=within, between=between)

    def describe(self) -> str:
        return (
            f"correlation {self._range} within and {self.between:.4g} between "
            f"{self.factor_count - 1:,} sectors"
        )

    @cached_property
    def loadings(self) -> Loadings:
        own = np.sqrt(1.0 - self._within)[self.sector]
        return Loadings(self.sector.astype(np.int64), np.ones((self.size, 1)), own)

    @cached_property
    def factor_count(self) -> int:
        return int(self.sector.max()) + 2

    def named_factors(self) -> tuple[tuple[str, ...], Floats]:
        names = self.factor_names or _numbered("sector", self.factor_count - 1)
        rows = np.eye(self.factor_count)
        within = self._within[:, None]
        np.divide(self.drivers(rows).T, np.sqrt(within), out=rows[1:], where=within > 0)
        return ("market", *names[: self.factor_count - 1]), rows

    def drivers(self, factors: Floats) -> Floats:
        """One driver for each sector, of the market's factor and the sector's own."""
        market = np.sqrt(self.between) * factors[:, :1]
        return np.asarray(market + np.sqrt(self._within - self.between) * factors[:, 1:])

    @property
    def _within(self) -> Floats:
        return np.broadcast_to(np.asarray(self.within, dtype=np.float64), self.factor_count - 1)

    @property
    def _range(self) -> str:
        least, most = self._within.min(), self._within.max()
        return f"{least:.4g}" if least == most else f"{least:.4g} to {most:.4g}"


@dataclass(frozen=True, eq=False)
@read_only_arrays
class FactorCorrelation(Correlation):
    """Loadings on independent factors, (obligors, factors); a row's squares sum to at most 1.

        Z_i = Σ_k weights[i, k] F_k + sqrt(1 - Σ_k weights[i, k]²) e_i

    `factor_names` names the F_k. Named factors that are correlated are L F, where the unit rows
    `factor_root` are a root L of their correlation matrix; `weights` is their loadings times L.
    """

    weights: Floats
    factor_names: tuple[str, ...] = ()
    factor_root: Floats | None = None

    def __post_init__(self) -> None:
        if not (self._explained <= 1.0 + ROUNDING).all():
            raise InputError(
                f"The squares of a name's loadings sum to {self._explained.max():.6g}. "
                "They are its share of common variance, so they must sum to at most 1."
            )

    @property
    def size(self) -> int:
        return len(self.weights)

    @property
    def mean(self) -> float:
        return _mean_product(self.weights)

    def matrix(self) -> Floats:
        return _with_unit_diagonal(self.weights @ self.weights.T)

    def take(self, rows: ArrayLike) -> Self:
        return replace(self, weights=self.weights[np.asarray(rows)])

    def with_mean(self, mean: float) -> Self:
        """One factor's loadings are scaled, so that there is still one factor."""
        if self.factor_count > 1 and mean > self.mean:
            return replace(self, weights=_blend(self.weights, self._towards(mean)[1]))
        if mean >= 0.0 and not self.weights.any():
            return replace(self, weights=np.full_like(self.weights, np.sqrt(mean)))
        if mean * self.mean < 0.0 or self.mean == 0.0:
            raise InputError(f"Scaled loadings cannot have a mean correlation of {mean:g}.")
        return replace(self, weights=self.weights * np.sqrt(mean / self.mean))

    def describe(self) -> str:
        factors = "1 factor" if self.factor_count == 1 else f"{self.factor_count} factors"
        return f"loadings on {factors} (mean correlation {self.mean:.4g})"

    @cached_property
    def loadings(self) -> Loadings:
        own = np.sqrt(np.where(self._explained < 1.0 - 1e-12, 1.0 - self._explained, 0.0))
        return Loadings(np.zeros(self.size, dtype=np.int64), self.weights, own)

    @property
    def factor_count(self) -> int:
        return int(self.weights.shape[1])

    def named_factors(self) -> tuple[tuple[str, ...], Floats]:
        """The factor that `with_mean` may add has no name."""
        count = self.factor_count
        names = self.factor_names or (("market",) if count == 1 else _numbered("factor", count))
        root = np.eye(len(names)) if self.factor_root is None else self.factor_root
        return names, np.pad(root, ((0, 0), (0, max(count - root.shape[1], 0))))

    @cached_property
    def _explained(self) -> Floats:
        return np.asarray(np.square(self.weights).sum(axis=1))


@dataclass(frozen=True, eq=False)
@read_only_arrays
class MatrixCorrelation(Correlation):
    """Any correlation matrix, as `root @ root.T`; `root` is (obligors, rank), with unit rows."""

    root: Floats

    @classmethod
    def of(cls, matrix: ArrayLike) -> Self:
        """From the matrix itself, which may be singular. It is checked, and never adjusted."""
        matrix = np.asarray(matrix, dtype=np.float64)
        symmetric = np.abs(matrix - matrix.T).max() <= ROUNDING
        if not (symmetric and np.abs(matrix.diagonal() - 1.0).max() <= ROUNDING):
            raise InputError("A correlation matrix must be symmetric, with 1 on its diagonal.")
        try:
            return cls(np.linalg.cholesky(matrix).astype(np.float64))
        except np.linalg.LinAlgError:
            return cls(_singular_root(matrix))

    @property
    def size(self) -> int:
        return len(self.root)

    @property
    def mean(self) -> float:
        return _mean_product(self.root)

    def matrix(self) -> Floats:
        return _with_unit_diagonal(np.clip(self.root @ self.root.T, -1.0, 1.0))

    def take(self, rows: ArrayLike) -> Self:
        taken = replace(self, root=self.root[np.asarray(rows)])
        return taken if taken.size >= self.root.shape[1] else self.of(taken.matrix())

    def with_mean(self, mean: float) -> Self:
        kept, added = self._towards(mean)
        if added and self.root.shape[1] < self.size:
            return replace(self, root=_blend(self.root, added))
        return self.of(_with_unit_diagonal(kept * self.matrix() + added))

    def describe(self) -> str:
        return f"a correlation matrix (mean {self.mean:.4g})"

    def sample(self, rng: np.random.Generator, draws: int) -> Floats:
        return _by_column(rng, draws, self.root.shape[1]) @ self.root.T

    @cached_property
    def leading(self) -> FactorCorrelation:
        """The largest principal components as factors, with the rest as each obligor's own."""
        return FactorCorrelation(self.root @ self._directions)

    def sample_given(self, rng: np.random.Generator, factors: Floats) -> Floats:
        """Draws from the whole matrix, given the factors of `leading`, (draws, factor_count)."""
        normals = _by_column(rng, len(factors), self.root.shape[1])
        normals += (factors - normals @ self._directions) @ self._directions.T
        return normals @ self.root.T

    @cached_property
    def _directions(self) -> Floats:
        """Orthonormal, (rank, factors): the first component, and others of variance above 1."""
        variances, directions = np.linalg.eigh(self.root.T @ self.root)
        count = np.clip(np.count_nonzero(variances > 1.0 + ROUNDING), 1, _MOST_LEADING)
        return np.ascontiguousarray(directions[:, ::-1][:, :count])


def _numbered(word: str, count: int) -> tuple[str, ...]:
    return tuple(f"{word}_{number + 1}" for number in range(count))


def _by_column(rng: np.random.Generator, draws: int, columns: int) -> Floats:
    """Normals drawn so that a structure with one more column shares the earlier ones."""
    return rng.standard_normal((columns, draws)).T


def _blend(weights: Floats, added: float) -> Floats:
    """Loadings after a new factor, common to all, has taken the share `added` of the variance."""
    return np.hstack([np.sqrt(1.0 - added) * weights, np.full((len(weights), 1), np.sqrt(added))])


def _with_unit_diagonal(matrix: Floats) -> Floats:
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _mean_product(rows: Floats) -> float:
    """The mean inner product of two different rows."""
    products = np.square(rows.sum(axis=0)).sum() - np.square(rows).sum()
    return float(products / max(len(rows) * (len(rows) - 1), 1))


def _singular_root(matrix: Floats) -> Floats:
    """Cholesky's factor with pivoting, which has as many columns as the matrix has rank."""
    factor, pivots, rank, _ = scipy.linalg.lapack.dpstrf(matrix, lower=True, tol=ROUNDING / 10)
    root = np.tril(factor)[np.argsort(pivots), :rank]
    if np.abs(root @ root.T - matrix).max() > 100 * ROUNDING:
        raise InputError(
            "The matrix is not positive semi-definite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}, so no variables have these correlations."
        )
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
