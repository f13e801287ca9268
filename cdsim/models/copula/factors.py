"""A copula's factors by name.

Under the normal and t copulas they are the normal factors of the correlation; the t copula's
common scale is not one of them. The double-t factor and the Archimedean frailty are `market`, as
the normal score of the same probability, with the sign for which negative brings defaults.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from scipy.special import ndtr

from cdsim.arrays import Floats, Ints
from cdsim.copulas.archimedean import ArchimedeanCopula
from cdsim.copulas.base import Copula
from cdsim.copulas.elliptical import EllipticalCopula
from cdsim.copulas.factor_form.factors import FactorCopula, Factors
from cdsim.copulas.factor_form.quadrature import legendre_panels
from cdsim.errors import InputError
from cdsim.models.abilities import ConditionalDefaults
from cdsim.models.copula.times import default_thresholds
from cdsim.models.factors import NamedFactors, WeightedScores

_FAR, _PANELS = 7.0, 14  # the range of a free score, and its panels before any refinement


def named_factors(copula: Copula | None) -> NamedFactors | None:
    """The copula's factors, or None if it has no factor form."""
    if not isinstance(copula, FactorCopula) or copula.loadings is None:
        return None
    if isinstance(copula, EllipticalCopula):
        names, rows = copula.correlation.named_factors()
        # The scale's score comes first.
        scales = copula.score_count - copula.correlation.factor_count
        return NamedFactors(names, np.pad(rows, ((0, 0), (scales, 0))))
    if isinstance(copula, ArchimedeanCopula) or copula.score_count == 1:
        return NamedFactors(("market",), np.ones((1, 1)))
    return None


@dataclass(frozen=True, eq=False)
class CopulaFactors:
    """A copula's common variables, as a function of the scores behind its `named` factors."""

    copula: FactorCopula
    named: NamedFactors

    @classmethod
    def of(cls, copula: Copula | None, named: NamedFactors | None) -> Self | None:
        """None, unless factors were asked for."""
        return cls(copula, named) if named and isinstance(copula, FactorCopula) else None

    @property
    def score_count(self) -> int:
        return int(self.named.rows.shape[1])

    def at(self, scores: Floats) -> Factors:
        """The common variables at these very scores, (draws, score_count)."""
        if isinstance(self.copula, ArchimedeanCopula):
            return self.copula.factors_at_market(scores[:, 0])
        return self.copula.factors_at(scores)

    def factors_at(self, scores: Floats) -> Factors:
        """The common variables at unconditioned scores, once those are conditioned."""
        return self.at(self.named.moved(scores))

    def default_probability(self, thresholds: Floats) -> Floats | None:
        """P(X <= threshold | the fixed factors), for thresholds (times, obligors).

        Under an elliptical copula X = Z / scale, and Z given the factors is normal with some mean
        m and variance v. So this is E Φ((threshold * scale - m) / sqrt(v)), as in Vasicek (2002).
        The t copula's scale is integrated out to 1e-9; that needs v > 0, or the result is None.
        """
        copula, centre = self.copula, self.at(self.named.mean[np.newaxis])
        if not isinstance(copula, EllipticalCopula):
            return copula.conditional(thresholds, centre)[:, 0]
        common, known = copula.factor_form().common, scipy.linalg.orth(self.named.fixed_rows.T)
        variance = 1.0 - np.square(common(self.at(known.T).drivers)).sum(axis=0)
        mean, deviation = common(centre.drivers), np.sqrt(np.maximum(variance, 1e-30))

        def at_scale(score: float) -> Floats:
            scale = copula.scale_at(np.array([score]))
            return np.asarray(ndtr((thresholds * scale - mean) / deviation))

        if copula.score_count == copula.correlation.factor_count:
            return at_scale(0.0)
        if variance.min() < 1e-12:
            return None

        def weighted(score: float, /, *_: object) -> Floats:
            return np.asarray(at_scale(score) * np.exp(-0.5 * score**2))

        total = scipy.integrate.quad_vec(weighted, -8.0, 8.0, 1e-9, norm="max")[0]
        return np.asarray(np.minimum(total / np.sqrt(2.0 * np.pi), 1.0))

    def conditional_defaults(
        self, probability: Floats, rows: Ints | None, refinement: float
    ) -> ConditionalDefaults:
        """`ConditionallyIndependent` given the fixed factors, which may leave one score free.

        That score, such as the t copula's scale, is integrated by Gauss-Legendre panels.
        """
        free = scipy.linalg.null_space(self.named.fixed_rows)
        if free.shape[1] > 1:
            raise InputError(
                "The semi-analytic engine needs the fixed factors to leave at most one free. "
                "Use pricing.engine: monte_carlo."
            )
        scores, weight = self.named.mean[np.newaxis], np.ones(1)
        if free.size:
            edges = np.linspace(-_FAR, _FAR, round(_PANELS * refinement) + 1)
            node, weight = (each.ravel() for each in legendre_panels(edges[:-1], edges[1:]))
            scores, weight = scores + np.outer(node, free), weight * np.exp(-0.5 * node**2)
        rows = np.arange(self.copula.size) if rows is None else rows
        thresholds = np.zeros((*probability.shape[:-1], self.copula.size))
        thresholds[..., rows] = default_thresholds(self.copula, probability)
        given = self.copula.conditional(thresholds, self.at(scores))[..., rows]
        return ConditionalDefaults(weight / weight.sum(), given, moves_marginals=True)


def draw_common(
    copula: FactorCopula,
    tilt: WeightedScores | None,
    asked: CopulaFactors | None,
    rng: np.random.Generator,
    paths: int,
) -> tuple[Factors, Floats | None, dict[str, Floats] | None]:
    """Each path's common variables, its weight under a `tilt`, and its factors if `asked` for."""
    if asked is not None:
        scores, weight, named = asked.named.draw(rng, paths, tilt)
        return asked.at(scores), weight, named
    if tilt is None:
        return copula.draw_factors(rng, paths), None, None
    scores, weight = tilt.draw(rng, paths)
    return (copula.tiltable_part or copula).factors_at(scores), weight, None
