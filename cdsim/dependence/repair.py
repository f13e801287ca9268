"""The correlation matrix nearest to one that is not positive semi-definite, as factor loadings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from cdsim.arrays import Floats, read_only_arrays
from cdsim.copulas.correlation import ROUNDING, Correlation, FactorCorrelation, MatrixCorrelation
from cdsim.copulas.elliptical import correlation_from_tau

LARGEST_EXACT = 1000
"""Beyond this many names, only the leading factors are found."""
LEADING_FACTORS = 256

_DIAGONAL_TOLERANCE = 1e-4
_POWER_STEPS = 3
_NEWTON_STEPS = 6
_ROWS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Repair:
    """A valid correlation matrix, and how far its off-diagonal entries had to move.

    Entry (i, j) is `loadings[i] @ loadings[j]`. A row of norm below 1 leaves the rest of that
    name's variance to a shock of its own. A matrix that needed no repair has changes of exactly 0.
    """

    loadings: Floats
    largest_change: float = 0.0
    rms_change: float = 0.0

    @cached_property
    def correlation(self) -> Correlation:
        """The structure that a copula takes."""
        is_root = np.vecdot(self.loadings, self.loadings).min() > 1.0 - ROUNDING
        return MatrixCorrelation(self.loadings) if is_root else FactorCorrelation(self.loadings)

    @property
    def matrix(self) -> Floats:
        """The correlation matrix in full."""
        return self.correlation.matrix()


def correlation_from_taus(taus: Floats, overwrite: bool = False) -> Repair:
    """The elliptical correlation, sin(pi tau / 2), repaired.

    `overwrite` saves a copy of `taus`, unless that is read-only.
    """
    matrix = taus if overwrite and taus.flags.writeable else np.empty_like(taus)
    for row, tau in zip(matrix, taus, strict=True):
        row[:] = correlation_from_tau(tau)
    return repair_correlation(matrix)


def repair_correlation(matrix: Floats) -> Repair:
    """The valid correlation matrix nearest to a symmetric one with a unit diagonal, (names, names).

    It minimises the Frobenius norm of the change over positive semi-definite matrices with a unit
    diagonal (Higham, 2002), by solving the dual problem. Beyond `LARGEST_EXACT` names it is
    approximated by the leading principal components.

    Clipping negative eigenvalues and rescaling would shrink every correlation, the more so the more
    names there are to a date. The nearest matrix keeps their level.
    """
    if len(matrix) > LARGEST_EXACT:
        loadings = _leading_factors(matrix)
    else:
        try:
            return Repair(np.asarray(np.linalg.cholesky(matrix), dtype=np.float64))
        except np.linalg.LinAlgError:
            loadings = _nearest(matrix)
    return Repair(loadings, *_changes(matrix, loadings))


def _nearest(matrix: Floats) -> Floats:
    """The nearest matrix is the positive part of matrix + diag(y) that has a unit diagonal.

    That y minimises the smooth dual function |positive part|² / 2 - sum(y).
    """
    loadings = matrix

    def dual(shift: Floats) -> tuple[float, Floats]:
        nonlocal loadings
        values, vectors = np.linalg.eigh(matrix + np.diag(shift))
        loadings = _positive_root(values, vectors)
        gradient = np.vecdot(loadings, loadings) - 1.0
        return float(np.sum(values[values > 0] ** 2) / 2 - shift.sum()), gradient

    start = np.full(len(matrix), -_excess(np.asarray(scipy.linalg.eigvalsh(matrix)), len(matrix)))
    scipy.optimize.minimize(
        dual,
        start,
        jac=True,
        method="L-BFGS-B",
        options={"gtol": _DIAGONAL_TOLERANCE, "ftol": 0.0, "maxiter": 100},
    )
    return np.asarray(loadings / np.linalg.norm(loadings, axis=1, keepdims=True))


def _leading_factors(matrix: Floats) -> Floats:
    """The largest principal components by subspace iteration, in time names² and not names³."""
    names = len(matrix)
    basis = matrix[:, np.linspace(0, names - 1, LEADING_FACTORS).astype(np.int64)]
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(matrix @ basis).Q
    values, vectors = np.linalg.eigh(basis.T @ (matrix @ basis))
    return _within_unit_norm(_positive_root(values - _excess(values, names), basis @ vectors))


def _within_unit_norm(loadings: Floats) -> Floats:
    """Shorten the rows longer than 1, at the least cost to their correlations.

    That is a ridge regression, which takes most from the weakest factors. Newton's method on
    1 / norm finds each row's penalty, from below.
    """
    strength = np.vecdot(loadings.T, loadings.T)
    penalty = np.zeros((len(loadings), 1))
    for _ in range(_NEWTON_STEPS):
        shrunk = loadings * strength / (strength + penalty)
        norm = np.linalg.norm(shrunk, axis=1, keepdims=True)
        slope = np.sum(shrunk**2 / (strength + penalty), axis=1, keepdims=True)
        penalty += np.divide((norm - 1) * norm**2, slope, out=np.zeros_like(norm), where=norm > 1)
    return np.asarray(shrunk / np.maximum(norm, 1.0))


def _excess(ascending: Floats, trace: float) -> float:
    """What to take off every eigenvalue so that those still positive sum to at most `trace`."""
    totals = np.cumsum(ascending[::-1])
    return max(0.0, float(np.max((totals - trace) / np.arange(1, len(totals) + 1))))


def _positive_root(ascending: Floats, vectors: Floats) -> Floats:
    """Loadings, largest factor first, with signs fixed so that every machine finds the same."""
    kept = np.flatnonzero(ascending > 1e-12)[::-1]
    root = vectors[:, kept] * np.sqrt(ascending[kept])
    return np.ascontiguousarray(root * np.copysign(1.0, np.linspace(1, 2, len(root)) ** 0.5 @ root))


def _changes(matrix: Floats, loadings: Floats) -> tuple[float, float]:
    largest = squares = 0.0
    for first in range(0, len(matrix), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        change = np.abs(loadings[rows] @ loadings.T - matrix[rows])
        np.fill_diagonal(change[:, rows], 0.0)
        largest, squares = max(largest, change.max()), squares + np.vdot(change, change)
    if largest < ROUNDING:
        return 0.0, 0.0
    return float(largest), float(np.sqrt(squares / (matrix.size - len(matrix))))
