"""Default correlation from asset correlation and back, and the moment estimates of both."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtr, ndtri

from cdsim.arrays import Ints

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


class MomentEstimates(NamedTuple):
    """One rating's estimates. A correlation may be negative, and is NaN where there is none."""

    pd: float
    asset_correlation: float
    default_correlation: float


def default_correlation(threshold: float, asset_correlation: float) -> float:
    """The correlation of the events that two standard normals are below `threshold`, c.

    Their covariance is the integral of exp(-c² / (1 + sin θ)) / 2π from 0 to arcsin(rho).
    """
    half = np.arcsin(asset_correlation) / 2.0
    heights = np.exp(-(threshold**2) / (1.0 + np.sin(half * (1.0 + _NODES))))
    return float(half * (_WEIGHTS @ heights) / (2.0 * np.pi * ndtr(threshold) * ndtr(-threshold)))


def moment_estimates(obligors: Ints, defaults: Ints) -> MomentEstimates:
    """From one rating's yearly counts, n and d, with every year weighted alike.

    The mean of d / n estimates the PD without bias, and that of d (d - 1) / (n (n - 1)) the
    probability that two obligors both default (McNeil, Frey and Embrechts, 2005, chapter 8).
    """
    pd = float(np.mean(defaults[obligors > 0] / obligors[obligors > 0]))
    n, d = (each[obligors > 1].astype(np.float64) for each in (obligors, defaults))
    if not (0.0 < pd < 1.0 and len(n)):
        return MomentEstimates(pd, np.nan, np.nan)
    correlation = float((np.mean(d * (d - 1) / (n * (n - 1))) - pd**2) / (pd * (1.0 - pd)))

    def excess(asset_correlation: float, /) -> float:
        return default_correlation(float(ndtri(pd)), asset_correlation) - correlation

    # With no two defaults in any year, only a correlation of -1 would do.
    if d.max() < 2 or not excess(-1.0) < 0.0 < excess(1.0):
        return MomentEstimates(pd, np.nan, correlation)
    return MomentEstimates(pd, float(scipy.optimize.brentq(excess, -1.0, 1.0)), correlation)
