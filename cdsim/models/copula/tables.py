"""A copula's costly functions as cubic tables, for the kernels that draw default times."""

from functools import lru_cache

import numpy as np

from cdsim.copulas.base import Copula
from cdsim.copulas.factor_form.noise import Noise
from cdsim.numerics import logspace
from cdsim.numerics.interpolation import RELATIVE_ERROR, CubicTable, tabulate_cubic

LEAST_HAZARD = 1e-6  # below this, the error in a hazard is absolute: RELATIVE_ERROR of this
GREATEST_HAZARD = 18.0  # beyond this, 1 - cdf has too few digits; its probability is 1.5e-8


def hazard_table(copula: Copula, greatest_hazard: float) -> CubicTable:
    """The cumulative hazard at which an obligor defaults, -log(1 - U), against its latent X."""
    ends = -np.expm1([-RELATIVE_ERROR * LEAST_HAZARD / 2.0, -min(greatest_hazard, GREATEST_HAZARD)])
    low, high = copula.latent_quantile(np.maximum(ends, ends[0]))
    return tabulate_cubic(
        lambda x: -logspace.log_complement(copula.latent_cdf(x)), low, high, 1.0, LEAST_HAZARD
    )


@lru_cache(maxsize=16)
def noise_table(noise: Noise) -> CubicTable:
    """The noise against the unit exponential from which it is made."""
    floor = 2.0**-60
    return tabulate_cubic(lambda hazard: noise.at_hazard(hazard + floor), 0.0, 40.0, floor, 1.0)


@lru_cache(maxsize=16)
def rate_table(noise: Noise) -> CubicTable:
    """-log P(noise > x), up to where most obligors default."""
    low, high = noise.at_hazard(np.array([RELATIVE_ERROR * LEAST_HAZARD, 3.0]))
    return tabulate_cubic(
        lambda x: -logspace.log_complement(noise.cdf(x)), low, high, 1.0, LEAST_HAZARD
    )
