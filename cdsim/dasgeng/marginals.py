"""The distributions of the issuers' shocks, and the seven rules that choose among them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.distributions.base import Distribution
from cdsim.distributions.distances import CRITERIA, distances
from cdsim.distributions.normal import Normal
from cdsim.distributions.skewed_double_exponential import SkewedDoubleExponential
from cdsim.distributions.student_t import StudentT

LAWS: Mapping[str, type[Distribution]] = {
    "normal": Normal,
    "student_t": StudentT,
    "skewed_double_exponential": SkewedDoubleExponential,
}
FAMILIES = tuple(LAWS)
RULES = FAMILIES + CRITERIA
"""One family for every issuer, or for each issuer the family nearest by one criterion."""


@dataclass(frozen=True, eq=False)
@read_only_arrays
class MarginalFits:
    """The distribution of each issuer's shocks under each family, and how well each fits.

    `laws` holds every issuer's fit, by family, and `distances` is (families, criteria, issuers).
    The distributions are as fitted, so a simulation must subtract each one's mean.
    """

    laws: Mapping[str, Distribution]
    distances: Floats

    def choice(self, rule: str) -> Ints:
        """For each issuer, the position in FAMILIES of the family that the rule picks."""
        if rule in FAMILIES:
            return np.full(self.distances.shape[-1], FAMILIES.index(rule))
        return np.asarray(self.distances[:, CRITERIA.index(rule)].argmin(axis=0))


def fit_marginals(residuals: Floats) -> MarginalFits:
    """Fit each family to each column of (steps, issuers), where NaN is a gap."""
    laws = {family: kind.fit(residuals) for family, kind in LAWS.items()}
    return MarginalFits(laws, np.array([distances(each, residuals) for each in laws.values()]))
