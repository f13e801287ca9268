"""Risk weights of corporate exposures under Basel's internal-ratings-based approach.

With R the corporate correlation of the one-year PD, and M the maturity in years,

    K = LGD [Φ((Φ⁻¹(PD) + √R Φ⁻¹(0.999)) / √(1 - R)) - PD] (1 + (M - 2.5) b) / (1 - 1.5 b)
    b = (0.11852 - 0.05478 ln PD)²,    risk weight = 12.5 K

Source: Basel II, whose Annex 5 tabulates these weights. Its scaling factor of 1.06 is left out.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from cdsim.arrays import Floats
from cdsim.market.basel import corporate_correlation
from cdsim.valuation.positions import Positions

PD_FLOOR = 0.0003
CAPITAL_RATIO = 0.08
STANDARD_MATURITY = 2.5
_LEVEL = 0.999


@dataclass(frozen=True, eq=False)
class RiskWeights:
    """Each position's inputs as the formula takes them, its weight, and its weighted assets.

    The PD is floored, and the maturity is held between 1 and 5 years. A short has a weight of 0:
    it needs no capital here, and relieves none. So has a position that has matured.
    """

    pd: Floats
    lgd: Floats
    maturity: Floats
    correlation: Floats
    risk_weight: Floats
    rwa: Floats

    @classmethod
    def of(cls, positions: Positions, one_year_pd: Floats) -> Self:
        """From each obligor's probability of default within a year."""
        pd = np.maximum(one_year_pd, PD_FLOOR)
        correlation = corporate_correlation(pd)
        stressed = ndtr(
            (ndtri(pd) + np.sqrt(correlation) * ndtri(_LEVEL)) / np.sqrt(1 - correlation)
        )
        obligor, lgd, term = positions.obligor, 1.0 - positions.recovery, positions.maturity
        maturity = np.where(np.isfinite(term), np.clip(term, 1.0, 5.0), STANDARD_MATURITY)
        slope = ((0.11852 - 0.05478 * np.log(pd)) ** 2)[obligor]
        adjustment = (1 + (maturity - STANDARD_MATURITY) * slope) / (1 - 1.5 * slope)
        capital = lgd * (stressed - pd)[obligor] * adjustment
        weight = np.where((positions.notional < 0) | (term == 0), 0.0, capital / CAPITAL_RATIO)
        rwa = weight * np.abs(positions.notional)
        return cls(pd[obligor], lgd, maturity, correlation[obligor], weight, rwa)

    @property
    def capital(self) -> float:
        """The book's requirement, in money."""
        return CAPITAL_RATIO * float(self.rwa.sum())
