"""Importance sampling for factor copulas.

The factors are functions of independent normal scores. Those are drawn from a mixture of shifted
normals, one of them not shifted at all, and a path's weight is the ratio of the two densities. The
shifts are fitted by the cross-entropy method to the paths that end beyond a quantile of loss.

A unit normal centred on the tail wastes about half of its draws short of it. So further parts are
narrow along their shift, and are fitted to minimise the variance of the tail's probabilities.
"""

from dataclasses import dataclass, replace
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

PLAIN_SHARE = 0.15  # the least, so no weight exceeds 1 / PLAIN_SHARE
# The shares of the paths with no shift, half a shift, a whole shift and a narrow part.
_WIDE_SHARES = np.array([0.35, 0.15, 0.5, 0.0])
_NEAR_SHARES = np.array([PLAIN_SHARE, 0.1, 0.0, 0.75])
_NEAR_TAIL, _FAR_TAIL = 1e-2, 1e-3  # between them, the shares move from near to wide
# Tails as fractions of the one aimed at, and how much each one's relative variance counts.
_DEPTHS = {1.0: 1.0, 0.2: 0.05, 0.05: 0.3, 0.01: 0.02}
_NARROWEST = 0.25
_LEAST_GAIN = 1.5  # in the second moment, for the narrow parts to be kept
_PILOT_DRAWS = 4096
_MOST_PILOT_BLOCKS = 5
_PILOT_NAMES = 256
_MOST_SHIFTS = 12
_DRAWS_PER_PARAMETER = 8
_FITTING_ROUNDS = 15
_SHRINKAGE = 3.0  # in variances of a shift's estimate


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Tilt:
    """With probability `shares[k]`, the scores have mean `shifts[k]`.

    Their standard deviation along that shift is `widths[k]`, by default 1, and across it 1.
    """

    shares: Floats
    shifts: Floats
    defaults_per_path: float = 0.0
    widths: Floats | None = None

    def draw(self, rng: np.random.Generator, paths: int) -> tuple[Floats, Floats]:
        """Scores, (paths, score_count), and each path's likelihood ratio."""
        part = np.searchsorted(self.shares.cumsum()[:-1], rng.random(paths))
        scores = rng.standard_normal((paths, self.shifts.shape[1]))
        if self.widths is not None:
            along = _directions(self.shifts)[part]
            scores += ((self.widths[part] - 1.0) * np.vecdot(scores, along))[:, None] * along
        scores += self.shifts[part]
        return scores, self.weights_at(scores)

    def weights_at(self, scores: Floats) -> Floats:
        """The plain density over the mixture's: (paths,)."""
        return np.asarray(1.0 / (np.exp(self.log_ratios(scores)) @ self.shares))

    def log_ratios(self, scores: Floats) -> Floats:
        """Each part's log density over the plain one: (paths, parts).

        For a shift of length m and width s, and scores that reach t along it, that is
        t²/2 - (t - m)²/(2 s²) - log s.
        """
        if self.widths is None:
            return np.asarray(scores @ self.shifts.T - 0.5 * np.square(self.shifts).sum(axis=1))
        reach, length = scores @ _directions(self.shifts).T, np.linalg.norm(self.shifts, axis=1)
        standardised = (reach - length) / self.widths
        return np.asarray(0.5 * (reach**2 - standardised**2) - np.log(self.widths))


def _directions(shifts: Floats) -> Floats:
    """Unit vectors along the shifts. A shift of zero has the first axis."""
    length = np.linalg.norm(shifts, axis=1, keepdims=True)
    first_axis = np.tile(np.eye(1, shifts.shape[1]), (len(shifts), 1))
    return np.asarray(np.divide(shifts, length, out=first_axis, where=length > 1e-100))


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
    *,
    narrow: bool = False,
) -> Tilt:
    """The tilt for the `level` quantile of loss. It depends on its arguments alone.

    `thresholds`, `probability` and `loss` given default are (obligors,). Each round draws pilot
    scores under the last tilt, and refits the shifts to those in a tail about 18 times rarer, until
    `level` is reached. With `asked`, the scores are those behind the named factors. `narrow` adds
    the narrow parts, which suit a model whose defaults come of this one draw of the factors.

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
        beyond = _beyond(*book.moments(source.factors_at(scores)), weight, tail)
        aimed = _fit_shifts(scores, weight * beyond, rng)
        tilt = _mixture(_WIDE_SHARES, aimed)
    if narrow and level < 1.0 - _FAR_TAIL:
        blocks = min(source.score_count // 4 + 1, _MOST_PILOT_BLOCKS)
        scores, weight = tilt.draw(rng, blocks * _PILOT_DRAWS)
        moments = [book.moments(source.factors_at(block)) for block in np.split(scores, blocks)]
        mean, spread = np.hstack(moments)
        need = weight * _second_moments(mean, spread, weight, 1.0 - level)
        narrowed = _narrowed(aimed, _shares(1.0 - level), scores, need)
        before, after = (need @ each.weights_at(scores) for each in (tilt, narrowed))
        # Where the tail comes of the obligors' own shocks, the plain paths are of more use.
        tilt = narrowed if before > _LEAST_GAIN * after else tilt
    factors = source.factors_at(tilt.draw(rng, _PILOT_DRAWS // 8)[0])
    defaults = book.probabilities(factors).mean(axis=0) @ book.counts
    return replace(tilt, defaults_per_path=float(defaults))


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

    def moments(self, factors: Factors) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the loss, given each draw of the factors."""
        conditional = self.probabilities(factors)
        variance = (conditional * (1.0 - conditional)) @ (self.counts * self.loss**2)
        return conditional @ (self.counts * self.loss), np.sqrt(variance + 1e-6)


def _beyond(mean: Floats, spread: Floats, weight: Floats, tail: float) -> Floats:
    """Each draw's probability of a loss in the `tail`, were it normal given the factors."""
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
    return Tilt(shares, _shrunk(tilt.shifts, belongs / shares))


def _shrunk(shifts: Floats, weights: Floats) -> Floats:
    """Among hundreds of factors the pilot's noise would add up, so shifts within it are shrunk."""
    noise = _SHRINKAGE * np.square(weights).sum(axis=0)[:, None]
    return np.asarray(shifts * (1.0 - noise / np.maximum(np.square(shifts), noise + 1e-300)))


def _second_moments(mean: Floats, spread: Floats, weight: Floats, tail: float) -> Floats:
    """Each draw's part in the relative second moments of the probabilities at `_DEPTHS`."""
    terms = [
        count * _beyond(mean, spread, weight, tail * depth) / depth**2
        for depth, count in _DEPTHS.items()
    ]
    return np.asarray(np.sum(terms, axis=0))


def _narrowed(aimed: Tilt, shares: Floats, scores: Floats, need: Floats) -> Tilt:
    """The mixture whose narrow parts minimise Σ need / ratio, the pilot's second moment.

    `ratio` is the mixture's density over the plain one. At the minimum, each narrow part has the
    mean and the width of the draws that belong to it, weighted by need / ratio. Each round goes
    halfway to those, since whole steps would swing about the minimum.
    """
    matters = need > 1e-9 * need.mean()
    scores, need = scores[matters], need[matters]
    # Each cause of the tail starts with one part at its edge and one deeper in.
    parts, shifts = 2 * len(aimed.shares), np.vstack([aimed.shifts, 1.25 * aimed.shifts])
    narrow = Tilt(np.tile(aimed.shares, 2) / 2.0, shifts, widths=np.full(parts, 0.7))
    for _ in range(2 * _FITTING_ROUNDS):
        belongs = _moment_shares(_mixture(shares, aimed, narrow), scores, need)[:, -parts:] + 1e-300
        found = belongs.sum(axis=0)
        belongs /= found
        shifts = belongs.T @ scores
        reach = (scores @ _directions(shifts).T) - np.linalg.norm(shifts, axis=1)
        widths = np.clip(np.sqrt((belongs * reach**2).sum(axis=0)), _NARROWEST, 1.0)
        assert narrow.widths is not None
        narrow = Tilt(
            (narrow.shares + found / found.sum()) / 2.0,
            (narrow.shifts + _shrunk(shifts, belongs)) / 2.0,
            widths=(narrow.widths + widths) / 2.0,
        )
    return _mixture(shares, aimed, narrow)


def _moment_shares(tilt: Tilt, scores: Floats, need: Floats) -> Floats:
    """Each draw's share of the second moment, split among the parts: (draws, parts)."""
    ratios = np.exp(tilt.log_ratios(scores)) * tilt.shares
    weights = ratios * (need / ratios.sum(axis=1) ** 2)[:, None]
    return np.asarray(weights / weights.sum())


def _shares(tail: float) -> Floats:
    """A far tail has gain to spare, and a longer way to it that the other parts must cover."""
    far = np.clip(np.log(tail / _NEAR_TAIL) / np.log(_FAR_TAIL / _NEAR_TAIL), 0.0, 1.0)
    return np.asarray(_NEAR_SHARES + far * (_WIDE_SHARES - _NEAR_SHARES))


def _mixture(shares: Floats, aimed: Tilt, narrow: Tilt | None = None) -> Tilt:
    plain, halfway, whole, narrowed = shares
    wide = np.concatenate([[plain], halfway * aimed.shares, whole * aimed.shares])
    shifts = np.vstack([0.0 * aimed.shifts[0], aimed.shifts / 2.0, aimed.shifts])
    if narrow is None or narrow.widths is None:
        return Tilt(wide, shifts)
    return Tilt(
        np.append(wide, narrowed * narrow.shares),
        np.vstack([shifts, narrow.shifts]),
        widths=np.append(np.ones(len(wide)), narrow.widths),
    )
