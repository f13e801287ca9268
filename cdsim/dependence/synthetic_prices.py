"""Synthetic share prices whose returns follow a known t copula."""

import numpy as np

from cdsim.copulas.correlation import SectorCorrelation
from cdsim.copulas.student_t import StudentTCopula
from cdsim.distributions.student_t import StudentT
from cdsim.market.history.returns import Prices
from cdsim.parallel import generator

SECTORS = ("BANK", "RETAIL")
NAMES_IN_A_SECTOR = 5
TRUE_COPULA = StudentTCopula(
    SectorCorrelation(np.repeat(np.arange(len(SECTORS)), NAMES_IN_A_SECTOR), 0.4, 0.2), dof=8.0
)


def synthetic_prices(seed: int, days: int = 1500) -> Prices:
    """Closes from 100 on the weekdays from 2015; each name's log returns are Student's t."""
    rng = generator(np.random.SeedSequence(seed), "prices")
    size = TRUE_COPULA.size
    marginals = StudentT(
        np.full(size, 2e-4), rng.uniform(0.01, 0.02, size), rng.uniform(3.5, 6.5, size)
    )
    returns = np.vstack([np.zeros(size), marginals.quantile(TRUE_COPULA.sample(rng, days))])
    names = tuple(f"{sector}_{n + 1}" for sector in SECTORS for n in range(NAMES_IN_A_SECTOR))
    dates = np.busday_offset(["2015-01-02"], np.arange(days + 1), roll="following")
    return Prices(dates, names, 100.0 * np.exp(returns.cumsum(axis=0)))
