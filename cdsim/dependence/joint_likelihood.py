"""The likelihood of a copula for all names at once, on whichever are quoted at each date."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Bools, Floats, Ints
from cdsim.copulas.archimedean import ArchimedeanCopula
from cdsim.dependence.uniforms import Uniforms, elliptical_copula

_DATES_FOR_EACH_NAME = 3
_SMALLEST_EIGENVALUE = 1e-6


def likelihood_blocks(correlation: Floats, dates: int) -> list[Ints]:
    """All the names, or if their matrix cannot be safely inverted, runs of them for which it can.

    A singular matrix has no density, and one with nearly as many names as dates has eigenvalues so
    small that they, and not the tails, would decide the degrees of freedom.
    """

    def split(names: Ints) -> Iterator[Ints]:
        if len(names) < 2:
            return
        is_small = len(names) * _DATES_FOR_EACH_NAME <= dates
        if (
            is_small
            and np.linalg.eigvalsh(correlation[np.ix_(names, names)])[0] > _SMALLEST_EIGENVALUE
        ):
            yield names
        else:
            for half in np.array_split(names, 2):
                yield from split(half)

    return list(split(np.arange(len(correlation))))


@dataclass(frozen=True, eq=False)
class _Gap:
    """Dates on which the same names are missing, with the inverse of their block of precision."""

    dates: Ints
    names: Ints
    covariance: Floats


@dataclass(frozen=True, eq=False)
class JointSample:
    """`uniforms[dates, names]`, with NaN for gaps, and a positive definite `correlation`.

    The log-likelihood is Σ_t log c(u_t), where c is the density of the copula of the names quoted
    on date t, and dates are taken as independent. With ranks for uniforms it is the
    pseudo-likelihood of Genest, Ghoudi and Rivest (1995).

    The matrix is inverted once. With P its inverse, q a date's quoted names and m its missing ones,
    the inverse of the quoted block is P_qq - P_qm P_mm⁻¹ P_mq, and its determinant is
    det(correlation) · det(P_mm).
    """

    uniforms: Floats
    correlation: Floats

    @cached_property
    def pairs(self) -> int:
        """How many correlations enter the likelihood: those of names quoted on a date together."""
        quoted = self._quoted.astype(np.float64)
        return int(np.count_nonzero(np.triu(quoted.T @ quoted, 1)))

    def elliptical(self, dof: float) -> float:
        """The log-likelihood of the t copula, or of the normal at infinite `dof`."""
        copula = elliptical_copula(dof)
        quantiles = self._values.quantiles(copula)
        radius = self._squared_radius(quantiles[self._values.positions])
        joint = sum(
            copula.latent_log_density(radius[rows], size).sum() for size, rows in self._by_size
        )
        margins = copula.latent_log_density(quantiles**2, 1) @ self._quoted_counts
        return float(joint - margins - self._log_determinants / 2.0)

    def archimedean(self, copula: ArchimedeanCopula) -> float:
        """The log-likelihood of an Archimedean copula, whose names are interchangeable."""
        total = 0.0
        for size, rows in self._by_size:
            if size > 1:
                points = self.uniforms[rows][self._quoted[rows]].reshape(-1, size)
                total += float(copula.take(range(size)).log_density(points).sum())
        return total

    def _squared_radius(self, latent: Floats) -> Floats:
        """x' C⁻¹ x over the quoted names: that of x with zeros in its gaps, less a Schur term."""
        weighted = latent @ self._precision
        radius = np.vecdot(weighted, latent)
        for gap in self._gaps:
            part = weighted[gap.dates[:, None], gap.names]
            radius[gap.dates] -= np.vecdot(part @ gap.covariance, part)
        return np.asarray(radius)

    @cached_property
    def _quoted(self) -> Bools:
        return ~np.isnan(self.uniforms)

    @cached_property
    def _values(self) -> Uniforms:
        return Uniforms.of(np.where(self._quoted, self.uniforms, 0.5))

    @cached_property
    def _quoted_counts(self) -> Ints:
        return np.bincount(
            self._values.positions[self._quoted], minlength=len(self._values.distinct)
        )

    @cached_property
    def _by_size(self) -> list[tuple[int, Ints]]:
        sizes = self._quoted.sum(axis=1)
        return [(int(size), np.flatnonzero(sizes == size)) for size in np.unique(sizes) if size]

    @cached_property
    def _precision(self) -> Floats:
        return _inverse(self.correlation)

    @cached_property
    def _gaps(self) -> list[_Gap]:
        dates: dict[tuple[int, ...], list[int]] = {}
        for date in np.flatnonzero(~self._quoted.all(axis=1)):
            dates.setdefault(tuple(np.flatnonzero(~self._quoted[date])), []).append(int(date))
        return [
            _Gap(
                np.array(rows),
                np.array(names),
                _inverse(self._precision[np.ix_(names, names)]),
            )
            for names, rows in dates.items()
        ]

    @cached_property
    def _log_determinants(self) -> float:
        """The sum over dates of log det of the quoted names' correlation."""
        left_out = sum(len(gap.dates) * np.linalg.slogdet(gap.covariance)[1] for gap in self._gaps)
        return float(len(self.uniforms) * np.linalg.slogdet(self.correlation)[1] - left_out)


def _inverse(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrix), dtype=np.float64)
