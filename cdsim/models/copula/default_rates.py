"""The default rate that each defaulter faced, given the factors under which it defaulted."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.copulas.base import Copula
from cdsim.copulas.factor_form.factors import FactorCopula, Factors
from cdsim.errors import InputError
from cdsim.events import DefaultTimes, Sampler
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.copula.factors import CopulaFactors, draw_common, named_factors
from cdsim.models.copula.times import default_thresholds
from cdsim.models.factors import WeightedScores


def with_factor_form(copula: Copula | None) -> FactorCopula:
    """The copula itself, if its names are independent given some factors."""
    if isinstance(copula, FactorCopula) and named_factors(copula) is not None:
        return copula
    what = f"the {copula.describe()} has none" if copula else "there is no copula"
    raise InputError(
        f"A default rate is conditional on factors, and {what}. Use a normal or t copula with one "
        "correlation that is not negative, sectors, loadings or weights, or a double-t or "
        "Archimedean copula."
    )


def common_terms(copula: FactorCopula, factors: Factors, path: Ints, name: Ints) -> Floats:
    """The weighted sum of the drivers, and the scale, of each obligor on its path: (2, entries)."""
    loadings = copula.factor_form()
    columns = loadings.first[name, np.newaxis] + np.arange(loadings.weights.shape[1])
    drivers = factors.drivers[path[:, np.newaxis], columns]
    return np.stack([np.einsum("ij,ij->i", drivers, loadings.weights[name]), factors.scale[path]])


@dataclass(frozen=True, eq=False)
class FactorRates:
    """`DefaultRates` under a factor copula, whose conditional probability is in `FactorCopula`.

    `name` and the columns of `terms`, from `common_terms`, have one entry for each default.
    `hazard(entry, until)` is the integrated hazard that its draw covers, up to `until`.
    """

    copula: FactorCopula
    name: Ints
    terms: Floats
    hazard: Callable[[Ints, Floats], Floats]

    def given_factors(self, entry: Ints, until: Floats, share: Floats | float) -> Floats:
        """See `DefaultRates`."""
        probability = -np.expm1(-self.hazard(entry, until)) * share
        common, scale = self.terms[:, entry]
        gap = default_thresholds(self.copula, probability) * scale - common
        own = self.copula.factor_form().own[self.name[entry]]
        noise = np.divide(gap, own, out=np.where(gap < 0, -np.inf, np.inf), where=own > 0)
        return self.copula.noise.cdf(noise)


@dataclass(frozen=True, eq=False)
class RateKeeping:
    """A copula's sampler, which begins with `draw_common`, with `default_rates` in its draws."""

    plain: Sampler
    asked: CopulaFactors
    tilt: WeightedScores | None
    curves: CreditCurves

    @property
    def chunk_paths(self) -> int:
        return self.plain.chunk_paths

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        copula = self.asked.copula
        factors = draw_common(copula, self.tilt, self.asked, deepcopy(rng), paths)[0]
        drawn = self.plain.draw(rng, paths)
        path, name = np.repeat(np.arange(paths), np.diff(drawn.offsets)), drawn.name

        def hazard(entry: Ints, until: Floats) -> Floats:
            return self.curves.integral(until, name[entry])

        terms = common_terms(copula, factors, path, name)
        return replace(drawn, default_rates=FactorRates(copula, name, terms, hazard))
