"""Synthetic default counts, drawn from the one-factor model."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from cdsim.market.history.default_counts import DefaultCounts


def synthetic_counts(
    rng: np.random.Generator,
    pds: Mapping[str, float],
    asset_correlation: ArrayLike,
    obligors: ArrayLike,
    years: range,
) -> DefaultCounts:
    """Counts for the ratings of `pds`. The correlation and the obligors may differ by rating."""
    rho, factor = np.asarray(asset_correlation), rng.standard_normal((len(years), 1))
    probability = ndtr((ndtri(list(pds.values())) - np.sqrt(rho) * factor) / np.sqrt(1.0 - rho))
    sizes = np.full(probability.shape, obligors, dtype=np.int64)
    return DefaultCounts(np.array(years), tuple(pds), sizes, rng.binomial(sizes, probability))
