"""Samples on the unit interval, and their images under an elliptical copula's margins."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from scipy.special import ndtr, ndtri

from cdsim.arrays import Floats, Ints
from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.elliptical import EllipticalCopula
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula

_SPLINE_NODES = 256


def pseudo_observations(x: Floats, offset: float = 0.0) -> Floats:
    """Each column of `x[dates, names]` as uniforms: (rank - offset) / (count + 1 - 2 offset).

    This is the empirical distribution function, kept clear of 0 and 1. An offset of 3/8 is that of
    Blom (1958). Ties share their mean rank. NaN stays NaN, and is not counted.
    """
    # Not scipy.stats.rankdata, whose import takes longer than all the ranking in a fit.
    series = np.ascontiguousarray(x.T)
    order = np.argsort(series, axis=1)
    ordered = np.take_along_axis(series, order, axis=1)
    starts = np.ones(series.shape, dtype=np.bool_)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    firsts = np.flatnonzero(starts)
    lengths = np.diff(firsts, append=starts.size)
    ranks = np.repeat(firsts % len(x) + (lengths + 1) / 2, lengths).reshape(series.shape)
    gaps = np.isnan(ordered)
    ranks[gaps] = np.nan
    uniforms = np.empty_like(ranks)
    counts = len(x) - gaps.sum(axis=1, keepdims=True)
    np.put_along_axis(uniforms, order, (ranks - offset) / (counts + 1 - 2 * offset), axis=1)
    return uniforms.T


def elliptical_copula(dof: float) -> EllipticalCopula:
    """A t copula, or the normal one at infinite `dof`, for the sake of its latent densities."""
    pair = EqualCorrelation(2, 0.0)
    return NormalCopula(pair) if math.isinf(dof) else StudentTCopula(pair, dof)


@dataclass(frozen=True, eq=False)
class Uniforms:
    """Values strictly between 0 and 1, held as `distinct[positions]`, since ranks repeat."""

    distinct: Floats
    positions: Ints

    @classmethod
    def of(cls, values: Floats) -> "Uniforms":
        """From an array of any shape that holds no NaN."""
        return cls(*np.unique(values, return_inverse=True))

    def quantiles(self, law: EllipticalCopula) -> Floats:
        """The latent quantiles of `distinct`.

        The t quantile is slow, and its asinh is a gentle function of the normal score, so a
        spline through a few exact values stands in, to a relative error below 1e-7.
        """
        if len(self.distinct) <= _SPLINE_NODES:
            return law.latent_quantile(self.distinct)
        size = np.abs(self._scores)
        nodes = np.linspace(0.0, size.max(), _SPLINE_NODES)
        exact = np.arcsinh(-law.latent_quantile(ndtr(-nodes)))
        spline = scipy.interpolate.CubicSpline(nodes, exact, bc_type=("natural", "not-a-knot"))
        return np.asarray(np.copysign(np.sinh(spline(size)), self._scores))

    @cached_property
    def _scores(self) -> Floats:
        return np.asarray(ndtri(self.distinct))
