"""Importance sampling for factor copulas.

The factors are functions of independent normal scores. Those are drawn from a mixture of shifted
normals, one of them not shifted at all, and a path's weight is the ratio of the two densities. The
shifts are fitted by the cross-entropy method to the paths that end beyond a quantile of loss.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from scipy import special

from cdsim.arrays import Floats, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.copulas.factor_form.factors import FactorCopula, Factors, Loadings
from cdsim.errors import InputError
from cdsim.models.copula.factors import CopulaFactors
from cdsim.parallel import generator

PLAIN_SHARE = 0.35  # so no weight exceeds 1 / PLAIN_SHARE
_HALFWAY_SHARE = 0.15  # for the quantiles on the way to the one aimed at
_PILOT_DRAWS = 4096
_PILOT_NAMES = 256
_MOST_SHIFTS = 12
_DRAWS_PER_PARAMETER = 8
_FITTING_ROUNDS = 15
_SHRINKAGE = 3.0  # in variances of a shift's estimate


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Tilt:
    """With probability `shares[k]`, the scores have mean `shifts[k]`."""

    shares: Floats
    shifts: Floats
    defaults_per_path: float = 0.0

    def draw(self, rng: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        """Scores, (paths, score_count), and each path's likelihood ratio."""
        part = np.searchsorted(self.shares.cumsum()[:-1], rng.random(paths))
        scores = rng.standard_normal((paths, self.shifts.shape[1])) + self.shifts[part]
        return scores, 1.0 / (np.exp(self.log_ratios(scores)) @ self.shares)

    def log_ratios(self, scores: Floats) -> Floats:
        """Each part's log density over the plain one: (paths, parts)."""
        return np.asarray(scores @ self.shifts.T - 0.5 * np.square(self.shifts).sum(axis=1))


def tiltable_part(copula: Copula) -> FactorCopula:
    """The copula of the factors whose scores can be shifted, or an error that says it has none."""
    if isinstance(copula, FactorCopula) and (part := copula.tiltable_part) is not None:
        return part
    raise InputError(
        f"Importance sampling does not cover the {copula.describe()}. It needs a normal, t, "
        "double-t or Archimedean copula, whose one correlation or theta, if it has one, is not "
        "negative. Turn it off, or change the copula."
    )


def tune_tilt(
    copula: FactorCopula,
    thresholds: Floats,
    probability: Floats,
    loss: Floats,
    level: float,
    asked: CopulaFactors | None = None,
) -> Tilt:
    """The tilt for the `level` quantile of loss. It depends on its arguments alone.

    `thresholds`, `probability` and `loss` given default are (obligors,). Each round draws pilot
    scores under the last tilt, and refits the shifts to those in a tail about 18 times rarer, until
    `level` is reached. With `asked`, the scores are those behind the named factors.

    Source: Rubinstein and Kroese (2004) for the method; Hesterberg (1995) for the unshifted part.
    """
    source = asked or copula
    tilt = Tilt(np.ones(1), np.zeros((1, source.score_count)), float(probability.sum()))
    if not (loss * probability).any():
        return tilt
    book = _PilotBook.of(copula, thresholds, probability, loss)
    rng = generator(np.random.SeedSequence(0))
    steps = max(int(np.ceil(-np.log10(1.0 - level) / 1.25)), 1)
    for tail in (1.0 - level) ** np.append(np.arange(1, steps + 1) / steps, 1.0):
        scores, weight = tilt.draw(rng, _PILOT_DRAWS)
        conditional = book.probabilities(source.factors_at(scores))
        tilt = _defended(_fit_shifts(scores, weight * book.beyond(conditional, weight, tail), rng))
    factors = source.factors_at(tilt.draw(rng, _PILOT_DRAWS // 8)[0])
    defaults = book.probabilities(factors).mean(axis=0) @ book.counts
    return Tilt(tilt.shares, tilt.shifts, float(defaults))


@dataclass(frozen=True, eq=False)
class _PilotBook:
    """A few obligors that each stand for `counts` of the book's."""

    copula: FactorCopula
    loadings: Loadings
    thresholds: Floats
    loss: Floats
    counts: Floats

    @classmethod
    def of(
        cls, copula: FactorCopula, thresholds: Floats, probability: Floats, loss: Floats
    ) -> Self:
        """A systematic sample, in proportion to each obligor's standard deviation of loss."""
        loadings = copula.factor_form()
        rows, counts = np.arange(len(loss)), np.ones(len(loss))
        if len(loss) > _PILOT_NAMES:
            size = np.abs(loss) * np.sqrt(probability)
            order = np.lexsort((thresholds, loadings.first))
            step = size.sum() / _PILOT_NAMES
            picks = np.searchsorted(size[order].cumsum(), (np.arange(_PILOT_NAMES) + 0.5) * step)
            rows, hits = np.unique(order[picks], return_counts=True)
            counts = hits * step / size[rows]
        scaled = loss[rows] / np.abs(loss).max()
        return cls(copula, loadings.take(rows), thresholds[rows], scaled, counts)

    def probabilities(self, factors: Factors) -> Floats:
        return self.copula.noise.cdf(self.loadings.noise_thresholds(self.thresholds, factors))

    def beyond(self, conditional: Floats, weight: Floats, tail: float) -> Floats:
        """Each draw's probability of a loss in the `tail`, were it normal given the factors."""
        mean = conditional @ (self.counts * self.loss)
        spread = np.sqrt((conditional * (1.0 - conditional)) @ (self.counts * self.loss**2) + 1e-6)
        quantile = scipy.optimize.brentq(
            lambda loss: weight @ special.ndtr((mean - loss) / spread) - tail * weight.sum(),
            (mean - 10.0 * spread).min(),
            (mean + 10.0 * spread).max(),
        )
        return np.asarray(special.ndtr((mean - quantile) / spread))


def _fit_shifts(scores: Floats, weight: Floats, rng: np.random.Generator) -> Tilt:
    """A mixture of unit normals, by expectation-maximisation: a tail may have several causes."""
    weight = weight / weight.sum()
    affordable = 1.0 / (weight @ weight) / (_DRAWS_PER_PARAMETER * scores.shape[1])
    parts = int(np.clip(affordable, 1, min(2 * scores.shape[1], _MOST_SHIFTS)))
    starts = np.searchsorted(weight.cumsum()[:-1], rng.random(parts))
    tilt = Tilt(np.full(parts, 1.0 / parts), scores[starts])
    for _ in range(_FITTING_ROUNDS):
        belongs = special.softmax(tilt.log_ratios(scores) + np.log(tilt.shares), axis=1)
        belongs *= weight[:, None]
        shares = belongs.sum(axis=0) + 1e-300
        tilt = Tilt(shares, belongs.T @ scores / shares[:, None])
    # Among hundreds of factors the pilot's noise would add up, so shifts within it are shrunk.
    noise = _SHRINKAGE * np.square(belongs / shares).sum(axis=0)[:, None]
    kept = 1.0 - noise / np.maximum(np.square(tilt.shifts), noise + 1e-300)
    return Tilt(shares, kept * tilt.shifts)


def _defended(aimed: Tilt) -> Tilt:
    full = 1.0 - PLAIN_SHARE - _HALFWAY_SHARE
    shares = np.concatenate([[PLAIN_SHARE], _HALFWAY_SHARE * aimed.shares, full * aimed.shares])
    return Tilt(shares, np.vstack([0.0 * aimed.shifts[0], aimed.shifts / 2.0, aimed.shifts]))
